"""The second-order reliability method."""

from collections.abc import Mapping
from dataclasses import dataclass, replace

import numpy as np
from numpy.typing import ArrayLike
from scipy.special import log_ndtr, ndtr, ndtri_exp

from reliab.probability.analysis import analyse
from reliab.probability.approximation.form import FormResult
from reliab.probability.approximation.found import Status
from reliab.probability.approximation.paraboloid import fit_paraboloid, g_around, spacing_for
from reliab.probability.approximation.plan import Plan, Scope
from reliab.probability.approximation.rays import RadialSurface, beyond
from reliab.probability.approximation.settings import Settings
from reliab.probability.approximation.solutions import Solutions
from reliab.probability.approximation.surface import Surface
from reliab.probability.approximation.system_form import NO_MEMBER, Solved, leaves
from reliab.probability.arrays import Batched, Floats, Mask, frozen
from reliab.probability.evaluation.meter import OutOfCalls
from reliab.probability.outcome import caution, refuse
from reliab.probability.problem import Problem
from reliab.probability.results import Result
from reliab.probability.space import Space

# A misfit of the paraboloid that would change pf by about this share earns a warning.
_MISFIT = 0.2
_ADVICE = "use importance_sampling or failure_probability"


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
) -> SormResult:
    """FORM corrected for the curvatures at its design point.

    Parameters
    ----------
    problem : Problem
        One problem or a batch.
    search : {"auto", "wide"}, default "auto"
        Whether the wide search runs only in doubt, or always.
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

    Returns
    -------
    SormResult
        If `max_calls` was enough for FORM alone, its `form` still holds that result.

    Raises
    ------
    ConvergenceError
        If a single problem has no design point, or is too concave there. In a batch that problem gets NaN,
        with a warning.

    Examples
    --------
    >>> import reliab
    >>> unit = reliab.Normal(mean=0, std=1)
    >>> result = reliab.sorm(reliab.Problem(lambda x, y: 3 - x + 0.5 * y**2, {"x": unit, "y": unit}))
    >>> print(f"{result.pf_breitung / result.form.pf:.2f}")  # 1 / sqrt(1 + beta * curvature)
    0.50
    """
    plan = Plan.checked(problem._joint, search, tolerance, max_iterations, step, start)

    def work(space: Space, threads: int) -> SormResult:
        solutions, count = Solutions(space), problem.size
        curvatures, misfit = np.full((count, space.dimension - 1), np.nan), np.zeros(count)
        at_corner, out_of_calls = np.zeros((2, count), bool)

        def solve(chunk: Space) -> None:
            at, solved = chunk.positions, plan.solve(chunk)
            solutions.store(chunk, solved)
            at_corner[at] = (solved.member == NO_MEMBER) & (solved.found.status == Status.CONVERGED)
            try:
                curvatures[at], misfit[at] = _fit_all(chunk, solved, plan.settings)
            except OutOfCalls:
                out_of_calls[at] = True

        plan.run(solve, space, threads)
        solutions.report()
        corner = "the design point is a corner between members of the system, where SORM does not apply"
        refuse(at_corner, problem.shape, f"{corner}; use form or failure_probability")
        spent = "max_calls was reached before the curvatures were known, so SORM's result is NaN"
        caution(out_of_calls, problem.shape, f"{spent}, with converged False. Its `form` holds FORM's")
        first = FormResult(**solutions.figures(problem))
        return _corrected(first, curvatures, misfit, at_corner | out_of_calls)

    return analyse(problem, work, max_calls, workers)


