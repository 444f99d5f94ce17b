"""How uncertain a factor is: the factor that each posterior draw would call for.

The axes are named as in `reliab.design.reliability.integration`.
"""

from functools import reduce
from typing import NamedTuple, Self

import numpy as np
import pandas as pd

from reliab.design.codes.code_file import Objective
from reliab.design.factors.factor_search import best_log_gamma
from reliab.design.factors.grouping import Groups
from reliab.design.reliability.integration import GAMMA_RANGE, Demands
from reliab.design.reliability.resistances import U

_TABLED_STDS = 24  # beta is integrated at so many s.d. of ln R, and interpolated for each draw
_PARABOLA_STEP = 0.3  # in ln(gamma_m)
# Where the factors of more than a few draws lie beyond their parabolas, the curves are read again there.
_MOST_DRAWS, _MOST_READINGS = 0.95, 4
_BOUNDS = {"resistance_factor_lower_95": 0.025, "resistance_factor_upper_95": 0.975}


class CurvesByDraw:
    """Beta if each posterior draw were the truth, with ln R of one `shape`: standardised fractiles.

    Another mean is only another size. So one table of beta by s.d. and size serves every
    draw, and is read along straight lines in both.

    `mean` and `std`, shaped like the batch, are of ln R in the unit by which sizes are measured. `k_mods`,
    (..., kinds), are the shares of R that are left under load; by default the code's own.
    """

    def __init__(
        self,
        demands: Demands,
        mean: np.ndarray,
        std: np.ndarray,
        k_mods: np.ndarray | None = None,
        shape: np.ndarray = U,
    ) -> None:
        tabled_stds = np.linspace(std.min(), std.max() + 1e-6, _TABLED_STDS)
        self._betas = demands.curves(tabled_stds[:, None] * shape).betas  # (stds, cases, sizes)
        self._log_sizes, self.draws = demands.log_sizes, len(mean)

        # From here on, arrays broadcast to (*batch, situations). Lists go by the cases of a situation.
        std_below, self._share_of_std = _located(std[..., None], tabled_stds)
        _, cases, sizes = self._betas.shape
        by_case = demands.cases_of_situation.T
        self._starts_of_curves = [(std_below * cases + case) * sizes for case in by_case]  # flat indices

        # The table is for the code's own k_mod. Another acts as a change of size, as the mean does.
        k_mods = demands.own_k_mods if k_mods is None else k_mods
        required, over_own = demands.required(k_mods), k_mods / demands.own_k_mods
        self._log_sizes_at_1 = [
            mean[..., None] + np.log(required * over_own[..., demands.kinds_of_case[case]])
            for case in by_case
        ]

    def at_gamma(self, log_gamma: np.ndarray) -> np.ndarray:
        """Beta, (*batch, situations), for a gamma_m that broadcasts to the batch."""
        cases = zip(self._starts_of_curves, self._log_sizes_at_1, strict=True)
        return reduce(np.minimum, (self._read(start, log_gamma[..., None] + at_1) for start, at_1 in cases))

    def _read(self, start_of_curve: np.ndarray, log_size: np.ndarray) -> np.ndarray:
        size_below, share_of_size = _located(log_size, self._log_sizes)
        index, flat = start_of_curve + size_below, self._betas.ravel()
        at_std_below, at_std_above = (
            _between(flat[skipped:].take(index), flat[skipped + 1 :].take(index), share_of_size)
            for skipped in (0, self._betas[0].size)
        )
        return _between(at_std_below, at_std_above, self._share_of_std)


def _located(values: np.ndarray, grid: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """In an even grid: the point below each value, and the share of the way to the next. Held at the ends."""
    position = np.clip((values - grid[0]) / (grid[1] - grid[0]), 0, len(grid) - 1.001)
    below = position.astype(int)
    return below, position - below


def _between(low: np.ndarray, high: np.ndarray, share: np.ndarray) -> np.ndarray:
    return np.asarray(low + share * (high - low))


class _Parabolas(NamedTuple):
    """Stand in for the curves within `_PARABOLA_STEP` of the centre, and are straight beyond.

    The arrays are (draws, all situations of the types that share the factor).
    """

    centre: np.ndarray  # ln(gamma_m) of each draw
    beta: np.ndarray
    slope: np.ndarray
    bend: np.ndarray

    @classmethod
    def through(cls, centre: np.ndarray, low: np.ndarray, middle: np.ndarray, high: np.ndarray) -> Self:
        slope = (high - low) / (2 * _PARABOLA_STEP)
        return cls(centre, middle, slope, (high - 2 * middle + low) / (2 * _PARABOLA_STEP**2))

    def betas(self, log_gamma: np.ndarray) -> np.ndarray:
        offset = log_gamma[:, None] - self.centre
        within = np.clip(offset, -_PARABOLA_STEP, _PARABOLA_STEP)
        return np.asarray(self.beta + self.slope * offset + self.bend * (within * (2 * offset - within)))


def credible_factors(
    by_draw: CurvesByDraw,
    weights: np.ndarray,
    targets: np.ndarray,
    groups: Groups,
    gammas: np.ndarray,
    objective: Objective,
) -> pd.DataFrame:
    """95 % bounds on the factor that the nominal resistance would need, if the parameters were known.

    `by_draw` is a batch of (draws, types, design cases). `weights` are by situation, and `targets` and the
    calibrated `gammas` by type.
    """
    centres = np.broadcast_to(np.log(gammas), (by_draw.draws, len(gammas)))
    for _ in range(_MOST_READINGS):
        log_gammas = _searched_about(centres, by_draw, weights, targets, groups, objective)
        if np.quantile(np.abs(log_gammas - centres), _MOST_DRAWS, axis=0).max() < _PARABOLA_STEP:
            break
        centres = log_gammas
    bounds = np.quantile(np.exp(-log_gammas), list(_BOUNDS.values()), axis=0)
    return pd.DataFrame(bounds.T, columns=list(_BOUNDS))


def _searched_about(
    centres: np.ndarray,
    by_draw: CurvesByDraw,
    weights: np.ndarray,
    targets: np.ndarray,
    groups: Groups,
    objective: Objective,
) -> np.ndarray:
    """ln(gamma_m) as draws by types. A search would read the curves dozens of times, and this does thrice."""
    readings = [by_draw.at_gamma(centres[..., None] + _PARABOLA_STEP * side) for side in (-1, 0, 1)]
    draws, _, members, situations = readings[0].shape
    log_gammas = np.empty(centres.shape)
    for group in groups.distinct():
        of_group = (betas[:, group].reshape(draws, -1) for betas in readings)
        parabolas = _Parabolas.through(centres[:, group[:1]], *of_group)
        all_weights = np.tile(weights, len(group) * members)
        all_targets = np.repeat(targets[group], members * situations)
        best = best_log_gamma(parabolas.betas, all_weights, all_targets, objective, (draws,))
        # A draw beyond the search's range still counts, at the end that it lies beyond.
        end = np.where((parabolas.beta - all_targets) @ all_weights > 0, *np.log(GAMMA_RANGE))
        log_gammas[:, group] = np.where(np.isnan(best), end, best)[:, None]
    return log_gammas[:, groups.leaders]
