"""Variables made from others: truncated, and the maximum over periods."""

from abc import abstractmethod
from typing import Any

import numpy as np
from numpy.typing import ArrayLike
from scipy.special import log_ndtr, ndtri_exp

from reliab.errors import InputError
from reliab.probability.arrays import Floats, common_shape, numbers, positive, require
from reliab.probability.variables.base import Variable
from reliab.probability.variables.conditional import Conditional
from reliab.probability.variables.from_scipy import as_variable
from reliab.probability.variables.tails import u_from_log_tails


class _Reweighted(Variable):
    """The same values as a parent variable, with other probabilities."""

    def __init__(self, parameters: dict[str, Floats], parent: Variable) -> None:
        super().__init__(parameters, (parent,))
        self.discrete = parent.discrete

    @abstractmethod
    def _parent_u(self, u: Floats) -> Floats: ...

    def from_u(self, u: Floats) -> Floats:
        return self._parts[0].from_u(self._parent_u(u))

    def _fractile(self, u: Floats) -> Floats:
        return self._parts[0]._fractile(self._parent_u(u))


class Maximum(_Reweighted):
    """The largest of several independent repetitions of a variable: F(x) ** periods.

    Parameters
    ----------
    variable : Variable or SciPy distribution
        The variable that it is made from.
    periods : array_like
        How many, such as 50 for annual maxima over 50 years. A fraction shortens the period.

    Raises
    ------
    InputError
        If `periods` is not positive.

    Examples
    --------
    >>> import reliab
    >>> print(f"{reliab.Maximum(reliab.Uniform(low=0, high=1), periods=3).cdf(0.5):.3f}")
    0.125
    """

    def __init__(self, variable: Any, *, periods: ArrayLike) -> None:
        super().__init__({"periods": positive("periods", periods)}, as_part(variable))

    def to_u(self, x: Floats) -> Floats:
        return np.asarray(ndtri_exp(log_ndtr(self._parts[0].to_u(x)) * self._parameters["periods"]))

    def _parent_u(self, u: Floats) -> Floats:
        return np.asarray(ndtri_exp(log_ndtr(u) / self._parameters["periods"]))


class Truncated(_Reweighted):
    """A variable, given that it lies between two bounds. It has moments of its own.

    Parameters
    ----------
    variable : Variable or SciPy distribution
        The variable that it is made from.
    low, high : array_like, optional
        The bounds, both included. By default there is none.

    Raises
    ------
    InputError
        If the variable has no probability between them.

    Examples
    --------
    >>> import reliab
    >>> print(f"{reliab.Truncated(reliab.Normal(mean=0, std=1), low=0).mean:.3f}")  # sqrt(2 / pi)
    0.798
    """

    def __init__(self, variable: Any, *, low: ArrayLike = -np.inf, high: ArrayLike = np.inf) -> None:
        parent, bounds = as_part(variable), {"low": numbers("low", low), "high": numbers("high", high)}
        common_shape({"the variable": parent.shape} | {name: x.shape for name, x in bounds.items()})
        require(bounds["high"] > bounds["low"], "Truncated: high must be above low", high)
        with np.errstate(divide="ignore", over="ignore"):
            u_low, u_high = (
                np.asarray(parent._u_below(bounds["low"])),
                np.asarray(parent.to_u(bounds["high"])),
            )
        log_mass = _log_between(u_low, u_high)
        require(log_mass > -np.inf, "Truncated: the variable has no probability between low and high", low)
        super().__init__(bounds | {"u_low": u_low, "u_high": u_high, "log_mass": log_mass}, parent)

    def from_u(self, u: Floats) -> Floats:
        return self._clip(super().from_u(u))

    def to_u(self, x: Floats) -> Floats:
        low, high, log_mass = (self._parameters[name] for name in ("u_low", "u_high", "log_mass"))
        u = np.clip(self._parts[0].to_u(x), low, high)
        return u_from_log_tails(_log_between(low, u) - log_mass, _log_between(u, high) - log_mass)

    def _fractile(self, u: Floats) -> Floats:
        return self._clip(super()._fractile(u))

    def _clip(self, x: Floats) -> Floats:
        return np.asarray(np.clip(x, self._parameters["low"], self._parameters["high"]))

    def _parent_u(self, u: Floats) -> Floats:
        low, high, log_mass = (self._parameters[name] for name in ("u_low", "u_high", "log_mass"))
        return u_from_log_tails(
            np.logaddexp(log_ndtr(low), log_ndtr(u) + log_mass),
            np.logaddexp(log_ndtr(-high), log_ndtr(-u) + log_mass),
        )


def as_part(value: Any) -> Variable:
    """A variable that another can be made from."""
    variable = as_variable(value)
    if isinstance(variable, Conditional):
        raise InputError(
            "put Truncated, Maximum or Mixture inside the function of a Conditional, not round it"
        )
    if variable is None or (variable.discrete and not variable._atoms()):
        raise InputError(f"a continuous variable or frozen SciPy distribution is needed here, not {value!r}")
    return variable


def _log_between(low: Floats, high: Floats) -> Floats:
    """ln(Phi(high) - Phi(low)), taken in whichever tail the interval lies."""
    outer, inner = log_ndtr(np.minimum(low, -high)), log_ndtr(np.minimum(high, -low))
    with np.errstate(divide="ignore", invalid="ignore"):
        return np.where(high > low, inner + np.log(-np.expm1(outer - inner)), -np.inf)
