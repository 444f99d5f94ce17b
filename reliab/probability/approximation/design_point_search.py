"""The search for the nearest design point of each problem, and for its rivals."""

from dataclasses import dataclass, replace
from enum import IntEnum

import numpy as np

from reliab.probability.approximation import rays
from reliab.probability.approximation.descent import Descent, Settings, Surface, descend
from reliab.probability.arrays import Floats, Indices, Mask, dot
from reliab.probability.space import Space

_MAX_POINTS = 256
_STARTS = 6
# Unit vectors with a cosine above this lead to the same design point.
_SAME_POINT = 0.9995
_SAME_START = 0.9
_BETA_SLACK = 1e-3


class Status(IntEnum):
    CONVERGED = 0
    NOT_CONVERGED = 1
    NEVER_FAILS = 2
    ALWAYS_FAILS = 3
    UNDEFINED = 4


@dataclass
class Search:
    """Design points of a flat batch. Rows of beta, and the middle axis of alpha, go from the nearest
    point outwards, and are NaN where a problem has no more.
    """

    beta: Floats
    alpha: Floats
    calls: Indices
    origin_fails: Mask
    # Distances from the origin of the nearest points seen beyond the surface, and with g undefined.
    crossed_at: Floats
    undefined_at: Floats

    @property
    def status(self) -> Indices:
        distance = np.abs(self.beta[0])
        nearest = distance <= np.minimum(self.crossed_at + _BETA_SLACK, self.undefined_at)
        status = np.zeros(distance.size, np.intp)
        if not nearest.all():
            status[~nearest] = Status.NOT_CONVERGED
            nothing = np.isnan(distance) & np.isinf(self.crossed_at)
            status[nothing] = np.where(self.origin_fails[nothing], Status.ALWAYS_FAILS, Status.NEVER_FAILS)
            status[self.undefined_at < np.fmin(distance, self.crossed_at)] = Status.UNDEFINED
        return status

    def add(self, problems: Indices, beta: Floats, alpha: Floats) -> None:
        """Merge candidates, shaped (any, problems), into the distinct points of these problems."""
        far_side = _far_side(beta, self.origin_fails[problems])
        self.crossed_at[problems] = np.minimum(
            self.crossed_at[problems], np.where(far_side, np.abs(beta), np.inf).min(axis=0)
        )
        beta = np.concatenate([self.beta[:, problems], np.where(far_side, np.nan, beta)])
        alpha = np.concatenate([self.alpha[:, :, problems], alpha], axis=1)
        rows, usable = _distinct(
            np.where(np.isnan(beta), np.inf, np.abs(beta)), alpha, _SAME_POINT, _MAX_POINTS
        )
        missing = len(rows) - len(self.beta)
        if missing > 0:
            self.beta = np.pad(self.beta, ((0, missing), (0, 0)), constant_values=np.nan)
            self.alpha = np.pad(self.alpha, ((0, 0), (0, missing), (0, 0)), constant_values=np.nan)
        columns = np.arange(problems.size)
        self.beta[:, problems] = np.nan
        self.beta[: len(rows), problems] = np.where(usable, beta[rows, columns], np.nan)
        self.alpha[:, : len(rows), problems] = np.where(usable, alpha[:, rows, columns], np.nan)

    def add_descents(self, problems: Indices, usable: Mask, ends: Descent, calls_each: int) -> None:
        """Merge descents, one for each True in `usable`, which is shaped (any, problems)."""
        owner = problems[np.nonzero(usable)[1]]
        np.add.at(self.calls, owner, ends.evaluations * calls_each)
        np.minimum.at(self.undefined_at, owner, ends.undefined_at)
        beta, alpha = np.full(usable.shape, np.nan), np.full((len(ends.alpha), *usable.shape), np.nan)
        beta[usable], alpha[:, usable] = ends.beta, ends.alpha
        self.add(problems, beta, alpha)


