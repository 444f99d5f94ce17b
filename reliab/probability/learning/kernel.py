"""The covariance of the Gaussian process. Importing this module imports scikit-learn."""

import numpy as np
from scipy.spatial.distance import cdist
from sklearn.gaussian_process.kernels import Kernel

from reliab.probability.arrays import Floats

# Keeps the matrix positive definite where points nearly coincide.
JITTER = 1e-11
CONSTANT = 4.0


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
        return np.asarray((CONSTANT + departure + trend * (X * X).sum(axis=1)) * (1 + JITTER) + noise)

    def __call__(self, X: Floats, Y: Floats | None = None) -> Floats:
        departure, trend = np.exp(self.logs[:2])
        others, lengths = X if Y is None else Y, np.exp(self.logs[3:])
        matrix = self._correlation(X / lengths, others / lengths)
        matrix *= departure
        matrix += X @ (trend * others.T)
        matrix += CONSTANT
        if Y is None:
            np.fill_diagonal(matrix, self.diag(X))
        return matrix

    def _correlation(self, a: Floats, b: Floats) -> Floats:
        if self.form != "additive":
            return (gaussian if self.form == "smooth" else matern)(cdist(a, b, "sqeuclidean"))
        total = np.zeros((len(a), len(b)))
        for column, other in zip(a.T, b.T, strict=True):
            total += gaussian((column[:, None] - other) ** 2)
        return total / len(a.T)


def gaussian(squares: Floats) -> Floats:
    """The correlation at these squared distances, in units of the length."""
    return np.asarray(np.exp(-0.5 * np.minimum(squares, 200.0)))


def matern(squares: Floats) -> Floats:
    distance = np.sqrt(5 * squares)
    return np.asarray((1 + distance + 5 / 3 * squares) * np.exp(-distance))
