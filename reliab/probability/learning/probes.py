"""Points chosen without the surrogate's doubt: the first design, and probes for unknown regions."""

from collections.abc import Callable

import numpy as np

from reliab.probability.arrays import Floats

_PLANES = 1500
# The search ends when no more than this share of the planes is left.
_OPEN_SHARE = 0.01
# How far behind its plane a probe on an axis goes: the first of these that is outside the event.
_BEYOND_AXIS_PLANE = (0.5, 0.15)


def first_design(size: int, count: int, generator: np.random.Generator) -> Floats:
    """A point near the origin, and the others in well-spread directions at radii of 1.5 to 4."""
    candidates = _unit(generator.standard_normal((size, 400 + count)))
    chosen = [0]
    while len(chosen) < count:
        chosen.append(int(np.argmin((candidates[:, chosen].T @ candidates).max(axis=0))))
    # Not the origin itself, where g may have a kink or be 0 / 0.
    radii = np.append(0.1, generator.permutation(np.linspace(4.0, 1.5, count - 1)))
    return np.asarray(candidates[:, chosen] * radii)


class Prober:
    """Looks for modes of failure that give no sign of themselves until they govern, as under a minimum.

    It imagines such modes as planes at a given distance. A safe point behind a plane rules it out.
    """

    def __init__(self, size: int, generator: np.random.Generator) -> None:
        self._calls_left = min(4 * size + 2, 36)
        # A mode seldom involves every variable.
        involved = generator.random((size, _PLANES)) < generator.uniform(min(1.5 / size, 1), 1, _PLANES)
        normals = generator.standard_normal((size, _PLANES)) * involved
        self._normals = _unit(normals[:, normals.any(axis=0)])
        self._aligned = generator.random(self._normals.shape) < 0.6

    def next_points(
        self, safe: Floats, margin: Callable[[Floats], Floats], centres: Floats, distance: float, count: int
    ) -> Floats:
        """At most `count` probes, and none when the search is over. `centres` stand for the known event."""
        size, centre = len(safe), centres.sum(axis=1)

        def still_open(normals: Floats) -> Floats:
            normals = normals[:, (safe.T @ normals).max(axis=0, initial=0.0) < distance]
            return normals[:, margin(distance * normals) > 0]

        axes = still_open(np.hstack([np.eye(size), -np.eye(size)]))
        for beyond in _BEYOND_AXIS_PLANE:
            # A probe inside the known event rules nothing out, and would be asked for again without end.
            probes = (distance + beyond) * axes
            probes = probes[:, margin(probes) > 0]
            if probes.size:
                return probes[:, :count]
        # What is a load in one mode is mostly a load in the others.
        follows = self._aligned & (np.abs(centre) > 0.15 * np.linalg.norm(centre))[:, None]
        normals = still_open(np.where(follows, np.copysign(self._normals, centre[:, None]), self._normals))
        # Among more variables, a probe must go further to get behind as many planes.
        candidates = normals * (distance + min(0.6 + 0.3 * size, 2.7))
        candidates = candidates[:, margin(candidates) > 0]
        behind = candidates.T @ normals > distance
        chosen: list[int] = []
        while len(chosen) < min(count, self._calls_left) and behind.any(axis=0).sum() > _OPEN_SHARE * _PLANES:
            chosen.append(int(np.argmax(behind.sum(axis=1))))
            behind = behind[:, ~behind[chosen[-1]]]
        self._calls_left -= len(chosen)
        return candidates[:, chosen]


def _unit(points: Floats) -> Floats:
    return np.asarray(points / np.linalg.norm(points, axis=0))
