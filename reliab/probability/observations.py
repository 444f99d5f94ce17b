"""What was observed on a structure, as an event E among its variables. Then pf = P(g <= 0 and E) / P(E).

A function h that is known to be positive is the event h > 0. A measurement has the likelihood

    L = exp(-((f - value) / std)^2 / 2),

and is the event Phi(v) <= L, where v is one more standard normal variable. At any values of the variables
that event has the probability L, so it weights them as Bayes' rule does. All measurements share one v, with
the product of their likelihoods.
"""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field, replace
from typing import Any

import numpy as np
from scipy.special import ndtri_exp

from reliab.errors import InputError
from reliab.probability.arrays import Floats, finite, positive
from reliab.probability.evaluation.limit_state import (
    BadReturn,
    Function,
    LimitState,
    OfVector,
    argument_names,
    as_values,
)
from reliab.probability.systems import System
from reliab.probability.variables.base import Variable
from reliab.probability.variables.family import Normal

# The name of v. No function can have it as an argument, so it cannot be a user's.
AUXILIARY = "(measurement error)"
UNDEFINED_OBSERVATION = (
    "a function in given is undefined (NaN) at some values of the variables. undefined= speaks of g alone, "
    "so give that function a value everywhere, or truncate the variables"
)
# Keeps the margin finite where a measurement is met exactly.
_LARGEST_LOG_LIKELIHOOD = -1e-16


@dataclass(frozen=True)
class Measurement:
    """A measured value of a function of the variables, with an independent normal error.

    Attributes
    ----------
    function : callable
        What was measured. It is called as the limit state is.
    value : float
        The reading, in the function's unit.
    std : float
        The standard deviation of its error, in the same unit.

    Examples
    --------
    >>> import reliab
    >>> variables = {"R": reliab.Normal(mean=10, std=2), "S": reliab.Normal(mean=7, std=2**0.5)}
    >>> reading = reliab.Measurement(lambda R: R, 12, std=2)  # R is then normal: mean 11, variance 2
    >>> problem = reliab.Problem(lambda R, S: R - S, variables, given=reading)
    >>> print(f"{reliab.failure_probability(problem, seed=1).beta:.1f}")
    2.0
    """

    function: Function
    value: float
    std: float = field(kw_only=True)

    def __post_init__(self) -> None:
        if not callable(self.function):
            raise InputError("Measurement takes a function first, as in Measurement(lambda R: R, 85, std=5)")
        for name, check in (("value", finite), ("std", positive)):
            number = check(f"Measurement: {name}", getattr(self, name))
            if number.ndim:
                raise InputError(
                    f"Measurement: {name} must be one number. For several readings, give a list of "
                    "Measurements. For a batch, make the reading a constant m of the problem, as in "
                    "Measurement(lambda R, m: R - m, 0, std=5)"
                )
            object.__setattr__(self, name, float(number))


Observation = Function | Measurement
Given = Observation | Sequence[Observation] | None


def checked_observations(given: Given) -> tuple[Observation, ...]:
    observations = () if given is None else tuple(given) if isinstance(given, list | tuple) else (given,)
    for observation in observations:
        if not (callable(observation) or isinstance(observation, Measurement)):
            raise InputError(
                "given takes a function that is known to be positive, a Measurement, or a list of them; "
                f"got {observation!r}"
            )
    return observations


def bound_observations(
    observations: Sequence[Observation], entries: Mapping[str, Any], vector: bool
) -> list[LimitState]:
    """The function of each, with the variables and constants that it takes."""
    bound = []
    for number, observation in enumerate(observations, 1):
        function = observation.function if isinstance(observation, Measurement) else observation
        function = OfVector(function, tuple(entries)) if vector else function
        bound.append(LimitState(function, argument_names(function, entries, "observation in given")))
        if not any(isinstance(entries[name], Variable) for name in bound[-1].names):
            raise InputError(f"observation {number} of given takes no random variable, so it tells nothing")
    return bound


