"""The search for failures beside the design point that are nearer the origin than it is.

A step in g, such as a defect makes, shows at probes between the design point and each axis.

A resonance makes a narrow region. A hundred samples seldom hit that, but some fall on its flanks, where g
dips below a smooth fit and the dip has a steep gradient. A line in the direction of that gradient crosses
the region.
"""

from collections.abc import Callable

import numpy as np

from reliab.probability.approximation.surface import length
from reliab.probability.arrays import Floats, Mask, dot
from reliab.probability.space import Space

# Samples that lie further from the tangent plane would show the ordinary curvature of g.
_NEAR_PLANE = 1.5
# A whole quadratic in more variables has too many terms for the samples, so only the normal is fitted.
_MOST_VARIABLES_FITTED = 8
_REGULARISATION = 1e-9
_ALONG_AN_AXIS = 1e-6  # the sine under which a design point leaves no direction towards that axis
# So many samples, with g furthest below the fit, have their gradient taken over this step. A dip of less
# than this many standard deviations is no sign of anything.
_SUSPECTS, _STEP, _LEAST_DIP = 2, 1e-3, 0.005
# A dip over its gradient is about the distance to its cause. What a quadratic leaves of a smooth g has more.
_WIDEST_FLANK = 0.15
# A failure counts as nearer than the design point from this distance on.
_CLEARLY_NEARER = 0.5
# The line passes through this share of the design point: safe with a margin, and still near the origin.
_SHARE_OF_BETA = 0.5
# The line is searched so far either side of the sample. Each round closes in 16 times, to 2e-5 in the last.
_HALF_LENGTH, _STATIONS, _ROUNDS = 1.5, np.linspace(-1, 1, 33)[:, None], 4


def nearer_failure(space: Space, u: Floats, g: Floats, beta: Floats, alpha: Floats) -> Floats:
    """For each problem, the distance of a failure that is clearly nearer than its design point, or NaN.

    The samples u are shaped (variables, problems, samples), and alpha (variables, problems).
    """
    if space.dimension == 1:
        return np.full(beta.size, np.nan)
    return np.fmin(_at_probes(space, beta, alpha), _in_narrow_region(space, u, g, beta, alpha))


def _at_probes(space: Space, beta: Floats, alpha: Floats) -> Floats:
    """At 45 degrees from the design point, towards each axis and away from it."""
    distance, problems = np.full(beta.size, np.nan), np.flatnonzero(beta > _CLEARLY_NEARER)
    if problems.size:
        normal, radius = alpha[:, None, problems], beta[problems] - _CLEARLY_NEARER
        axes = np.hstack([np.eye(len(alpha)), -np.eye(len(alpha))])[:, :, None]
        sideways = axes - dot(axes, normal) * normal
        directions = normal + sideways / np.maximum(length(sideways), _ALONG_AN_AXIS)
        fails = (space.take(problems).g(radius * directions / length(directions)) <= 0).any(axis=0)
        distance[problems[fails]] = radius[fails]
    return distance


def _in_narrow_region(space: Space, u: Floats, g: Floats, beta: Floats, alpha: Floats) -> Floats:
    distance, size, problems = np.full(beta.size, np.nan), space.dimension, np.arange(beta.size)[:, None]
    with np.errstate(all="ignore"):
        smooth, used, scale = _fit_quadratic(u, g, beta, alpha)
        residuals = np.where(used, g - smooth(u), 0.0)
        lowest = np.argsort(residuals, axis=1)[:, :_SUSPECTS]
        points, dips = u[:, problems, lowest], -residuals[problems, lowest]
        suspect = (dips > _LEAST_DIP * scale[:, None]) & (beta[:, None] > _CLEARLY_NEARER)
        if not suspect.any():
            return distance
        owner, beside = np.nonzero(suspect)[0], points[..., None] + _STEP * np.eye(size)[:, None, None]
        fitted = smooth(beside.reshape(size, beta.size, -1)).reshape(*suspect.shape, size)[suspect]
        values = space.take(owner[:, None]).g(beside[:, suspect])
        gradient = (values - fitted + dips[suspect][:, None]).T / _STEP
        sideways = gradient - dot(gradient, alpha[:, owner]) * alpha[:, owner]
        steep = dips[suspect] < _WIDEST_FLANK * length(sideways)
        sideways /= length(sideways)
        steep &= np.isfinite(sideways).all(axis=0)
    if steep.any():
        owner, sideways, start = owner[steep], sideways[:, steep], dot(points[:, suspect], sideways)[steep]
        through = _SHARE_OF_BETA * beta[owner] * alpha[:, owner]
        found = _failure_on_lines(space.take(owner), through, sideways, start)
        np.fmin.at(distance, owner, np.where(found < beta[owner] - _CLEARLY_NEARER, found, np.nan))
    return distance


def _fit_quadratic(
    u: Floats, g: Floats, beta: Floats, alpha: Floats
) -> tuple[Callable[[Floats], Floats], Mask, Floats]:
    """The fit as a function of points, the samples that it used, and the norm of its gradient."""
    centre, normal = (beta * alpha)[:, :, None], alpha[:, :, None]

    def terms(points: Floats) -> Floats:
        offsets = (
            points - centre if len(points) <= _MOST_VARIABLES_FITTED else dot(points - centre, normal)[None]
        )
        linear = np.concatenate([np.ones_like(offsets[:1]), offsets])
        first, second = np.triu_indices(len(linear))
        return np.asarray(linear[first] * linear[second]).swapaxes(0, 1)

    used = (np.abs(dot(u - centre, normal)) < _NEAR_PLANE) & np.isfinite(g)
    known = terms(u) * used[:, None]
    normal_matrix = known @ known.swapaxes(1, 2) + _REGULARISATION * np.eye(known.shape[1])
    coefficients = np.linalg.solve(normal_matrix, known @ np.where(used, g, 0.0)[:, :, None]).swapaxes(1, 2)
    linear = coefficients[:, 0, 1 : 1 + (len(u) if len(u) <= _MOST_VARIABLES_FITTED else 1)]
    return lambda points: (coefficients @ terms(points))[:, 0], used, np.linalg.norm(linear, axis=1)


def _failure_on_lines(space: Space, through: Floats, direction: Floats, start: Floats) -> Floats:
    """Close in on the lowest g along each line. Returns the distance of the nearest failure met, or inf."""
    centre, half_length, nearest = start, _HALF_LENGTH, np.full(start.size, np.inf)
    for _ in range(_ROUNDS):
        along = centre + half_length * _STATIONS
        points = through[:, None] + direction[:, None] * along
        g = space.g(points)
        nearest = np.minimum(nearest, np.where(g <= 0, np.sqrt(dot(points, points)), np.inf).min(axis=0))
        centre = along[np.where(np.isnan(g), np.inf, g).argmin(axis=0), np.arange(start.size)]
        half_length *= 2 / (len(_STATIONS) - 1)
    return nearest
