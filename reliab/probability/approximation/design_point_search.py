"""The search for the nearest design point of each problem, and for its rivals."""

from dataclasses import replace

import numpy as np

from reliab.probability.approximation import rays
from reliab.probability.approximation.descent import descend
from reliab.probability.approximation.found import Doubt, Search
from reliab.probability.approximation.gradient_check import is_gradient_wrong
from reliab.probability.approximation.noise import has_idle_variable, measure_noise
from reliab.probability.approximation.settings import Settings
from reliab.probability.approximation.surface import Descent, g_and_gradient, length
from reliab.probability.approximation.wide_search import has_other_hollows, in_doubt, search_widely
from reliab.probability.arrays import Floats, Indices, Mask, dot
from reliab.probability.evaluation.meter import OutOfCalls
from reliab.probability.space import Space

# A user's start is trusted alone only if g falls from the origin towards its end, at about this cosine.
_SAME_WAY = 0.9
# Less noise than this does not show in beta.
_FAINT = 5e-6


def search(space: Space, settings: Settings, wide: bool, start: Floats | None = None) -> Search:
    """Descend from the origin or `start`; search widely if asked, or wherever that result is in doubt.

    If the calls run out, this returns what it has, marked as cut short. So a limit needs a batch of one.
    """
    found = Search.blank(space.dimension, space.batch[0], settings.noise)
    try:
        first = _first_descent(space, found, settings, start)
        wrong = _has_wrong_gradient(space, first, settings)
        found.beta[:, wrong] = np.nan
        noise = _unforeseen_noise(space, first, settings, wrong)
        wrong &= noise == 0
        for level in np.unique(noise[noise > 0]):
            coarser = replace(settings, noise=float(level))
            _search_again(space, found, np.flatnonzero(noise == level), coarser, wide, start)
        sound = np.flatnonzero((noise == 0) & ~wrong)
        if sound.size == noise.size:
            wrong = _complete(space, found, first.rugged, settings, wide)
        elif sound.size:
            part = found.take(sound)
            wrong[sound] = _complete(space.take(sound), part, first.rugged[sound], settings, wide)
            found.store(sound, part)
        if wrong.any():
            _search_again(space.by_differences(), found, np.flatnonzero(wrong), settings, wide, start)
            found.doubts[wrong] |= Doubt.WRONG_GRADIENT
    except OutOfCalls:
        found.doubts |= Doubt.CUT_SHORT
    return found


def _search_again(
    space: Space, found: Search, problems: Indices, settings: Settings, wide: bool, start: Floats | None
) -> None:
    found.store(
        problems, search(space.take(problems), settings, wide, None if start is None else start[:, problems])
    )


def _first_descent(space: Space, found: Search, settings: Settings, start: Floats | None) -> Descent:
    origin = np.zeros((space.dimension, space.batch[0]))
    if start is None:
        first = descend(space, origin, settings)
        found.begin(first, first.g_at_start <= 0)
        return first
    g, gradient = g_and_gradient(space, origin, settings)
    first = descend(space, start, settings)
    found.begin(first, g <= 0)
    found.undefined_at[np.isnan(g)] = 0.0
    # The start must not hide a point that the origin would have led to.
    with np.errstate(all="ignore"):
        downhill = gradient / -length(gradient)
    same_way = (dot(downhill, first.alpha) > _SAME_WAY) & ~np.isnan(found.beta[0])
    probe = space.g(np.where(same_way, 0.999 * found.beta[0] * downhill, 0.0))
    problems = np.flatnonzero(~same_way | rays.beyond(probe, found.origin_fails))
    if problems.size:
        second = descend(space.take(problems), origin[:, problems], settings)
        found.add_descents(problems, np.ones((1, problems.size), bool), second)
        first.rugged[problems] |= second.rugged
    return first


def _has_wrong_gradient(space: Space, first: Descent, settings: Settings) -> Mask:
    if space.limit_state.gradient is None:
        return np.zeros(first.beta.size, bool)
    alpha = np.where(np.isnan(first.beta), np.nan, first.alpha)
    return is_gradient_wrong(
        space, first.end(np.arange(first.beta.size), settings.clearance), settings, alpha
    )


