"""A user's limit state g and its gradient, and the ways to call them: with arrays, or at one point."""

import inspect
from collections.abc import Callable, Collection, Iterable, Mapping, Sequence
from contextlib import suppress
from dataclasses import dataclass
from functools import reduce
from math import prod
from typing import Any

import numpy as np

from reliab.errors import InputError
from reliab.probability.arrays import Floats, Indices, Mask, Shape, dot

Function = Callable[..., Any]
# The value at one point, or what g raised there.
Outcome = float | Exception

# Up to so many points are called one by one. That is still quick, and needs no spot check.
FEW_POINTS = 32
# Two values of g agree within this share. It lets the rounding of single precision pass.
_TOLERANCE = 1e-6
# So many values of a block are enough to show the size of g.
_SIZE_SAMPLE = 16


class BadReturn(InputError):
    """g returned something that is no value of a limit state."""


@dataclass(frozen=True)
class Points:
    """Each argument is a number, or an array of `shape` that was flattened."""

    arguments: dict[str, Any]
    shape: Shape
    # The problems that the points belong to. This broadcasts to `shape`, as does each row of `u`.
    positions: Indices
    u: Floats | None = None

    @property
    def size(self) -> int:
        return prod(self.shape)

    def subset(self, index: Indices) -> "Points":
        arguments = {name: x[index] if isinstance(x, np.ndarray) else x for name, x in self.arguments.items()}
        if self.positions.size == 1:
            return Points(arguments, index.shape, self.positions.reshape(1))
        return Points(arguments, index.shape, np.broadcast_to(self.positions, self.shape).flat[index])

    def rows(self, names: Iterable[str]) -> list[tuple[Any, ...]]:
        """Per point, these arguments as Python's own numbers."""
        columns = (self.arguments[name] for name in names)
        lists = [x.tolist() if isinstance(x, np.ndarray) else [x] * self.size for x in columns]
        return list(zip(*lists, strict=True)) if lists else [()] * self.size

    def likeliest(self, index: Indices) -> tuple[int, float]:
        """The one of these points that is nearest the origin, and its squared distance if that is known."""
        if self.u is None:
            return int(index[0]), np.inf
        if self.u.shape[1:] == self.shape:
            u = self.u.reshape(len(self.u), -1)[:, index]
            squares = dot(u, u)
        else:
            squares = np.broadcast_to(dot(self.u, self.u), self.shape).flat[index]
        return int(index[squares.argmin()]), float(squares.min())

    def describe(self, index: int) -> str:
        (row,) = self.subset(np.array([index])).rows(self.arguments)
        return ", ".join(f"{name}={value:.9g}" for name, value in zip(self.arguments, row, strict=True))


@dataclass(frozen=True)
class LimitState:
    """A function with the names of the variables that it takes, and its members if it is a system."""

    function: Function
    names: tuple[str, ...]
    gradient: Function | None = None
    # A system fails when so many members do: 1 in series, and all of them in parallel.
    failures_needed: int = 1
    members: tuple["LimitState", ...] = ()
    # Its place in a system, such as "2.1"; empty for the whole.
    label: str = ""

    @property
    def has_parallel_part(self) -> bool:
        """Whether members must fail together anywhere in it, so that it may fail at a corner."""
        return self.failures_needed > 1 or any(member.has_parallel_part for member in self.members)

    def with_arrays(self, points: Points) -> Floats:
        values = as_values(self.function(**self.copied(points)))
        if values.shape not in ((points.size,), (points.size, 1), (1, points.size)):
            raise _wrong_shape(values, points.size)
        # g may return the same buffer again.
        return values.flatten()

    def copied(self, points: Points) -> dict[str, Any]:
        """Arguments that g is free to write to."""
        arguments = ((name, points.arguments[name]) for name in self.names)
        return {name: x.copy() if isinstance(x, np.ndarray) else x for name, x in arguments}

    def at(self, row: Sequence[Any], in_arrays: Collection[str] = ()) -> Outcome:
        """g at one point. The arguments named by `in_arrays` come as arrays of one value."""
        point = dict(zip(self.names, row, strict=True))
        for name in in_arrays:
            point[name] = np.array([point[name]])
        try:
            value = self.function(**point)
        except (BadReturn, MemoryError):
            raise
        except Exception as error:
            return error
        if isinstance(value, float):
            return value
        values = as_values(value)
        if values.size != 1:
            raise _wrong_shape(values, 1)
        return float(values.item())


@dataclass(frozen=True)
class OfVector:
    """Passes the variables to `function` in one array, along its first axis."""

    function: Function
    names: tuple[str, ...]

    def __call__(self, /, **arguments: Any) -> Any:
        return self.function(np.array(np.broadcast_arrays(*(arguments[name] for name in self.names)), float))


def named_parameters(function: Function) -> dict[str, inspect.Parameter] | None:
    """The parameters that can be given by name; None if any name will do."""
    if not callable(function):
        raise InputError(f"the limit state must be a function of the variables, not {function!r}")
    try:
        parameters = inspect.signature(function).parameters.values()
    except (TypeError, ValueError):
        return None
    return {p.name: p for p in parameters if p.kind not in (p.POSITIONAL_ONLY, p.VAR_POSITIONAL)}