def _corrected(first: FormResult, curvatures: Floats, misfit: Floats, reported: Mask) -> SormResult:
    beta, shape = np.ravel(first.beta), first.problem.shape
    # The formulas hold for the side of the surface away from the origin.
    side, distance = np.where(beta < 0, -1.0, 1.0), np.abs(beta)
    log_nearest, log_tail = log_ndtr(-distance), log_ndtr(-side * np.ravel(first.system_beta))
    hazard = np.exp(-0.5 * distance**2 - log_nearest) / np.sqrt(2 * np.pi)
    with np.errstate(all="ignore"):
        breitung, hohenbichler = (
            -side * ndtri_exp(log_tail - 0.5 * np.log1p((side * rate)[:, None] * curvatures).sum(axis=1))
            for rate in (distance, hazard)
        )
        disagreement = np.abs(log_ndtr(-side * breitung) - log_ndtr(-side * hohenbichler))
    converged = np.isfinite(breitung + hohenbichler) & ~reported
    rough = ~converged & ~np.isnan(beta) & ~reported
    refuse(rough, shape, f"the surface is too concave or rough for SORM; {_ADVICE}")
    caution(
        converged & ~(np.maximum(misfit, disagreement) < _MISFIT),
        shape,
        f"a paraboloid fits the surface badly, so SORM's pf may be far off; {_ADVICE}",
    )
    with np.errstate(all="ignore"):
        # A strong correction of the nearest point can leave the others as the greater part of pf.
        correction = np.abs(log_ndtr(-side * hohenbichler) - log_tail)
        others = np.abs(np.expm1(log_tail - log_nearest)) * np.exp(correction)
    caution(
        converged & (others > 0.5 * _MISFIT),
        shape,
        "other members of the system matter too, but SORM knows the curvatures of the nearest one only, "
        f"so its pf may be far off; {_ADVICE}",
    )
    breitung, hohenbichler = np.where(converged, [breitung, hohenbichler], np.nan)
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
    found, size, members = solved.found, space.dimension, leaves(space)
    beta, alpha = found.beta[0], found.alpha[:, 0].T
    curvatures, misfit = np.full((beta.size, size - 1), np.nan), np.zeros(beta.size)
    usable = (found.status == Status.CONVERGED) & (solved.member != NO_MEMBER) & (size > 1)
    for number, noise in set(zip(solved.member[usable].tolist(), found.noise[usable].tolist(), strict=True)):
        alike = np.flatnonzero(usable & (solved.member == number) & (found.noise == noise))
        how = replace(settings, noise=noise)
        for at in np.array_split(alike, min(alike.size, 1 + alike.size * size**3 // 2**19)):
            member = members[number].take(at)
            curvatures[at], misfit[at] = _fit(member, member, beta[at], alpha[at], how)
            # Where g jumps or is infinite, its sign still shows the surface.
            rough = np.flatnonzero(np.isnan(curvatures[at, 0]))
            if rough.size:
                member, at = member.take(rough), at[rough]
                radial = RadialSurface(member, beta[at] < 0)
                curvatures[at], misfit[at] = _fit(member, radial, beta[at], alpha[at], how)
    return curvatures, misfit


def _fit(space: Space, surface: Surface, beta: Floats, alpha: Floats, how: Settings) -> tuple[Floats, Floats]:
    # Second differences lose twice the digits that first differences do.
    along = float(spacing_for(how.noise)) if how.noise else 2 * how.step**0.5
    # Without noise they are taken just on the safe side, so that none straddles a kink on the surface.
    across, clearance = (how.long_step, 0.0) if how.noise else (along / 20, along / 10)
    curvatures, axes, steepness, centre = fit_paraboloid(surface, beta - clearance, alpha, along, across)
    with np.errstate(all="ignore"):
        smooth = np.abs(centre / steepness - clearance) < 0.5 * clearance + how.tolerance + 10 * how.noise
    curvatures[~smooth] = np.nan
    # Test the fit as far out along each principal axis as the failures typically lie.
    normal, bends = alpha[:, :, None], np.nan_to_num(curvatures)[:, None]
    point, reach = (
        beta[:, None, None] * normal,
        1.5 / np.sqrt(np.maximum(1 + beta[:, None, None] * bends, 0.25)),
    )
    risen = point + 0.5 * bends * reach**2 * normal
    with np.errstate(all="ignore"):
        sums = g_around(surface, risen + axes * reach) + g_around(surface, risen - axes * reach)
        gaps = np.abs(sums).sum(axis=1) / (2 * np.abs(steepness))
    # The region must also go on behind the surface, as deep as most of its probability would lie.
    depth = np.where(beta < 0, -2.0, 2.0) / (np.abs(beta) + 0.8)
    shallow = beyond(space.g((beta + depth) * alpha.T), beta >= 0)
    return curvatures, np.where(shallow, np.inf, 0.5 * (np.abs(beta) + 0.8) * gaps)
