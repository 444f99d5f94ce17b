"""Beta against the size of a member, by numerical integration.

The limit state parts into a resistance R and a demand, so for a member that is `size` times as large

    pf(size) = sum over the demand's grid of P(demand) * CDF_R(demand / size)

One pass gives this for every size, without FORM's linearisation or sampling's noise, and factors are
searched on these curves. The axes of the arrays are:

    situations   the code's design situations for one member: a load ratio, and one load or a pair
    cases        Turkstra's cases of all situations. Each situation has a few, and its worst one counts
    kinds        the sets of kinds of load that occur together. Each has its own k_mod
    resistances  one for each member of a batch, such as types by their design cases
    sizes        `Demands.log_sizes`
"""

import math
from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view
from numpy.typing import ArrayLike
from scipy.interpolate import CubicSpline
from scipy.special import ndtr, ndtri

from reliab.cores import one_thread
from reliab.design.codes.code_file import Code, Method
from reliab.design.codes.design_rule import DesignRule
from reliab.design.codes.situations import situations_of
from reliab.design.reliability.demand_distribution import CUBIC_OFFSETS, cubic_weights, demand_grid
from reliab.design.reliability.limit_state import form_betas
from reliab.design.reliability.resistances import Scaled, Tabulated, U, log_fractile_at
from reliab.errors import InputError
from reliab.probability import Variable
from reliab.settings import LARGEST

GAMMA_RANGE = (0.15, 30.0)  # the values of gamma_m that the curves cover
_POINTS_PER_SIZE = 2  # of the demand's grid, from one tabled size to the next
_SPARE_SIZES = 3  # at each end, for the cubic between sizes
_FINE_U = np.linspace(U[0], U[-1], 8 * len(U))  # close enough for straight lines between fractiles
_PF_RANGE = (1e-17, 1 - 1e-12)  # keeps beta finite
# Where a variable of any shape is read. A step or a gap in it is then placed to 0.002 in beta.
_DENSE_U = np.linspace(U[0], U[-1], 5001)
_TRUSTED_U = 7  # beyond it lies a thousandth of the pf of the highest target
_PARTS_OF_A_STEP = 8  # of the demand's grid, at which such a variable's CDF is averaged
_MEMBERS_AT_ONCE = 32  # bounds the memory that those tables take


