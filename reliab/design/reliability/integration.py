"""Beta against the size of a column, by numerical integration.

The limit state parts into a resistance and a demand, so the failure probability is one integral of
the resistance's distribution function over the demand. One pass gives it for every size, without
FORM's linearisation or sampling's noise, and factors are searched on these curves.
"""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import ArrayLike
from scipy.interpolate import CubicSpline
from scipy.special import ndtr, ndtri
from threadpoolctl import threadpool_limits

from reliab.design.codes.code_file import Code, Method
from reliab.design.codes.design_rule import DesignRule
from reliab.design.codes.situations import Case, situations_of
from reliab.design.reliability.column_limit_state import Variables, demand_variables
from reliab.design.reliability.first_order import form_betas
from reliab.design.reliability.resistances import U, log_fractile_at
from reliab.probability import Variable

GAMMA_RANGE = (0.15, 30.0)
_SIZE_STEP = 2  # grid points between the sizes at which beta is tabled
_U = np.arange(-8, 8.01, 0.2)
_STEP = 0.02  # of the grid in ln(demand)
_SMALLEST = 1e-2  # a load below this share of its nominal value, or a negative one, counts as this


class Masses(NamedTuple):
    values: np.ndarray
    probabilities: np.ndarray


def _masses(variable: Variable | float) -> Masses:
    if not isinstance(variable, Variable):
        return Masses(np.array([variable]), np.ones(1))
    density = np.exp(-(_U**2) / 2)
    return Masses(np.maximum(variable.from_u(_U), _SMALLEST), density / density.sum())


def _combined(operation: Callable[..., np.ndarray], first: Masses, second: Masses) -> Masses:
    """The distribution of a function of two independent variables, on the grid."""
    position = np.log(np.maximum(operation(first.values[:, None], second.values), _SMALLEST)).ravel() / _STEP
    probability = np.outer(first.probabilities, second.probabilities).ravel()
    kept = np.abs(probability) > 1e-20
    position, probability = position[kept], probability[kept]
    cell = np.floor(position).astype(int)
    lowest, count = cell.min() - 1, np.ptp(cell) + 4
    # Each mass is shared among four grid points so as to keep its first three moments.
    shares = _lagrange(position - cell)
    total = sum(
        np.bincount(cell - lowest + at - 1, probability * share, count) for at, share in enumerate(shares)
    )
    return Masses(np.exp((lowest + np.arange(count)) * _STEP), np.asarray(total))


def _lagrange(t: np.ndarray) -> tuple[np.ndarray, ...]:
    """The weights of the cubic through the points -1, 0, 1 and 2."""
    inner, outer = t * (t - 1) / 6, (t + 1) * (t - 2) / 2
    return inner * (2 - t), outer * (t - 1), -outer * t, inner * (t + 1)


def _demand(variables: Variables, case: Case) -> Masses:
    """The distribution of the load effect over the duration effect, whose mean is 1."""
    x = {name: _masses(variable) for name, variable in variables.items()}
    load = x["G"]
    for suffix in ("", "2")[: len(case.loads)]:
        variable_load = _combined(
            lambda model, q: case.nominal * model * q, x[f"model{suffix}"], x[f"Q{suffix}"]
        )
        load = _combined(np.add, load, variable_load)
    load = _combined(np.multiply, load, x["effect"])
    return _combined(np.divide, load, x["duration"])


