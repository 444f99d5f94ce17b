"""The covariance of the Gaussian process. Importing this module imports scikit-learn."""

from typing import Any

import numpy as np
from scipy.spatial.distance import cdist
from sklearn.gaussian_process.kernels import Kernel

from reliab.probability.arrays import Floats

# Keeps the matrix positive definite where points nearly coincide.
_JITTER = 1e-11
_CONSTANT = 4.0


class TrendKernel(Kernel):  # type: ignore[misc]
    """A linear trend, plus a departure from it, plus noise.

    The departure is "rough" (Matern 5/2), "smooth" (Gaussian) or "additive" (a Gaussian term per variable).
    `logs` has the logarithms of the variances of departure, trend and noise, and then of the lengths: one
    per variable, or one for all. A sum of scikit-learn's own kernels has no additive form, and spends most
    of a small fit on looking up its parameters.
    """

    def __init__(self, form: str, logs: Floats) -> None:
        self.form = form
        self.logs = logs

    @property
    def theta(self) -> Floats:
        return self.logs

    @theta.setter
    def theta(self, logs: Floats) -> None:
        self.logs = np.array(logs)

    @property
    def bounds(self) -> Floats:
        return np.log([(1e-6, 1e4), (1e-6, 1e2), (1e-8, 1.0)] + [(0.1, 300.0)] * (self.logs.size - 3))

    @property
    def noise(self) -> float:
        return float(np.exp(self.logs[2]))

    def is_stationary(self) -> bool:
        return False

    def diag(self, X: Floats) -> Floats:
        departure, trend, noise = np.exp(self.logs[:3])
        return np.asarray((_CONSTANT + departure + trend * (X * X).sum(axis=1)) * (1 + _JITTER) + noise)

    def __call__(self, X: Floats, Y: Floats | None = None, eval_gradient: bool = False) -> Any:
        departure, trend, noise = np.exp(self.logs[:3])
        others, lengths = X if Y is None else Y, np.exp(self.logs[3:])
        correlate = self._additive if self.form == "additive" else self._radial
        correlation, by_length = correlate(X / lengths, others / lengths, eval_gradient)
        correlation *= departure
        linear = X @ (trend * others.T)
        matrix = correlation + linear
        matrix += _CONSTANT
        if Y is None:
            np.fill_diagonal(matrix, self.diag(X))
        if by_length is None:
            return matrix
        if lengths.size < len(by_length):
            by_length = by_length.sum(axis=0, keepdims=True)
        gradient = np.concatenate([[correlation, linear, noise * np.eye(len(X))], departure * by_length])
        return matrix, np.moveaxis(gradient, 0, -1)

    def _radial(self, a: Floats, b: Floats, with_gradient: bool) -> tuple[Floats, Floats | None]:
        squares = cdist(a, b, "sqeuclidean")
        parts = None
        if with_gradient:
            parts = _squared_gaps(a) if self.logs.size > 4 else squares[None]
        if self.form == "smooth":
            correlation = np.exp(-0.5 * np.minimum(squares, 200.0))
            return correlation, None if parts is None else parts * correlation
        distance = np.sqrt(5 * squares)
        decay = np.exp(-distance)
        correlation = (1 + distance + 5 / 3 * squares) * decay
        return correlation, None if parts is None else parts * (5 / 3 * (1 + distance) * decay)

    def _additive(self, a: Floats, b: Floats, with_gradient: bool) -> tuple[Floats, Floats | None]:
        size = a.shape[1]
        if with_gradient:
            squares = _squared_gaps(a)
            terms = np.exp(-0.5 * np.minimum(squares, 200.0)) / size
            return terms.sum(axis=0), terms * squares
        total = np.zeros((len(a), len(b)))
        for column, other in zip(a.T, b.T, strict=True):
            total += np.exp(-0.5 * np.minimum((column[:, None] - other) ** 2, 200.0))
        return total / size, None


def _squared_gaps(points: Floats) -> Floats:
    columns = np.ascontiguousarray(points.T)
    return (columns[:, :, None] - columns[:, None, :]) ** 2
