"""The iteration to a design point, for many starts at once.

Each step is Newton's towards the surface, plus a slide along it towards the origin. A slide of full
length would be the HL-RF step; a secant estimate of the curvature scales it. An augmented Lagrangian
decides whether to accept or halve the step. All of it uses g / |grad g|, so units do not matter.
That is cheap, and enough for most surfaces. A start that it does not suit is handed to `quasi_newton`.
"""

import numpy as np

from reliab.probability.approximation import quasi_newton
from reliab.probability.approximation.settings import Settings
from reliab.probability.approximation.surface import (
    LONGEST_STEP,
    OUT_OF_REACH,
    Descent,
    Surface,
    g_and_gradient,
    length,
)
from reliab.probability.arrays import Floats, Indices, Mask, columns, dot

_FIRST_ITERATIONS, _QUICK_ITERATIONS = 3, 15
# With a larger scale, the surface follows the sphere round the origin so closely that it may cut it again.
_FLAT_VALLEY = 2.5
_PENALTY = 50.0
# The first step is nudged, or a symmetric problem would stay on its axis and end at a saddle.
_NUDGE = 0.03


def descend(surface: Surface, start: Floats, settings: Settings) -> Descent:
    found = Descent.blank(*start.shape)
    with np.errstate(all="ignore"):
        iterations_left = _hlrf(surface, start, settings, found)
        if iterations_left.any():
            quasi_newton.go_on(surface, iterations_left, settings, None, found)
        _check_crossing(surface, settings, found)
    return found


def descend_locally(surface: Surface, start: Floats, settings: Settings, known: Floats) -> Descent:
    """From points near the surface, in short steps that keep to their own hollow of it.

    Each start gives up near its column of `known`, a design point that need not be found again.
    """
    found = Descent.blank(*start.shape)
    found.stopped_at[:] = start + _nudge(len(start))
    with np.errstate(all="ignore"):
        quasi_newton.go_on(surface, np.full(start.shape[1], settings.max_iterations), settings, known, found)
        _check_crossing(surface, settings, found)
    return found


def _nudge(size: int) -> Floats:
    return _NUDGE * np.sin(np.arange(1.0, size + 1) ** 2)[:, None]


def _check_crossing(surface: Surface, settings: Settings, found: Descent) -> None:
    """A difference across a jump looks like a steep slope by the surface. Only signs tell them apart."""
    ended, beta, alpha = np.flatnonzero(~np.isnan(found.beta)), found.beta, found.alpha
    if not ended.size:
        return
    if ended.size < beta.size:
        beta, alpha, surface = beta[ended], columns(alpha, ended), surface.take(ended)
    before, behind = surface.g(alpha[:, None] * (beta + settings.margin * np.array([[-1.0], [1.0]])))
    false = ended[~((before > 0) & (behind <= 0))]
    found.stopped_at[:, false], found.beta[false] = found.beta[false] * found.alpha[:, false], np.nan
    # A kink on the surface spoils only the fall behind it, and a curved g only that before it.
    falls = np.array([before, 0.5 * (before - behind)]) / (settings.margin * found.steepness[ended])
    found.uneven[ended] = ~(np.abs(falls - 1) < min(settings.margin, 0.01)).any(axis=0)


