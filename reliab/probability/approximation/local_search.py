"""The iteration from a starting point to a design point, for many starts at once. One such run is a descent.

A design point is a local minimum of |u|^2 / 2 on the surface g(u) = 0. At each point u,

    alpha = -grad g / |grad g|     is the unit normal towards failure,
    gap = g / |grad g|             is the distance to the linearised surface,
    height = alpha . u             is the normal component of u, and
    t = u - height * alpha         is its tangential part.

At a design point gap = 0, t = 0 and beta = height. Only g / |grad g| is used, so units do not matter.
A descent starts with HL-RF steps, which are cheap and suit most surfaces. Where they do not, it goes on by
sequential quadratic programming (SQP).

References
----------
UQpy's manual, "FORM", for the Hasofer-Lind-Rackwitz-Fiessler (HL-RF) algorithm, and `pystra.Form` for its
step with a merit function. OpenTURNS's manual, class `SQP`. Nocedal and Wright (2006), Numerical
Optimization, for the damped BFGS update, as described in `scipy.optimize.BFGS`.
"""

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from reliab.probability.approximation.surface import (
    MAX_BETA,
    Settings,
    Surface,
    g_and_gradient,
    generic_vector,
    length,
)
from reliab.probability.arrays import Floats, Indices, Mask, columns, dot

# Where g is nearly flat, a full step would leave the range in which the model is valid.
LONGEST_STEP = 6.0
# From further out, no step leads back to a design point that floats can hold.
_OUT_OF_RANGE = MAX_BETA + LONGEST_STEP
# Each start is moved aside by up to this much, or a symmetric problem would end at a saddle point.
_PERTURBATION = 0.03
# However large the tolerance, g must fall across the surface within this share of what its gradient says.
_GRADIENT_MISMATCH = 0.01


@dataclass(frozen=True)
class Descent:
    """One entry per start; beta is NaN where it did not converge."""

    beta: Floats
    alpha: Floats
    gradient_norm: Floats
    g_at_start: Floats
    # The last point accepted, where it did not converge.
    stopped_at: Floats
    # Whether a late HL-RF step was refused or much lengthened, which never happens on a nearly plane surface.
    strongly_curved: Mask
    # Whether g falls across the surface at another rate than its gradient says.
    gradient_mismatch: Mask
    # Whether it ended where g comes down to 0 and rises again, with no failure just behind.
    touches_zero: Mask
    # Distances from the origin of the nearest points where g was NaN, and where it was -inf.
    undefined_at: Floats
    failed_at: Floats

    @classmethod
    def blank(cls, size: int, count: int) -> "Descent":
        return cls(
            beta=np.full(count, np.nan),
            alpha=np.full((size, count), np.nan),
            gradient_norm=np.empty(count),
            g_at_start=np.empty(count),
            stopped_at=np.empty((size, count)),
            strongly_curved=np.zeros(count, bool),
            gradient_mismatch=np.zeros(count, bool),
            touches_zero=np.zeros(count, bool),
            undefined_at=np.full(count, np.inf),
            failed_at=np.full(count, np.inf),
        )

    def note_not_finite(self, starts: Indices, u: Floats, g: Floats) -> None:
        for nearest, met in ((self.undefined_at, np.isnan(g)), (self.failed_at, np.isneginf(g))):
            if met.any():
                np.minimum.at(nearest, starts[met], np.sqrt(dot(u, u))[met])

    def note_converged(
        self, starts: Indices, which: Mask, beta: Floats, alpha: Floats, gradient_norm: Floats
    ) -> None:
        good = np.flatnonzero(which & (np.abs(beta) <= MAX_BETA))
        self.beta[starts[good]], self.gradient_norm[starts[good]] = beta[good], gradient_norm[good]
        self.alpha[:, starts[good]] = columns(alpha, good)

    def end(self, starts: Indices, clearance: float) -> Floats:
        """Where these descents stopped, or `clearance` on the safe side of their design points."""
        beta = self.beta[starts]
        return np.where(
            np.isnan(beta), self.stopped_at[:, starts], (beta - clearance) * self.alpha[:, starts]
        )


