"""A mixture of Gaussians to sample from, and its fit to failure points.

The fit is by expectation-maximisation (EM). It minimises the cross-entropy between the mixture and the
density of the variables given failure, which would be the best one to sample from.

In many variables most of a sample mean or covariance is noise, and noise in a proposal multiplies the
variance of its weights. So a component keeps only what stands out from that noise.
"""

import math
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from reliab.probability.arrays import Floats, dot

# Every component has a wider copy with this part of its share, which bounds the weights.
_WIDE_SHARE = 0.25
# This part of the samples goes evenly to all components, as few chains may lie in an important region.
_EVEN_SHARE = 0.1
_SMALLEST_VARIANCE = 1e-4  # keeps the density finite where the chains have not moved
# Points with less than this share of the largest weight are left out of a component's fit, for speed.
_LEAST_WEIGHT = 1e-3
# Independent points for the fit of a mean; and of a covariance, which also needs some for each variable.
_POINTS_FOR_MEAN, _POINTS_FOR_COVARIANCE, _POINTS_PER_VARIABLE = 10, 20, 3
# A coordinate stands out if its square is so many times the noise: 3.5 standard errors.
_CLEAR_OF_NOISE = 12
# An axis stands out if it lies so many times as far from the rest as noise alone would put it.
_DISTINCT_AXIS = 1.2
_CHUNK_FLOATS = 2**19  # bounds the memory for the weights


