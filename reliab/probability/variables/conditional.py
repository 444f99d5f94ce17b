"""A variable whose distribution depends on other variables."""

from collections.abc import Callable, Collection, Mapping
from threading import RLock
from typing import Any, NoReturn

import numpy as np

from reliab.errors import InputError
from reliab.probability.arrays import Floats, Indices, finite
from reliab.probability.evaluation.limit_state import named_parameters
from reliab.probability.variables.base import PointMass, Variable
from reliab.probability.variables.from_scipy import as_variable

# What is asked of the distribution at each point, such as its value at a normal score.
Action = Callable[[Variable, Floats], Floats]

# Up to so many distinct points go to the function one by one, which needs no check.
_FEW = 32
# A block in which the function raises is cut into so many, to find the points that cause it.
_PIECES = 16
# Far below the step of a gradient, whose points a mean or a maximum would mix.
_TOLERANCE = 1e-11
# The function may keep state, and solvers come from several threads.
_FUNCTION_LOCK = RLock()


class _BadReturn(InputError):
    """The function returned something other than one distribution."""


class Conditional(Variable):
    """A variable whose distribution depends on other variables or constants of its problem.

    Parameters
    ----------
    function : callable
        Takes those by name, and returns a variable, a SciPy distribution or a number. It may be written
        for single values or for arrays. Where it raises a `ValueError` or `ArithmeticError`, as for an
        invalid parameter, the limit state counts as undefined.

    Examples
    --------
    >>> import reliab
    >>> period = reliab.Conditional(lambda Hs: reliab.Lognormal(mean=4 + 1.5 * Hs**0.5, cov=0.1))
    """

    def __init__(self, function: Callable[..., Any]) -> None:
        parameters = named_parameters(function) if callable(function) else None
        if not parameters or any(p.kind is p.VAR_KEYWORD for p in parameters.values()):
            raise InputError(
                "Conditional takes a function that names the variables it depends on, as in "
                "Conditional(lambda Hs: Normal(mean=2 * Hs, std=1))"
            )
        super().__init__({})
        self._function = function
        self._required = [name for name, p in parameters.items() if p.default is p.empty]
        self._accepted = self.given = tuple(parameters)
        self._mixes_entries = False

    def among(self, names: Collection[str]) -> "Conditional":
        """A copy for a problem with these variables and constants."""
        bound = Conditional(self._function)
        bound.given = tuple(name for name in self._accepted if name in names)
        missing = [name for name in self._required if name not in names]
        if missing or not bound.given:
            needed = ", ".join(missing or self._accepted)
            raise InputError(f"its function needs {needed}; the variables are {', '.join(names)}")
        return bound

    def from_u(self, u: Floats) -> NoReturn:
        raise InputError(
            f"a Conditional has a distribution only at given values of {', '.join(self.given)}. "
            "Call its function with them to get that distribution"
        )

    def to_u(self, x: Floats) -> NoReturn:
        self.from_u(x)

    def at(self, point: Mapping[str, Any], checked: bool = True) -> Variable:
        """The distribution at single values of what it depends on."""
        try:
            variable = self._call(point, checked)
        except (TypeError, AttributeError, IndexError) as error:
            # A function that was written for arrays may need them.
            floats = {name: np.array([x]) for name, x in point.items() if isinstance(x, np.floating)}
            try:
                variable = self._call({**point, **floats}, checked)
            except (TypeError, AttributeError, IndexError):
                raise error from None
        if variable.shape not in ((), (1,)):
            raise _BadReturn(
                f"the function of a Conditional returned a batch of shape {variable.shape} for one point. "
                "Pass arrays of constants through `variables`"
            )
        return variable

    def apply(self, action: Action, values: Mapping[str, Floats], argument: Floats) -> Floats:
        """`action` of the distribution at each point of `values`; NaN where there is no distribution."""
        fixed = {name: int(values[name]) for name in self.given if values[name].dtype.kind == "i"}
        names = [name for name in self.given if name not in fixed]
        arrays = np.broadcast_arrays(argument, *(values[name] for name in names))
        columns = np.array([array.ravel() for array in arrays], float)
        usable = ~np.isnan(columns[0]) & np.isfinite(columns[1:]).all(axis=0)
        result = np.full(usable.size, np.nan)
        with np.errstate(all="ignore"):
            result[usable] = _Block(self, action, names, fixed).evaluate(columns.compress(usable, axis=1))
        return result.reshape(arrays[0].shape)

    def _call(self, arguments: Mapping[str, Any], checked: bool = False) -> Variable:
        with _FUNCTION_LOCK:
            returned = self._function(**arguments)
        try:
            variable = as_variable(returned, checked)
        except InputError as error:
            raise _BadReturn(str(error)) from None
        if variable is None and np.asarray(returned).dtype.kind in "fiuc":
            return PointMass(finite("the value of a Conditional", returned))
        if variable is None or isinstance(variable, Conditional):
            raise _BadReturn(f"the function of a Conditional must return a distribution, not {returned!r}")
        return variable

    def __repr__(self) -> str:
        return f"Conditional(given {', '.join(self.given)})"