def descend(surface: Surface, start: Floats, settings: Settings) -> Descent:
    """From any points, by HL-RF steps and then by SQP if need be."""
    ends = Descent.blank(*start.shape)
    with np.errstate(all="ignore"):
        iterations_left = _hlrf(surface, start, settings, ends)
        if iterations_left.any():
            _sqp(surface, iterations_left, settings, None, ends)
        _check_sign_change(surface, settings, ends)
    return ends


def descend_locally(surface: Surface, start: Floats, settings: Settings, known: Floats) -> Descent:
    """From points near the surface, by SQP, whose short steps keep to the nearest local minimum.

    Each start gives up near its column of `known`, a design point that need not be found again.
    """
    ends = Descent.blank(*start.shape)
    ends.stopped_at[:] = start + _perturbation(len(start))
    with np.errstate(all="ignore"):
        _sqp(surface, np.full(start.shape[1], settings.max_iterations), settings, known, ends)
        _check_sign_change(surface, settings, ends)
    return ends


def _perturbation(size: int) -> Floats:
    return _PERTURBATION * generic_vector(size)[:, None]


def _check_sign_change(surface: Surface, settings: Settings, ends: Descent) -> None:
    """Drop the points where g keeps its sign. A difference across a jump looks like a surface nearby."""
    ended, beta, alpha = np.flatnonzero(~np.isnan(ends.beta)), ends.beta, ends.alpha
    if not ended.size:
        return
    if ended.size < beta.size:
        beta, alpha, surface = beta[ended], columns(alpha, ended), surface.take(ended)
    before, behind = surface.g(alpha[:, None] * (beta + settings.margin * np.array([[-1.0], [1.0]])))
    false = ended[~((before > 0) & (behind <= 0))]
    ends.stopped_at[:, false], ends.beta[false] = ends.beta[false] * ends.alpha[:, false], np.nan
    ends.touches_zero[ended] = (before > 0) & (behind > 0)
    # A kink on the surface spoils only the fall behind it, and a curved g only that before it.
    falls = np.array([before, 0.5 * (before - behind)]) / (settings.margin * ends.gradient_norm[ended])
    ends.gradient_mismatch[ended] = ~(np.abs(falls - 1) < min(settings.margin, _GRADIENT_MISMATCH)).any(
        axis=0
    )


# The first steps cross much of the space, so halving one is normal. A later refusal hands over to SQP, as
# does a descent that has not converged in about twice the usual number of iterations.
_FIRST_ITERATIONS, _HLRF_ITERATIONS = 3, 15
# The weight c of the merit function. It must exceed the curvature terms, which are of the order of beta.
_PENALTY = 50.0
# The merit may rise by this much for rounding, and by this multiple of the noise: ten times a usual beta.
_MERIT_ROUNDING, _MERIT_NOISE = 1e-8, 30
# With a larger scale, the surface follows the sphere round the origin so closely that it may cut it again.
_FLAT_VALLEY = 2.5
# The scale is at most ten, as a secant cannot tell a very flat valley from a concave one.
_LEAST_STIFFNESS = 0.1


