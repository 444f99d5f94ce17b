"""One random variable from measured values."""

from collections.abc import Callable
from contextlib import suppress
from typing import Any, Literal

import numpy as np
from numpy.typing import ArrayLike
from scipy.special import ndtri

from reliab.errors import InputError
from reliab.probability.arrays import Floats, Indices, measured
from reliab.probability.roots import increasing_root
from reliab.probability.variables.base import Variable
from reliab.probability.variables.extreme import Gumbel, Weibull
from reliab.probability.variables.family import Family, Lognormal, Normal

_FEWEST = 5  # values, and points of the curve: both ends, the middle and one between on each side
_STEP = 1e-5  # in u, for the derivative of a tail
_CANDIDATES = (Normal, Lognormal, Gumbel, Weibull)
# Few values cannot tell families apart, and the closest is then often far too light in one tail.
_SQUARED_ERROR_RATIO = 3.0
# The probability at which tails are compared.
_FAR = 1e-5
# Where the data end short of the fitted tail, the variable reaches that tail within this much of u.
_CATCH_UP = 1.0


class Empirical(Variable):
    """A variable that follows measured values, and an assumed tail beyond the smallest and the largest.

    Value i of n, in rising order, is the fractile at (i - 1/2) / n. A smooth curve goes through about
    sqrt(n) of these points. The data say nothing of probabilities under 1 / (2 n), where most pf lie.

    Parameters
    ----------
    values : array of one dimension
        At least five measurements.
    tails : family, "cautious" or None
        The family, such as `Lognormal`, that continues the data at both ends. It is given their mean and
        standard deviation. It is moved outwards if the outermost value lies beyond it, and is otherwise
        reached a little beyond the data. "cautious" takes for each end the heaviest tail among `Normal`,
        `Lognormal`, `Gumbel` and `Weibull`, of those that fit nearly as well as the best. With None, no value
        lies beyond the data, and pf comes out too low if it depends on such values.

    Examples
    --------
    >>> import reliab
    >>> strength = reliab.Empirical([31.2, 28.4, 35.0, 33.1, 26.9, 30.3], tails=reliab.Lognormal)
    """

    irregular = rough = True

    def __init__(
        self, values: ArrayLike, *, tails: type[Family] | Literal["cautious"] | None = "cautious"
    ) -> None:
        x = measured("Empirical: each value", values)
        if x.ndim != 1 or x.size < _FEWEST:
            raise InputError(f"Empirical takes a flat list of {_FEWEST} or more values; got shape {x.shape}")
        if x.min() == x.max():
            raise InputError(f"Empirical: all values are {x[0]:g}; give that number as a constant")
        super().__init__({})
        self._measured = x = np.sort(x)
        u = ndtri((np.arange(x.size) + 0.5) / x.size)
        self._tails = _fitted_tails(tails, x, u)
        ranks = _knots(x.size)
        self._u, self._x = u[ranks], x[ranks]
        # One extreme value is a poor guide, so it may make a tail heavier but not lighter. At each end, this
        # is how far in u the outermost value falls short of the tail.
        self._lags = [0.0, 0.0]
        for end, inner, inwards in ((0, 1, max), (-1, -2, min)):
            if self._tails is not None and self._x[end] != self._x[inner]:
                self._lags[end] = inwards(float(self._tails[end].to_u(self._x[end]) - self._u[end]), 0.0)
        self._curve = self._smooth_curve()

    @property
    def tails(self) -> tuple[type[Family], type[Family]] | None:
        """The families that are assumed below and above the data."""
        return None if self._tails is None else (type(self._tails[0]), type(self._tails[1]))

    def from_u(self, u: Floats) -> Floats:
        u = np.asarray(u)
        x = np.array(np.clip(self._curve(np.clip(u, self._u[0], self._u[-1])), self._x[0], self._x[-1]))
        for end, beyond in ((0, u <= self._u[0]), (-1, u >= self._u[-1])):
            x[beyond] = self._beyond(u[beyond], end)
        return x

    def to_u(self, x: Floats) -> Floats:
        x = np.asarray(x)
        # Among equal values the last counts, as a probability of not being exceeded includes them all.
        left = np.clip(np.searchsorted(self._x, x, side="right") - 1, 0, self._x.size - 2)
        u = np.array(increasing_root(lambda u: self._curve(u) - x, self._u[left], self._u[left + 1], 0.0))
        for end, beyond, limit in ((0, x < self._x[0], -np.inf), (-1, x >= self._x[-1], np.inf)):
            if self._tails is None:
                u[beyond] = limit
            else:
                factor, shift = self._join(self._tails[end], end)
                u[beyond] = self._from_tail_u(self._tails[end].to_u((x[beyond] - shift) / factor), end)
        return u

    def _smooth_curve(self) -> Callable[[Floats], Floats]:
        """It never falls, and joins the tails smoothly where it can, as FORM converges badly at a kink."""
        from scipy.interpolate import CubicHermiteSpline, PchipInterpolator

        derivatives = PchipInterpolator(self._u, self._x)(self._u, 1)
        chords = np.diff(self._x) / np.diff(self._u)
        for end in (0, -1) if self._tails is not None else ():
            below, above = self._beyond(self._u[end] + np.array([-_STEP, _STEP]), end)
            # A cubic is monotone while its derivatives are within three times its chord's.
            derivatives[end] = min((above - below) / (2 * _STEP), 3 * chords[end])
        curve: Callable[[Floats], Floats] = CubicHermiteSpline(self._u, self._x, derivatives)
        return curve

    def _beyond(self, u: Floats, end: int) -> Floats:
        if self._tails is None:
            return np.full(u.shape, self._x[end])
        factor, shift = self._join(self._tails[end], end)
        return factor * self._tails[end].from_u(self._tail_u(u, end)) + shift

    def _tail_u(self, u: Floats, end: int) -> Floats:
        """The u at which the fitted tail is read. The lag dies away as a parabola, and leaves no kink."""
        outwards = (u - self._u[end]) * np.sign(self._u[end])
        return np.asarray(u + self._lags[end] * np.clip(1 - outwards / _CATCH_UP, 0.0, 2.0) ** 2)

    def _from_tail_u(self, tail_u: Floats, end: int) -> Floats:
        low, high = np.sort([self._u[end], self._u[end] + _CATCH_UP * np.sign(self._u[end])])
        caught_up = np.sign(self._u[end]) * (tail_u - self._u[end]) >= _CATCH_UP
        before = increasing_root(lambda u: self._tail_u(u, end) - tail_u, low, high)
        return np.where(caught_up, tail_u, before)

    def _join(self, tail: Family, end: int) -> tuple[float, float]:
        """The factor and shift that bring the tail to the end of the curve. A positive one stays positive."""
        measured, fitted = float(self._x[end]), float(tail.from_u(self._u[end] + self._lags[end]))
        return (measured / fitted, 0.0) if tail.positive_only else (1.0, measured - fitted)

    def _atoms(self) -> list[Floats]:
        repeated = self._x[1:][np.diff(self._x) == 0]
        ends = self._x[[0, -1]] if self._tails is None else np.empty(0)
        return list(np.unique(np.concatenate([repeated, ends])))

    def __repr__(self) -> str:
        beyond = "nothing beyond"
        if self.tails is not None:
            beyond = f"assumed {self.tails[0].__name__} below and {self.tails[1].__name__} above"
        x = self._measured
        return f"Empirical({x.size:,} values from {x[0]:.6g} to {x[-1]:.6g}, {beyond})"