class Demands:
    """A code's design situations, with the distribution of the demand in each of their cases.

    `rules` are those of the types, if they have factors of their own for sustained load. `refinement`
    makes the grid so many times as fine, which a resistance with little scatter needs.
    """

    def __init__(
        self,
        code: Code,
        rules: Sequence[DesignRule] = (),
        method: Method = "integration",
        refinement: int = 1,
    ) -> None:
        self.code, self.rules, self.method = code, rules, method
        every_rule = [DesignRule.of(code), *rules]
        self.situations = situations = situations_of(code, every_rule)
        self.weights = np.array([situation.weight for situation in situations])

        # The design loads, and the same without their load factors: (kinds, situations).
        self.kinds = sorted({kinds for s in situations for kinds in (*s.checks, *s.unfactored)})
        self.checks = np.array([[s.checks.get(kinds, 0) for s in situations] for kinds in self.kinds])
        self.unfactored = np.array([[s.unfactored.get(kinds, 0) for s in situations] for kinds in self.kinds])

        # k_mod and k_E: (rules, kinds, 2).
        sustained = np.array([[rule.sustained(*kinds) for kinds in self.kinds] for rule in every_rule])
        self.own_k_mods, self.sustained = sustained[0, :, 0], sustained[1:]

        # Places among the cases: (situations, most cases of one). A situation with fewer repeats its own.
        self._cases = list(dict.fromkeys(case for situation in situations for case in situation.cases))
        most_cases = max(len(situation.cases) for situation in situations)
        self.cases_of_situation = np.array(
            [np.resize([self._cases.index(case) for case in s.cases], most_cases) for s in situations]
        )
        self.kinds_of_case = np.array([self.kinds.index(case.kinds) for case in self._cases])

        self._demand = demand_grid(code, self._cases, refinement)
        self._size_points = _points_covering(
            self.required(sustained.max(axis=-1)).min() * GAMMA_RANGE[0],
            self.required(sustained.min(axis=-1)).max() * GAMMA_RANGE[1],
            self._demand.step,
        )
        self.log_sizes = self._size_points * self._demand.step

    def required(self, allowed: np.ndarray) -> np.ndarray:
        """The size that just passes, (..., situations), if a size of 1 is `allowed` (..., kinds)."""
        return np.asarray((self.checks / allowed[..., None]).max(axis=-2))

    def curves(self, log_fractiles: np.ndarray) -> "BetaCurves":
        """For resistances that the code's own k_mod scales. `log_fractiles` is (*batch, U)."""
        k_mods = np.broadcast_to(self.own_k_mods, (*log_fractiles.shape[:-1], len(self.kinds)))
        return self.sustained_curves(log_fractiles[..., None, :] + np.log(k_mods)[..., None], k_mods)

    def sustained_curves(self, log_fractiles: np.ndarray, k_mods: np.ndarray | None = None) -> "BetaCurves":
        """`log_fractiles`, (*batch, kinds, U), are of the resistance under load over the short-term R_k.

        `k_mods`, (*batch, kinds), are the shares of R_k that the design check counts on; by default the
        5 % fractiles.
        """
        batch = log_fractiles.shape[:-2]
        flat = log_fractiles.reshape(-1, len(self.kinds), len(U))
        k_mods = np.exp(log_fractile_at(flat)) if k_mods is None else k_mods.reshape(flat.shape[:-1])

        def cdf(kinds: int, log_x: np.ndarray) -> np.ndarray:
            fine_fractiles = CubicSpline(U, flat[:, kinds], axis=1)(_FINE_U)
            return np.asarray(ndtr([np.interp(log_x, row, _FINE_U) for row in fine_fractiles]))

        integrated = self._integrated(cdf, len(flat))
        betas = self._by_method(integrated, lambda kinds: Tabulated(flat[:, kinds, None]))
        return BetaCurves(self, betas, integrated, flat, k_mods, np.arange(len(flat)).reshape(batch))

    def curves_of(self, variable: Variable, k_mods: np.ndarray) -> "BetaCurves":
        """For a batch of variables of any shape, even with bounds, steps or negative values.

        Each is the short-term resistance over its nominal value, and `k_mods`, (kinds,), scale it.
        """
        rows = np.arange(math.prod(variable.shape))

        def of_members(members: np.ndarray) -> np.ndarray:
            fractiles = _fractiles(variable, members, _DENSE_U)
            return self._integrated(
                lambda kinds, log_x: _averaged_cdf(fractiles * k_mods[kinds], log_x), len(members)
            )

        parts = np.array_split(rows, math.ceil(len(rows) / _MEMBERS_AT_ONCE))
        integrated = np.concatenate([of_members(members) for members in parts])
        each = variable.take(variable.shape, rows[:, None, None])
        betas = self._by_method(integrated, lambda kinds: Scaled(each, k_mods[kinds, None]))
        under_load = _fractiles(variable, rows, U)[:, None] * k_mods[:, None]
        log_fractiles = np.log(np.maximum(under_load, np.finfo(float).tiny))
        k_mods = np.broadcast_to(k_mods, under_load.shape[:-1])
        return BetaCurves(self, betas, integrated, log_fractiles, k_mods, rows.reshape(variable.shape))

    def _by_method(self, integrated: np.ndarray, under: Callable[[np.ndarray], Variable]) -> np.ndarray:
        """`under` gives the resistances under some places among the kinds: (resistances, places, 1)."""
        if self.method != "form":
            return integrated
        return form_betas(
            self.code, self._cases, lambda cases: under(self.kinds_of_case[cases]), self.log_sizes, integrated
        )

    def _integrated(self, cdf: Callable[[int, np.ndarray], np.ndarray], resistances: int) -> np.ndarray:
        """Beta, (resistances, cases, sizes), by the sum at the top of this file.

        `cdf` takes a place among the kinds and values of ln R, and gives a row for each resistance.
        """
        step, first, probabilities = self._demand
        points = probabilities.shape[1]
        # Sizes lie on the demand's grid, so ln(demand / size) does too, and one table of the CDF serves all.
        lowest, end = first - self._size_points[-1], first + points - self._size_points[0]
        log_demand_over_size = np.arange(lowest, end) * step

        pf = np.empty((resistances, len(self._cases), len(self.log_sizes)))
        with one_thread():  # products this small only lose time when BLAS shares them among threads
            for kinds in np.unique(self.kinds_of_case):
                cases = self.kinds_of_case == kinds
                table = cdf(kinds, log_demand_over_size)
                # The smallest size reads the last window of the table, and the largest the first.
                windows = sliding_window_view(table, points, axis=1)[:, ::-_POINTS_PER_SIZE]
                by_size = windows.transpose(1, 0, 2) @ probabilities[cases].T
                pf[:, cases] = by_size.transpose(1, 2, 0)
        return np.asarray(-ndtri(np.clip(pf, *_PF_RANGE)))


