"""What the iterations to a design point work on, and what they hand back."""

from dataclasses import dataclass
from typing import Protocol, Self

import numpy as np

from reliab.probability.approximation.settings import REACH, Settings
from reliab.probability.arrays import Floats, Indices, Mask, columns, dot
from reliab.probability.space import Space

LONGEST_STEP = 6.0
OUT_OF_REACH = REACH + LONGEST_STEP


class Surface(Protocol):
    def take(self, index: Indices) -> Self: ...

    def g(self, u: Floats) -> Floats: ...

    def g_and_gradient(self, u: Floats, step: float) -> tuple[Floats, Floats]: ...


@dataclass(frozen=True)
class Descent:
    """One entry per start; beta is NaN where it did not converge."""

    beta: Floats
    alpha: Floats
    steepness: Floats
    g_at_start: Floats
    # The last point accepted, where it did not converge.
    stopped_at: Floats
    # Whether a step after the first two was cut back or much lengthened, as on no nearly plane surface.
    rugged: Mask
    # Whether g falls across the surface at another rate than its gradient says.
    uneven: Mask
    # Distances from the origin of the nearest points where g was NaN, and where it was -inf.
    undefined_at: Floats
    failed_at: Floats

    @classmethod
    def blank(cls, size: int, count: int) -> "Descent":
        return cls(
            beta=np.full(count, np.nan),
            alpha=np.full((size, count), np.nan),
            steepness=np.empty(count),
            g_at_start=np.empty(count),
            stopped_at=np.empty((size, count)),
            rugged=np.zeros(count, bool),
            uneven=np.zeros(count, bool),
            undefined_at=np.full(count, np.inf),
            failed_at=np.full(count, np.inf),
        )

    def note_not_finite(self, starts: Indices, u: Floats, g: Floats) -> None:
        for nearest, met in ((self.undefined_at, np.isnan(g)), (self.failed_at, np.isneginf(g))):
            if met.any():
                np.minimum.at(nearest, starts[met], np.sqrt(dot(u, u))[met])

    def note_converged(
        self, starts: Indices, which: Mask, beta: Floats, alpha: Floats, steepness: Floats
    ) -> None:
        good = np.flatnonzero(which & (np.abs(beta) <= REACH))
        self.beta[starts[good]], self.steepness[starts[good]] = beta[good], steepness[good]
        self.alpha[:, starts[good]] = columns(alpha, good)

    def end(self, starts: Indices, clearance: float) -> Floats:
        """Where these descents stopped, or `clearance` on the safe side of their design points."""
        beta = self.beta[starts]
        return np.where(
            np.isnan(beta), self.stopped_at[:, starts], (beta - clearance) * self.alpha[:, starts]
        )


def g_and_gradient(surface: Surface, u: Floats, settings: Settings) -> tuple[Floats, Floats]:
    """By central differences over a long step if g is noisy and comes with no gradient."""
    if not settings.noise or (isinstance(surface, Space) and surface.limit_state.gradient is not None):
        return surface.g_and_gradient(u, settings.step)
    size = len(u)
    moves = np.hstack([np.zeros((size, 1)), np.eye(size), -np.eye(size)])
    g = surface.g(u[:, None] + settings.long_step * moves[:, :, None])
    with np.errstate(invalid="ignore"):
        return g[0], (g[1 : size + 1] - g[size + 1 :]) / (2 * settings.long_step)


def length(vectors: Floats) -> Floats:
    norm = np.sqrt(dot(vectors, vectors))
    if norm.min() > 1e-140 and norm.max() < 1e140:
        return norm
    # The squares may have left the range of floats.
    return np.asarray(np.hypot.reduce(np.abs(vectors), axis=0))
