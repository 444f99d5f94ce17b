"""A sampled failure probability with its interval, before it is checked and shaped into a result."""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np
from scipy.special import betaincinv, stdtrit

from reliab.probability.arrays import Floats, Indices, Mask
from reliab.probability.sampling.tally import Failures, Tally


@dataclass
class Estimate:
    """Flat arrays, one entry per problem. pf is 0 where nothing failed."""

    pf: Floats
    cov: Floats
    low: Floats
    high: Floats
    # The part of pf that comes from points where g is NaN.
    undefined: Floats
    # The calls of g that the figures rest on, without any search or check.
    samples: Indices
    # For a single problem. `history` has an entry for each of a growing number of samples.
    history: "Estimate | None" = None
    failures: Failures | None = None

    @classmethod
    def binomial(cls, tally: Tally) -> "Estimate":
        """With Clopper and Pearson's interval, which holds for any number of failures."""

        def make(tally: Tally) -> "Estimate":
            low, high = _exact_interval(tally.weights, tally.samples)
            with np.errstate(all="ignore"):
                cov = np.sqrt(1 / tally.weights - 1 / np.maximum(tally.samples, 1))
            return cls(tally.mean, cov, low, high, tally.undefined_mean, tally.samples)

        return cls._followed(make, tally)

    @classmethod
    def weighted(cls, tally: Tally, unit: float | Floats) -> "Estimate":
        """From importance weights, which were summed in multiples of `unit`."""

        def make(tally: Tally) -> "Estimate":
            # A few large weights decide the variance; allow it no more degrees of freedom than 30 have.
            with np.errstate(all="ignore"):
                freedom = np.clip(tally.weights**2 / tally.squares - 1, 1, 30)
            undefined = tally.undefined_mean * unit
            return cls._skewed(tally.mean * unit, tally.cov, undefined, tally.samples, freedom)

        return cls._followed(make, tally)

    @classmethod
    def replicated(cls, tally: Tally, calls_each: int, least_variance: float = 0.0) -> "Estimate":
        """From independent runs, each of which estimates pf.

        A few runs may agree by chance, so one run's relative variance counts as at least `least_variance`.
        """

        def make(tally: Tally) -> "Estimate":
            runs = tally.samples
            cov = np.maximum(tally.cov, np.sqrt(least_variance / np.maximum(runs, 1)))
            freedom = np.clip(runs - 1.0, 1, 30)
            return cls._skewed(tally.mean, cov, tally.undefined_mean, runs * calls_each, freedom)

        return cls._followed(make, tally)

    @classmethod
    def from_sets(cls, tally: Tally, points: int) -> "Estimate":
        """From the shares of failures in independent sets of `points` points."""

        def make(tally: Tally) -> "Estimate":
            estimate, hits = cls.replicated(tally, points), np.rint(tally.weights * points)
            # With few failures, or few survivals, the scatter between sets says too little.
            few = np.minimum(hits, estimate.samples - hits) < 50
            estimate.low[few], estimate.high[few] = _exact_interval(hits[few], estimate.samples[few])
            return estimate

        return cls._followed(make, tally)

    @classmethod
    def blank(cls, count: int) -> "Estimate":
        pf, cov, low, high = np.full((4, count), np.nan)
        return cls(pf, cov, low, high, np.zeros(count), np.zeros(count, np.intp))

    def store(self, where: Indices | Mask, part: "Estimate") -> None:
        for name in ("pf", "cov", "low", "high", "undefined", "samples"):
            getattr(self, name)[where] = getattr(part, name)
        self.history, self.failures = part.history, part.failures

    @classmethod
    def _followed(cls, make: Callable[[Tally], "Estimate"], tally: Tally) -> "Estimate":
        estimate = make(tally)
        if tally.followed:
            estimate.history, estimate.failures = make(tally.followed[0]), tally.followed[1]
        return estimate

    @classmethod
    def _skewed(
        cls, pf: Floats, cov: Floats, undefined: Floats, samples: Indices, freedom: Floats
    ) -> "Estimate":
        """With Student's interval in ln pf, as a mean of positive weights leans right."""
        seen = pf > 0
        with np.errstate(all="ignore"):
            spread = np.exp(stdtrit(freedom, 0.975) * cov)
            low, high = np.where(seen, pf / spread, 0.0), np.where(seen, pf * spread, 1.0)
        pf, low, high = (np.minimum(value, 1.0) for value in (pf, low, high))
        return cls(pf, np.where(seen, cov, np.inf), low, high, undefined, samples)


def _exact_interval(hits: Floats, samples: Indices) -> tuple[Floats, Floats]:
    misses = samples - hits
    with np.errstate(all="ignore"):
        low = np.where(hits > 0, betaincinv(hits, misses + 1, 0.025), 0.0)
        return low, np.where(misses > 0, betaincinv(hits + 1, misses, 0.975), 1.0)
