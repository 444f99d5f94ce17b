"""PyTensor's own slow evaluation of a model, and the check of a tape against it."""

import itertools
import math
from collections.abc import Iterable, Iterator
from typing import Any

import numpy as np

from reliab.calibration.gradient.density import Density, Graph
from reliab.calibration.gradient.recorder import Known, perform

_TRIES, _POINTS = 100, 3
_STEP, _GRADIENT_TOLERANCE, _VALUE_TOLERANCE = 1e-6, 1e-4, 1e-8


class Reference(Graph):
    """It runs the graph node by node in Python, so it needs no compiling and knows every operation.

    `pytensor.function` would take longer to set up than all the calls do.
    """

    def __init__(self, model: Any) -> None:
        super().__init__(model)
        self.model = model
        self._at_point: dict[bytes, Known] = {}
        self._nodes_after_point = self._following(self.shapes)
        self._nodes_after_data = self._following(model.data_vars)
        # The values that only lead to others are not kept: a large database has gigabytes of them.
        self._passing = {output for node in self._nodes_after_point for output in node.outputs}
        self._passing -= {needed for node in self._nodes_after_data for needed in node.inputs}
        self._passing -= {self.log_density, *self.named.values()}

    def set_data(self, name: str, values: np.ndarray) -> None:
        """Change one of the model's `pm.Data`. What does not depend on it is not worked out again."""
        self.model[name].set_value(values.astype(self.model[name].dtype))
        for known in self._at_point.values():
            _work_out(self._nodes_after_data, known)

    def evaluate(self, point: np.ndarray) -> tuple[float, dict[str, np.ndarray]]:
        """The log density, and the named variables."""
        if (key := point.tobytes()) not in self._at_point:
            known = Known(next(iter(self._at_point.values()), {}))  # for what is the same at all points
            nodes = self._nodes_after_point if known else self.nodes
            parts = np.split(point, np.cumsum([math.prod(shape) for shape in self.shapes.values()])[:-1])
            known.update(
                {v: part.reshape(self.shapes[v]) for v, part in zip(self.shapes, parts, strict=True)}
            )
            _work_out(nodes, known)
            self._at_point[key] = Known({v: value for v, value in known.items() if v not in self._passing})
        known = self._at_point[key]
        return float(known[self.log_density]), {name: np.asarray(known[v]) for name, v in self.named.items()}

    def _following(self, variables: Iterable[Any]) -> list[Any]:
        """The nodes that depend on these variables, in order."""
        changed, nodes = set(variables), []
        for node in self.nodes:
            if not changed.isdisjoint(node.inputs):
                changed.update(node.outputs)
                nodes.append(node)
        return nodes

    def usable_points(self) -> list[np.ndarray]:
        """A few of the points that the chains start from at which the density is finite; perhaps none."""
        tried = np.random.default_rng(0).uniform(-1, 1, (_TRIES, self.size))
        usable = (point for point in tried if np.isfinite(self.evaluate(point)[0]))
        return list(itertools.islice(usable, _POINTS))

    def disagreements(self, density: Density, points: list[np.ndarray]) -> Iterator[str]:
        """What the tape has wrong. Its gradient is held against a difference in a random direction."""
        random = np.random.default_rng(1)
        for point in points:
            (expected, variables), (value, gradient) = self.evaluate(point), density.evaluate(point)
            if not np.isclose(value, expected, rtol=_VALUE_TOLERANCE, atol=_VALUE_TOLERANCE):
                yield "the log density"
            for name, values in density.variables(point).items():
                if not np.allclose(values, variables[name], rtol=_VALUE_TOLERANCE, equal_nan=True):
                    yield name
            direction = random.standard_normal(self.size)
            ahead, behind = (self.evaluate(point + sign * _STEP * direction)[0] for sign in (1, -1))
            error = abs((ahead - behind) / (2 * _STEP) - gradient @ direction)
            if not error <= _GRADIENT_TOLERANCE * (1 + np.linalg.norm(gradient)):
                yield "the gradient"


def _work_out(nodes: list[Any], known: Known) -> None:
    with np.errstate(all="ignore"):
        for node in nodes:
            known.update(zip(node.outputs, perform(node, [known[v] for v in node.inputs]), strict=True))