def _knots(count: int) -> Indices:
    """Ranks that lie about three standard errors apart, so that the curve does not follow the noise."""
    angles = np.linspace(0, np.pi / 2, max(_FEWEST, round(count**0.5) + 1))
    return np.unique(np.round((count - 1) * np.sin(angles) ** 2).astype(np.intp))


def _fitted_tails(tails: Any, x: Floats, u: Floats) -> tuple[Family, Family] | None:
    if tails is None:
        return None
    if isinstance(tails, type) and issubclass(tails, Family):
        return (fit := _fit(tails, x)), fit
    if not (isinstance(tails, str) and tails == "cautious"):
        raise InputError(f'tails must be a family such as Lognormal, or "cautious", or None; got {tails!r}')
    errors = {}
    for family in _CANDIDATES:
        with suppress(InputError):  # a family that cannot have these values
            fit = _fit(family, x)
            errors[fit] = np.sum((fit.from_u(u) - x) ** 2)
    limit = _SQUARED_ERROR_RATIO * min(errors.values())
    plausible = [fit for fit, error in errors.items() if error <= limit]
    return min(plausible, key=lambda fit: fit.ppf(_FAR)), max(plausible, key=lambda fit: fit.isf(_FAR))


def _fit(family: type[Family], x: Floats) -> Family:
    if family.positive_only and x[0] <= 0:
        raise InputError(f"{family.__name__} tails need positive values; got {x[0]:g}")
    return family(mean=x.mean(), std=x.std(ddof=1))
