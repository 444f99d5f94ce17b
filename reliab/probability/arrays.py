"""Array types, and the checks and selections that every batch needs."""

from collections.abc import Mapping
from typing import Any, TypeAlias

import numpy as np
from numpy.typing import ArrayLike, NDArray

from reliab.errors import InputError

Floats: TypeAlias = NDArray[np.float64]
Indices: TypeAlias = NDArray[np.intp]
Mask: TypeAlias = NDArray[np.bool_]
Shape: TypeAlias = tuple[int, ...]
# A NumPy scalar for a single problem, an array for a batch.
Batched: TypeAlias = Any


def numbers(name: str, value: ArrayLike) -> Floats:
    """A private float copy, so that a later change to the caller's array changes nothing here."""
    try:
        if value is None or np.iscomplexobj(value):
            raise TypeError
        return np.array(value, dtype=float)
    except (TypeError, ValueError):
        raise InputError(f"{name} must be a real number or an array of them, not {value!r}") from None


def require(holds: ArrayLike, rule: str, value: ArrayLike) -> None:
    """Refuse the first entry of `value` that breaks a rule."""
    holds = np.asarray(holds)
    if not holds.all():
        position = tuple(int(i) for i in np.unravel_index(np.argmin(holds), holds.shape))
        where = f" at index {position}" if position else ""
        raise InputError(f"{rule}; got {np.broadcast_to(value, holds.shape)[position]:g}{where}")


def finite(name: str, value: ArrayLike) -> Floats:
    array = numbers(name, value)
    require(np.isfinite(array), f"{name} must be finite", array)
    return array


def positive(name: str, value: ArrayLike) -> Floats:
    array = numbers(name, value)
    require((array > 0) & (array < np.inf), f"{name} must be positive and finite", array)
    return array


def measured(name: str, values: ArrayLike) -> Floats:
    """A sample, without the entries that a masked array leaves out."""
    is_masked = isinstance(values, np.ma.MaskedArray) and values.ndim == 1
    return finite(name, np.ma.compressed(values) if is_masked else values)


def whole_number(name: str, value: float, minimum: int = 1) -> int:
    """Accept a count written as 1e6 too."""
    array = finite(name, value)
    if array.ndim or array < minimum or array != int(array):
        raise InputError(f"{name} must be a whole number of at least {minimum}; got {value!r}")
    return int(array)


def common_shape(shapes: Mapping[str, Shape]) -> Shape:
    batched = {name: shape for name, shape in shapes.items() if shape}
    try:
        return np.broadcast_shapes(*batched.values()) if batched else ()
    except ValueError:
        listed = ", ".join(f"{name} {shape}" for name, shape in batched.items())
        raise InputError(f"these shapes do not broadcast to one batch: {listed}") from None


def pick(values: NDArray[Any], batch: Shape, index: Indices) -> NDArray[Any]:
    """Entries at flat positions of the batch, without expanding `values` to the whole batch."""
    if values.size == 1:
        return values.reshape(()) if values.ndim else values
    if values.shape == batch and values.flags.c_contiguous:
        return values.take(index)
    picked: NDArray[Any] = np.broadcast_to(values, batch)[np.unravel_index(index, batch)]
    return picked


def frozen(values: NDArray[Any], shape: Shape) -> Batched:
    """Read-only and shaped like the batch; a scalar for a single problem."""
    shaped = np.asarray(values).reshape(shape)
    shaped.flags.writeable = False
    return shaped[()]


def dot(a: Floats, b: Floats) -> Floats:
    """Inner products over the first axis, which holds the variables."""
    product: Floats = np.einsum("i...,i...->...", a, b)
    return product


def columns(vectors: Floats, index: Indices) -> Floats:
    """`vectors[:, index]`, which itself would lay the result out by columns and slow all that follows."""
    return vectors.take(index, axis=1)