def _unforeseen_noise(space: Space, first: Descent, settings: Settings, wrong: Mask) -> Floats:
    """The noise of g where it exceeds what `settings` allow for, and else 0. Only suspects are measured."""
    noise = np.zeros(wrong.size)
    suspect = wrong | np.isnan(first.beta) | first.uneven | has_idle_variable(space, first.alpha)
    # Noise may be greater at the design point than where it was first met.
    problems = np.flatnonzero((suspect | (settings.noise > 0)) & np.isfinite(first.g_at_start))
    if problems.size:
        measured = measure_noise(space.take(problems), first.end(problems, 0.0))
        # A converged descent is repeated only if the noise is clearly greater.
        allowed = settings.noise * np.where((np.isnan(first.beta) | wrong)[problems], 1.0, 4.0)
        noise[problems] = np.where(measured > allowed, measured, 0.0)
    return noise


def _complete(space: Space, found: Search, rugged: Mask, settings: Settings, wide: bool) -> Mask:
    """Add the other design points. Returns where the user's gradient is wrong at one of them."""
    size, first_beta = space.dimension, found.beta[0].copy()
    for member in space.series_members():
        _add_member(found, search(member, settings, wide))
    if wide and space.calls_left >= rays.usual_calls(size):
        doubtful = np.ones(rugged.size, bool)
    else:
        doubtful = in_doubt(space, found)
        wavy = np.flatnonzero(rugged & ~doubtful)
        for problems in _portions(wavy, size):
            doubtful[problems] = has_other_hollows(space.take(problems), found.take(problems), settings)
        found.doubts[~doubtful] |= Doubt.CUT_SHORT * wide
    for problems in _portions(np.flatnonzero(doubtful & (found.undefined_at > 0)), size):
        search_widely(space, found, problems, settings)

    wrong = np.zeros(rugged.size, bool)
    rank, owner = np.nonzero(np.abs(found.beta - np.nan_to_num(first_beta, nan=np.inf)) > 0)
    if space.limit_state.gradient is not None and owner.size:
        u = (found.beta[rank, owner] - settings.clearance) * found.alpha[:, rank, owner]
        wrong[owner[is_gradient_wrong(space.take(owner), u, settings)]] = True
    if settings.noise > _FAINT:
        for problem in np.flatnonzero(~np.isnan(found.beta[0]))[:, None]:
            _polish(space.take(problem), found, problem, settings)
    return wrong


def _portions(problems: Indices, size: int) -> list[Indices]:
    """Rays take far more memory per problem than a descent does."""
    each = max(1, 2**20 // (size * (4 * size + 64)))
    return [problems[first : first + each] for first in range(0, problems.size, each)]


def _polish(space: Space, found: Search, problem: Indices, settings: Settings) -> None:
    """Refine the points of one problem if g is far less noisy there, as when its own digits are cut."""
    points = (found.beta[:, problem] * found.alpha[:, :, problem])[:, :, 0]
    points = points[:, ~np.isnan(points[0])]
    noise = float(measure_noise(space, points[:, :1])[0])
    if noise < 0.1 * settings.noise:
        ends = descend(space.take(np.zeros(points.shape[1], np.intp)), points, replace(settings, noise=noise))
        if (np.abs(ends.beta) < length(points) + 0.1).all():
            found.beta[:, problem], found.noise[problem] = np.nan, noise
            found.add(problem, ends.beta[:, None], ends.alpha[:, :, None])


def _add_member(found: Search, member: Search) -> None:
    """While the origin is safe, a series system fails at each design point of each member."""
    found.doubts |= member.doubts
    safe = np.flatnonzero(~found.origin_fails)
    if safe.size:
        found.noise[safe] = np.maximum(found.noise, member.noise)[safe]
        found.crossed_at[safe] = np.minimum(found.crossed_at, member.crossed_at)[safe]
        found.undefined_at[safe] = np.minimum(found.undefined_at, member.undefined_at)[safe]
        found.add(safe, member.beta[:, safe], member.alpha[:, :, safe])
