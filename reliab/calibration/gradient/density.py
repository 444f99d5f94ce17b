"""A PyMC model as plain functions of one unconstrained vector."""

import ctypes
import math
from typing import Any

import numpy as np
from pytensor.graph.traversal import toposort

from reliab.calibration.gradient import kernel
from reliab.calibration.gradient.packing import packed
from reliab.calibration.gradient.recorder import record

_PLAY = ctypes.CFUNCTYPE(ctypes.c_int64, ctypes.c_int64, *[ctypes.c_void_p] * 4)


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
        self.stored_shapes = {
            name: tuple(len(self.coords[dim]) for dim in dims) for name, dims in self.dims.items()
        }
        self.shapes = {model.rvs_to_values[free]: self.stored_shapes[free.name] for free in model.free_RVs}
        self.size = sum(map(math.prod, self.shapes.values()))
        self.stored_size = sum(map(math.prod, self.stored_shapes.values()))
        # `model.logp()`, but in one graph with the variables, which then share its nodes.
        converted = model.replace_rvs_by_values([*model.free_RVs, *model.deterministics, *model.potentials])
        self.named = dict(zip(self.dims, converted, strict=False))
        self.log_density = sum(
            (potential.sum() for potential in converted[len(self.named) :]), model.logp(model.basic_RVs)
        )
        self.nodes = list(toposort([self.log_density, *self.named.values()]))


class Density:
    """`tape` is that of the log density, packed for the kernel."""

    def __init__(self, graph: Graph) -> None:
        self.graph, self.size = graph, graph.size
        outputs = [graph.log_density, *graph.named.values()]
        tape, (log_density, *named) = record(graph.shapes, graph.nodes, outputs)
        self._named = dict(zip(graph.named, named, strict=True))
        self.tape = packed(tape, [int(log_density)], gradient=True)
        every_slot = [slot for slots in named for slot in slots.ravel().tolist()]
        self._named_tape = packed(tape, every_slot, gradient=False)

    def evaluate(self, point: np.ndarray) -> tuple[float, np.ndarray]:
        """The log density and its gradient."""
        results, gradient = _played(self.tape, point[None], 1)
        return results.item(), gradient

    def variables(self, points: np.ndarray) -> dict[str, np.ndarray]:
        """The model's named variables at points whose last axis is the unconstrained vector."""
        ends = np.cumsum([slots.size for slots in self._named.values()])
        table, _ = _played(self._named_tape, points.reshape(-1, self.size), ends[-1])
        return {
            name: part.reshape(points.shape[:-1] + slots.shape)
            for (name, slots), part in zip(
                self._named.items(), np.split(table, ends[:-1], axis=1), strict=True
            )
        }


def _played(tape: np.ndarray, points: np.ndarray, outputs: int) -> tuple[np.ndarray, np.ndarray]:
    """A row of outputs for each point, and the last point's gradient if the tape has one."""
    compiled = kernel.compiled()["play"]  # its code lives as long as it does
    play = _PLAY(compiled.address)
    points = np.ascontiguousarray(points, dtype=float)
    results, gradient = np.empty((len(points), outputs)), np.empty(points.shape[1])
    first_point, first_row, slopes, words = (array.ctypes.data for array in (points, results, gradient, tape))
    size, point_bytes, row_bytes = len(gradient), gradient.nbytes, results[0].nbytes
    for n in range(len(points)):
        if play(size, first_point + n * point_bytes, slopes, first_row + n * row_bytes, words) < 0:
            raise MemoryError
    return results, gradient
