"""Systems of limit states: series, parallel, and k out of n."""

import inspect
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any

from reliab.errors import InputError
from reliab.probability.arrays import Floats, whole_number
from reliab.probability.evaluation.limit_state import (
    Function,
    LimitState,
    OfVector,
    argument_names,
    as_values,
    system_value,
)


@dataclass(frozen=True)
class System:
    """A limit state whose members the solvers can also search one by one."""

    failures_needed: int
    members: tuple[Function, ...]

    @cached_property
    def _parameters(self) -> list[dict[str, inspect.Parameter]]:
        return [dict(inspect.signature(member).parameters) for member in self.members]

    @property
    def __signature__(self) -> inspect.Signature:
        """What any member takes, so that `Problem` can name a missing variable."""
        every = [p for parameters in self._parameters for p in parameters.values()]
        named = [p for p in every if p.kind in (p.POSITIONAL_OR_KEYWORD, p.KEYWORD_ONLY)]
        required_last = sorted(named, key=lambda p: p.default is p.empty)
        merged = {p.name: p.replace(kind=p.KEYWORD_ONLY) for p in required_last}
        return inspect.Signature([*merged.values(), *[p for p in every if p.kind is p.VAR_KEYWORD][:1]])

    @cached_property
    def _names(self) -> list[tuple[str, ...] | None]:
        """What each member takes; None if it takes everything."""
        return [
            None if any(p.kind is p.VAR_KEYWORD for p in parameters.values()) else tuple(parameters)
            for parameters in self._parameters
        ]

    def __call__(self, /, **arguments: Any) -> Any:
        return system_value(self._member_values(arguments), self.failures_needed)

    def _member_values(self, arguments: dict[str, Any]) -> list[Floats]:
        return [
            as_values(
                member(**(arguments if names is None else {n: arguments[n] for n in names if n in arguments}))
            )
            for member, names in zip(self.members, self._names, strict=True)
        ]


def series(*limit_states: Function) -> System:
    """A limit state that fails when any member fails.

    Parameters
    ----------
    *limit_states : callable
        The members. They may be systems, and each takes only the variables that it needs.

    Returns
    -------
    callable
        For a `Problem`.

    Raises
    ------
    InputError
        If no limit state is given.

    Examples
    --------
    >>> import reliab
    >>> unit = reliab.Normal(mean=0, std=1)
    >>> either = reliab.series(lambda x: -x, lambda y: -y)
    >>> result = reliab.monte_carlo(reliab.Problem(either, {"x": unit, "y": unit}), samples=10**6, seed=1)
    >>> print(f"{result.pf:.2f}")
    0.75
    """
    return System(1, _checked(limit_states, "series(g1, g2)"))


def parallel(*limit_states: Function) -> System:
    """A limit state that fails when all members fail.

    Parameters
    ----------
    *limit_states : callable
        The members. They may be systems, and each takes only the variables that it needs.

    Returns
    -------
    callable
        For a `Problem`.

    Raises
    ------
    InputError
        If no limit state is given.

    Examples
    --------
    >>> import reliab
    >>> unit = reliab.Normal(mean=0, std=1)
    >>> both = reliab.parallel(lambda x: -x, lambda y: -y)
    >>> result = reliab.monte_carlo(reliab.Problem(both, {"x": unit, "y": unit}), samples=10**6, seed=1)
    >>> print(f"{result.pf:.2f}")
    0.25
    """
    return System(len(limit_states), _checked(limit_states, "parallel(g1, g2)"))


def k_out_of_n(k: int, *limit_states: Function) -> System:
    """A limit state that fails when at least k members fail. Its value is the k-th lowest of theirs.

    Parameters
    ----------
    k : int
        The number of failures that fail the system. It does not count the members that must survive.
    *limit_states : callable
        The members. They may be systems, and each takes only the variables that it needs.

    Returns
    -------
    callable
        For a `Problem`.

    Raises
    ------
    InputError
        If k is not between 1 and the number of members.

    Examples
    --------
    >>> import reliab
    >>> unit = reliab.Normal(mean=0, std=1)
    >>> two = reliab.k_out_of_n(2, lambda x: -x, lambda y: -y, lambda z: -z)
    >>> result = reliab.monte_carlo(reliab.Problem(two, dict.fromkeys("xyz", unit)), samples=10**6, seed=1)
    >>> print(f"{result.pf:.2f}")
    0.50
    """
    needed, members = whole_number("k", k), _checked(limit_states, "k_out_of_n(2, g1, g2, g3)")
    if needed > len(members):
        raise InputError(f"k_out_of_n: k is {needed}, but there are only {len(members)} members to fail")
    return System(needed, members)


def _checked(members: tuple[Function, ...], example: str) -> tuple[Function, ...]:
    if not members or not all(map(callable, members)):
        raise InputError(f"{example.partition('(')[0]} takes one or more limit states, as in {example}")
    return members


def bind(function: Function, names: tuple[str, ...], vector: bool, gradient: Function | None) -> LimitState:
    """Match a limit state, its members and its gradient with the names of the variables."""
    if not isinstance(vector, bool):
        raise InputError(f"vector must be True or False; got {vector!r}")
    if gradient is not None:
        if not callable(gradient) or isinstance(function, System):
            raise InputError("gradient must be a function, and the limit state must then not be a system")
        gradient = OfVector(gradient, names) if vector else gradient
        argument_names(gradient, names, "gradient")
    bound = _with_members(_of_vector(function, names) if vector else function, names, "")
    if not bound.names:
        raise InputError(f"the limit state must take the variables by name: {', '.join(names)}")
    return replace(bound, gradient=gradient)


def _of_vector(function: Function, names: tuple[str, ...]) -> Function:
    if isinstance(function, System):
        return replace(function, members=tuple(_of_vector(member, names) for member in function.members))
    return OfVector(function, names) if callable(function) else function


def _with_members(function: Function, names: tuple[str, ...], label: str) -> LimitState:
    taken = argument_names(function, names)
    if not isinstance(function, System):
        return LimitState(function, taken, label=label)
    members = tuple(
        _with_members(member, names, f"{label}.{number}".lstrip("."))
        for number, member in enumerate(function.members, 1)
    )
    return LimitState(function, taken, failures_needed=function.failures_needed, members=members, label=label)
