"""The predictive distribution of a normal or lognormal population, from a sample of it."""

from functools import lru_cache

import numpy as np
from numpy.typing import ArrayLike
from scipy.special import betaincinv, ndtr, stdtr, stdtrit

from reliab.errors import InputError
from reliab.probability.arrays import Floats, measured
from reliab.probability.variables.base import Variable, u_from_tails
from reliab.probability.variables.table import FractileTable

# Two values would give Cauchy's distribution. EN 1990, Annex D, also starts at three.
_FEWEST_VALUES = 3
# Out to this |u|, SciPy's fractile is exact. Beyond it, the inverse of the beta function keeps more digits.
_FAR = 3.0


class Predictive(Variable):
    """Student's t about the mean of a sample, which is one of ln x if `in_logs`."""

    # Far out, the heavy tail gives a second design point, at which this variable fails alone.
    irregular = True

    def __init__(self, sample: Floats, in_logs: bool) -> None:
        super().__init__({})
        self._size, self._in_logs = sample.size, in_logs
        self._centre, self._scale = sample.mean(), sample.std(ddof=1) * np.sqrt(1 + 1 / sample.size)

    def from_u(self, u: Floats) -> Floats:
        with np.errstate(over="ignore"):
            value = self._centre + self._scale * np.sinh(_student_table(self._size - 1)(u)[0])
            return np.asarray(np.exp(value) if self._in_logs else value)

    def to_u(self, x: Floats) -> Floats:
        t = ((np.log(np.maximum(x, 0.0)) if self._in_logs else x) - self._centre) / self._scale
        return u_from_tails(stdtr(self._size - 1, t), stdtr(self._size - 1, -t))

    def _moments(self) -> tuple[Floats, Floats]:
        freedom = self._size - 1
        has_variance = freedom > 2 and not self._in_logs
        std = self._scale * np.sqrt(freedom / (freedom - 2)) if has_variance else np.inf
        return np.asarray(np.inf if self._in_logs else self._centre), np.asarray(std)

    def __repr__(self) -> str:
        family = "Lognormal" if self._in_logs else "Normal"
        return f"{family}.from_sample({self._size:,} values, median {self.ppf(0.5):.6g})"


def checked_sample(values: ArrayLike, has_known_scatter: bool) -> Floats:
    x, fewest = measured("from_sample: each value", values), 1 if has_known_scatter else _FEWEST_VALUES
    if x.ndim != 1 or x.size < fewest:
        raise InputError(f"from_sample takes a flat list of {fewest} or more values; got shape {x.shape}")
    if x.min() == x.max() and not has_known_scatter:
        raise InputError(f"from_sample: all values are {x[0]:g}, which says nothing of their scatter")
    return x


@lru_cache(64)
def _student_table(freedom: int) -> FractileTable:
    """asinh of the fractile, which grows slowly enough for a table."""

    def fractile(u: Floats) -> Floats:
        tail = ndtr(-np.abs(u))
        with np.errstate(divide="ignore", over="ignore"):
            far = np.sqrt(freedom * (1 / betaincinv(freedom / 2, 0.5, 2 * tail) - 1))
        return np.asarray(np.sign(u) * np.arcsinh(np.where(np.abs(u) > _FAR, far, -stdtrit(freedom, tail))))

    return FractileTable([fractile], reach=8)