class _Block:
    """Points as columns: the action's argument in the first row, and then the values of `names`."""

    def __init__(self, owner: Conditional, action: Action, names: list[str], fixed: dict[str, int]) -> None:
        self._owner, self._action, self._names, self._fixed = owner, action, names, fixed

    def evaluate(self, columns: Floats) -> Floats:
        if self._owner._mixes_entries or _has_few_values(columns):
            return self._one_by_one(columns)
        if (columns[1:] == columns[1:, :1]).all():  # as for constants, which need only one distribution
            return self._of_one(columns)
        try:
            values = self._together(columns)
            halves = np.concatenate([self._together(half) for half in np.array_split(columns, 2, axis=1)])
        except MemoryError:
            raise
        except Exception:  # single points will show whether that was a fault
            return self._in_pieces(columns)
        # A sum or a maximum over the entries changes with the block, and shows most at the extremes.
        picks = np.unique([0, *columns[1:].argmin(axis=1), *columns[1:].argmax(axis=1)])
        if _agree(values, halves) and _agree(values[picks], self._one_by_one(columns[:, picks])):
            return values
        self._owner._mixes_entries = True
        return self._one_by_one(columns)

    def _together(self, columns: Floats) -> Floats:
        variable = self._owner._call(self._arguments(columns[1:].copy()))
        if variable.shape not in ((), columns[0].shape):
            raise _BadReturn("not one distribution per point")
        return self._action(variable, columns[0])

    def _in_pieces(self, columns: Floats) -> Floats:
        """Sorted, so that the points with invalid parameters gather in a few pieces."""
        order, starts = _sorted_groups(columns)
        if starts.size <= _FEW:
            return self._one_by_one(columns)
        values = np.empty(order.size)
        for index in np.array_split(order, _PIECES):
            values[index] = self.evaluate(columns[:, index])
        return values

    def _one_by_one(self, columns: Floats) -> Floats:
        order, starts = _sorted_groups(columns)
        values = np.full(order.size, np.nan)
        for group in np.split(order, starts[1:]) if order.size else ():
            values[group] = self._of_one(columns[:, group])
        return values

    def _of_one(self, columns: Floats) -> Floats:
        """For points that share their given values."""
        try:
            variable = self._owner.at(self._arguments(columns[1:, 0]), checked=False)
        except _BadReturn:
            raise
        except (ValueError, ArithmeticError):
            return np.full(columns.shape[1], np.nan)
        return self._action(variable, columns[0])

    def _arguments(self, rows: Floats) -> dict[str, Any]:
        return dict(zip(self._names, rows, strict=True)) | self._fixed


def _has_few_values(columns: Floats) -> bool:
    """Constants have the same values at many points, and a distribution may be expensive to make."""
    if columns.shape[1] <= _FEW:
        return True
    some = columns[
        :, :: max(columns.shape[1] // (2 * _FEW), 1)
    ]  # these nearly always tell, without a sort of all
    return all(_sorted_groups(own)[1].size <= _FEW for own in (some, columns))


def _sorted_groups(columns: Floats) -> tuple[Indices, Indices]:
    """An order of the points, and the places in it where the given values change."""
    order = np.lexsort(columns)
    changes = np.diff(columns[1:, order], axis=1).any(axis=0)
    return order, np.flatnonzero(np.concatenate([[True], changes]))


def _agree(first: Floats, second: Floats) -> bool:
    if np.array_equal(first, second):
        return True
    sizes = np.abs(first[np.isfinite(first)])
    typical = float(np.median(sizes)) if sizes.size else 0.0
    return np.allclose(first, second, rtol=_TOLERANCE, atol=_TOLERANCE * typical, equal_nan=True)
