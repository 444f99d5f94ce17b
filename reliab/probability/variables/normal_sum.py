"""Exact tail probabilities and fractiles of one weighted sum of normal densities."""

import math
from dataclasses import dataclass
from functools import cached_property

import numpy as np
from scipy.special import log_ndtr, ndtr, ndtri, ndtri_exp

from reliab.errors import ConvergenceError
from reliab.probability.arrays import Floats, Indices

# Terms this far (in ln) below the largest are under the rounding of the sum, even 100,000 of them.
_NEGLIGIBLE = 45.0
_REMOTE, _TINY = 10.0, 1e-200  # a distance in standard deviations, and a probability
_KEPT = 300


def _dot(first: Floats, second: Floats) -> float:
    """Not by BLAS, whose last digits depend on its threads."""
    return float((first * second).sum())


@dataclass(frozen=True)
class NormalSum:
    means: Floats
    stds: Floats
    weights: Floats
    centre: float
    spread: float

    @classmethod
    def of(cls, means: Floats, stds: Floats, weights: Floats) -> "NormalSum":
        used = weights > 0
        if not used.all():
            means, stds, weights = means[used], stds[used], weights[used]
        centre = _dot(weights, means)
        spread = math.sqrt(_dot(weights, stds**2 + (means - centre) ** 2))
        return cls(means, stds, weights, centre, spread)

    def u_and_derivatives(self, y: float) -> tuple[float, float, float]:
        """u = ndtri(F(y)), du/dy and d2u/dy2."""
        side = 1.0 if y <= self.centre else -1.0
        found = self._from_tail(y, side)
        # With very unequal weights, the centre can lie far from the median.
        return self._from_tail(y, -side) if not side * found[0] < 3 else found

    def u_in_tail(self, y: float, side: float) -> float:
        """u alone, in the lower tail for a `side` of 1 and in the upper for -1. Infinite past 37."""
        z = y - self.means if side > 0 else self.means - y
        z /= self.stds
        return side * float(ndtri(_dot(self.weights, ndtr(z, out=z))))

    def _from_tail(self, y: float, side: float) -> tuple[float, float, float]:
        z = y - self.means if side > 0 else self.means - y
        z *= self._precisions
        weights, precisions = self.weights, self._precisions
        if abs(y - self.centre) > _REMOTE * self.spread or (tail := _dot(weights, ndtr(z))) < _TINY:
            return self._from_far_tail(z, side)
        u = float(ndtri_exp(min(math.log(tail), -1e-17)))
        densities = z * z
        densities -= u * u
        densities *= -0.5
        np.exp(densities, out=densities)
        densities *= weights
        densities *= precisions
        slope = float(densities.sum())
        z *= precisions
        return side * u, slope, side * (u * slope**2 - _dot(densities, z))

    def _from_far_tail(self, z: Floats, side: float) -> tuple[float, float, float]:
        """The same in logs, and without the terms that cannot matter."""
        log_weights, precisions = self._log_weights, self._precisions
        size = log_weights - 0.5 * np.minimum(z, 0.0) ** 2
        largest = float(size.max())
        matters = size > largest - _NEGLIGIBLE
        if np.count_nonzero(matters) < 0.8 * z.size:
            z, log_weights, precisions = z[matters], log_weights[matters], precisions[matters]
        if largest > -600:
            log_tail = np.log(_dot(np.exp(log_weights), ndtr(z)))
        else:
            log_tail = largest + np.log(np.sum(np.exp(log_weights + log_ndtr(z) - largest)))
        u = float(ndtri_exp(min(log_tail, -1e-17)))
        densities = np.exp(log_weights + 0.5 * (u * u - z * z)) * precisions
        slope = float(densities.sum())
        return side * u, slope, side * (u * slope**2 - _dot(densities * z, precisions))

    @cached_property
    def _precisions(self) -> Floats:
        return 1 / self.stds

    @cached_property
    def _log_weights(self) -> Floats:
        return np.log(self.weights)

    def merged(self) -> "NormalSum":
        """Join like terms by their moments. Those that rule the far tails stay as they are."""
        log_stds = np.log(self.stds)
        std_bin = np.rint(log_stds / (width := np.clip(log_stds.std() / 16, 1e-4, 0.012)))
        mean_width = np.minimum(0.3 * np.exp(std_bin * width), self.means.std() / 3 + 1e-9 * self.spread)
        mean_bin = np.rint((self.means - self.centre) / mean_width)
        keys = (std_bin - std_bin.min()) * (np.ptp(mean_bin) + 1) + mean_bin - mean_bin.min()
        for reach in (-8.0, 8.0):
            outermost = np.argpartition(-np.sign(reach) * (self.means + reach * self.stds), _KEPT)[:_KEPT]
            keys[outermost] = -1 - outermost
        group = _numbered(keys)
        weights = self.weights
        total = np.bincount(group, weights).astype(float)
        means = np.bincount(group, weights * self.means) / total
        variances = np.bincount(group, weights * (self.stds**2 + (self.means - means[group]) ** 2)) / total
        return NormalSum.of(means, np.sqrt(variances), total)

    def bracket(self, u: float) -> tuple[float, float]:
        """A fractile of the sum lies between the extreme fractiles of its terms."""
        fractiles = self.means + u * self.stds
        return float(fractiles.min()), float(fractiles.max())

    def fractile(self, u: float) -> float:
        """Halley's method, with bisection wherever it leaves the bracket or stalls."""
        if np.isinf(u):
            return u
        low, high = self.bracket(u)
        y = min(max(self.centre + u * self.spread, low), high)
        last_miss = np.inf
        for _ in range(200):
            reached, slope, curvature = self.u_and_derivatives(y)
            miss = reached - u
            low, high = (y, high) if miss < 0 else (low, y)
            slope = max(slope, 1e-100)
            bend = 0.5 * miss * curvature / slope**2
            estimate = y - miss / slope / (1 - min(bend, 0.5))
            inside = low <= estimate <= high
            # The error left after this step is of the third order.
            if inside and max(abs(miss), abs(bend)) < 3e-5:
                return estimate
            if abs(miss) < 1e-13 or high - low <= 4 * np.spacing(abs(y)):
                return y
            y = estimate if inside and abs(miss) < 0.7 * last_miss else 0.5 * (low + high)
            last_miss = abs(miss)
        raise ConvergenceError(f"the mixture's fractile at u = {u:g} was not found")


def _numbered(keys: Floats) -> Indices:
    """The rank of each whole number among the distinct ones. Counting is quicker than sorting, if it fits."""
    if np.ptp(keys) > 10 * keys.size:
        return np.unique(keys, return_inverse=True)[1]
    places = (keys - keys.min()).astype(np.intp)
    return np.asarray((np.cumsum(np.bincount(places) > 0) - 1)[places])