def _hlrf(surface: Surface, trial: Floats, settings: Settings, ends: Descent) -> Indices:
    """The improved HL-RF iteration. It fills `ends`, and returns the iterations that are left for SQP.

    The HL-RF step is gap * alpha - t. It oscillates or crawls on a curved surface, so here t is scaled by
    1 / (1 + beta * curvature), which a secant estimates. A step is halved unless it lowers the merit
    function, the augmented Lagrangian |u|^2 / 2 + beta * gap + c * gap^2 / 2.
    """
    size, count = trial.shape
    active, iterations_left = np.arange(count), np.zeros(count, np.intp)
    last = min(settings.max_iterations, _HLRF_ITERATIONS)
    # The last accepted point, its part along the surface, and the terms of its merit function.
    base = base_tangential = trial
    base_g = base_norm = multiplier = merit = scale = np.ones(count)
    for iteration in range(1, last + 1):
        g, gradient = g_and_gradient(surface, trial, settings)
        gradient_norm = length(gradient)
        alpha = gradient / -gradient_norm
        gap, height = g / gradient_norm, dot(alpha, trial)
        tangential = trial - height * alpha
        tangential_squared = dot(tangential, tangential)
        radius_squared = height * height + tangential_squared
        beta, gap = height + gap, gap - settings.clearance
        accepted: Mask = np.isfinite(gap + tangential_squared)
        if not accepted.all():
            ends.note_not_finite(active, trial, g)

        if iteration == 1:
            ends.g_at_start[:] = g
            step = gap * alpha - tangential + _perturbation(size)
            converged, lost = np.zeros(count, bool), ~accepted
        else:
            converged = settings.is_converged(gap, tangential_squared, height, size)
            # Across the surface g may have another gradient, so a point there is measured by its own.
            old_gap = np.where((g > 0) == (base_g > 0), g / base_norm - settings.clearance, gap)
            trial_merit = 0.5 * radius_squared + old_gap * (multiplier + 0.5 * _PENALTY * old_gap)
            accepted &= trial_merit <= merit
            scale, scaled = _scaled_tangential(
                trial - base, tangential, tangential - base_tangential, alpha, scale, accepted
            )
            step = gap * alpha - scaled
            lost = radius_squared > _OUT_OF_RANGE**2
        step *= np.minimum(1.0, LONGEST_STEP / np.sqrt(dot(step, step)))
        # The allowance covers the perturbation, and then the rounding or noise of g.
        allowance = (
            size * _PERTURBATION**2 if iteration == 1 else _MERIT_ROUNDING
        ) + _MERIT_NOISE * settings.noise
        new_merit = 0.5 * radius_squared + gap * (beta + 0.5 * _PENALTY * gap) + allowance
        finished = converged | lost | (iteration == last)
        if iteration > _FIRST_ITERATIONS:
            ends.strongly_curved[active[~accepted | ((scale > _FLAT_VALLEY) & ~converged)]] = True
            finished |= ~accepted
        if converged.any():
            ends.note_converged(active, converged, beta, alpha, gradient_norm)

        following, current = trial + step, (trial, tangential, g, gradient_norm, beta, new_merit)
        if (refused := np.flatnonzero(~accepted)).size:  # these keep their base, and try half the step
            following[:, refused] = 0.5 * (columns(base, refused) + columns(trial, refused))
            for new, old in zip(
                current, (base, base_tangential, base_g, base_norm, multiplier, merit), strict=True
            ):
                new[..., refused] = old[..., refused]
        trial, (base, base_tangential, base_g, base_norm, multiplier, merit) = following, current

        if finished.any():
            stopped = np.flatnonzero(finished & np.isnan(ends.beta[active]))
            ends.stopped_at[:, active[stopped]] = base[:, stopped]
            iterations_left[active[finished & ~converged & ~lost]] = settings.max_iterations - iteration
            keep = np.flatnonzero(~finished)
            if not keep.size:
                break
            active, surface = active[keep], surface.take(keep)
            trial, base, base_tangential = (columns(a, keep) for a in (trial, base, base_tangential))
            base_g, base_norm, multiplier, merit, scale = (
                a[keep] for a in (base_g, base_norm, multiplier, merit, scale)
            )
    return iterations_left


def _scaled_tangential(
    moved: Floats, tangential: Floats, tangential_change: Floats, alpha: Floats, last: Floats, accepted: Mask
) -> tuple[Floats, Floats]:
    """The scale 1 / (1 + beta * curvature) along the last move, and the tangential step that it gives.

    A move that went mostly across the surface shows no curvature. A scale under 1 shortens the whole step.
    One over 1 holds only along that move: in any other direction it would overshoot.
    """
    across = dot(moved, alpha)
    along = moved - across * alpha
    along_squared, cautious = dot(along, along), np.minimum(last, 1.0)
    stiffness = dot(moved, tangential_change) / along_squared
    is_along = accepted & (along_squared > across * across)
    scale = np.where(is_along, 1 / np.maximum(stiffness, _LEAST_STIFFNESS / cautious), cautious)
    along *= np.where(scale > 1, (scale - 1) * dot(tangential, along) / along_squared, 0.0)
    return scale, np.minimum(scale, 1.0) * tangential + along


