"""A mixture of very many lognormals, such as a posterior predictive resistance."""

from collections.abc import Callable
from threading import Lock

import numpy as np
from numpy.typing import ArrayLike

from reliab.errors import InputError
from reliab.probability.arrays import Floats, common_shape, finite, positive, require
from reliab.probability.variables.base import Variable
from reliab.probability.variables.fractile_table import FractileTable
from reliab.probability.variables.normal_sum import NormalSum

# Solver threads reach a new mixture together; one of them builds its table.
_TABLE_LOCK = Lock()


class LognormalMixture(Variable):
    """A mixture of many lognormal variables, such as a posterior predictive resistance.

    `cdf`, `ppf`, `mean` and `std` are exact. Solvers and `rvs` use a table, built on first use.

    Parameters
    ----------
    log_medians, log_stds : array_like, shape (*batch, components)
        The mean and standard deviation of ln x in each component.
    weights : array_like, optional
        The chances of the components are in proportion to these. By default they are equal.

    Raises
    ------
    InputError
        If there is no component, or a value is outside its range.
    """

    irregular = True

    def __init__(
        self, *, log_medians: ArrayLike, log_stds: ArrayLike, weights: ArrayLike | None = None
    ) -> None:
        arrays = {
            "log_medians": finite("log_medians", log_medians),
            "log_stds": positive("log_stds", log_stds),
            "weights": finite("weights", 1.0 if weights is None else weights),
        }
        shape = common_shape({name: array.shape for name, array in arrays.items()})
        if not shape or 0 in shape:
            raise InputError("LognormalMixture needs at least one component along the last axis")
        self._log_medians, self._log_stds, self._weights = (
            np.broadcast_to(array, shape) for array in arrays.values()
        )
        require(arrays["weights"] >= 0, "weights must not be negative", arrays["weights"])
        total = self._weights.sum(axis=-1)
        require(total > 0, "the weights of a mixture must have a positive sum", total)
        # A list, so that the selections made by `take` share the table.
        self._table: list[FractileTable] = []
        super().__init__({"row": np.arange(total.size).reshape(shape[:-1])})

    def from_u(self, u: Floats) -> Floats:
        with _TABLE_LOCK:
            if not self._table:
                rows = range(self._weights[..., 0].size)
                self._table.append(FractileTable([self._sum(row) for row in rows]))
        return np.exp(self._table[0](self._parameters["row"], u))

    def to_u(self, x: Floats) -> Floats:
        return self._each(
            lambda terms, y: y if np.isinf(y) else terms.u_and_derivatives(y)[0], np.log(np.maximum(x, 0.0))
        )

    def _fractile(self, u: Floats) -> Floats:
        return np.exp(self._each(NormalSum.fractile, u))

    def _moments(self) -> tuple[Floats, Floats]:
        means = np.exp(self._log_medians + 0.5 * self._log_stds**2)
        mean = np.average(means, weights=self._weights, axis=-1, keepdims=True)
        squares = means**2 * np.expm1(self._log_stds**2) + (means - mean) ** 2
        std = np.sqrt(np.average(squares, weights=self._weights, axis=-1))
        row = np.broadcast_to(self._parameters["row"], self.shape)
        return np.take(mean, row), np.take(std, row)

    def _sum(self, row: int) -> NormalSum:
        at = np.unravel_index(row, self._weights.shape[:-1])
        weights = self._weights[at]
        return NormalSum.of(self._log_medians[at], self._log_stds[at], weights / weights.sum())

    def _each(self, function: Callable[[NormalSum, float], float], arguments: Floats) -> Floats:
        rows, arguments = np.broadcast_arrays(self._parameters["row"], arguments)
        values = np.empty(rows.shape)
        for row in np.unique(rows):
            terms, here = self._sum(int(row)), rows == row
            values[here] = [function(terms, float(argument)) for argument in arguments[here]]
        return values
