"""Beta against the size of a column, by numerical integration.

The limit state parts into a resistance and a demand, so the failure probability is one integral of
the resistance's distribution function over the demand. One pass gives it for every size, without
FORM's linearisation or sampling's noise, and factors are searched on these curves.
"""

from collections.abc import Callable
from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import ArrayLike
from scipy.interpolate import CubicSpline
from scipy.special import ndtr, ndtri
from threadpoolctl import threadpool_limits

from reliab.design.codes.code_file import Code
from reliab.design.codes.situations import Case, situations_of
from reliab.design.reliability.column_limit_state import Variables, demand_variables
from reliab.design.reliability.resistances import U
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
    """The distribution of the load effect over k_mod and the duration effect."""
    x = {name: _masses(variable) for name, variable in variables.items()}
    load = x["G"]
    for suffix in ("", "2")[: len(case.loads)]:
        variable_load = _combined(
            lambda model, q: case.nominal * model * q, x[f"model{suffix}"], x[f"Q{suffix}"]
        )
        load = _combined(np.add, load, variable_load)
    load = _combined(np.multiply, load, x["effect"])
    return _combined(lambda effect, duration: effect / duration / case.k_mod, load, x["duration"])


class Demands:
    """A code's situations, with the demand of each of their cases on one grid."""

    def __init__(self, code: Code) -> None:
        self.code = code
        self.situations = situations_of(code)
        self.weights = np.array([situation.weight for situation in self.situations])
        self.required = np.array([situation.required for situation in self.situations])
        cases = list(dict.fromkeys(case for situation in self.situations for case in situation.cases))
        width = max(len(situation.cases) for situation in self.situations)
        self.cases = np.array([np.resize([cases.index(c) for c in s.cases], width) for s in self.situations])

        demands = [_demand(demand_variables(code, case.loads), case) for case in cases]
        starts = np.array([round(np.log(d.values[0]) / _STEP) for d in demands])
        first, end = starts.min(), max(starts + [len(d.values) for d in demands])
        self._probabilities = np.zeros((len(demands), end - first))
        for row, masses, start in zip(self._probabilities, demands, starts - first, strict=True):
            row[start : start + len(masses.values)] = masses.probabilities
        # Sizes lie on the same grid, so that each needs only a shifted window of one table of the CDF.
        smallest, largest = np.log(
            [self.required.min() * GAMMA_RANGE[0], self.required.max() * GAMMA_RANGE[1]]
        )
        shifts = np.arange(
            int(smallest / _STEP) - 3 * _SIZE_STEP, largest / _STEP + 3 * _SIZE_STEP, _SIZE_STEP
        )
        self.log_sizes = shifts * _STEP
        self._grid = np.arange(first - shifts[-1], end - shifts[0]) * _STEP

    def curves(self, log_fractiles: np.ndarray) -> "BetaCurves":
        """For resistances given by the logs of their fractiles at `U`, along the last axis."""
        fine = np.linspace(U[0], U[-1], 8 * len(U))
        tables = []
        # Products this small only lose time when BLAS shares them among threads.
        with threadpool_limits(1):
            for fractiles in CubicSpline(U, log_fractiles.reshape(-1, len(U)), axis=1)(fine):
                cdf = ndtr(np.interp(self._grid, fractiles, fine))
                windows = np.lib.stride_tricks.sliding_window_view(cdf, self._probabilities.shape[1])
                tables.append(self._probabilities @ np.ascontiguousarray(windows[::-_SIZE_STEP]).T)
        betas = -ndtri(np.clip(tables, 1e-17, 1 - 1e-12))
        return BetaCurves(self, betas, np.arange(len(betas)).reshape(log_fractiles.shape[:-1]))


@dataclass(frozen=True)
class BetaCurves:
    """Beta by resistance, case and size. `rows` arranges the resistances into a batch."""

    demands: Demands
    betas: np.ndarray
    rows: np.ndarray

    def __getitem__(self, index: Any) -> "BetaCurves":
        return BetaCurves(self.demands, self.betas, self.rows[index])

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
        return self.at_size(np.asarray(log_gamma)[..., None] + np.log(self.demands.required))