def joint_event(
    limit_state: LimitState, observations: Sequence[Observation], bound: Sequence[LimitState], strict: bool
) -> tuple[LimitState, dict[str, Variable]]:
    """The limit state of failure together with E, and the variable that it adds.

    With `strict`, an observation that is undefined anywhere is an error.
    """
    pairs = [(o, _Observed(each, strict)) for o, each in zip(observations, bound, strict=True)]
    measured = tuple((o, function) for o, function in pairs if isinstance(o, Measurement))
    parts = [_as_member(_Positive(function)) for o, function in pairs if not isinstance(o, Measurement)]
    parts += [_as_member(_Measured(measured))] if measured else []
    more: dict[str, Variable] = {AUXILIARY: Normal(mean=0, std=1)} if measured else {}
    return _all_of([replace(limit_state, gradient=None), *parts], "given"), more


def observed_part(together: LimitState) -> LimitState:
    """E alone."""
    return _all_of(together.members[1:], "observed")


@dataclass(frozen=True)
class _Observed:
    """A user's function, which picks its own arguments."""

    bound: LimitState
    strict: bool

    def __call__(self, arguments: Mapping[str, Any]) -> Floats:
        own = {name: arguments[name] for name in self.bound.names}
        try:
            values = as_values(self.bound.function(**own))
        except BadReturn:
            raise BadReturn("a function in given must return a number. For R > 80, write R - 80") from None
        except (ArithmeticError, ValueError) as error:
            # With arrays, a function that was written for single values raises the second of these too.
            if self.strict and not any(map(np.ndim, own.values())):
                raise BadReturn(UNDEFINED_OBSERVATION) from error
            raise
        if self.strict and np.isnan(values).any():
            raise BadReturn(UNDEFINED_OBSERVATION)
        return values


@dataclass(frozen=True)
class _Positive:
    """At most 0 where the function is above 0."""

    function: _Observed

    @property
    def names(self) -> tuple[str, ...]:
        return self.function.bound.names

    def __call__(self, /, **arguments: Any) -> Floats:
        return np.asarray(np.finfo(float).tiny - self.function(arguments))


@dataclass(frozen=True)
class _Measured:
    """v - Phi^-1(L), which far from the readings grows as their distance in standard deviations."""

    measurements: tuple[tuple[Measurement, _Observed], ...]

    @property
    def names(self) -> tuple[str, ...]:
        return (*dict.fromkeys(name for _, f in self.measurements for name in f.bound.names), AUXILIARY)

    def __call__(self, /, **arguments: Any) -> Floats:
        squares = sum(((f(arguments) - m.value) / m.std) ** 2 for m, f in self.measurements)
        return np.asarray(
            arguments[AUXILIARY] - ndtri_exp(np.minimum(-0.5 * squares, _LARGEST_LOG_LIKELIHOOD))
        )


def _as_member(function: _Positive | _Measured) -> LimitState:
    return LimitState(function, function.names)


@dataclass(frozen=True)
class _OwnArguments:
    """Takes any arguments, and passes on those of its limit state."""

    bound: LimitState

    def __call__(self, /, **arguments: Any) -> Any:
        return self.bound.function(**{name: arguments[name] for name in self.bound.names})


class _AllOf(System):
    """A parallel system, in which a member that holds decides although another is undefined."""

    def __call__(self, /, **arguments: Any) -> Any:
        values = np.array(np.broadcast_arrays(*self._member_values(arguments)))
        highest = np.fmax.reduce(values)
        return np.where(highest > 0, highest, values.max(axis=0))


def _all_of(members: Sequence[LimitState], label: str) -> LimitState:
    """The labels keep these values apart from those of g in a record of calls."""
    system = _AllOf(len(members), tuple(map(_OwnArguments, members)))
    names = tuple(dict.fromkeys(name for member in members for name in member.names))
    labelled = tuple(_labelled(member, f"{label} {number}") for number, member in enumerate(members, 1))
    return LimitState(system, names, failures_needed=len(members), members=labelled, label=label)


def _labelled(part: LimitState, label: str) -> LimitState:
    members = tuple(_labelled(member, f"{label}.{number}") for number, member in enumerate(part.members, 1))
    return replace(part, members=members, label=label)