def _hlrf(surface: Surface, trial: Floats, settings: Settings, found: Descent) -> Indices:
    """Fills `found`, and returns the iterations that each start may still have."""
    size, count = trial.shape
    active, iterations_left = np.arange(count), np.zeros(count, np.intp)
    last = min(settings.max_iterations, _QUICK_ITERATIONS)
    # The last accepted point, its part along the surface, and the terms of its merit function.
    base = base_slide = trial
    base_g = unit = multiplier = merit = scale = np.ones(count)
    for iteration in range(1, last + 1):
        g, gradient = g_and_gradient(surface, trial, settings)
        steepness = length(gradient)
        alpha = gradient / -steepness
        gap, height = g / steepness, dot(alpha, trial)
        slide = trial - height * alpha
        slide_squared = dot(slide, slide)
        radius_squared = height * height + slide_squared
        beta, gap = height + gap, gap - settings.clearance
        accepted: Mask = np.isfinite(gap + slide_squared)
        if not accepted.all():
            found.note_not_finite(active, trial, g)

        if iteration == 1:
            found.g_at_start[:] = g
            step = gap * alpha - slide + _nudge(size)
            converged, lost = np.zeros(count, bool), ~accepted
        else:
            converged = settings.is_close(gap, slide_squared, height, size)
            # Across the surface g may have another slope, so there the point's own gradient is the measure.
            old_gap = np.where((g > 0) == (base_g > 0), g / unit - settings.clearance, gap)
            trial_merit = 0.5 * radius_squared + old_gap * (multiplier + 0.5 * _PENALTY * old_gap)
            accepted &= trial_merit <= merit
            scale, glide = _scaled_slide(trial - base, slide, slide - base_slide, alpha, scale, accepted)
            step = gap * alpha - glide
            lost = radius_squared > OUT_OF_REACH**2
        step *= np.minimum(1.0, LONGEST_STEP / np.sqrt(dot(step, step)))
        # The allowance covers the nudge, and then the rounding or noise of g.
        allowance = (size * _NUDGE**2 if iteration == 1 else 1e-8) + 30 * settings.noise
        new_merit = 0.5 * radius_squared + gap * (beta + 0.5 * _PENALTY * gap) + allowance
        finished = converged | lost | (iteration == last)
        if iteration > _FIRST_ITERATIONS:
            found.rugged[active[~accepted | ((scale > _FLAT_VALLEY) & ~converged)]] = True
            finished |= ~accepted
        if converged.any():
            found.note_converged(active, converged, beta, alpha, steepness)

        following, state = trial + step, (trial, slide, g, steepness, beta, new_merit)
        if (refused := np.flatnonzero(~accepted)).size:  # these keep their base, and try half the step
            following[:, refused] = 0.5 * (columns(base, refused) + columns(trial, refused))
            for new, old in zip(state, (base, base_slide, base_g, unit, multiplier, merit), strict=True):
                new[..., refused] = old[..., refused]
        trial, (base, base_slide, base_g, unit, multiplier, merit) = following, state

        if finished.any():
            stopped = np.flatnonzero(finished & np.isnan(found.beta[active]))
            found.stopped_at[:, active[stopped]] = base[:, stopped]
            iterations_left[active[finished & ~converged & ~lost]] = settings.max_iterations - iteration
            keep = np.flatnonzero(~finished)
            if not keep.size:
                break
            active, surface = active[keep], surface.take(keep)
            trial, base, base_slide = (columns(a, keep) for a in (trial, base, base_slide))
            base_g, unit, multiplier, merit, scale = (
                a[keep] for a in (base_g, unit, multiplier, merit, scale)
            )
    return iterations_left


def _scaled_slide(
    moved: Floats, slide: Floats, slide_change: Floats, alpha: Floats, last: Floats, accepted: Mask
) -> tuple[Floats, Floats]:
    """The scale 1 / (1 + beta * curvature) along the last move, and the slide that it gives.

    A move that went mostly across the surface tells no curvature. A scale under 1 shortens the whole slide.
    One over 1 holds only along that move: in any other direction it would overshoot.
    """
    across = dot(moved, alpha)
    along = moved - across * alpha
    along_squared, cautious = dot(along, along), np.minimum(last, 1.0)
    stiffness = dot(moved, slide_change) / along_squared
    tells = accepted & (along_squared > across * across)
    scale = np.where(tells, 1 / np.maximum(stiffness, 0.1 / cautious), cautious)
    along *= np.where(scale > 1, (scale - 1) * dot(slide, along) / along_squared, 0.0)
    return scale, np.minimum(scale, 1.0) * slide + along
