"""Where g has no finite value. No process is fitted there; planes fence such points off instead."""

from dataclasses import dataclass

import numpy as np
from scipy.optimize import nnls

from reliab.probability.arrays import Floats

# The margin, in standard deviations, at the known points on either side of a fence.
_AT_KNOWN = 3.5


@dataclass(frozen=True)
class Fence:
    """g is `value` beyond a plane somewhere between the distances `near` and `far` along `normal`."""

    value: float
    normal: Floats
    near: float
    far: float

    @property
    def middle(self) -> float:
        return (self.near + self.far) / 2

    def margin(self, u: Floats) -> Floats:
        return 2 * _AT_KNOWN * (self.middle - self.normal @ u) / (self.far - self.near)


@dataclass(frozen=True)
class Hole:
    """g is `value` round a point that has finite values on all sides, the nearest at `reach`."""

    value: float
    centre: Floats
    reach: float

    def margin(self, u: Floats) -> Floats:
        distance = np.linalg.norm(u - self.centre[:, None], axis=0)
        return np.asarray(_AT_KNOWN * (2 * distance / self.reach - 1))


Gap = Fence | Hole


def find_gaps(u: Floats, g: Floats) -> list[Gap]:
    finite = u[:, np.isfinite(g)]
    kinds = (np.inf, np.isposinf(g)), (-np.inf, np.isneginf(g)), (np.nan, np.isnan(g))
    return [gap for value, where in kinds for gap in _enclose(u[:, where], finite, value)]


def _enclose(points: Floats, finite: Floats, value: float) -> list[Gap]:
    """Each fence starts at the nearest point left, and takes in as many others as one plane can."""
    gaps: list[Gap] = []
    left = points[:, np.argsort(np.linalg.norm(points, axis=0))]
    while left.size:
        members, left = left[:, :1], left[:, 1:]
        fence = _separate(finite, members, value)
        if fence is None:
            reach = np.linalg.norm(finite - members, axis=0).min()
            gaps.append(Hole(value, members[:, 0], max(float(reach), 1e-9)))
            continue
        for point in left.T:
            joined = np.column_stack([members, point])
            wider = fence if fence.normal @ point >= fence.far else _separate(finite, joined, value)
            if wider is not None:
                members, fence = joined, wider
        gaps.append(fence)
        left = left[:, fence.normal @ left < fence.middle]
    return gaps


def _separate(inner: Floats, outer: Floats, value: float) -> Fence | None:
    """The widest slab between two sets, from the nearest points of their convex hulls."""
    is_outer = np.arange(inner.shape[1] + outer.shape[1]) >= inner.shape[1]
    signed = np.hstack([-inner, outer])
    # Two heavy rows make the weights of each set add up to 1.
    system = np.vstack([signed, 1e3 * is_outer, 1e3 * ~is_outer])
    weights, _ = nnls(system, np.append(np.zeros(len(signed)), [1e3, 1e3]), maxiter=100 * is_outer.size)
    normal = signed @ weights
    normal /= np.linalg.norm(normal) + 1e-300
    near, far = float((normal @ inner).max()), float((normal @ outer).min())
    return Fence(value, normal, near, far) if far > near + 1e-6 else None