# A step is at most this long, or twice the last one, so that a restart does not leave its own local minimum.
_FIRST_STEP = 1.0
# A refused step is shortened by this factor, so many times. It is then as short as a finite difference.
_SHORTENING, _TRIES = 0.4, 14
# In a long, flat valley of the surface only tiny straight steps pass (the Maratos effect). So a refused point
# that is near the surface is moved back onto it and tried again (a second-order correction). That starts only
# after so many iterations, as an early correction can carry a restart over to another local minimum.
_PLAIN_ITERATIONS, _LONGEST_CORRECTION = 4, 0.5
# A descent has stalled if so many iterations neither move it so far nor halve its least residual.
_STALL_ITERATIONS, _STALL_DISTANCE = 20, 0.2
# A normal that turns faster than this, time after time, belongs to noise or to a corner.
_SHARPEST_CURVATURE, _SHARP_TURNS = 1000.0, 4
# The design point is a minimum of the merit function only if the penalty exceeds the multiplier. It does so
# by a factor and, for a beta near 0, by a sum.
_PENALTY_FACTOR, _PENALTY_EXCESS = 1.2, 0.1
# The merit may rise by this much for rounding. The gap may rise by this multiple of the noise.
_SQP_ROUNDING, _SQP_NOISE = 1e-9, 4
# The usual value in Powell's damping: the least curvature, as a share of what the old matrix assumed.
_LEAST_CURVATURE = 0.2


def _sqp(
    surface: Surface, iterations_left: Indices, settings: Settings, known: Floats | None, ends: Descent
) -> None:
    """SQP with BFGS updates, from `ends.stopped_at`, for the descents that have iterations left.

    With H the inverse Hessian of the Lagrangian, the step is H (multiplier * alpha - u), where the multiplier
    makes alpha . step = gap. A line search lowers the merit function |u|^2 / 2 + penalty * |gap|.
    SciPy's SLSQP would take a batch one problem at a time, and would depend on the units of g.
    """
    active = np.flatnonzero(iterations_left)
    size, surface = len(ends.alpha), surface.take(active)
    u = columns(ends.stopped_at, active)
    # The inverse Hessian of the Lagrangian, with the descents last.
    inverse = np.eye(size)[:, :, None] * np.ones(active.size)
    moved, expected, old_alpha = np.zeros((3, size, active.size))
    multiplier, sharp_turns, longest = np.zeros((3, active.size))
    last_seen, least_residual = u, np.full((2, active.size), np.inf)  # at the last check, and so far
    for iteration in range(1, iterations_left.max() + 1):
        g, gradient = g_and_gradient(surface, u, settings)
        ends.note_not_finite(active, u, g)
        gradient_norm = length(gradient)
        alpha = gradient / -gradient_norm
        gap, height = g / gradient_norm - settings.clearance, dot(alpha, u)
        tangential = u - height * alpha
        converged = settings.is_converged(gap, dot(tangential, tangential), height, size)
        ends.note_converged(active, converged, height + gap + settings.clearance, alpha, gradient_norm)
        if iteration > 1:
            inverse = _bfgs_update(inverse, moved, moved - multiplier * (alpha - old_alpha), expected)
            sharp_turns += length(alpha - old_alpha) > _SHARPEST_CURVATURE * length(moved)

        to_origin, to_surface = (np.einsum("ijp,jp->ip", inverse, vector) for vector in (-u, alpha))
        multiplier = (gap - dot(alpha, to_origin)) / dot(alpha, to_surface)
        step = to_origin + multiplier * to_surface
        going = ~converged & np.isfinite(step).all(axis=0) & (length(u) < _OUT_OF_RANGE)
        going &= (sharp_turns < _SHARP_TURNS) & (iteration < iterations_left[active])
        least_residual[1] = np.fmin(least_residual[1], np.abs(gap) + length(tangential))
        if iteration % _STALL_ITERATIONS == 0:
            going &= (length(u - last_seen) > _STALL_DISTANCE) | (least_residual[1] < 0.5 * least_residual[0])
            last_seen, least_residual[0] = u, least_residual[1]
        if known is not None:
            going &= ~(length(u - columns(known, active)) < settings.same_point)
        fraction = np.minimum(1.0, np.clip(longest, _FIRST_STEP, LONGEST_STEP) / length(step))
        penalty = _PENALTY_FACTOR * np.maximum(np.abs(multiplier), length(u)) + _PENALTY_EXCESS
        merit = 0.5 * dot(u, u) + penalty * (np.abs(gap) + _SQP_NOISE * settings.noise) + _SQP_ROUNDING

        here = _Iterate(active, u, alpha, gradient_norm, penalty, merit)
        going = _line_search(
            surface, here, step, fraction, going, iteration > _PLAIN_ITERATIONS, settings, ends
        )

        ends.stopped_at[:, active] = u
        keep = np.flatnonzero(going)
        if not keep.size:
            break
        moved, expected = columns(fraction * step, keep), columns(fraction * (multiplier * alpha - u), keep)
        active, surface, inverse = active[keep], surface.take(keep), inverse.take(keep, axis=2)
        u, old_alpha, longest = columns(u, keep) + moved, columns(alpha, keep), 2 * length(moved)
        multiplier, sharp_turns = multiplier[keep], sharp_turns[keep]
        last_seen, least_residual = columns(last_seen, keep), columns(least_residual, keep)


