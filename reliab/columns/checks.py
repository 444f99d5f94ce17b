"""Refuse arguments that mean nothing, and warn of those that a formula was not made for."""

import contextlib
import warnings
from collections.abc import Iterator, Mapping
from contextvars import ContextVar
from typing import Any, TypeVar

import numpy as np
from numpy.typing import ArrayLike, NDArray

from reliab.errors import InputError, ReliabWarning
from reliab.text import suggestion

Array = NDArray[np.float64]
Mask = NDArray[np.bool_]
Range = tuple[float, float]
T = TypeVar("T")

_WARN = ContextVar("warn", default=True)


def numbers(name: str, value: ArrayLike) -> Array:
    """An argument as an array of floats.

    Parameters
    ----------
    name : str
        The argument's name, for the message.
    value : array_like
        Its value.

    Returns
    -------
    ndarray
        Shaped like `value`.

    Raises
    ------
    InputError
        If it is not made of numbers.
    """
    try:
        return np.asarray(value, dtype=float)
    except (TypeError, ValueError):
        raise InputError(f"{name} is {value!r}, but must be a number or an array of numbers.") from None


def require(name: str, value: Array, valid: ArrayLike, rule: str) -> Array:
    """Refuse an argument that breaks a rule.

    Parameters
    ----------
    name : str
        The argument's name, for the message.
    value : ndarray
        Its value.
    valid : array_like
        True where the rule holds. It broadcasts with `value`.
    rule : str
        The words that follow "must be" in the message.

    Returns
    -------
    ndarray
        `value` itself.

    Raises
    ------
    InputError
        Naming the first element that breaks the rule.
    """
    if not (valid is True or np.asarray(valid).all()):
        shown, kept = np.broadcast_arrays(value, np.asarray(valid))
        raise InputError(f"{name} is {shown[~kept][0]:g}, but must be {rule}.")
    return value


def finite(name: str, value: ArrayLike) -> Array:
    """An argument as an array of finite floats.

    Parameters
    ----------
    name : str
        The argument's name, for the message.
    value : array_like
        Its value.

    Returns
    -------
    ndarray
        Shaped like `value`.

    Raises
    ------
    InputError
        If an element is infinite or NaN.
    """
    array = numbers(name, value)
    return require(name, array, np.isfinite(array), "finite")


def positive(name: str, value: ArrayLike) -> Array:
    """An argument as an array of finite floats above zero.

    Parameters
    ----------
    name : str
        The argument's name, for the message.
    value : array_like
        Its value.

    Returns
    -------
    ndarray
        Shaped like `value`.

    Raises
    ------
    InputError
        If an element is not so.
    """
    array = numbers(name, value)
    own = array if array.ndim else array.item()  # a float compares far quicker
    return require(name, array, (own < np.inf) & (own > 0), "positive and finite")


def non_negative(name: str, value: ArrayLike) -> Array:
    """An argument as an array of finite floats from zero up.

    Parameters
    ----------
    name : str
        The argument's name, for the message.
    value : array_like
        Its value.

    Returns
    -------
    ndarray
        Shaped like `value`.

    Raises
    ------
    InputError
        If an element is not so.
    """
    array = numbers(name, value)
    return require(name, array, np.isfinite(array) & (array >= 0), "zero or positive, and finite")


def end_spring(value: ArrayLike) -> Array:
    """A rotational spring at the ends of a column, in kN m per radian: 0 is pinned, and infinite is fixed."""
    spring = numbers("end_spring_knm_per_rad", value)
    return require("end_spring_knm_per_rad", spring, spring >= 0, "zero or positive; infinite is fixed")


def product(**factors: ArrayLike) -> Array:
    """The product of positive factors, each checked under its own name.

    Parameters
    ----------
    **factors : array_like
        Each factor, by the name of its argument. They broadcast.

    Returns
    -------
    ndarray
        The product.

    Raises
    ------
    InputError
        If a factor is not positive and finite.
    """
    result = np.asarray(1.0)
    for name, factor in factors.items():
        result = result * positive(name, factor)
    return result


def choose(name: str, key: object, table: Mapping[Any, T]) -> T:
    """Look an argument up in a table.

    Parameters
    ----------
    name : str
        The argument's name, for the message.
    key : object
        Its value.
    table : mapping
        The entries, by the values that are known.

    Returns
    -------
    object
        The entry.

    Raises
    ------
    InputError
        If the key is not known, with the nearest one that is.
    """
    if key not in table:
        raise InputError(f"{name} is {key!r}, which is not known. {suggestion(str(key), map(str, table))}")
    return table[key]


def within(value: ArrayLike, limits: Range) -> Mask:
    """Where values lie in a range, both ends included.

    Parameters
    ----------
    value : array_like
        The values.
    limits : tuple of float
        The lowest and the highest.

    Returns
    -------
    ndarray of bool
        Shaped like `value`.
    """
    return np.asarray(np.greater_equal(value, limits[0]) & np.less_equal(value, limits[1]))


def warn(where: ArrayLike, message: str) -> None:
    """Give a `ReliabWarning`, unless the caller is inside `unwarned`.

    Parameters
    ----------
    where : array_like of bool
        It warns if any element is true.
    message : str
        The warning's text.
    """
    if _WARN.get() and np.any(where):
        warnings.warn(message, ReliabWarning, stacklevel=3)


def warn_outside(formula: str, name: str, value: Array, limits: Range) -> None:
    """Warn if an argument lies outside the range that a formula was made for.

    Parameters
    ----------
    formula : str
        The formula's name, for the message.
    name : str
        The argument's name, for the message.
    value : ndarray
        Its value.
    limits : tuple of float
        The lowest and the highest.
    """
    outside = value[~within(value, limits)]
    if outside.size:
        warn(True, f"{formula} holds for {name} from {limits[0]:g} to {limits[1]:g}, not {outside[0]:g}.")


def unless_negative(value: NDArray[Any]) -> Array:
    """A regression taken so far out of range that it crosses zero has no value there.

    Parameters
    ----------
    value : ndarray
        What the regression gives.

    Returns
    -------
    ndarray
        `value`, with NaN where it is not positive.
    """
    return np.where(value > 0, value, np.nan)


@contextlib.contextmanager
def unwarned() -> Iterator[None]:
    """For a caller that answers for the range itself. Unlike a warnings filter, it is safe in threads."""
    token = _WARN.set(False)
    try:
        yield
    finally:
        _WARN.reset(token)