def _fractiles(variable: Variable, members: np.ndarray, u: np.ndarray) -> np.ndarray:
    """A row for each of these flat places in the batch."""
    with np.errstate(all="ignore"):
        values = variable.take(variable.shape, members[:, None]).from_u(u)
    values = np.broadcast_to(values, (len(members), len(u)))
    if np.isnan(values[:, np.abs(u) < _TRUSTED_U]).any():
        raise InputError("The resistance has fractiles that are NaN. Check its distribution's parameters.")
    # Far out in a tail, some of SciPy's distributions overflow, turn back or give NaN.
    lower, upper = np.split(values, [len(u) // 2], axis=1)
    rising = np.hstack(
        [np.fmin.accumulate(lower[:, ::-1], axis=1)[:, ::-1], np.fmax.accumulate(upper, axis=1)]
    )
    return np.asarray(np.clip(rising, -LARGEST, LARGEST))


def _averaged_cdf(fractiles: np.ndarray, log_x: np.ndarray) -> np.ndarray:
    """The CDF of each row at the evenly spaced `log_x`, averaged with the weights of a cubic between them.

    The sum over the demand's grid is then the integral with the demand's density interpolated by cubics.
    So only the demand has to be smooth from one point to the next.
    """
    step, reach = log_x[1] - log_x[0], CUBIC_OFFSETS[-1]
    shares = (np.arange(_PARTS_OF_A_STEP) + 0.5) / _PARTS_OF_A_STEP
    x = np.exp(log_x[0] + step * (np.arange(-reach, len(log_x) + reach - 1)[:, None] + shares))
    cdf = ndtr([np.interp(x, row, _DENSE_U) for row in fractiles])
    parts = (
        cdf[:, reach - offset :][:, : len(log_x)] @ weights
        for offset, weights in zip(CUBIC_OFFSETS, cubic_weights(shares), strict=True)
    )
    return np.asarray(sum(parts) / _PARTS_OF_A_STEP)


def _points_covering(smallest_size: float, largest_size: float, step: float) -> np.ndarray:
    """The points of the demand's grid at which beta is tabled."""
    spare = _SPARE_SIZES * _POINTS_PER_SIZE
    first, last = np.log([smallest_size, largest_size]) / step
    return np.arange(int(first) - spare, last + spare, _POINTS_PER_SIZE)


@dataclass(frozen=True)
class BetaCurves:
    """Beta against size, for a batch of resistances."""

    demands: Demands
    betas: np.ndarray  # (resistances, cases, sizes), by the chosen method
    integrated: np.ndarray  # the same by integration
    log_fractiles: np.ndarray  # (resistances, kinds, U)
    k_mods: np.ndarray  # (resistances, kinds)
    rows: np.ndarray  # shaped like the batch: the place of each member among the resistances

    def __getitem__(self, index: Any) -> "BetaCurves":
        return replace(self, rows=self.rows[index])

    def by_integration(self) -> "BetaCurves":
        return replace(self, betas=self.integrated)

    @cached_property
    def required(self) -> np.ndarray:
        """What resistance_factor * R_k must reach: (*batch, situations)."""
        return self.demands.required(self.k_mods[self.rows])

    def by_case(self, log_size: np.ndarray) -> np.ndarray:
        """Beta, (cases of each, *batch, situations), at sizes that broadcast to (*batch, situations)."""
        tabled, (_, cases, sizes) = self.demands.log_sizes, self.betas.shape
        # Beyond the table beta is held, where the cubic still has its four points.
        position = np.clip((log_size - tabled[0]) / (tabled[1] - tabled[0]), 1, sizes - 2.001)
        size_below = position.astype(np.intp)
        # Flat indices into betas[row, case, size] are quicker to read than three indices.
        in_first_case = self.rows[..., None] * (cases * sizes) + size_below + CUBIC_OFFSETS[0]
        weights, flat = cubic_weights(position - size_below), self.betas.ravel()

        def of_case(case: np.ndarray) -> np.ndarray:
            first = in_first_case + case * sizes
            return np.asarray(sum(weight * flat[n:].take(first) for n, weight in enumerate(weights)))

        return np.array([of_case(case) for case in self.demands.cases_of_situation.T])

    def at_size(self, log_size: np.ndarray) -> np.ndarray:
        """Beta of each situation: that of its worst case, by Turkstra's rule."""
        return np.asarray(self.by_case(log_size).min(axis=0))

    def at_gamma(self, log_gamma: ArrayLike) -> np.ndarray:
        """Beta, (*batch, situations), of members that just pass. `log_gamma` broadcasts to the batch."""
        return self.at_size(np.asarray(log_gamma)[..., None] + np.log(self.required))