class _Iterate(NamedTuple):
    """Where the active descents stand, and the merit that their next points must not exceed."""

    active: Indices
    u: Floats
    alpha: Floats
    gradient_norm: Floats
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
    ends: Descent,
) -> Mask:
    """Change `fraction` and `step` until their product leads to a better point. Returns where it does."""

    def evaluate(trial: Floats, at: Indices) -> tuple[Mask, Floats]:
        """Which points are refused, and how far each lies off the surface."""
        g = surface.take(at).g(trial)
        ends.note_not_finite(here.active[at], trial, g)
        off_surface = g / here.gradient_norm[at] - settings.clearance
        refused = ~(0.5 * dot(trial, trial) + here.penalty[at] * np.abs(off_surface) <= here.merit[at])
        return refused, off_surface

    trying = np.flatnonzero(going)
    for _ in range(_TRIES):
        if not trying.size:
            break
        trial = columns(here.u + fraction * step, trying)
        refused, off_surface = evaluate(trial, trying)
        trying, trial, off_surface = trying[refused], trial.compress(refused, axis=1), off_surface[refused]
        near = np.flatnonzero(np.abs(off_surface) < _LONGEST_CORRECTION)
        if corrects and near.size:
            at = trying[near]
            corrected = columns(trial, near) + off_surface[near] * columns(here.alpha, at)
            passed = ~evaluate(corrected, at)[0]
            step[:, at[passed]] = ((corrected - here.u[:, at]) / fraction[at])[:, passed]
            trying = np.delete(trying, near[passed])
        fraction[trying] *= _SHORTENING
    going[trying] = False
    return going


def _bfgs_update(inverse: Floats, moved: Floats, change: Floats, expected: Floats) -> Floats:
    """The next inverse Hessian, from the `change` of the Lagrangian's gradient and the change `expected`.

    Powell's damping keeps the matrix positive where the surface is concave.
    """
    curvature, assumed = dot(moved, change), dot(moved, expected)
    concave: Mask = curvature < _LEAST_CURVATURE * assumed
    weight = np.where(concave, (1 - _LEAST_CURVATURE) * assumed / (assumed - curvature), 1.0)
    change = weight * change + (1 - weight) * expected
    curvature, predicted = dot(moved, change), np.einsum("ijp,jp->ip", inverse, change)
    stretch = 1 + dot(change, predicted) / curvature
    half = (0.5 * stretch * moved - predicted)[:, None] * (moved / curvature)
    return np.asarray(inverse + half + half.swapaxes(0, 1))
