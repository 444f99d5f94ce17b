"""Probes for a design point other than the one found, and restarts from where rays meet the surface."""

from dataclasses import replace

import numpy as np

from reliab.probability.approximation import rays
from reliab.probability.approximation.descent import descend_locally
from reliab.probability.approximation.found import Search, Status, distinct
from reliab.probability.approximation.settings import Settings
from reliab.probability.approximation.surface import Surface, length
from reliab.probability.arrays import Indices, Mask, columns
from reliab.probability.evaluation.meter import OutOfCalls
from reliab.probability.space import Space

_STARTS, _FEW_STARTS = 6, 4
# Rays with a cosine above this lead to the same design point.
_SAME_START = 0.9
# A tangent plane explains a crossing that lies at least this share of beta along its normal.
_EXPLAINED = 0.9
# Probes lie at this multiple of beta.
_SOON_AFTER = 1.2
_LOOKOUT = 1.5


def in_doubt(space: Space, found: Search) -> Mask:
    """Whether, soon after beta, the surface cuts an axis that alpha does not explain, or lies opposite."""
    beta, alpha = found.beta[0], found.alpha[:, 0]
    lost = np.isnan(beta)
    radius = _SOON_AFTER * np.fmax(np.abs(beta), 0.0)
    with np.errstate(all="ignore"):
        g = space.g_on_axes(radius)
    undefined = np.isnan(g)
    if undefined.any():
        np.minimum(found.undefined_at, radius, out=found.undefined_at, where=undefined.any(axis=0) & ~lost)
    opposite = space.g(np.where(lost, 0.0, -_SOON_AFTER * beta * alpha))
    towards = alpha * np.sign(beta)
    unexplained = np.concatenate([towards < 0.6, towards > -0.6]) | undefined | np.isinf(g)
    on_axis = (rays.beyond(g, found.origin_fails) & unexplained).any(axis=0)
    doubtful = lost | on_axis | rays.beyond(opposite, found.origin_fails) | (found.crossed_at < radius)
    return np.asarray(doubtful)


def has_other_hollows(space: Space, found: Search, settings: Settings) -> Mask:
    """A short search, for problems that have a design point: whether a few restarts end anywhere else."""
    directions, distance = rays.directions(space.dimension), np.abs(found.beta[0])
    radius = _LOOKOUT * distance + 1
    near, far = (space.g(directions[:, :, None] * r) for r in (0.999 * distance, radius))
    crossed = rays.beyond(far, found.origin_fails)
    others = np.asarray((rays.beyond(near, found.origin_fails) | (crossed & ~np.isfinite(far))).any(axis=0))
    with np.errstate(all="ignore"):
        guess = distance + (radius - distance) * near / (near - far)
    guess = np.where(crossed & ~others & np.isfinite(guess), guess, np.inf)
    chosen, usable = distinct(guess, directions, _SAME_START, _FEW_STARTS)
    ray, owner = chosen[usable], np.nonzero(usable)[1]
    if ray.size:
        known = columns(found.beta[0] * found.alpha[:, 0], owner)
        start = columns(directions, ray) * guess[ray, owner]
        ends = descend_locally(space.take(owner), start, settings, known)
        others[owner[~(length(ends.end(np.arange(ray.size), 0.0) - known) < settings.arrived)]] = True
    return others


def search_widely(space: Space, found: Search, problems: Indices, settings: Settings) -> None:
    """Restart where rays meet the surface, in rounds, for as long as that finds new points."""
    space, origin_fails = space.take(problems), found.origin_fails[problems]
    directions = rays.directions(space.dimension)
    crossings = rays.first_crossings(space, directions, origin_fails, 2 * np.abs(found.beta[0, problems]) + 1)
    found.crossed_at[problems] = np.minimum(found.crossed_at[problems], crossings.radius.min(axis=0))
    found.undefined_at[problems] = np.minimum(
        found.undefined_at[problems], crossings.undefined_at.min(axis=0)
    )
    if not crossings.complete:
        raise OutOfCalls

    def restart(untried: Mask, starts: int, surface: Surface, how: Settings) -> Mask:
        """Descend from the nearest untried rays, and say which problems gained a point."""
        chosen, usable = distinct(
            np.where(untried, crossings.radius, np.inf), directions, _SAME_START, starts
        )
        untried[chosen[usable], np.nonzero(usable)[1]] = False
        known = np.isfinite(found.beta[:, problems]).sum(axis=0)
        # Under a limit they go one by one, so that the last call does not take all of them with it.
        for rows in np.array_split(np.arange(len(chosen)), len(chosen) if space.is_limited else 1):
            ray, owner = chosen[rows][usable[rows]], np.nonzero(usable[rows])[1]
            if ray.size:
                nearest = columns(found.beta[0] * found.alpha[:, 0], problems[owner])
                start = columns(directions, ray) * crossings.radius[ray, owner]
                found.add_descents(
                    problems, usable[rows], descend_locally(surface.take(owner), start, how, nearest)
                )
        return np.asarray(np.isfinite(found.beta[:, problems]).sum(axis=0) > known)

    def unexplained() -> Mask:
        """A ray that crosses near the tangent plane of a known point would only lead there again."""
        left = np.isfinite(crossings.radius)
        radius = np.where(left, crossings.radius, 0.0)
        for beta, alpha in zip(
            found.beta[:, problems], found.alpha[:, :, problems].swapaxes(0, 1), strict=True
        ):
            left &= ~(radius * (directions.T @ (alpha * np.sign(beta))) > _EXPLAINED * np.abs(beta))
        left |= crossings.radius < np.abs(found.beta[0, problems])
        return np.asarray(left)

    untried, starts = np.isfinite(crossings.radius), _STARTS
    if settings.thorough:
        restart(untried, starts, space, settings)
    while (untried := untried & unexplained()).any():
        untried &= restart(untried, starts, space, settings)
        starts *= 2

    if settings.persist:
        surface = rays.RadialSurface(space, origin_fails)
        brief = replace(settings, max_iterations=min(settings.max_iterations, 25))
        stuck = np.isfinite(crossings.radius) & (found.status[problems] == Status.NOT_CONVERGED)
        untried = stuck | (crossings.abrupt & unexplained())
        while untried.any():
            untried &= restart(untried, 3, surface, brief)
            untried &= unexplained()
