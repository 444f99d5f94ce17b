"""Calls that try the surrogate where it has no doubt. It is not trusted until it has passed them all."""

import numpy as np
from scipy.special import ndtri

from reliab.probability.arrays import Floats
from reliab.probability.learning.belief import Belief
from reliab.probability.learning.gaps import Fence
from reliab.probability.learning.leads import Leads
from reliab.probability.learning.pool import Pool
from reliab.probability.learning.probes import Prober

# Each audit has this share of the event deeper in it.
_AUDIT_DEPTHS = (0.03, 0.08, 0.15, 0.3, 0.5, 0.7)
# Probes look for any plane mode of failure that holds this share of the probability.
_SHARE_PROBED_FOR = 0.12
_FURTHEST_PLANE = 8.0
# NaN with this share of pf is well over what makes sampling refuse a problem.
UNDEFINED_SHARE = 2e-3


class Trials:
    def __init__(self, size: int, generator: np.random.Generator) -> None:
        self.leads, self._prober = Leads(size, generator), Prober(size, generator)
        self._audited = 0

    def audit_again(self) -> None:
        self._audited = 0

    def next_points(self, u: Floats, g: Floats, belief: Belief, pool: Pool, count: int) -> Floats:
        """Those of the first kind of trial that is not over; none when all are."""
        points = self.leads.next_points(u, g, belief, pool)
        if not points.size:
            points = _towards_undefined(belief, pool)
        if not points.size:
            distance = min(-ndtri(_SHARE_PROBED_FOR * min(pool.probability, 1.0)), _FURTHEST_PLANE)
            outside = u[:, belief.side * g > 0]
            points = self._prober.next_points(outside, belief.margin, pool.centres, distance, count)
        if not points.size:
            points = self._audits(belief, pool, count)
        return points

    def _audits(self, belief: Belief, pool: Pool, count: int) -> Floats:
        """Points inside the event, which may be a thin band although its near side is well known."""
        inside, weights = pool.u[:, pool.margin <= 0], pool.weights[pool.margin <= 0]
        if not weights.size:
            return inside
        depths = np.array(_AUDIT_DEPTHS[self._audited :][:count])
        self._audited += depths.size
        order = np.argsort(belief.limit_state(inside))
        return inside[:, order[np.searchsorted(np.cumsum(weights[order]), depths * weights.sum())]]


def _towards_undefined(belief: Belief, pool: Pool) -> Floats:
    """Points that show whether a NaN met far out reaches in far enough to matter."""
    pf = pool.probability if belief.side > 0 else 1 - pool.probability
    distance = -ndtri(1.5 * UNDEFINED_SHARE * pf)
    fences = [gap for gap in belief.gaps if isinstance(gap, Fence) and np.isnan(gap.value)]
    points = [distance * fence.normal for fence in fences if fence.near + 0.2 < distance < fence.far]
    return np.array(points).reshape(-1, len(pool.u)).T