@dataclass(frozen=True)
class Gaussian:
    """Standard deviation `stds` along the columns of `axes`, and `bulk_std` in all other directions."""

    mean: Floats
    axes: Floats
    stds: Floats
    bulk_std: float = 1.0

    @classmethod
    def unit(cls, mean: Floats) -> "Gaussian":
        return cls(mean, np.empty((mean.size, 0)), np.empty(0))

    @property
    def log_volume(self) -> float:
        return (self.mean.size - self.stds.size) * math.log(self.bulk_std) + sum(map(math.log, self.stds))

    def widened(self) -> "Gaussian":
        """No direction is narrower than the variables. Among many, a little more width moves far out."""
        widening = float(np.sqrt(1 + 1.5 / self.mean.size**0.75))
        stds = np.where(self.stds > 1, 1.3 * self.stds, 1.0) * widening
        return replace(self, stds=stds, bulk_std=max(self.bulk_std, 1.0) * widening)

    def transform(self, noise: Floats) -> Floats:
        points = self.mean[:, None] + self.bulk_std * noise
        if self.stds.size:
            points += self.axes @ ((self.stds - self.bulk_std)[:, None] * (self.axes.T @ noise))
        return points

    def refit(self, points: Floats, weights: Floats, independence: float) -> "Gaussian":
        """The fit to weighted points, of which the share `independence` count as independent."""
        used = weights > _LEAST_WEIGHT * weights.max()
        if not used.any():
            return self
        points, weights = points[:, used], weights[used] / weights[used].sum()
        size, count = self.mean.size, independence / float(weights @ weights)
        if count < _POINTS_FOR_MEAN:
            return self
        sample_mean = points @ weights
        mean = self.mean + _denoised(sample_mean - self.mean, self.bulk_std**2 / count)
        if count < _POINTS_FOR_COVARIANCE + _POINTS_PER_VARIABLE * size:
            return Gaussian.unit(mean)
        centred = (points - mean[:, None]) * np.sqrt(weights)
        variances, axes = np.linalg.eigh(centred @ centred.T)
        variances = np.maximum(variances, _SMALLEST_VARIANCE)
        # Marchenko and Pastur: noise alone spreads equal eigenvalues over this range.
        ratio = np.sqrt(variances / np.sort(variances)[size // 2])
        distinct = np.abs(ratio - 1) > _DISTINCT_AXIS * np.sqrt(size / count)
        bulk_std = float(np.sqrt(variances[~distinct].mean()))
        return Gaussian(mean, axes[:, distinct], np.sqrt(variances[distinct]), bulk_std)


def _denoised(shift: Floats, noise_variance: float) -> Floats:
    """Keep the coordinates that stand out, and shrink the rest together (James and Stein)."""
    weak = shift * shift < _CLEAR_OF_NOISE * noise_variance
    power = float(np.sum(shift[weak] ** 2)) + 1e-300
    return np.where(weak, max(0.0, 1 - max(int(weak.sum()) - 2, 0) * noise_variance / power), 1.0) * shift


@dataclass(frozen=True)
class Proposal:
    """An importance sampling density in standard normal space."""

    components: list[Gaussian]
    shares: Floats

    @property
    def means(self) -> Floats:
        return np.array([component.mean for component in self.components]).T

    @property
    def log_unit(self) -> float:
        """Weights are summed in a unit near the largest at a mean, so that their squares cannot underflow."""
        return min(0.0, float(self.log_weights(self.means).max()))

    def joined(self, others: list[Gaussian], share: float) -> "Proposal":
        if not others:
            return self
        shares = np.append((1 - share) * self.shares, np.full(len(others), share / len(others)))
        return Proposal(self.components + others, shares)

    def defensive(self, wide_share: float = _WIDE_SHARE) -> "Proposal":
        """What is sampled from: with the wider copies, and with some samples for every component."""
        shares = (1 - _EVEN_SHARE) * self.shares + _EVEN_SHARE / len(self.shares)
        wide = [component.widened() for component in self.components]
        return Proposal(self.components + wide, np.append((1 - wide_share) * shares, wide_share * shares))

    def sample(self, count: int, generator: np.random.Generator) -> Floats:
        size, counts = self.components[0].mean.size, generator.multinomial(count, self.shares)
        drawn = zip(self.components, counts, strict=True)
        return np.hstack([part.transform(generator.standard_normal((size, n))) for part, n in drawn if n])

    def log_weights(self, points: Floats) -> Floats:
        """ln of the standard normal density over this one."""
        log_weights = np.empty(points.shape[1])
        for start in range(0, log_weights.size, chunk := max(256, _CHUNK_FLOATS // len(self.shares))):
            terms = self._log_terms(points[:, start : start + chunk])
            largest = terms.max(axis=0)
            log_weights[start : start + chunk] = -largest - np.log(np.exp(terms - largest).sum(axis=0))
        return log_weights

    def refit(self, points: Floats, independence: float) -> "Proposal":
        """One step of EM. The share `independence` of the points count as independent."""
        terms = self._log_terms(points)
        terms = np.exp(terms - terms.max(axis=0))
        terms /= terms.sum(axis=0)
        fitted = [
            part.refit(points, row, independence) for part, row in zip(self.components, terms, strict=True)
        ]
        shares = terms.sum(axis=1) / terms.sum() + 1e-12
        return Proposal(fitted, shares / shares.sum())

    def _log_terms(self, points: Floats) -> Floats:
        """Per component, ln(share * density / standard normal density)."""
        # A round Gaussian's is linear in the point, its squared radius and 1.
        terms: Floats = self._coefficients @ np.vstack(
            [points, dot(points, points), np.ones(points.shape[1])]
        )
        for term, part in zip(terms, self.components, strict=True):
            if part.stds.size:
                along = part.axes.T @ points - (part.axes.T @ part.mean)[:, None]
                term -= 0.5 * (part.stds**-2 - part.bulk_std**-2) @ (along * along)
        return terms

    @cached_property
    def _coefficients(self) -> Floats:
        means, precisions = self.means, np.array([part.bulk_std**-2 for part in self.components])
        log_volumes = np.array([part.log_volume for part in self.components])
        at_origin = np.log(self.shares) - log_volumes - 0.5 * precisions * dot(means, means)
        return np.vstack([means * precisions, 0.5 * (1 - precisions), at_origin]).T
