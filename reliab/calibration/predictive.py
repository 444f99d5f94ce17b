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

    def log_fractiles(self, u: np.ndarray, knots: np.ndarray) -> np.ndarray:
        """ln R at the rising normal scores `u`, for a flat batch that is pooled: (members, u).

        It is a cubic between points that lie near the normal scores `knots`, and straight beyond them.
        """
        centre, spread = self.by_draw()
        mean, precision = self.mean[:, 0], 1 / self.std[:, 0]
        # The outer points are moved out as far as the widest component asks, since that rules the tail.
        ends = np.where(knots < 0, knots[0], knots[-1])
        lowest = (mean + knots[0] / precision).min(axis=1, keepdims=True)
        highest = (mean + knots[-1] / precision).max(axis=1, keepdims=True)
        stretch = np.maximum((np.where(knots < 0, lowest, highest) - centre) / (ends * spread), 1)
        y = centre + knots * spread * stretch ** ((knots / ends) ** 2)
        scores, slopes = np.empty((2, *y.shape))
        for place, knot in enumerate(knots):
            side = 1 if knot <= 0 else -1  # a probability next to 1 would round
            z = (y[:, place, None] - mean) * (side * precision)
            score = ndtri(ndtr(z) @ self.weights)
            scores[:, place] = side * score
            slopes[:, place] = 1 / ((np.exp((score[:, None] ** 2 - z * z) / 2) * precision) @ self.weights)
        inside = np.clip(u, scores[:, :1], scores[:, -1:])
        piece = (inside[:, :, None] > scores[:, None, 1:-1]).sum(axis=-1)
        (u0, y0, d0), (u1, y1, d1) = (
            [np.take_along_axis(own, end, axis=1) for own in (scores, y, slopes)]
            for end in (piece, piece + 1)
        )
        width, chord = u1 - u0, (y1 - y0) / (u1 - u0)
        t = (inside - u0) / width
        within = y0 + width * t * (chord + (1 - t) * ((d0 - chord) * (1 - t) - (d1 - chord) * t))
        return np.asarray(within + (u - inside) * np.where(u < inside, d0, d1))


@cache
def normal_nodes(count: int) -> tuple[np.ndarray, np.ndarray]:
    nodes, weights = np.polynomial.hermite_e.hermegauss(count)
    return nodes, weights / weights.sum()


def student_variances(dof: float, u: np.ndarray) -> np.ndarray:
    """At standard normal nodes, the variances that mix normals into Student's t."""
    return np.asarray(dof / 2 / gammaincinv(dof / 2, ndtr(u)))
