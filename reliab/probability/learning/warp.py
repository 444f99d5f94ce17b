"""A change of the scale of g that keeps its sign, so that wild values far from g = 0 do no harm."""

from dataclasses import dataclass

import numpy as np

from reliab.probability.arrays import Floats

_LARGEST_SKEW = 5.0


@dataclass(frozen=True)
class Warp:
    """Linear for |g| under `width` and logarithmic beyond. `skew` makes one side logarithmic first."""

    width: float
    skew: float = 0.0

    def __call__(self, g: Floats) -> Floats:
        return np.asarray(np.arcsinh(g / self.width - np.sinh(self.skew)) + self.skew)

    def log_slope(self, g: Floats) -> float:
        """The sum over the values, which makes likelihoods under different warps comparable."""
        return -float(np.log(np.hypot(self.width, g - self.width * np.sinh(self.skew))).sum())


def first_warp(g: Floats) -> Warp:
    return Warp(3 * float(np.median(_sizes(g))))


def likeliest_warp(g: Floats, whiten: Floats) -> Warp:
    """For a process of any variance whose inverse Cholesky factor is `whiten`."""
    sizes = _sizes(g)
    narrowest, widest = np.log(np.quantile(sizes, 0.25) / 10), np.log(sizes.max() * 1000)
    log_widths, skews = np.linspace(narrowest, widest, 17), np.linspace(-_LARGEST_SKEW, _LARGEST_SKEW, 11)
    # A grid that closes in on its best node, as the likelihood can have several peaks.
    for _ in range(5):
        log_width, skew = (part.ravel() for part in np.meshgrid(log_widths, skews))
        # The grid is in g's distance to the bend, which the data fix better than the width.
        width = np.exp(log_width) / np.cosh(skew)
        shifted = g[:, None] / width - np.sinh(skew)
        misfit = ((whiten @ (np.arcsinh(shifted) + skew)) ** 2).sum(axis=0)
        cost = 0.5 * g.size * np.log(misfit + 1e-300) + np.log(np.hypot(1, shifted) * width).sum(axis=0)
        best = np.argmin(cost + 0.1 * skew**2)
        steps = np.linspace(-1, 1, 7)
        log_widths = np.clip(
            log_width[best] + steps * np.ptp(log_widths) / (log_widths.size - 1), narrowest, widest
        )
        skews = np.clip(skew[best] + steps * np.ptp(skews) / (skews.size - 1), -_LARGEST_SKEW, _LARGEST_SKEW)
    return Warp(float(width[best]), float(skew[best]))


def _sizes(g: Floats) -> Floats:
    return np.abs(g[g != 0]) if g.any() else np.ones(1)
