"""Points at which g is to be called."""

from collections.abc import Iterable
from dataclasses import dataclass
from math import prod
from typing import Any

import numpy as np

from reliab.probability.arrays import Floats, Indices, Shape, dot


@dataclass(frozen=True)
class Points:
    """Each argument is a number, or an array of `shape` that was flattened."""

    arguments: dict[str, Any]
    shape: Shape
    # The problems that the points belong to. This broadcasts to `shape`, as does each row of `u`.
    positions: Indices
    u: Floats | None = None

    @property
    def size(self) -> int:
        return prod(self.shape)

    def subset(self, index: Indices) -> "Points":
        arguments = {name: x[index] if isinstance(x, np.ndarray) else x for name, x in self.arguments.items()}
        if self.positions.size == 1:
            return Points(arguments, index.shape, self.positions.reshape(1))
        return Points(arguments, index.shape, np.broadcast_to(self.positions, self.shape).flat[index])

    def rows(self, names: Iterable[str]) -> list[tuple[Any, ...]]:
        """Per point, these arguments as Python's own numbers."""
        columns = (self.arguments[name] for name in names)
        lists = [x.tolist() if isinstance(x, np.ndarray) else [x] * self.size for x in columns]
        return list(zip(*lists, strict=True)) if lists else [()] * self.size

    def likeliest(self, index: Indices) -> tuple[int, float]:
        """The one of these points that is nearest the origin, and its squared distance if that is known."""
        if self.u is None:
            return int(index[0]), np.inf
        if self.u.shape[1:] == self.shape:
            u = self.u.reshape(len(self.u), -1)[:, index]
            squares = dot(u, u)
        else:
            squares = np.broadcast_to(dot(self.u, self.u), self.shape).flat[index]
        return int(index[squares.argmin()]), float(squares.min())

    def describe(self, index: int) -> str:
        (row,) = self.subset(np.array([index])).rows(self.arguments)
        return ", ".join(f"{name}={value:.9g}" for name, value in zip(self.arguments, row, strict=True))
