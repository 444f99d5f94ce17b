"""A user's named factors as one vector for a search, and the design that they give."""

import inspect
from collections.abc import Callable, Mapping
from contextlib import suppress
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from reliab.errors import InputError
from reliab.probability.arrays import Batched, Floats, Shape, common_shape, finite, numbers, require
from reliab.settings import shown
from reliab.text import suggestion

Bounds = Mapping[str, tuple[ArrayLike | None, ArrayLike | None]]


class FactorVector:
    """`start`, `low`, `high` and `names` are of the entries that are free. Equal bounds hold an entry."""

    def __init__(self, start: Mapping[str, ArrayLike], bounds: Bounds | None) -> None:
        if not isinstance(start, Mapping) or not start or not all(isinstance(name, str) for name in start):
            raise InputError(
                'start must map the name of each factor to a value, as in {"G": 1.35, "Q": 1.5}.'
            )
        if not isinstance(bounds := {} if bounds is None else bounds, Mapping):
            raise InputError('bounds must map names of factors to pairs, as in {"psi": (0, 1)}.')
        for name in bounds.keys() - start.keys():
            raise InputError(f"bounds has {name!r}, which is not in start. {suggestion(str(name), start)}")
        values = {name: finite(f"the start of {name}", value) for name, value in start.items()}
        ends = [_ends(name, value, bounds.get(name, (None, None))) for name, value in values.items()]
        self._shapes = {name: value.shape for name, value in values.items()}
        self._all = np.concatenate([value.ravel() for value in values.values()])
        low, high = np.concatenate(ends, axis=1)
        self._is_free = free = low < high
        if not free.any():
            raise InputError("The bounds hold every factor, so there is nothing to calibrate.")
        self.start, self.high = self._all[free], high[free]
        # A load or a strength with a negative factor would change its sign.
        self.has_default_bound = (np.isneginf(low) & (self._all >= 0))[free]
        self.low = np.where(self.has_default_bound & (self.high > 0), 0.0, low[free])
        names = [
            f"{name}{list(place) if place else ''}"
            for name, shape in self._shapes.items()
            for place in np.ndindex(shape)
        ]
        self.names = [name for name, is_free in zip(names, free, strict=True) if is_free]

    def named(self, x: Floats) -> dict[str, Batched]:
        """All the factors, each shaped like its start."""
        every = self._all.copy()
        every[self._is_free] = x
        parts = np.split(every, np.cumsum([int(np.prod(shape)) for shape in self._shapes.values()])[:-1])
        return {
            name: part.reshape(shape) if shape else part[0]
            for (name, shape), part in zip(self._shapes.items(), parts, strict=True)
        }

    def scale(self, x: Floats) -> Floats:
        """What a change in each factor is measured against. It lets a factor reach zero, and leave it."""
        return np.asarray(np.maximum(np.abs(x), np.where(self.start == 0, 1, np.abs(self.start) / 4)))


def _ends(name: str, start: Floats, pair: Any) -> Floats:
    if not isinstance(pair, tuple | list | np.ndarray) or len(pair) != 2:
        raise InputError(f"The bounds of {name} must be a pair (low, high); got {shown(pair)}.")
    low, high = (
        numbers(f"a bound of {name}", no_bound if end is None else end)
        for end, no_bound in zip(pair, (-np.inf, np.inf), strict=True)
    )
    if common_shape({name: start.shape, "low": low.shape, "high": high.shape}) != start.shape:
        raise InputError(f"The bounds of {name} do not fit the shape {start.shape} of its start.")
    require(low <= high, f"the low bound of {name} must not be above the high one", low)
    require((low <= start) & (start <= high), f"the start of {name} must lie within its bounds", start)
    # A stated -inf must stay apart from a bound that was left out.
    low = low if pair[0] is None else np.maximum(low, -np.finfo(float).max)
    return np.array([np.broadcast_to(end, start.shape).ravel() for end in (low, high)])


class Design:
    """The design parameter of each member of the batch, for a vector of factors."""

    def __init__(self, function: Callable[..., ArrayLike], factors: FactorVector, batch: Shape) -> None:
        named = factors.named(factors.start)
        if not callable(function):
            raise InputError(f"design must be a function of the factors, not {shown(function)}.")
        try:
            with suppress(ValueError):  # a built-in function may have no signature
                inspect.signature(function).bind(**named)
        except TypeError as error:
            raise InputError(f"design must take the factors {', '.join(named)} by name: {error}.") from None
        first = finite("the result of design", function(**named))
        self._function, self.factors = function, factors
        self.shape = common_shape({"the problem": batch, "the result of design": first.shape})
        if self.shape not in (batch, first.shape):
            raise InputError(
                f"design gives the shape {first.shape} for a batch of shape {batch}, which would pair every "
                "design with every problem. Give its result the shape of the batch."
            )

    def __call__(self, x: Floats) -> Floats:
        """NaN or infinite where the factors give no design, as when one that divides is zero."""
        with np.errstate(all="ignore"):
            try:
                value = numbers("the result of design", self._function(**self.factors.named(x)))
            except ArithmeticError:
                value = np.array(np.nan)
        return np.broadcast_to(value, self.shape)
