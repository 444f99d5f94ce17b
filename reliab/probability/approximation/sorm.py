"""The second-order reliability method (SORM), and the principal curvatures at a design point."""

from collections.abc import Mapping
from dataclasses import dataclass, replace
from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike
from scipy.special import log_ndtr, ndtr, ndtri_exp

from reliab.probability.approximation.batch import Plan, Scope, Solutions
from reliab.probability.approximation.form import FormResult
from reliab.probability.approximation.sampling_check import SamplingCheck, checked_choice
from reliab.probability.approximation.search_state import Status
from reliab.probability.approximation.surface import RadialSurface, Settings, Surface, beyond
from reliab.probability.approximation.system_form import NO_MEMBER, Solved, leaves
from reliab.probability.arrays import Batched, Floats, Mask, frozen
from reliab.probability.evaluation.meter import OutOfCalls
from reliab.probability.problem import Problem, analyse
from reliab.probability.results import Result, caution, refuse
from reliab.probability.space import Space

# An error of the paraboloid that would change pf by about this share earns a warning.
_PF_ERROR = 0.2
# So do other members of a system, from this share of the corrected pf.
_OTHER_MEMBERS = 0.1
# The second differences of a batch are taken for about so many floats at a time, which bounds the memory.
_CHUNK_FLOATS = 2**19
# Along a principal axis, failures scatter with a standard deviation of (1 + beta * curvature)^-1/2. The fit
# is tested so many of them out. The bracket has a least value, or a concave surface would have no limit.
_TEST_DISTANCE, _LEAST_STIFFNESS = 1.5, 0.25
# The density behind the surface falls at the rate phi(beta) / Phi(-beta), which is at most beta plus this.
_RATE_AT_ORIGIN = 0.8
# Six sevenths of pf lie within so many times the inverse of that rate behind the surface.
_DEPTH = 2.0
# The noise of a second difference and its error balance at a step of about this multiple of noise^(1/4).
# A longer step than the limit would no longer describe the surface where the failures lie.
_NOISY_STEP, _LONGEST_STEP = 3, 0.8
# Importance sampling knows its design points to 1e-3 only, so its differences need at least this step.
_SHORTEST_SECANT_STEP = 0.02
# A noisy g places the design point only within this multiple of its noise.
_NOISE_TOLERANCE = 10
# Importance sampling draws round the same design point, and needs millions of calls where SORM fails.
_ADVICE = "use failure_probability"


@dataclass(frozen=True, repr=False, eq=False)
class SormResult(Result):
    """The result of `sorm`. Figures are shaped like the batch.

    For a system, the correction at the nearest design point is applied to the pf of the whole system, and
    `beta` is the index of that pf.

    Attributes
    ----------
    beta, pf : float or ndarray
        The reliability index and the failure probability, by Hohenbichler's formula.
    beta_breitung, pf_breitung : float or ndarray
        The same by Breitung's.
    curvatures : ndarray
        In rising order along an extra last axis. They are positive where the surface bends into the failure
        region, which makes pf smaller.
    converged : bool or ndarray
        Whether there is a result.
    calls : int or ndarray
        The calls of g.
    form : FormResult
        The first-order result.
    """

    beta: Batched
    pf: Batched
    beta_breitung: Batched
    pf_breitung: Batched
    curvatures: Floats
    converged: Batched
    calls: Batched
    form: FormResult

    def _title(self) -> str:
        return "SORM"

    def _columns(self) -> dict[str, Batched]:
        names = ("beta", "pf", "beta_breitung", "pf_breitung", "converged", "calls")
        return {name: getattr(self, name) for name in names} | {"beta_form": self.form.beta}

    def _by_variable(self) -> dict[str, dict[str, Batched]]:
        return self.form._by_variable()

    def _remarks(self) -> list[str]:
        return self.form._remarks()


