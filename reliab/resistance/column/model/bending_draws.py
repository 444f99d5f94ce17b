"""A type's two parameters of bending: from its eccentric tests or, with none, from the cautious prior."""

from functools import lru_cache
from typing import NamedTuple

import numpy as np
from scipy.special import ndtri

from reliab.calibration.draws import Draws
from reliab.resistance.column.model.model_file import BENDING_FACTOR, BENDING_SCATTER, ModelSpec

# Roberts's additive sequence in two dimensions: any number of its points covers the square evenly.
_PLASTIC_NUMBER = 1.324717957244746
_KEPT = ("kept_bending_factor", "kept_bending_scatter")  # no sampler gives these names


class BendingDraws(NamedTuple):
    factor: np.ndarray
    scatter: np.ndarray


def bending_draws(spec: ModelSpec, draws: Draws, column_type: str) -> BendingDraws:
    """A value for each draw. The prior's need no sampler, so every stored run has them."""
    if _KEPT[0] in draws.values:
        return BendingDraws(*map(draws, _KEPT))
    if spec.eccentric and column_type in draws.labels.get(BENDING_FACTOR, ()):
        return BendingDraws(draws(BENDING_FACTOR, column_type), draws(BENDING_SCATTER))
    normal, half_normal = _even_scores(len(draws))
    prior = spec.bending_factor
    return BendingDraws(
        prior.median * np.exp(prior.untested_sd * prior.free * normal),
        spec.priors.bending_scatter * half_normal,
    )


@lru_cache(8)
def _even_scores(count: int) -> tuple[np.ndarray, np.ndarray]:
    """So many pairs of a standard normal and a half-normal variable."""
    first, second = ((0.5 + np.arange(1, count + 1) / _PLASTIC_NUMBER**power) % 1 for power in (1, 2))
    return ndtri(first), ndtri((1 + second) / 2)


def with_bending_draws(spec: ModelSpec, draws: Draws, column_type: str) -> Draws:
    """The prior's values follow from a draw's place, so they are stored before some draws are picked."""
    kept = dict(zip(_KEPT, bending_draws(spec, draws, column_type), strict=True))
    return Draws({**draws.values, **kept}, draws.labels)
