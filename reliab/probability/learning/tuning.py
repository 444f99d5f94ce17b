"""The kernel's parameters that make the data likeliest.

scikit-learn can tune them, but it builds the slope of every covariance by every parameter, which takes most
of a small fit's time. Only their weighted sums are needed.
"""

import numpy as np
from scipy.linalg.lapack import dpotrf, dpotri, dpotrs
from scipy.optimize import minimize

from reliab.probability.arrays import Floats
from reliab.probability.learning.kernel import CONSTANT, JITTER, TrendKernel, gaussian, matern

USUAL_LENGTH = 5.0
_IMPOSSIBLE = 1e12


def tuned(kernel: TrendKernel, points: Floats, values: Floats, slack: Floats) -> TrendKernel:
    """`points` has a row for each value, and `slack` is a variance of its own that each value has."""
    misfit = Misfit(kernel, points, values, slack)

    def cost(logs: Floats) -> tuple[float, Floats]:
        (value, gradient), (prior, slope) = misfit(logs), penalty(logs)
        return min(value, _IMPOSSIBLE) + prior, gradient + slope

    options = {"maxfun": 25, "ftol": 1e-4, "gtol": 0.05}
    best = minimize(cost, kernel.logs, jac=True, bounds=kernel.bounds, method="L-BFGS-B", options=options)
    return TrendKernel(kernel.form, best.x)


def penalty(logs: Floats) -> tuple[float, Floats]:
    """A weak prior on the lengths, with its gradient: few points must not rule a variable out."""
    excess = (logs - np.log(USUAL_LENGTH)) / 1.5
    excess[:3] = 0
    return 0.5 * float(excess @ excess), excess / 1.5


class Misfit:
    """Minus the log likelihood, less a constant, and its gradient by the `logs` of a `TrendKernel`."""

    def __init__(self, kernel: TrendKernel, points: Floats, values: Floats, slack: Floats) -> None:
        self._form, self._values, self._slack = kernel.form, values, slack
        # Each matrix is flat. The gaps have one for each variable.
        self._products = (points @ points.T).ravel()
        self._gaps = ((points.T[:, :, None] - points.T[:, None, :]) ** 2).reshape(points.shape[1], -1)
        if kernel.logs.size == 4:  # one length for all
            self._gaps = self._gaps.sum(axis=0, keepdims=True)
        self._diagonal = slice(None, None, values.size + 1)

    def __call__(self, logs: Floats) -> tuple[float, Floats]:
        departure, trend, noise = np.exp(logs[:3])
        precisions = np.exp(-2 * logs[3:])
        correlation, steepness = self._correlation(precisions)
        matrix = departure * correlation + trend * self._products + CONSTANT
        matrix[self._diagonal] = matrix[self._diagonal] * (1 + JITTER) + noise + self._slack
        factor, failed = dpotrf(matrix.reshape(self._values.size, -1), lower=True)
        if failed:
            return np.inf, np.zeros(logs.size)
        solved, half = dpotrs(factor, self._values, lower=True)[0], dpotri(factor, lower=True)[0]
        # As every matrix is symmetric, twice the lower half of the inverse serves for the whole.
        weights = (2 * half - solved[:, None] * solved).ravel()
        weights[self._diagonal] -= half.diagonal()
        by_length = (steepness * self._gaps) @ weights
        by_variance = weights @ correlation, weights @ self._products, weights[self._diagonal].sum()
        gradient = np.append(np.exp(logs[:3]) * by_variance, departure * precisions * by_length)
        return float(0.5 * self._values @ solved + np.log(factor.diagonal()).sum()), 0.5 * gradient

    def _correlation(self, precisions: Floats) -> tuple[Floats, Floats]:
        """With its slope by the log of a length, over the squared gap in units of that length."""
        if self._form == "additive":
            terms = gaussian(precisions[:, None] * self._gaps) / len(self._gaps)
            return terms.sum(axis=0), terms
        squares = precisions @ self._gaps
        if self._form == "smooth":
            correlation = gaussian(squares)
            return correlation, correlation
        distance = np.sqrt(5 * squares)
        correlation = matern(squares)
        decay = correlation / (1 + distance + 5 / 3 * squares)  # exp(-distance), without computing it again
        return correlation, 5 / 3 * (1 + distance) * decay
