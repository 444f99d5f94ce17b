"""Where rays from the origin first meet the surface. Only the sign of g is used."""

from contextlib import suppress
from dataclasses import dataclass

import numpy as np

from reliab.probability.approximation.settings import REACH
from reliab.probability.arrays import Floats, Indices, Mask, columns
from reliab.probability.evaluation.meter import OutOfCalls
from reliab.probability.space import Space

_RADII = (1.0, 2.0, 3.0, 4.0, 5.0, 6.5, 8.0, 11.0, 15.0, 20.0, 28.0, REACH)
_BISECTIONS = 6
_RADIAL_CALLS = 52


def directions(size: int) -> Floats:
    """Unit vectors as columns: each axis, each reversed, then fixed oblique ones in opposite pairs."""
    oblique = np.random.default_rng(0).standard_normal((size, 32 + size if size > 1 else 0))
    # Corners of the cube reach the extremes of bounded variables.
    oblique[:, :8] = np.sign(oblique[:, :8])
    oblique[:, :1] = 1.0
    oblique /= np.linalg.norm(oblique, axis=0)
    return np.hstack([np.eye(size), -np.eye(size), oblique, -oblique])


def usual_calls(size: int) -> int:
    """About what `first_crossings` costs."""
    return 7 * int(directions(size).shape[1])


@dataclass(frozen=True)
class Crossings:
    """Per ray and problem, a radius just beyond the surface, and one where g is NaN; else infinity."""

    radius: Floats
    undefined_at: Floats
    # Where g jumps across the surface, so that its gradient says nothing about it.
    abrupt: Mask
    # False if the calls ran out.
    complete: bool


def beyond(g: Floats, origin_fails: Mask) -> Mask:
    """On the other side of the surface from the origin, or undefined."""
    return np.asarray(((g <= 0) != origin_fails) | np.isnan(g))


def first_crossings(space: Space, rays: Floats, origin_fails: Mask, limit: Floats) -> Crossings:
    """Step outwards to `limit`, or to well past the first crossing on any ray, and then bisect."""
    shape, size = (rays.shape[1], origin_fails.size), len(rays)
    inner, outer = np.zeros(shape), np.full(shape, np.inf)
    g_inner, g_outer = np.zeros((2, *shape))

    def probe(where: Mask, radius: Floats) -> None:
        ray, problem = np.nonzero(where)
        if ray.size:
            radius = radius[where]
            g = space.take(problem).g(columns(rays, ray) * radius)
            crossed = beyond(g, origin_fails[problem])
            for side, radii, values in ((crossed, outer, g_outer), (~crossed, inner, g_inner)):
                at = ray[side], problem[side]
                radii[at], values[at] = radius[side], g[side]

    # Among many variables, an oblique ray gains on any one direction only slowly.
    stretch = np.where(np.arange(shape[0]) < 2 * size, 1.0, max(1.0, 0.4 * np.sqrt(size)))[:, None]
    abrupt, complete = np.zeros(shape, bool), False
    with np.errstate(all="ignore"), suppress(OutOfCalls):
        for radius in _RADII:
            reach = stretch * np.fmin(limit, 2 * outer.min(axis=0) + 1)
            probe(np.isinf(outer) & (inner < reach), np.minimum(radius, reach))
        first_drop = np.abs(g_outer - g_inner)
        for _ in range(_BISECTIONS):
            probe(np.isfinite(outer), 0.5 * (inner + outer))
        abrupt, complete = np.abs(g_outer - g_inner) >= 0.25 * first_drop, True
    undefined = np.isnan(g_outer)
    return Crossings(np.where(undefined, np.inf, outer), np.where(undefined, outer, np.inf), abrupt, complete)


@dataclass(frozen=True)
class RadialSurface:
    """The same surface with g replaced by the distance to it along the ray, found by bisection.

    This is slow, but it is smooth where g jumps, is flat or is infinitely steep at g = 0.
    """

    space: Space
    origin_fails: Mask

    def take(self, index: Indices) -> "RadialSurface":
        return RadialSurface(self.space.take(index), self.origin_fails[index])

    def g_and_gradient(self, u: Floats, step: float) -> tuple[Floats, Floats]:
        distance = self.g(u[:, None] + step * np.eye(len(u), len(u) + 1, 1)[:, :, None])
        return distance[0], (distance[1:] - distance[0]) / step

    def g(self, u: Floats) -> Floats:
        inner, outer = np.zeros(u.shape[1:]), np.full(u.shape[1:], np.inf)
        for _ in range(_RADIAL_CALLS):
            # Multiples of each point: outwards until one is beyond the surface, then halving.
            multiple = np.where(np.isinf(outer), np.clip(1.2 * inner, 1.01, 4.0), 0.5 * (inner + outer))
            crossed = beyond(self.space.g(u * multiple), self.origin_fails)
            inner, outer = np.where(crossed, inner, multiple), np.where(crossed, multiple, outer)
        return np.asarray(np.where(self.origin_fails, -1.0, 1.0) * (outer - 1) * np.linalg.norm(u, axis=0))
