"""Calling a user's limit state safely, whether or not it is vectorised."""

import inspect
from collections.abc import Callable, Collection, Mapping
from dataclasses import dataclass
from typing import Any, Literal

import numpy as np

from reliab.errors import InputError
from reliab.probability.arrays import Floats

Function = Callable[..., Any]
Arguments = Mapping[str, Any]


def argument_names(function: Function, names: Collection[str]) -> tuple[str, ...]:
    """Those of `names` that the function takes. Variables that it does not take are left out."""
    if not callable(function):
        raise InputError(f"the limit state must be a function of the variables, not {function!r}")
    try:
        parameters = inspect.signature(function).parameters.values()
    except (TypeError, ValueError):
        return tuple(names)
    named = {p.name: p for p in parameters if p.kind in (p.POSITIONAL_OR_KEYWORD, p.KEYWORD_ONLY)}
    missing = [name for name, p in named.items() if p.default is p.empty and name not in names]
    if missing:
        raise InputError(f"the limit state needs {', '.join(missing)}; the variables are {', '.join(names)}")
    if any(p.kind is p.VAR_KEYWORD for p in parameters):
        return tuple(names)
    taken = tuple(name for name in names if name in named)
    if not taken:
        raise InputError(f"the limit state must take the variables by name: {', '.join(names)}")
    return taken


@dataclass(frozen=True)
class LimitState:
    """A function, with the way of calling it that was found to work."""

    function: Function
    names: tuple[str, ...]
    # "singletons" passes arrays of one value, to a function that needs arrays but mixes their entries.
    takes: Literal["arrays", "floats", "singletons"]

    @classmethod
    def probe(cls, function: Function, names: tuple[str, ...], trial: Arguments, size: int) -> "LimitState":
        """Trust arrays only if they give what single points give: `R - np.sum([G, Q])` does not."""
        together = cls(function, names, "arrays")
        apart = cls(function, names, "floats")
        try:
            expected = apart(trial, size)
        except InputError:
            raise
        except Exception:
            apart = cls(function, names, "singletons")
            expected = apart(trial, size)
        try:
            values = together({name: np.copy(x) if np.ndim(x) else x for name, x in trial.items()}, size)
        except Exception:
            if np.isnan(expected).all():
                # Most likely a mistake in the function, whose own error says the most.
                apart._at({name: np.ravel(trial[name])[0].item() for name in names})
            return apart
        if apart.takes == "floats" and np.isnan(expected).all():
            # Floats may raise a ValueError only because the function wants arrays.
            apart = cls(function, names, "singletons")
            expected = apart(trial, size)
        same = (values == expected) | (np.abs(values - expected) <= 1e-9 * np.abs(expected).max())
        return together if (same | (np.isnan(values) & np.isnan(expected))).all() else apart

    def __call__(self, arguments: Arguments, size: int) -> Floats:
        """g at `size` points; each argument is a float or a flat array of that size."""
        if self.takes == "arrays":
            values = as_values(self.function(**{name: arguments[name] for name in self.names}))
            if values.shape not in ((size,), (size, 1), (1, size)):
                raise _wrong_shape(values, size)
            return values.reshape(size)
        columns = [np.broadcast_to(arguments[name], size) for name in self.names]
        points = zip(
            *(c.tolist() if self.takes == "floats" else c[:, None].copy() for c in columns), strict=True
        )
        values = np.empty(size)
        for i, point in enumerate(points):
            try:
                values[i] = self._at(dict(zip(self.names, point, strict=True)))
            except InputError:
                raise
            except (ValueError, ArithmeticError):
                # Where NumPy returns NaN, `math` raises.
                values[i] = np.nan
        return values

    def _at(self, point: Arguments) -> float:
        value = self.function(**point)
        if isinstance(value, float):
            return value
        values = as_values(value)
        if values.size != 1:
            raise _wrong_shape(values, 1)
        return float(values.item())


def as_values(returned: Any) -> Floats:
    values = np.asarray(returned)
    if values.dtype.kind == "c":
        # A fractional power of a negative float is complex, where that of an array is NaN.
        return np.where(values.imag == 0, values.real, np.nan)
    if values.dtype.kind not in "fiu":
        kind = "True or False" if values.dtype.kind == "b" else type(returned).__name__
        raise InputError(f"the limit state must return a number, at most 0 on failure; it returned {kind}")
    return values.astype(float, copy=False)


def _wrong_shape(values: Floats, size: int) -> InputError:
    return InputError(
        f"the limit state returned shape {values.shape} for {size} point(s); it must return one value per "
        "point. Pass arrays of constants through `variables`, and join failure modes with series or parallel"
    )
