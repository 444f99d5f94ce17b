"""The iteration for a strongly curved surface: sequential quadratic programming with damped BFGS updates.

SciPy's SLSQP would take a batch one problem at a time, and would depend on the units of g.
"""

from typing import NamedTuple

import numpy as np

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

_FIRST_STEP = 1.0
_SHORTENING, _TRIES = 0.4, 14
# In a long, flat valley of the surface only tiny straight steps pass (Maratos's effect). So a descent that is
# still going after so many iterations tries each refused point again, moved back onto the surface.
_PLAIN_ITERATIONS, _LONGEST_CORRECTION = 4, 0.5
# A descent has stalled if so many iterations neither move it so far nor halve its least miss.
_PATIENCE, _LEAST_MOVE = 20, 0.2
# A normal that turns faster than this, time after time, belongs to noise or to a corner.
_SHARPEST_CURVATURE, _SHARP_TURNS = 1000.0, 4


def go_on(
    surface: Surface, iterations_left: Indices, settings: Settings, known: Floats | None, found: Descent
) -> None:
    """Take the descents that have iterations left on from `found.stopped_at`."""
    active = np.flatnonzero(iterations_left)
    size, surface = len(found.alpha), surface.take(active)
    u = columns(found.stopped_at, active)
    # The inverse Hessian of the Lagrangian, with the descents last.
    inverse = np.eye(size)[:, :, None] * np.ones(active.size)
    moved, expected, old_alpha = np.zeros((3, size, active.size))
    multiplier, sharp_turns, longest = np.zeros((3, active.size))
    last_seen, least_miss = u, np.full((2, active.size), np.inf)  # then, and so far
    for iteration in range(1, iterations_left.max() + 1):
        g, gradient = g_and_gradient(surface, u, settings)
        found.note_not_finite(active, u, g)
        steepness = length(gradient)
        alpha = gradient / -steepness
        gap, height = g / steepness - settings.clearance, dot(alpha, u)
        slide = u - height * alpha
        converged = settings.is_close(gap, dot(slide, slide), height, size)
        found.note_converged(active, converged, height + gap + settings.clearance, alpha, steepness)
        if iteration > 1:
            inverse = _updated(inverse, moved, moved - multiplier * (alpha - old_alpha), expected)
            sharp_turns += length(alpha - old_alpha) > _SHARPEST_CURVATURE * length(moved)

        to_origin, to_surface = (np.einsum("ijp,jp->ip", inverse, vector) for vector in (-u, alpha))
        multiplier = (gap - dot(alpha, to_origin)) / dot(alpha, to_surface)
        step = to_origin + multiplier * to_surface
        going = ~converged & np.isfinite(step).all(axis=0) & (length(u) < OUT_OF_REACH)
        going &= (sharp_turns < _SHARP_TURNS) & (iteration < iterations_left[active])
        least_miss[1] = np.fmin(least_miss[1], np.abs(gap) + length(slide))
        if iteration % _PATIENCE == 0:
            going &= (length(u - last_seen) > _LEAST_MOVE) | (least_miss[1] < 0.5 * least_miss[0])
            last_seen, least_miss[0] = u, least_miss[1]
        if known is not None:
            going &= ~(length(u - columns(known, active)) < settings.arrived)
        fraction = np.minimum(1.0, np.clip(longest, _FIRST_STEP, LONGEST_STEP) / length(step))
        # With a penalty above the multiplier, the design point is a minimum of the merit function.
        penalty = 1.2 * np.maximum(np.abs(multiplier), length(u)) + 0.1
        merit = 0.5 * dot(u, u) + penalty * (np.abs(gap) + 4 * settings.noise) + 1e-9

        here = _Iterate(active, u, alpha, steepness, penalty, merit)
        going = _line_search(
            surface, here, step, fraction, going, iteration > _PLAIN_ITERATIONS, settings, found
        )

        found.stopped_at[:, active] = u
        keep = np.flatnonzero(going)
        if not keep.size:
            break
        moved, expected = columns(fraction * step, keep), columns(fraction * (multiplier * alpha - u), keep)
        active, surface, inverse = active[keep], surface.take(keep), inverse.take(keep, axis=2)
        u, old_alpha, longest = columns(u, keep) + moved, columns(alpha, keep), 2 * length(moved)
        multiplier, sharp_turns = multiplier[keep], sharp_turns[keep]
        last_seen, least_miss = columns(last_seen, keep), columns(least_miss, keep)


class _Iterate(NamedTuple):
    """Where the active descents stand, and the merit that their next points must not exceed."""

    active: Indices
    u: Floats
    alpha: Floats
    steepness: Floats
    penalty: Floats
    merit: Floats


def _line_search(
    surface: Surface,
    here: _Iterate,
    step: Floats,
    fraction: Floats,
    going: Mask,
    corrects: bool,
    settings: Settings,
    found: Descent,
) -> Mask:
    """Change `fraction` and `step` until their product leads to a better point. Returns where it does."""

    def judge(trial: Floats, at: Indices) -> tuple[Mask, Floats]:
        """Which points are refused, and how far each lies off the surface."""
        g = surface.take(at).g(trial)
        found.note_not_finite(here.active[at], trial, g)
        off_surface = g / here.steepness[at] - settings.clearance
        refused = ~(0.5 * dot(trial, trial) + here.penalty[at] * np.abs(off_surface) <= here.merit[at])
        if not settings.noise:
            refused |= g == 0  # a g that is cut off at 0 would give no gradient there
        return refused, off_surface

    trying = np.flatnonzero(going)
    for _ in range(_TRIES):
        if not trying.size:
            break
        trial = columns(here.u + fraction * step, trying)
        refused, off_surface = judge(trial, trying)
        trying, trial, off_surface = trying[refused], trial.compress(refused, axis=1), off_surface[refused]
        found.rugged[here.active[trying]] = True
        near = np.flatnonzero(np.abs(off_surface) < _LONGEST_CORRECTION)
        if corrects and near.size:
            at = trying[near]
            corrected = columns(trial, near) + off_surface[near] * columns(here.alpha, at)
            passed = ~judge(corrected, at)[0]
            step[:, at[passed]] = ((corrected - here.u[:, at]) / fraction[at])[:, passed]
            trying = np.delete(trying, near[passed])
        fraction[trying] *= _SHORTENING
    going[trying] = False
    return going


def _updated(inverse: Floats, moved: Floats, change: Floats, expected: Floats) -> Floats:
    """BFGS, from the `change` of the Lagrangian's gradient. The old matrix `expected` another.

    Powell's damping keeps the matrix positive where the surface is concave.
    """
    curvature, assumed = dot(moved, change), dot(moved, expected)
    concave: Mask = curvature < 0.2 * assumed
    trust = np.where(concave, 0.8 * assumed / (assumed - curvature), 1.0)
    change = trust * change + (1 - trust) * expected
    curvature, predicted = dot(moved, change), np.einsum("ijp,jp->ip", inverse, change)
    stretch = 1 + dot(change, predicted) / curvature
    half = (0.5 * stretch * moved - predicted)[:, None] * (moved / curvature)
    return np.asarray(inverse + half + half.swapaxes(0, 1))