def argument_names(function: Function, names: Collection[str], what: str = "limit state") -> tuple[str, ...]:
    """Those of `names` that the function takes. Variables that it does not take are left out."""
    parameters = named_parameters(function)
    if parameters is None:
        return tuple(names)
    named = {name: p for name, p in parameters.items() if p.kind is not p.VAR_KEYWORD}
    missing = [name for name, p in named.items() if p.default is p.empty and name not in names]
    if missing:
        hint = ". If it takes them in one array, pass vector=True" if len(named) == 1 else ""
        raise InputError(f"the {what} needs {', '.join(missing)}; the variables are {', '.join(names)}{hint}")
    return tuple(name for name in names if name in named or len(named) < len(parameters))


def as_values(returned: Any) -> Floats:
    if type(returned) is np.ndarray and returned.dtype == float:
        return returned
    if isinstance(returned, np.ma.MaskedArray) and returned.dtype.kind == "f":
        returned = returned.filled(np.nan)
    try:
        values = np.asarray(returned)
    except ValueError:
        values = np.asarray(None)
    if values.dtype.kind == "c":
        # A fractional power of a negative float is complex, where that of an array is NaN.
        return np.where(values.imag == 0, values.real, np.nan)
    if values.dtype.kind not in "fiu":
        kind = "True or False" if values.dtype.kind == "b" else type(returned).__name__
        raise BadReturn(f"the limit state must return a number, at most 0 on failure; it returned {kind}")
    return values.astype(float, copy=False)


def system_value(members: Sequence[Floats], failures_needed: int) -> Floats:
    """g of a system: the members' value of that rank from the lowest. It is NaN where any of them is."""
    if failures_needed in (1, len(members)):
        return reduce(np.minimum if failures_needed == 1 else np.maximum, members)
    ranked = np.sort(np.broadcast_arrays(*members), axis=0)  # with any NaN last
    return np.where(np.isnan(ranked[-1]), np.nan, ranked[failures_needed - 1])


def _wrong_shape(values: Floats, size: int) -> BadReturn:
    return BadReturn(
        f"the limit state returned shape {values.shape} for {size} point(s); it must return one value per "
        "point. Pass arrays of constants through `variables`, and join failure modes with series or parallel"
    )


def typical_size(values: Floats) -> float:
    """The median of |g| over a few of these values."""
    sizes = sorted(
        abs(x) for x in values[:: 1 + values.size // _SIZE_SAMPLE].tolist() if -np.inf < x < np.inf
    )
    return sizes[len(sizes) // 2] if sizes else 0.0


def agree(first: Floats, second: Floats, typical: float) -> Mask:
    """Equal but for rounding. `typical` is the size of g, which a value near 0 does not show."""
    with np.errstate(all="ignore"):
        allowed = _TOLERANCE * np.maximum(np.minimum(np.abs(first), np.abs(second)), typical)
        close = np.abs(first - second) <= allowed
    return np.asarray(close | (first == second) | (np.isnan(first) & np.isnan(second)))


def derivatives(
    limit_state: LimitState, random: list[str], points: Points, g: Floats, try_arrays: bool
) -> Floats:
    """The user's dg/dx, with a row per random variable. It is NaN where g is not finite."""
    assert limit_state.gradient is not None
    names = argument_names(limit_state.gradient, points.arguments, "gradient")
    gradient = LimitState(limit_state.gradient, names)
    if try_arrays and points.size > FEW_POINTS:
        with suppress(Exception):  # single points will show whether that was a fault
            rows = _in_order(gradient.function(**gradient.copied(points)), random, limit_state, points)
            return np.array([np.broadcast_to(row, points.size) for row in rows], float)
    by_x = np.full((len(random), points.size), np.nan)
    finite = np.flatnonzero(np.isfinite(g))
    for column, row in zip(finite, points.subset(finite).rows(names), strict=True):
        returned = gradient.function(**dict(zip(names, row, strict=True)))
        try:
            by_x[:, column] = [np.asarray(x).item() for x in _in_order(returned, random, limit_state, points)]
        except InputError:
            raise
        except (TypeError, ValueError):
            raise InputError(f"the gradient must return one number per variable; got {returned!r}") from None
    return by_x


def _in_order(returned: Any, random: list[str], limit_state: LimitState, points: Points) -> list[Any]:
    if not isinstance(returned, Mapping):
        # A vector holds the constants too, and so may its gradient.
        order = random if len(returned) == len(random) else list(limit_state.names)
        if len(returned) != len(order):
            raise InputError(f"the gradient returned {len(returned)} values for {', '.join(random)}")
        returned = dict(zip(order, returned, strict=True))
    unknown = [name for name in returned if name not in points.arguments]
    missing = [name for name in random if name in limit_state.names and name not in returned]
    if unknown or missing:
        fault = f"has the unknown name {unknown[0]!r}" if unknown else f"lacks {missing[0]}"
        raise InputError(f"the gradient {fault}; the random variables are {', '.join(random)}")
    return [returned.get(name, 0.0) for name in random]
