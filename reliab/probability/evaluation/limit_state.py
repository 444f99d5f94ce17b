"""A user's function, and the ways to call it: with arrays, or at one point."""

import inspect
from collections.abc import Callable, Collection, Sequence
from dataclasses import dataclass
from typing import Any, Literal

import numpy as np

from reliab.errors import InputError
from reliab.probability.arrays import Floats
from reliab.probability.evaluation.points import Points

Function = Callable[..., Any]
# The value at one point, or what g raised there.
Outcome = float | Exception


class BadReturn(InputError):
    """g returned something that is no value of a limit state."""


@dataclass(frozen=True)
class LimitState:
    """A function with the names of the variables that it takes, and its members if it is a system."""

    function: Function
    names: tuple[str, ...]
    gradient: Function | None = None
    kind: Literal["series", "parallel"] | None = None
    members: tuple["LimitState", ...] = ()
    # Its place in a system, such as "2.1"; empty for the whole.
    label: str = ""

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


def _wrong_shape(values: Floats, size: int) -> BadReturn:
    return BadReturn(
        f"the limit state returned shape {values.shape} for {size} point(s); it must return one value per "
        "point. Pass arrays of constants through `variables`, and join failure modes with series or parallel"
    )
