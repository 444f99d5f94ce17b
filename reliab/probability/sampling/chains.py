"""Markov chains that sample the standard normal density within g <= threshold."""

import numpy as np

from reliab.probability.arrays import Floats, Mask
from reliab.probability.space import Space

_BEST_ACCEPTANCE = 0.4


def within(g: Floats, threshold: float = 0.0) -> Mask:
    """An undefined g is never counted as safe."""
    return ~(g > threshold)


def move(
    space: Space,
    u: Floats,
    g: Floats,
    threshold: float,
    stride: float | Floats,
    generator: np.random.Generator,
) -> tuple[Floats, Floats, Mask]:
    """One Crank-Nicolson step, whose acceptance does not fall with the number of variables."""
    proposed = generator.standard_normal(u.shape)
    proposed *= stride
    proposed += np.sqrt(1 - stride * stride) * u
    proposed_g = space.g(proposed)
    accepted = within(proposed_g, threshold)
    np.copyto(proposed, u, where=~accepted)
    return proposed, np.where(accepted, proposed_g, g), accepted


def tuned(stride: float | Floats, acceptance: float | Floats, gain: float) -> Floats:
    return np.asarray(np.clip(stride * np.exp(gain * (acceptance - _BEST_ACCEPTANCE)), 1e-4, 1.0))


def settle(space: Space, seeds: Floats, steps: int, generator: np.random.Generator) -> Floats:
    """Walk from failure points, however remote, to where their region's probability lies."""
    u, g, stride = seeds, np.zeros(seeds.shape[1]), np.full(seeds.shape[1], 0.4)
    for _ in range(steps):
        u, g, accepted = move(space, u, g, 0.0, stride, generator)
        stride = tuned(stride, accepted.astype(float), 0.4)
    return u


def wander(
    space: Space, seeds: Floats, snapshots: int, spacing: int, generator: np.random.Generator
) -> Floats:
    """Points (variables, snapshots * chains) from settled chains."""
    u, g, stride = seeds, np.zeros(seeds.shape[1]), np.full(seeds.shape[1], 0.4)
    kept = []
    for _ in range(snapshots):
        acceptance = np.zeros_like(g)
        for _ in range(spacing):
            u, g, accepted = move(space, u, g, 0.0, stride, generator)
            acceptance += accepted / spacing
        # Gently: a stride that follows its own chain closely would hold the chain near the surface.
        stride = tuned(tuned(stride, acceptance, 0.2), float(acceptance.mean()), 1.5)
        kept.append(u)
    return np.hstack(kept)
