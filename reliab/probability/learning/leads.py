"""Following up a point of the event that lies apart from its known regions.

A Gaussian process can explain such a stray away as a small dent, although it is the edge of a large region.
So the gradient there is measured, and the plane across it counts as a mode of failure until calls refute it.
"""

import numpy as np
from scipy.special import ndtr, ndtri

from reliab.probability.arrays import Floats
from reliab.probability.learning.belief import Belief
from reliab.probability.learning.pool import Pool

_STEP = 0.1
_MOST_LEADS = 8
_SAMPLES = 500
# A plane stands while it holds this share of the probability beyond what the surrogate has.
_DISPUTED_SHARE = 0.04


class Leads:
    """In every method, `u` and `g` are all the calls so far."""

    def __init__(self, size: int, generator: np.random.Generator) -> None:
        self._generator = generator
        self._strays = np.empty((size, 0))
        self._normals: list[Floats] = []
        self._measuring = False

    def next_points(self, u: Floats, g: Floats, belief: Belief, pool: Pool) -> Floats:
        """For the gradient at a stray, or else to test a plane; none if no lead is open."""
        if self._measuring:
            missing = self._measure(u, belief.side * g)
            if missing.size:
                return missing
        strays = self._unexplained(u, belief.side * g, belief, pool)
        self._measuring = strays.size > 0 and self._strays.shape[1] < _MOST_LEADS
        if not self._measuring:
            return self.disputes(u, g, belief, pool)[0]
        self._strays = np.column_stack([self._strays, strays[:, np.argmin(np.linalg.norm(strays, axis=0))]])
        return self._measure(u, belief.side * g)

    def disputes(self, u: Floats, g: Floats, belief: Belief, pool: Pool) -> tuple[Floats, float]:
        """A test point for each plane that stands, and the probability that these planes would add."""
        points, disputed = u[:, :0], 0.0
        for normal in self._normals:
            behind = ndtr(-_nearest_plane(normal, u, belief.side * g))
            # From the deepest to the shallowest, in even steps of probability.
            depths = -ndtri(behind * (np.arange(_SAMPLES) + 0.5) / _SAMPLES)
            samples = self._generator.standard_normal((len(u), _SAMPLES))
            samples += normal[:, None] * (depths - normal @ samples)
            samples = samples[:, belief.margin(samples) > 0]
            allowed = int(_DISPUTED_SHARE * pool.probability / behind * _SAMPLES) + 1
            if samples.shape[1] > allowed:
                # So deep that one value outside the event refutes the plane.
                deep = samples[:, allowed // 2 : allowed + 1]
                points = np.column_stack([points, deep[:, np.argmin(np.linalg.norm(deep, axis=0))]])
                disputed += behind * samples.shape[1] / _SAMPLES
        return points, float(disputed)

    def _measure(self, u: Floats, safety: Floats) -> Floats:
        """The points that the gradient at the last stray still needs. If none, its normal is noted."""
        stencil = self._strays[:, -1:] + _STEP * np.eye(len(u), len(u) + 1, 1)
        same = (stencil[:, :, None] == u[:, None, :]).all(axis=0)
        known = same.any(axis=1)
        values = safety[same.argmax(axis=1)]
        if known.all() and np.isfinite(values).all() and np.ptp(values) > 0:
            fall = (values[0] - values[1:]) / np.ptp(values)
            self._normals.append(fall / np.linalg.norm(fall))
        return np.asarray(stencil[:, ~known])

    def _unexplained(self, u: Floats, safety: Floats, belief: Belief, pool: Pool) -> Floats:
        """Points of the event that lie behind no centre and no plane, and do not adjoin an earlier stray."""
        inside = u[:, np.isfinite(safety) & (safety <= 0)]
        lengths = np.linalg.norm(pool.centres, axis=0)[:, None]
        explained = (pool.centres.T @ inside > lengths * (lengths - 0.5)).any(axis=0)
        for normal in self._normals:
            explained |= normal @ inside > _nearest_plane(normal, u, safety)
        for stray in self._strays.T[:, :, None]:
            # The path runs a little further out, as both ends may lie on a curved surface.
            path = [1.15 * (stray + share * (inside - stray)) for share in (0.25, 0.5, 0.75)]
            explained |= np.all([belief.margin(points) <= 0 for points in path], axis=0)
            explained |= np.linalg.norm(inside - stray, axis=0) < 0.5
        return np.asarray(inside[:, ~explained])


def _nearest_plane(normal: Floats, u: Floats, safety: Floats) -> float:
    """The least distance at which a plane has no point outside the event behind it."""
    return float(np.clip((normal @ u[:, safety > 0]).max(initial=0.0), 0, 30))
