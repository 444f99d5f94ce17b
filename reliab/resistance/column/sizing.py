"""The size of a column at which FORM gives a target beta: a root search between two bounds."""

import warnings
from collections.abc import Callable, Mapping
from dataclasses import dataclass, fields
from functools import cached_property
from typing import Any, Self

import numpy as np
from scipy.optimize.elementwise import find_root

from reliab.columns.checks import finite, positive
from reliab.errors import ConvergenceError, InputError, ReliabWarning
from reliab.probability import InverseFormResult, Problem, form
from reliab.resistance.column.batch import Batch
from reliab.resistance.column.batch_fractiles import Fractiles
from reliab.resistance.column.design_column import column_of_keywords
from reliab.resistance.column.model.predictive import Predictor
from reliab.resistance.column.random_resistance import TabledResistance

# The few draws for the search are chosen from at least so many columns, spread between the bounds.
_FAMILY = 24
_TOLERANCES = {"fatol": 1e-3, "xatol": 1e-6}  # in beta, and in ln(size) where beta jumps
_MOST_MISS = 0.02  # in beta. The search's draws differ from the final ones by far less


@dataclass(frozen=True)
class Trials:
    """Columns at trial sizes. `bounds` has the logs of the least and greatest size, shaped like `target`."""

    predictor: Predictor
    problem: Problem
    name: str
    size: Callable[[Any], Mapping[str, Any]]
    fixed: Mapping[str, Any]
    bounds: np.ndarray
    target: np.ndarray

    @classmethod
    def of(
        cls,
        predictor: Predictor,
        problem: Problem,
        name: str,
        size: Callable[[Any], Mapping[str, Any]],
        fixed: Mapping[str, Any],
        between: Any,
        beta: Any,
    ) -> Self:
        """From a user's arguments, which are checked."""
        if not isinstance(problem, Problem):
            raise InputError(f"problem is {problem!r}. Give a reliab.Problem.")
        if name not in problem.variables:
            raise InputError(
                f"The problem has no variable {name!r} to stand for the column's resistance. Add one with "
                f"any value, or name one of {', '.join(problem.variables)} as `resistance`."
            )
        try:
            low, high = between
        except (TypeError, ValueError):
            raise InputError(f"between is {between!r}. Give the least and the greatest size.") from None
        low, high, target = positive("between", low), positive("between", high), finite("beta", beta)
        shapes = {"the bounds": [low.shape, high.shape], "beta": [target.shape]}
        # The resistance that the problem had counts for nothing, and so must its shape.
        shapes["the problem"] = [own.shape for key, own in problem.variables.items() if key != name]
        shapes["the problem"] += [own.shape for own in problem.correlation.values()]
        first = cls(predictor, problem, name, size, fixed, np.log(low), target)
        shapes["the columns"] = [first._columns(low)[1]]
        try:
            shape = np.broadcast_shapes(*(own for each in shapes.values() for own in each))
        except ValueError:
            listed = ", ".join(
                f"{key} {' and '.join(map(str, dict.fromkeys(each)))}" for key, each in shapes.items()
            )
            raise InputError(f"These shapes do not broadcast together: {listed}.") from None
        if np.any(low >= high):
            raise InputError(f"between is {between!r}. Give the least size first, and then a greater one.")
        bounds = np.log([np.broadcast_to(own, shape) for own in (low, high)])
        return cls(predictor, problem, name, size, fixed, bounds, np.broadcast_to(target, shape))

    def keywords(self, value: np.ndarray) -> dict[str, Any]:
        """Those of `Run.resistance`, for the columns of these sizes."""
        sized = self.size(value.copy() if value.ndim else float(value)) if callable(self.size) else None
        if not isinstance(sized, Mapping) or not sized:
            raise InputError(
                "size must be a function that returns keywords of `resistance`, as in "
                "lambda length: {'length_mm': length}."
            )
        if twice := sorted(sized.keys() & self.fixed.keys()):
            raise InputError(f"{twice[0]} is given as a keyword, and also by the function `size`. Drop one.")
        return {**self.fixed, **sized}

    def at_target(self) -> np.ndarray:
        """The size of each column."""
        logs = self.bounds[0].flatten()

        def of_unsolved(log_size: np.ndarray, places: np.ndarray) -> np.ndarray:
            # SciPy drops the members that are solved, but the user's function takes the whole batch.
            logs[places] = log_size
            return np.asarray(self._excess(np.exp(logs.reshape(self.target.shape))).ravel()[places])

        ends = tuple(self.bounds.reshape(2, -1))
        with warnings.catch_warnings():
            warnings.simplefilter("ignore", ReliabWarning)  # those that concern the final size come again
            root = find_root(of_unsolved, ends, args=(np.arange(logs.size),), tolerances=_TOLERANCES)
        if not root.success.all():
            at = int(np.argmin(root.success))
            low, high, target = *np.exp([end[at] for end in ends]), self.target.flat[at]
            first, last = (end[at] + target for end in root.f_bracket)
            raise InputError(
                f"{self._which(~root.success)}No size between {low:g} and {high:g} gives a beta of "
                f"{target:g}. It is {first:.2f} at the one and {last:.2f} at the other. Widen `between`, or "
                "change the column."
            )
        return np.asarray(np.exp(root.x).reshape(self.target.shape))

    def result(self, value: np.ndarray) -> InverseFormResult:
        """FORM for the columns of these sizes, with resistances that are computed anew for them alone."""
        batch = self._batch(value)
        resistance = (
            TabledResistance.of(Fractiles([batch]), batch, value.shape)
            if value.ndim
            else batch[0].components().variable()
        )
        solved = form(self.problem.replace(**{self.name: resistance}))
        if (missed := ~(np.abs(solved.system_beta - self.target) <= _MOST_MISS)).any():
            raise ConvergenceError(
                f"{self._which(missed)}Beta jumps past the target at the size {value[missed][0]:g}. The "
                "function `size` must not round. Round the result instead."
            )
        value.flags.writeable = False
        return InverseFormResult(
            **{own.name: getattr(solved, own.name) for own in fields(solved)}, value=value[()]
        )

    def _excess(self, value: np.ndarray) -> np.ndarray:
        resistance = TabledResistance.of(self._fractiles, self._batch(value), value.shape)
        try:
            beta = np.asarray(form(self.problem.replace(**{self.name: resistance}), check=False).system_beta)
            reason = "`form` shows why"
        except ConvergenceError as error:
            beta, reason = np.full(value.shape, np.nan), str(error)
        if (failed := np.isnan(beta)).any():
            raise ConvergenceError(
                f"{self._which(failed)}FORM fails at the size {value[failed][0]:g} ({reason}). If that is "
                "far from the right size, bring the bounds of `between` closer."
            )
        return np.asarray(beta - self.target)

    @cached_property
    def _fractiles(self) -> Fractiles:
        steps = np.linspace(self.bounds[0], self.bounds[1], max(3, -(-_FAMILY // self.target.size)))
        return Fractiles([self._batch(np.asarray(np.exp(step))) for step in steps])

    def _columns(self, value: np.ndarray) -> tuple[Batch, tuple[int, ...]]:
        try:
            declared, column = column_of_keywords(self.predictor, self.keywords(value), is_final=False)
        except InputError as error:
            size = f"the size {value.flat[0]:g}" if np.ptp(value) == 0 else "one of the sizes tried"
            raise InputError(f"At {size}: {error}") from None
        return Batch.flattened(declared.predictor, column)

    def _batch(self, value: np.ndarray) -> Batch:
        batch, shape = self._columns(value)
        if shape != value.shape:
            raise InputError(
                f"The function `size` was given sizes of shape {value.shape}, but its columns have the shape "
                f"{shape}. It must describe one column for each size."
            )
        return batch

    def _which(self, affected: np.ndarray) -> str:
        if not self.target.ndim:
            return ""
        first = tuple(map(int, np.unravel_index(np.argmax(affected), self.target.shape)))
        return f"{np.count_nonzero(affected):,} of {affected.size:,} columns, the first at index {first}: "