def sorm(
    problem: Problem,
    *,
    search: Scope = "auto",
    tolerance: float = Settings.tolerance,
    max_iterations: int = Settings.max_iterations,
    step: float = Settings.step,
    workers: int | None = None,
    start: Mapping[str, ArrayLike] | None = None,
    max_calls: int | None = None,
    check: bool | None = None,
) -> SormResult:
    """The second-order reliability method: FORM corrected for the curvatures at its design point.

    Parameters
    ----------
    problem : Problem
        One problem or a batch.
    search : {"auto", "wide"}, default "auto"
        Whether the wide search runs only on a sign of another design point, or always.
    tolerance : float, optional
        Of the iteration, in standard deviations.
    max_iterations : int, optional
        For each start.
    step : float, optional
        Of the finite differences, in standard deviations.
    workers : int, optional
        The most threads to use. They do not change the result.
    start : mapping, optional
        Values of the random variables to start from, in their own units.
    max_calls : int, optional
        The most calls of g for each problem.
    check : bool, optional
        Whether samples check pf, as in `form`.

    Returns
    -------
    SormResult
        If `max_calls` was enough for FORM alone, its `form` still holds that result.

    Raises
    ------
    ConvergenceError
        If a single problem has no design point, or is too concave there. In a batch that problem gets NaN,
        with a warning.

    Notes
    -----
    The surface is replaced by a paraboloid with the same principal curvatures k_i, which are the eigenvalues
    of the Hessian of g in the tangent plane, divided by |grad g|. With FORM's beta::

        Breitung:      pf = Phi(-beta) prod (1 + beta k_i)^-1/2
        Hohenbichler:  pf = Phi(-beta) prod (1 + k_i phi(beta) / Phi(-beta))^-1/2

    A warning says if the two disagree, or if the surface leaves the paraboloid where failures are likely.

    References
    ----------
    Breitung (1984) and Hohenbichler and Rackwitz (1988), as described in OpenTURNS's theory guide, "SORM".

    Examples
    --------
    >>> import reliab
    >>> unit = reliab.Normal(mean=0, std=1)
    >>> result = reliab.sorm(reliab.Problem(lambda x, y: 3 - x + 0.5 * y**2, {"x": unit, "y": unit}))
    >>> print(f"{result.pf_breitung / result.form.pf:.2f}")  # 1 / sqrt(1 + beta * curvature)
    0.50
    """
    plan = Plan.checked(problem._joint, search, tolerance, max_iterations, step, start)
    check = checked_choice(check)

    def work(space: Space, threads: int) -> SormResult:
        solutions, count = Solutions(space), problem.size
        curvatures, fit_error = np.full((count, space.dimension - 1), np.nan), np.zeros(count)
        at_corner, out_of_calls = np.zeros((2, count), bool)

        def solve(chunk: Space) -> None:
            at, solved = chunk.positions, plan.solve(chunk)
            solutions.store(chunk, solved)
            at_corner[at] = (solved.member == NO_MEMBER) & (solved.state.status == Status.CONVERGED)
            try:
                curvatures[at], fit_error[at] = _fit_all(chunk, solved, plan.settings)
            except OutOfCalls:
                out_of_calls[at] = True

        plan.run(solve, space, threads)
        samples = SamplingCheck.run(space, solutions, check)
        solutions.report()
        corner = "the design point is a corner between members of the system, where SORM does not apply"
        refuse(at_corner, problem.shape, f"{corner}; use form or failure_probability")
        spent = "max_calls was reached before the curvatures were known, so SORM's result is NaN"
        caution(out_of_calls, problem.shape, f"{spent}, with converged False. Its `form` holds FORM's")
        first = FormResult(**solutions.figures(problem, samples.pf))
        return _corrected(first, curvatures, fit_error, at_corner | out_of_calls, samples)

    return analyse(problem, work, max_calls, workers)