def search(space: Space, settings: Settings, wide: bool) -> Search:
    """Descend from the origin; search widely if asked, or wherever that result is in doubt."""
    size, (count,) = space.dimension, space.batch
    first = descend(space, np.zeros((size, count)), settings)
    origin_fails = first.g_at_start <= 0
    far_side = _far_side(first.beta, origin_fails)
    found = Search(
        np.where(far_side, np.nan, first.beta)[None],
        first.alpha[:, None],
        first.evaluations,
        origin_fails,
        np.where(far_side, np.abs(first.beta), np.inf),
        first.undefined_at,
    )
    for member in space.series_members():
        _add_member(found, search(member, settings, wide))
    doubtful = np.ones(count, bool) if wide else _in_doubt(space, found) | first.rugged
    problems = np.flatnonzero(doubtful & (found.undefined_at > 0))
    # The rays take far more memory per problem than the descent.
    for start in range(0, problems.size, chunk := max(1, 2**19 // (size * (4 * size + 64)))):
        _search_widely(space, found, problems[start : start + chunk], settings)
    return found


def _far_side(beta: Floats, origin_fails: Mask) -> Mask:
    """A surface that faces the wrong way is the back of a region that the steps jumped over."""
    return np.where(origin_fails, beta, -beta) > _BETA_SLACK


def _add_member(found: Search, member: Search) -> None:
    """While the origin is safe, a series system fails at each design point of each member."""
    found.calls += member.calls
    safe = np.flatnonzero(~found.origin_fails)
    if safe.size:
        found.crossed_at[safe] = np.minimum(found.crossed_at, member.crossed_at)[safe]
        found.undefined_at[safe] = np.minimum(found.undefined_at, member.undefined_at)[safe]
        found.add(safe, member.beta[:, safe], member.alpha[:, :, safe])


def _in_doubt(space: Space, found: Search) -> Mask:
    """Whether, soon after beta, the surface cuts an axis that alpha does not explain, or lies opposite."""
    beta, alpha = found.beta[0], found.alpha[:, 0]
    lost = np.isnan(beta)
    with np.errstate(all="ignore"):
        g = space.g_on_axes(1.2 * np.fmax(np.abs(beta), 0.0))
    opposite = space.g(np.where(lost, 0.0, -1.2 * beta * alpha))
    found.calls += len(g) + 1
    towards = alpha * np.sign(beta)
    unexplained = np.concatenate([towards < 0.6, towards > -0.6]) | np.isnan(g)
    on_axis = (rays.beyond(g, found.origin_fails) & unexplained).any(axis=0)
    return np.asarray(lost | on_axis | rays.beyond(opposite, found.origin_fails))


def _search_widely(space: Space, found: Search, problems: Indices, settings: Settings) -> None:
    """Restart where rays meet the surface, in rounds, for as long as that finds new points."""
    space, origin_fails = space.take(problems), found.origin_fails[problems]
    directions = rays.directions(space.dimension)
    crossings = rays.first_crossings(space, directions, origin_fails, 2 * np.abs(found.beta[0, problems]) + 1)
    found.calls[problems] += crossings.calls
    found.crossed_at[problems] = np.minimum(found.crossed_at[problems], crossings.radius.min(axis=0))
    found.undefined_at[problems] = np.minimum(
        found.undefined_at[problems], crossings.undefined_at.min(axis=0)
    )
    every = np.broadcast_to(directions[:, :, None], (*directions.shape, problems.size))

    def restart(untried: Mask, starts: int, surface: Surface, how: Settings, calls_each: int = 1) -> Mask:
        """Descend from the nearest untried rays, and say which problems gained a point."""
        chosen, usable = _distinct(np.where(untried, crossings.radius, np.inf), every, _SAME_START, starts)
        ray, owner = chosen[usable], np.nonzero(usable)[1]
        known = np.isfinite(found.beta[:, problems]).sum(axis=0)
        if ray.size:
            ends = descend(surface.take(owner), directions[:, ray] * crossings.radius[ray, owner], how)
            found.add_descents(problems, usable, ends, calls_each)
        untried[ray, owner] = False
        return np.asarray(np.isfinite(found.beta[:, problems]).sum(axis=0) > known)

    def unexplained() -> Mask:
        """A ray that crosses near the tangent plane of a known point would only lead there again."""
        left = np.isfinite(crossings.radius)
        radius = np.where(left, crossings.radius, 0.0)
        for beta, alpha in zip(
            found.beta[:, problems], found.alpha[:, :, problems].swapaxes(0, 1), strict=True
        ):
            left &= ~(radius * (directions.T @ (alpha * np.sign(beta))) > 0.9 * np.abs(beta))
        left |= crossings.radius < np.abs(found.beta[0, problems])
        return np.asarray(left)

    untried, starts = np.isfinite(crossings.radius), _STARTS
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
            untried &= restart(untried, 3, surface, brief, rays.RADIAL_CALLS)
            untried &= unexplained()


def _distinct(distance: Floats, units: Floats, same: float, most: int) -> tuple[Indices, Mask]:
    """Per column, the rows of the nearest candidates whose directions differ, and which of them exist."""
    distance, columns = distance.copy(), np.arange(distance.shape[1])
    rows, usable = [], []
    for _ in range(most):
        row = distance.argmin(axis=0)
        rows.append(row)
        usable.append(np.isfinite(distance[row, columns]))
        distance[dot(units, units[:, row, columns][:, None]) > same] = np.inf
        if np.isinf(distance).all():
            break
    return np.array(rows), np.array(usable)
