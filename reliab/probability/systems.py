"""Series and parallel systems of limit states."""

import inspect
from dataclasses import dataclass, replace
from functools import cached_property, reduce
from typing import Any, Literal

import numpy as np

from reliab.errors import InputError
from reliab.probability.evaluation.limit_state import (
    Function,
    LimitState,
    OfVector,
    argument_names,
    as_values,
)


@dataclass(frozen=True)
class System:
    """A limit state whose members the solvers can also search one by one."""

    kind: Literal["series", "parallel"]
    members: tuple[Function, ...]

    def __post_init__(self) -> None:
        if not self.members or not all(map(callable, self.members)):
            raise InputError(f"{self.kind} takes one or more limit states, as in {self.kind}(g1, g2)")

    @property
    def has_parallel_part(self) -> bool:
        return self.kind == "parallel" or any(
            isinstance(m, System) and m.has_parallel_part for m in self.members
        )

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

    def __call__(self, /, **arguments: Any) -> Any:
        values = []
        for member, parameters in zip(self.members, self._parameters, strict=True):
            takes_all = any(p.kind is p.VAR_KEYWORD for p in parameters.values())
            names = arguments.keys() if takes_all else parameters.keys() & arguments.keys()
            values.append(as_values(member(**{name: arguments[name] for name in names})))
        return reduce(np.minimum if self.kind == "series" else np.maximum, values)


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
    return System("series", limit_states)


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
    return System("parallel", limit_states)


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
        return System(function.kind, tuple(_of_vector(member, names) for member in function.members))
    return OfVector(function, names) if callable(function) else function


def _with_members(function: Function, names: tuple[str, ...], label: str) -> LimitState:
    taken = argument_names(function, names)
    if not isinstance(function, System):
        return LimitState(function, taken, label=label)
    members = tuple(
        _with_members(member, names, f"{label}.{number}".lstrip("."))
        for number, member in enumerate(function.members, 1)
    )
    return LimitState(function, taken, kind=function.kind, members=members, label=label)