def _corrected(
    first: FormResult, curvatures: Floats, fit_error: Floats, reported: Mask, samples: SamplingCheck
) -> SormResult:
    beta, shape = np.ravel(first.beta), first.problem.shape
    # The formulas hold for the side of the surface away from the origin.
    side, distance = np.where(beta < 0, -1.0, 1.0), np.abs(beta)
    log_nearest, log_tail = log_ndtr(-distance), log_ndtr(-side * np.ravel(first.system_beta))
    hazard_rate = np.exp(-0.5 * distance**2 - log_nearest) / np.sqrt(2 * np.pi)
    with np.errstate(all="ignore"):
        breitung, hohenbichler = (
            -side * ndtri_exp(log_tail - 0.5 * np.log1p((side * rate)[:, None] * curvatures).sum(axis=1))
            for rate in (distance, hazard_rate)
        )
        disagreement = np.abs(log_ndtr(-side * breitung) - log_ndtr(-side * hohenbichler))
    converged = np.isfinite(breitung + hohenbichler) & ~reported
    not_smooth = ~converged & ~np.isnan(beta) & ~reported
    refuse(not_smooth, shape, f"the surface is too concave or not smooth enough for SORM; {_ADVICE}")
    fits_badly = converged & ~(np.maximum(fit_error, disagreement) < _PF_ERROR)
    caution(fits_badly, shape, f"a paraboloid fits the surface badly, so SORM's pf may be far off; {_ADVICE}")
    with np.errstate(all="ignore"):
        # A strong correction of the nearest point can leave the others as the greater part of pf.
        correction = np.abs(log_ndtr(-side * hohenbichler) - log_tail)
        others = np.abs(np.expm1(log_tail - log_nearest)) * np.exp(correction)
    caution(
        converged & (others > _OTHER_MEMBERS),
        shape,
        "other members of the system matter too, but SORM knows the curvatures of the nearest one only, "
        f"so its pf may be far off; {_ADVICE}",
    )
    breitung, hohenbichler = np.where(converged, [breitung, hohenbichler], np.nan)
    samples.report("SORM", np.where(fits_badly | (others > _OTHER_MEMBERS), np.nan, ndtr(-hohenbichler)))
    return SormResult(
        frozen(hohenbichler, shape),
        frozen(ndtr(-hohenbichler), shape),
        frozen(breitung, shape),
        frozen(ndtr(-breitung), shape),
        frozen(curvatures, (*shape, curvatures.shape[1])),
        frozen(converged, shape),
        first.calls,
        first,
    )


