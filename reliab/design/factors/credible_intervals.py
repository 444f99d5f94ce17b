"""How uncertain a factor is: the factor that each posterior draw would call for."""

import functools
import math
from collections.abc import Sequence

import numpy as np
import pandas as pd

from reliab.design.codes.code_file import Objective
from reliab.design.factors.factor_search import best_log_gamma
from reliab.design.reliability.integration import GAMMA_RANGE, Demands
from reliab.design.reliability.resistances import U

_SPREADS, _GRID_STEP = 24, 0.04  # of the table of beta by s.d. and by ln(gamma_m)
_STEP = 0.3  # in ln(gamma_m)


class CurvesByDraw:
    """Beta if each posterior draw were the truth, taking its ln R as normal, which it all but is.

    `mean` and `std` are of ln R, in the unit by which sizes are measured.
    """

    def __init__(self, demands: Demands, mean: np.ndarray, std: np.ndarray) -> None:
        spreads = np.linspace(std.min(), std.max() + 1e-6, _SPREADS)
        position = (std - spreads[0]) / (spreads[1] - spreads[0])
        self._grid = np.arange(math.log(GAMMA_RANGE[0]), math.log(GAMMA_RANGE[1]), _GRID_STEP)
        self._betas = demands.curves(spreads[:, None] * U).at_gamma(self._grid[:, None])
        self._below, self._share, self._mean = position.astype(int), (position % 1)[..., None], mean

    def at_gamma(self, log_gamma: np.ndarray) -> np.ndarray:
        position = np.clip((log_gamma + self._mean - self._grid[0]) / _GRID_STEP, 0, len(self._grid) - 1.001)
        cell, t = position.astype(int), (position % 1)[..., None]
        lower, upper = (
            self._betas[cell, row] * (1 - t) + self._betas[cell + 1, row] * t
            for row in (self._below, self._below + 1)
        )
        return np.asarray(lower + self._share * (upper - lower))


def credible_factors(
    by_draw: CurvesByDraw,
    weights: np.ndarray,
    targets: np.ndarray,
    groups: Sequence[np.ndarray],
    gammas: np.ndarray,
    objective: Objective,
) -> pd.DataFrame:
    """95 % bounds on the factor that the stated R_k would need, if the parameters were known.

    `by_draw` is a batch of draws by types by slendernesses.
    """
    low, middle, high = (by_draw.at_gamma(np.log(gammas)[:, None] + x) for x in (-_STEP, 0, _STEP))
    slope, bend = (high - low) / (2 * _STEP), (high - 2 * middle + low) / (2 * _STEP**2)
    bounds = np.empty((len(gammas), 2))
    for group in groups:
        terms = [part[:, group].reshape(len(part), -1) for part in (middle, slope, bend)]
        betas = functools.partial(_parabola, terms, math.log(gammas[group[0]]))
        draws, situations = terms[0].shape
        repeats, target = situations // len(weights), np.repeat(targets[group], situations // len(group))
        log_gamma = best_log_gamma(betas, np.tile(weights, repeats), target, objective, (draws,), halvings=13)
        bounds[group] = np.nanquantile(np.exp(-log_gamma), [0.025, 0.975])
    return pd.DataFrame(bounds, columns=["resistance_factor_lower_95", "resistance_factor_upper_95"])


def _parabola(terms: Sequence[np.ndarray], centre: float, log_gamma: np.ndarray) -> np.ndarray:
    """Stands in for each curve between the three factors at which it was read, and is straight beyond."""
    x = log_gamma[:, None] - centre
    near = np.clip(x, -_STEP, _STEP)
    return np.asarray(terms[0] + terms[1] * x + terms[2] * (near * (2 * x - near)))