class Demands:
    """A code's situations, with the demand of each of their cases on one grid.

    `rules` are those of the column types, if they have factors of their own for sustained load. `kinds` lists
    the sets of kinds of load that occur. `checks` and `unfactored` are loads by those and by situation.
    """

    def __init__(self, code: Code, rules: Sequence[DesignRule] = (), method: Method = "integration") -> None:
        self.code, self.rules, self.method = code, rules, method
        every_rule = [DesignRule.of(code), *rules]
        self.situations = situations_of(code, every_rule)
        self.weights = np.array([situation.weight for situation in self.situations])
        self.kinds = sorted({kinds for s in self.situations for kinds in (*s.checks, *s.unfactored)})
        self.checks = np.array([[s.checks.get(kinds, 0) for s in self.situations] for kinds in self.kinds])
        self.unfactored = np.array([[s.unfactored.get(k, 0) for s in self.situations] for k in self.kinds])
        # k_mod and k_E, by rule and by kinds of load.
        factors = np.array([[rule.sustained(*kinds) for kinds in self.kinds] for rule in every_rule])
        self.own_k_mods, self.sustained = factors[0, :, 0], factors[1:]

        cases = list(dict.fromkeys(case for situation in self.situations for case in situation.cases))
        width = max(len(situation.cases) for situation in self.situations)
        self.cases = np.array([np.resize([cases.index(c) for c in s.cases], width) for s in self.situations])
        self._distinct, self.kinds_of_case = cases, np.array([self.kinds.index(case.kinds) for case in cases])

        demands = [_demand(demand_variables(code, case.loads), case) for case in cases]
        starts = np.array([round(np.log(d.values[0]) / _STEP) for d in demands])
        first, end = starts.min(), max(starts + [len(d.values) for d in demands])
        self._probabilities = np.zeros((len(demands), end - first))
        for row, masses, start in zip(self._probabilities, demands, starts - first, strict=True):
            row[start : start + len(masses.values)] = masses.probabilities
        # Sizes lie on the same grid, so that each needs only a shifted window of one table of the CDF.
        smallest = np.log(self.required(factors.max(axis=-1)).min() * GAMMA_RANGE[0])
        largest = np.log(self.required(factors.min(axis=-1)).max() * GAMMA_RANGE[1])
        shifts = np.arange(
            int(smallest / _STEP) - 3 * _SIZE_STEP, largest / _STEP + 3 * _SIZE_STEP, _SIZE_STEP
        )
        self.log_sizes = shifts * _STEP
        self._grid = np.arange(first - shifts[-1], end - shifts[0]) * _STEP

    def required(self, allowed: np.ndarray) -> np.ndarray:
        """The size that just passes in each situation, if a size of 1 is `allowed` so much by `kinds`."""
        return np.asarray((self.checks / allowed[..., None]).max(axis=-2))

    def curves(self, log_fractiles: np.ndarray) -> "BetaCurves":
        """For resistances that the code's own k_mod scales, by the logs of their fractiles at `U`."""
        k_mods = np.broadcast_to(self.own_k_mods, (*log_fractiles.shape[:-1], len(self.kinds)))
        return self.sustained_curves(log_fractiles[..., None, :] + np.log(k_mods)[..., None], k_mods)

    def sustained_curves(self, log_fractiles: np.ndarray, k_mods: np.ndarray | None = None) -> "BetaCurves":
        """`log_fractiles` are of the resistance under each of `kinds`, over the short-term R_k, at `U`.

        `k_mods` are the shares of R_k that the design check counts on; by default the 5 % fractiles.
        """
        batch, flat = log_fractiles.shape[:-2], log_fractiles.reshape(-1, len(self.kinds), len(U))
        k_mods = np.exp(log_fractile_at(flat)) if k_mods is None else k_mods.reshape(flat.shape[:-1])
        fine = np.linspace(U[0], U[-1], 8 * len(U))
        pf = np.empty((len(flat), len(self._distinct), len(self.log_sizes)))
        # Products this small only lose time when BLAS shares them among threads.
        with threadpool_limits(1):
            for kinds in np.unique(self.kinds_of_case):
                cases = self.kinds_of_case == kinds
                for row, fractiles in zip(pf, CubicSpline(U, flat[:, kinds], axis=1)(fine), strict=True):
                    cdf = ndtr(np.interp(self._grid, fractiles, fine))
                    windows = np.lib.stride_tricks.sliding_window_view(cdf, self._probabilities.shape[1])
                    row[cases] = self._probabilities[cases] @ np.ascontiguousarray(windows[::-_SIZE_STEP]).T
        betas = integrated = -ndtri(np.clip(pf, 1e-17, 1 - 1e-12))
        if self.method == "form":
            betas = form_betas(self.code, self._distinct, flat[:, self.kinds_of_case], self.log_sizes, betas)
        return BetaCurves(self, betas, integrated, flat, k_mods, np.arange(len(flat)).reshape(batch))


@dataclass(frozen=True)
class BetaCurves:
    """Beta by resistance, case and size, by the chosen method and by integration.

    `log_fractiles` and `k_mods` are by resistance and kinds of load. `rows` arranges the resistances
    into a batch.
    """

    demands: Demands
    betas: np.ndarray
    integrated: np.ndarray
    log_fractiles: np.ndarray
    k_mods: np.ndarray
    rows: np.ndarray

    def __getitem__(self, index: Any) -> "BetaCurves":
        return replace(self, rows=self.rows[index])

    def by_integration(self) -> "BetaCurves":
        return replace(self, betas=self.integrated)

    @cached_property
    def required(self) -> np.ndarray:
        """What resistance_factor * R_k must reach, by the batch and the situations."""
        return self.demands.required(self.k_mods[self.rows])

    def by_case(self, log_size: np.ndarray) -> np.ndarray:
        """`log_size` broadcasts against the batch by the situations. Adds an axis for their cases."""
        grid, (_, cases, sizes) = self.demands.log_sizes, self.betas.shape
        position = np.clip((log_size - grid[0]) / (grid[1] - grid[0]), 1, sizes - 2.001)[..., None]
        cell = position.astype(np.intp)
        at, t = (self.rows[..., None, None] * cases + self.demands.cases) * sizes + cell, position - cell
        return np.asarray(sum(w * self.betas.take(at + step) for step, w in enumerate(_lagrange(t), -1)))

    def at_size(self, log_size: np.ndarray) -> np.ndarray:
        """Beta of each situation: that of its worst case, by Turkstra's rule."""
        return np.asarray(self.by_case(log_size).min(axis=-1))

    def at_gamma(self, log_gamma: ArrayLike) -> np.ndarray:
        """`log_gamma` broadcasts against the batch."""
        return self.at_size(np.asarray(log_gamma)[..., None] + np.log(self.required))
