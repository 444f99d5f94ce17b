"""How far the surrogate leaves the probability in doubt, and which calls of g would settle most of it."""

import numpy as np
from scipy.linalg.lapack import dpstrf
from scipy.special import ndtr

from reliab.probability.arrays import Floats
from reliab.probability.learning.belief import SURE, Belief
from reliab.probability.learning.pool import Pool, resample

_POINTS = 250
_PATHS = 400
_LEFT_OUT = 1e-8  # the most of a point's variance that its drawn errors may lack


class Doubt:
    """The true probability lies at most `below` under the pool's and `above` over it, at 95 %.

    The points whose side is open are thinned to a few hundred, and their errors are drawn jointly.
    """

    def __init__(self, pool: Pool, belief: Belief, generator: np.random.Generator) -> None:
        self.probability = pool.probability
        self.below = self.above = 0.0
        self._u, self._stakes, self._correlation = pool.u[:, :0], np.empty(0), np.empty((0, 0))
        misjudged = pool.weights * ndtr(-np.abs(pool.margin)) * (pool.margin > -SURE)
        if not misjudged.any():
            return
        shares = np.sqrt(misjudged * pool.weights)
        chosen, repeats = np.unique(resample(shares, _POINTS, generator), return_counts=True)
        weights = pool.weights[chosen] * repeats * shares.sum() / (_POINTS * shares[chosen])
        self._u, margin = pool.u[:, chosen], pool.margin[chosen]
        self._stakes = weights * ndtr(-np.abs(margin))
        self._correlation = belief.surrogate.correlation(self._u)
        root = _root(self._correlation)
        errors = root @ generator.standard_normal((root.shape[1], _PATHS))
        changes = weights @ (margin[:, None] + errors <= 0) - weights @ (margin <= 0)
        low, high = np.quantile(changes, [0.025, 0.975])
        # Errors of both signs may cancel on paper, but that is not relied on in full.
        least = misjudged.sum() / 2
        self.below, self.above = float(max(-low, least)), float(max(high, least))

    @property
    def share(self) -> float:
        """The larger half of the interval, relative to the probability."""
        return max(self.below, self.above) / self.probability if self.probability else np.inf

    def best_points(self, count: int) -> Floats:
        """Each removes the most doubt that those before it leave. There may be fewer than `count`."""
        covariance, chosen = self._correlation.copy(), []
        for _ in range(min(count, len(covariance))):
            left = np.diag(covariance)
            gain = np.where(left > 1e-4, self._stakes @ covariance**2 / np.maximum(left, 1e-4), 0.0)
            best = int(np.argmax(gain))
            if gain[best] <= 0:
                break
            chosen.append(best)
            covariance -= np.outer(covariance[best], covariance[best]) / left[best]
        return self._u[:, chosen]


def _root(correlation: Floats) -> Floats:
    """Its product with its transpose is the matrix. Neighbours err together, so it needs few columns."""
    factor, order, rank, _ = dpstrf(correlation, tol=_LEFT_OUT, lower=True)
    return np.asarray(np.tril(factor[:, :rank])[np.argsort(order)])
