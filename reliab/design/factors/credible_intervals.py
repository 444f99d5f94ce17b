"""How uncertain a factor is: the factor that each posterior draw would call for."""

import functools
import math
from collections.abc import Sequence

import numpy as np
import pandas as pd

from reliab.design.codes.code_file import Objective
from reliab.design.factors.factor_search import best_log_gamma
from reliab.design.reliability.integration import Demands
from reliab.design.reliability.resistances import U

_SPREADS = 24  # of the table of beta by s.d.
_STEP = 0.3  # in ln(gamma_m)


class CurvesByDraw:
    """Beta if each posterior draw were the truth, taking its ln R as normal, which it all but is.

    `mean` and `std` are of ln R, in the unit by which sizes are measured. `k_mods` are the shares of it that
    are left under each of the demands' kinds of load; by default the code's own.
    """

    def __init__(
        self, demands: Demands, mean: np.ndarray, std: np.ndarray, k_mods: np.ndarray | None = None
    ) -> None:
        spreads = np.linspace(std.min(), std.max() + 1e-6, _SPREADS)
        position = ((std - spreads[0]) / (spreads[1] - spreads[0]))[..., None, None]
        self._sizes, self._betas = demands.log_sizes, demands.curves(spreads[:, None] * U).betas
        k_mods = demands.own_k_mods if k_mods is None else k_mods
        # By situation and case. The table is for the code's own k_mod, and another acts as a change of size.
        by_case = (k_mods / demands.own_k_mods)[..., demands.kinds_of_case[demands.cases]]
        self._log_size = mean[..., None, None] + np.log(demands.required(k_mods)[..., None] * by_case)
        self._rows = (position.astype(int) * self._betas.shape[1] + demands.cases) * len(self._sizes)
        self._share = position % 1

    def at_gamma(self, log_gamma: np.ndarray) -> np.ndarray:
        sizes, log_size = self._sizes, log_gamma[..., None, None] + self._log_size
        position = np.clip((log_size - sizes[0]) / (sizes[1] - sizes[0]), 0, len(sizes) - 1.001)
        cell = position.astype(int)
        at, t = self._rows + cell, position - cell
        lower, upper = (
            self._betas.take(row) * (1 - t) + self._betas.take(row + 1) * t
            for row in (at, at + self._betas[0].size)
        )
        return np.asarray((lower + self._share * (upper - lower)).min(axis=-1))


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
