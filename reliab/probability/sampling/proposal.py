"""A mixture of Gaussians to sample from, and its fit to failure points by cross-entropy (EM).

In many variables most of a sample mean or covariance is noise, and noise in a proposal multiplies the
variance of its weights. So a component keeps only what stands out from that noise.
"""

import math
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from reliab.probability.arrays import Floats, dot

# Every component has a wider twin with this part of its share, which bounds the weights.
_TWIN_SHARE = 0.25
_SMALLEST_VARIANCE = 1e-4


@dataclass(frozen=True)
class Gaussian:
    """Standard deviation `stds` along the columns of `axes`, and `bulk_std` in all other directions."""

    mean: Floats
    axes: Floats
    stds: Floats
    bulk_std: float = 1.0
    # The effective number of points behind the fit.
    evidence: float = 0.0

    @classmethod
    def unit(cls, mean: Floats) -> "Gaussian":
        return cls(mean, np.empty((mean.size, 0)), np.empty(0))

    @property
    def log_volume(self) -> float:
        return (self.mean.size - self.stds.size) * math.log(self.bulk_std) + sum(map(math.log, self.stds))

    def twin(self) -> "Gaussian":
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
        used = weights > 1e-3 * weights.max()
        if not used.any():
            return self
        points, weights = points[:, used], weights[used] / weights[used].sum()
        size, count = self.mean.size, independence / float(weights @ weights)
        if count < max(10, 0.5 * self.evidence):
            return self
        sample_mean = points @ weights
        mean = self.mean + _denoised(sample_mean - self.mean, self.bulk_std**2 / count)
        centred = (points - mean[:, None]) * np.sqrt(weights)
        if count < 3 * size + 20:
            bulk = float(np.sum(centred * centred)) / size
            clear = abs(bulk - 1) > 4 * np.sqrt(2 / (size * count)) + 1 / size
            bulk_std = np.sqrt(max(bulk, _SMALLEST_VARIANCE)) if clear else 1.0
            return replace(Gaussian.unit(mean), bulk_std=float(bulk_std), evidence=count)
        variances, axes = np.linalg.eigh(centred @ centred.T)
        variances = np.maximum(variances, _SMALLEST_VARIANCE)
        # Marchenko and Pastur: noise alone spreads equal eigenvalues over this range.
        ratio = np.sqrt(variances / np.sort(variances)[size // 2])
        distinct = np.abs(ratio - 1) > 1.2 * np.sqrt(size / count)
        # Tails behind a surface are heavier than a Gaussian's, so narrow directions are eased.
        stds = np.where(variances < 1, variances**0.42, np.sqrt(variances))[distinct]
        return Gaussian(mean, axes[:, distinct], stds, float(np.sqrt(variances[~distinct].mean())), count)


def _denoised(shift: Floats, noise_variance: float) -> Floats:
    """Keep the coordinates that stand out, and shrink the rest together (James and Stein)."""
    faint = shift * shift < 12 * noise_variance
    power = float(np.sum(shift[faint] ** 2)) + 1e-300
    return np.where(faint, max(0.0, 1 - max(int(faint.sum()) - 2, 0) * noise_variance / power), 1.0) * shift


@dataclass(frozen=True)
class Proposal:
    components: list[Gaussian]
    shares: Floats

    @property
    def means(self) -> Floats:
        return np.array([component.mean for component in self.components]).T

    def joined(self, others: list[Gaussian], share: float) -> "Proposal":
        if not others:
            return self
        shares = np.append((1 - share) * self.shares, np.full(len(others), share / len(others)))
        return Proposal(self.components + others, shares)

    def defended(self, twin_share: float = _TWIN_SHARE) -> "Proposal":
        """What is sampled from: with twins, and with no component starved."""
        shares = 0.9 * self.shares + 0.1 / len(self.shares)
        twins = [component.twin() for component in self.components]
        return Proposal(self.components + twins, np.append((1 - twin_share) * shares, twin_share * shares))

    def sample(self, count: int, generator: np.random.Generator) -> Floats:
        size, counts = self.components[0].mean.size, generator.multinomial(count, self.shares)
        drawn = zip(self.components, counts, strict=True)
        return np.hstack([part.transform(generator.standard_normal((size, n))) for part, n in drawn if n])

    def log_weights(self, points: Floats) -> Floats:
        """ln of the standard normal density over this one."""
        log_weights = np.empty(points.shape[1])
        for start in range(0, log_weights.size, chunk := max(256, 2**19 // len(self.shares))):
            terms = self._log_terms(points[:, start : start + chunk])
            largest = terms.max(axis=0)
            log_weights[start : start + chunk] = -largest - np.log(np.exp(terms - largest).sum(axis=0))
        return log_weights

    def refit(self, points: Floats, weights: Floats, independence: float = 1.0) -> "Proposal":
        """One step of EM."""
        terms = self._log_terms(points)
        terms = np.exp(terms - terms.max(axis=0))
        terms *= weights / terms.sum(axis=0)
        fitted = [
            part.refit(points, row, independence) for part, row in zip(self.components, terms, strict=True)
        ]
        shares = terms.sum(axis=1) / terms.sum() + 1e-12
        return Proposal(fitted, shares / shares.sum())

    def unproven(self) -> "Proposal":
        """The same mixture, but ready to be refitted to fewer points than it was fitted to."""
        return Proposal([replace(part, evidence=0.0) for part in self.components], self.shares)

    def without_shares_under(self, smallest: float) -> "Proposal":
        kept = np.flatnonzero(self.shares >= min(smallest, self.shares.max()))
        return Proposal([self.components[k] for k in kept], self.shares[kept] / self.shares[kept].sum())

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
