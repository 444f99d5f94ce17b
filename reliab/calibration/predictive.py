"""A posterior predictive resistance, as a mixture over the draws and over nodes of quadrature."""

import math
from dataclasses import dataclass
from functools import cache

import numpy as np
from scipy.special import gammaincinv, ndtr, ndtri

from reliab.probability import LognormalMixture
from reliab.probability.variables.lognormal_mixture import NormalSum

CHARACTERISTIC_FRACTILE = 0.05
CREDIBILITY = 0.75
_MOST_NEWTON_STEPS = 30
_LAST_NEWTON_STEP = 1e-4  # in ln R; the error that is left is of the order of its square


@dataclass(frozen=True)
class Components:
    """The resistance R as a mixture: ln R is normal, given a posterior draw and a quadrature node.

    A column's R is in kN.

    Attributes
    ----------
    mean, std : ndarray, shape (*members, draws, nodes)
        Of ln R.
    weights : ndarray, shape (nodes,)
        They add up to 1. All draws weigh the same. Where each draw has nodes of its own, the shape is
        (draws, nodes), the sums are 1 on average, and nothing can be had by draw.
    """

    mean: np.ndarray
    std: np.ndarray
    weights: np.ndarray

    def variable(self) -> LognormalMixture:
        """R, as a batch of variables that is shaped like the members."""
        *members, draws, nodes = self.mean.shape
        return LognormalMixture(
            log_medians=self.mean.reshape(*members, -1),
            log_stds=self.std.reshape(*members, -1),
            weights=np.broadcast_to(self.weights, (draws, nodes)).ravel(),
        )

    def log_resistance(self) -> NormalSum:
        """ln R of a single member."""
        weights = np.broadcast_to(self.weights / len(self.mean), self.mean.shape)
        return NormalSum.of(self.mean.ravel(), self.std.ravel(), weights.ravel())

    def pooled(self) -> "Components":
        """The same mixture as a single draw, whose fractiles are then those of R."""
        *members, draws, nodes = self.mean.shape
        weights = np.broadcast_to(self.weights / draws, (draws, nodes)).ravel()
        return Components(self.mean.reshape(*members, 1, -1), self.std.reshape(*members, 1, -1), weights)

    def by_draw(self) -> tuple[np.ndarray, np.ndarray]:
        """The mean and s.d. of ln R if each draw were the truth, each of shape (*members, draws)."""
        mean = self.mean @ self.weights
        variance = (self.std**2 + (self.mean - mean[..., None]) ** 2) @ self.weights
        return mean, np.sqrt(variance)

    def credible_fractile(self) -> np.ndarray:
        """The value that the 5 % fractile exceeds with 75 % posterior probability."""
        return np.asarray(np.exp(np.quantile(self.log_fractile_by_draw(), 1 - CREDIBILITY, axis=-1)))

    def log_fractile_by_draw(self, probability: float = CHARACTERISTIC_FRACTILE) -> np.ndarray:
        """Each draw is nearly normal, so Newton's method from the normal's fractile needs few steps."""
        mean, std = self.by_draw()
        fractile: np.ndarray = mean + ndtri(probability) * std
        for _ in range(_MOST_NEWTON_STEPS):
            z = (fractile[..., None] - self.mean) / self.std
            cdf = ndtr(z) @ self.weights
            density = (np.exp(-(z**2) / 2) / self.std) @ self.weights / math.sqrt(2 * math.pi)
            step = np.clip((probability - cdf) / density, -std / 2, std / 2)
            fractile += step
            if np.abs(step).max() < _LAST_NEWTON_STEP:
                break
        return fractile


@cache
def normal_nodes(count: int) -> tuple[np.ndarray, np.ndarray]:
    nodes, weights = np.polynomial.hermite_e.hermegauss(count)
    return nodes, weights / weights.sum()


def student_variances(dof: float, u: np.ndarray) -> np.ndarray:
    """At standard normal nodes, the variances that mix normals into Student's t."""
    return np.asarray(dof / 2 / gammaincinv(dof / 2, ndtr(u)))
