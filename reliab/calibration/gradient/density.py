"""A PyMC model as plain functions of one unconstrained vector."""

import math
from collections.abc import Callable
from typing import Any

import numpy as np

from reliab.calibration.gradient.kernel import play
from reliab.calibration.gradient.recorder import record

Evaluator = Callable[[np.ndarray], tuple[float, np.ndarray]]


class Graph:
    """A model's log density and variables, in PyTensor. Each must be a scalar or have named dimensions.

    `size` counts the unconstrained values, and `stored_size` those of all the named variables.
    """

    def __init__(self, model: Any) -> None:
        self.coords = {name: list(labels) for name, labels in model.coords.items()}
        self.dims = {
            variable.name: tuple(model.named_vars_to_dims.get(variable.name, ()))
            for variable in (*model.free_RVs, *model.deterministics)
        }
        shape_of = {name: tuple(len(self.coords[dim]) for dim in dims) for name, dims in self.dims.items()}
        self.shapes = {model.rvs_to_values[variable]: shape_of[variable.name] for variable in model.free_RVs}
        self.size = sum(math.prod(shape) for shape in self.shapes.values())
        self.stored_size = sum(map(math.prod, shape_of.values()))
        self.named = [variable for variable in model.unobserved_value_vars if variable.name in self.dims]
        self.log_density = model.logp()


class Density:
    def __init__(self, graph: Graph) -> None:
        self.graph, self.size = graph, graph.size
        self._tape, (self._result,) = record(graph.shapes, [graph.log_density])
        self._named_tape, slots = record(graph.shapes, graph.named)
        self._named = {variable.name: index for variable, index in zip(graph.named, slots, strict=True)}

    def evaluator(self) -> Evaluator:
        """A function from a point to the log density and its gradient. Each thread needs its own."""
        _, operands, blocks = self._tape
        values, work, result = self._tape.constants.copy(), np.empty(operands.shape), int(self._result)

        def evaluate(point: np.ndarray) -> tuple[float, np.ndarray]:
            gradient = np.empty(self.size)
            return play(point, operands, blocks, values, work, result, gradient), gradient

        return evaluate

    def variables(self, points: np.ndarray) -> dict[str, np.ndarray]:
        """The model's named variables at points whose last axis is the unconstrained vector."""
        constants, operands, blocks = self._named_tape
        values, work, unused = constants.copy(), np.empty(operands.shape), np.empty(self.size)
        flat = np.ascontiguousarray(points.reshape(-1, self.size))
        wanted = np.concatenate([index.ravel() for index in self._named.values()])
        table = np.empty((len(flat), wanted.size))
        for row, point in zip(table, flat, strict=True):
            play(point, operands, blocks, values, work, 0, unused)
            row[:] = values[wanted]
        parts = np.split(table, np.cumsum([index.size for index in self._named.values()])[:-1], axis=1)
        return {
            name: part.reshape(points.shape[:-1] + index.shape)
            for (name, index), part in zip(self._named.items(), parts, strict=True)
        }
