"""The predictive resistance of each design case, as a table of fractiles.

The table follows the real distribution into both tails. It is stored with a run, so that new factors
need no pass over the posterior.
"""

from dataclasses import dataclass
from functools import cache

import numpy as np
from scipy.interpolate import CubicSpline
from scipy.special import ndtri

from reliab.calibration.predictive import CHARACTERISTIC_FRACTILE
from reliab.probability import Variable

_STEP = 0.125
U = np.arange(-10, 10.01, _STEP)


def log_fractile_at(log_fractiles: np.ndarray, probability: float = CHARACTERISTIC_FRACTILE) -> np.ndarray:
    """From those at `U`, along the last axis."""
    return np.asarray(log_fractiles @ _spline_weights(probability))


@cache
def _spline_weights(probability: float) -> np.ndarray:
    return np.asarray(CubicSpline(U, np.eye(len(U)))(ndtri(probability)))


class Tabulated(Variable):
    """A batch of positive variables, from the logs of their fractiles at `U` along the last axis."""

    def __init__(self, log_fractiles: np.ndarray) -> None:
        self._table = log_fractiles.reshape(-1, len(U))
        self._cubics = CubicSpline(U, self._table, axis=1).c.reshape(4, -1)
        super().__init__({"row": np.arange(len(self._table)).reshape(log_fractiles.shape[:-1])})

    def from_u(self, u: np.ndarray) -> np.ndarray:
        inside = np.clip(u, U[0], U[-1])
        cell = np.fmin((inside - U[0]) / _STEP, len(U) - 2).astype(np.intp)
        t = inside - U[cell]
        a, b, c, d = (row.take(cell * len(self._table) + self._parameters["row"]) for row in self._cubics)
        return np.asarray(np.exp(((a * t + b) * t + c) * t + d + c * (u - inside)))

    def to_u(self, x: np.ndarray) -> np.ndarray:
        rows, logs = np.broadcast_arrays(self._parameters["row"], np.log(np.maximum(x, np.finfo(float).tiny)))
        u = [np.interp(y, self._table[row], U) for row, y in zip(rows.flat, logs.flat, strict=True)]
        return np.reshape(u, rows.shape)


class Scaled(Variable):
    """A variable times positive factors."""

    def __init__(self, variable: Variable, factor: np.ndarray) -> None:
        super().__init__({"factor": factor}, (variable,))
        self.discrete = variable.discrete

    def from_u(self, u: np.ndarray) -> np.ndarray:
        return np.asarray(self._parameters["factor"] * self._parts[0].from_u(u))

    def to_u(self, x: np.ndarray) -> np.ndarray:
        return self._parts[0].to_u(x / self._parameters["factor"])


@dataclass(frozen=True)
class Resistances:
    """Arrays of types of member by their design cases.

    `cases` has the number that tells each from the others of its type, and `headings` name the type and that
    number in a table. The factor acts on `nominal`, and `log_fractiles` are of R over it.
    """

    names: list[str]
    cases: np.ndarray
    nominal: np.ndarray
    log_fractiles: np.ndarray
    headings: tuple[str, str]