def _fit_all(space: Space, solved: Solved, settings: Settings) -> tuple[Floats, Floats]:
    """Principal curvatures, and roughly the error in ln pf that the fit leaves. Problems come first."""
    state, size, members = solved.state, space.dimension, leaves(space)
    beta, alpha = state.beta[0], state.alpha[:, 0].T
    curvatures, fit_error = np.full((beta.size, size - 1), np.nan), np.zeros(beta.size)
    usable = (state.status == Status.CONVERGED) & (solved.member != NO_MEMBER) & (size > 1)
    for number, noise in set(zip(solved.member[usable].tolist(), state.noise[usable].tolist(), strict=True)):
        alike = np.flatnonzero(usable & (solved.member == number) & (state.noise == noise))
        settings = replace(settings, noise=noise)
        for at in np.array_split(alike, min(alike.size, 1 + alike.size * size**3 // _CHUNK_FLOATS)):
            member = members[number].take(at)
            curvatures[at], fit_error[at] = _fit_and_test(member, member, beta[at], alpha[at], settings)
            # Where g jumps or is infinite, its sign still shows the surface.
            not_smooth = np.flatnonzero(np.isnan(curvatures[at, 0]))
            if not_smooth.size:
                member, at = member.take(not_smooth), at[not_smooth]
                radial = RadialSurface(member, beta[at] < 0)
                curvatures[at], fit_error[at] = _fit_and_test(member, radial, beta[at], alpha[at], settings)
    return curvatures, fit_error


def _fit_and_test(
    space: Space, surface: Surface, beta: Floats, alpha: Floats, settings: Settings
) -> tuple[Floats, Floats]:
    # Second differences lose twice the digits that first differences do.
    along = float(_noisy_step(settings.noise)) if settings.noise else 2 * settings.step**0.5
    # Without noise they are taken just on the safe side, so that none straddles a kink on the surface.
    # The difference across the surface spans half that clearance.
    across, clearance = (settings.long_step, 0.0) if settings.noise else (along / 20, along / 10)
    curvatures, axes, gradient_norm, centre = _fit_paraboloid(surface, beta - clearance, alpha, along, across)
    # On a smooth g, the value and the gradient there point back to the design point.
    with np.errstate(all="ignore"):
        smooth = (
            np.abs(centre / gradient_norm - clearance)
            < 0.5 * clearance + settings.tolerance + _NOISE_TOLERANCE * settings.noise
        )
    curvatures[~smooth] = np.nan
    # Test the fit as far out along each principal axis as the failures typically lie.
    normal, fitted = alpha[:, :, None], np.nan_to_num(curvatures)[:, None]
    point, reach = (
        beta[:, None, None] * normal,
        _TEST_DISTANCE / np.sqrt(np.maximum(1 + beta[:, None, None] * fitted, _LEAST_STIFFNESS)),
    )
    risen = point + 0.5 * fitted * reach**2 * normal
    with np.errstate(all="ignore"):
        sums = _g_at(surface, risen + axes * reach) + _g_at(surface, risen - axes * reach)
        gaps = np.abs(sums).sum(axis=1) / (2 * np.abs(gradient_norm))
    # The region must also go on behind the surface, as deep as most of its probability would lie.
    rate = np.abs(beta) + _RATE_AT_ORIGIN
    depth = np.where(beta < 0, -_DEPTH, _DEPTH) / rate
    shallow = beyond(space.g((beta + depth) * alpha.T), beta >= 0)
    return curvatures, np.where(shallow, np.inf, 0.5 * rate * gaps)


class _Paraboloid(NamedTuple):
    """The fit at a design point. Problems come first in every array.

    `curvatures` ascend, and are NaN where g is not smooth. `axes` holds their directions as columns.
    """

    curvatures: Floats
    axes: Floats
    gradient_norm: Floats
    # g at the point where the differences were taken.
    centre: Floats


def _g_at(surface: Surface, points: Floats) -> Floats:
    """g at points shaped (problems, variables, any)."""
    return surface.g(np.moveaxis(points, 0, -1)).T


def _fit_paraboloid(
    surface: Surface, beta: Floats, alpha: Floats, along: float | Floats, across: float | Floats
) -> _Paraboloid:
    """By second differences `along` the surface, and a first difference `across` it."""
    count, size = alpha.shape
    normal, along, across = alpha[:, :, None], np.reshape(along, (-1, 1)), np.reshape(across, (-1, 1))
    tangents = np.linalg.qr(normal, mode="complete")[0][:, :, 1:]
    i, j = np.triu_indices(size - 1)
    moves = np.concatenate(
        [across[:, None] * normal, along[:, None] * (tangents[:, :, i] + tangents[:, :, j])], axis=2
    )
    offsets = np.concatenate([0 * normal, moves, -moves], axis=2)
    g = _g_at(surface, beta[:, None, None] * normal + offsets)
    centre, (forward, backward) = g[:, :1], np.split(g[:, 1:], 2, axis=1)
    with np.errstate(all="ignore"):
        gradient_norm = (backward[:, :1] - forward[:, :1]) / (2 * across)
        # Along t_i + t_j the second difference is H_ii + 2 H_ij + H_jj.
        second = (forward + backward - 2 * centre)[:, 1:] / gradient_norm / along**2
        diagonal = second[:, i == j] / 4
        hessian = np.zeros((count, size - 1, size - 1))
        hessian[:, j, i] = (second - diagonal[:, i] - diagonal[:, j]) / 2
    not_smooth = ~(np.isfinite(hessian).all(axis=(1, 2)) & np.isfinite(gradient_norm[:, 0]))
    curvatures, axes = np.linalg.eigh(np.where(not_smooth[:, None, None], 0.0, hessian))
    return _Paraboloid(
        np.where(not_smooth[:, None], np.nan, curvatures), tangents @ axes, gradient_norm[:, 0], centre[:, 0]
    )


def _noisy_step(noise: float | Floats) -> Floats:
    """Of the second differences of a noisy g."""
    return np.asarray(np.minimum(_NOISY_STEP * noise**0.25, _LONGEST_STEP))


def secant_curvatures(surface: Surface, beta: Floats, alpha: Floats, noise: Floats) -> tuple[Floats, Floats]:
    """The principal axes, and the curvature along each over the distance that failures scatter.

    Importance sampling shapes its density by them. A curvature is 0 where differences of g do not show it.
    """
    along = np.maximum(_noisy_step(noise), _SHORTEST_SECANT_STEP)
    # On the safe side, clear of any kink on the surface.
    fit = _fit_paraboloid(surface, beta - along, alpha, along, 0.5 * along)
    stiffness = 1 + beta[:, None] * np.nan_to_num(fit.curvatures)
    reach = np.maximum(_TEST_DISTANCE / np.sqrt(np.maximum(stiffness, 1.0)), along[:, None])
    point, moves = ((beta - along)[:, None] * alpha)[:, :, None], fit.axes * reach[:, None]
    forward, backward = np.split(_g_at(surface, point + np.concatenate([moves, -moves], axis=2)), 2, axis=1)
    with np.errstate(all="ignore"):
        curvatures = (forward + backward - 2 * fit.centre[:, None]) / (fit.gradient_norm[:, None] * reach**2)
        # Otherwise g jumps there, or this is the gradient of another member of a system.
        is_surface = np.abs(fit.centre / (fit.gradient_norm * along) - 1) < 0.5
    return np.where(is_surface[:, None] & np.isfinite(curvatures), curvatures, 0.0), fit.axes
