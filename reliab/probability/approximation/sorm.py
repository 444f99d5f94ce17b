"""The second-order reliability method."""

from dataclasses import dataclass

import numpy as np
from scipy.special import log_ndtr, ndtr, ndtri_exp

from reliab.probability.analysis import analyse
from reliab.probability.approximation.descent import Settings
from reliab.probability.approximation.form import FormResult, Scope, checked_options, solve
from reliab.probability.approximation.rays import beyond
from reliab.probability.arrays import Batched, Floats, frozen, positive
from reliab.probability.outcome import caution, refuse
from reliab.probability.problem import Problem
from reliab.probability.results import Result
from reliab.probability.space import Space
from reliab.probability.threads import ordered_map

# A misfit of the paraboloid that would change pf by about this share earns a warning.
_MISFIT = 0.2


@dataclass(frozen=True, repr=False, eq=False)
class SormResult(Result):
    """`pf` and `beta` are Hohenbichler's. `curvatures` ascend along an extra last axis, and are positive
    where the surface bends into the failure region, which makes pf smaller.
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
) -> SormResult:
    """FORM corrected for the curvatures at its design point. Options are as in `form`."""
    options = checked_options(problem, search, tolerance, max_iterations, step)

    def work(space: Space, threads: int) -> SormResult:
        return _correct(solve(problem, space, *options, threads), space, step, threads)

    return analyse(problem, work, None, workers)


def _correct(first: FormResult, space: Space, step: float, threads: int) -> SormResult:
    size, shape = space.dimension, space.batch
    beta, alpha = np.ravel(first.beta), np.array([np.ravel(row) for row in first.alpha.values()]).T
    curvatures, misfit = np.full((beta.size, size - 1), np.nan), np.zeros(beta.size)
    solved, chunk = np.flatnonzero(first.converged), max(1, 2**19 // size**3)
    # Second differences lose twice the digits that first differences do.
    spacing = 2 * float(np.sqrt(positive("step", step)))

    def work(start: int) -> None:
        at = solved[start : start + chunk]
        curvatures[at], misfit[at] = _fit_paraboloid(space.take(at), beta[at], alpha[at], spacing)

    for _ in ordered_map(work, range(0, solved.size if size > 1 else 0, chunk), threads):
        pass
    # The formulas hold for the side of the surface away from the origin.
    side, distance = np.where(beta < 0, -1.0, 1.0), np.abs(beta)
    log_tail = log_ndtr(-distance)
    hazard = np.exp(-0.5 * distance**2 - log_tail) / np.sqrt(2 * np.pi)
    with np.errstate(all="ignore"):
        breitung, hohenbichler = (
            -side * ndtri_exp(log_tail - 0.5 * np.log1p((side * rate)[:, None] * curvatures).sum(axis=1))
            for rate in (distance, hazard)
        )
        disagreement = np.abs(log_ndtr(-side * breitung) - log_ndtr(-side * hohenbichler))
    converged = np.isfinite(breitung + hohenbichler)
    advice = "use importance_sampling or failure_probability"
    refuse(~converged & ~np.isnan(beta), shape, f"the surface is too concave or rough for SORM; {advice}")
    caution(
        converged & ~(np.maximum(misfit, disagreement) < _MISFIT),
        shape,
        f"a paraboloid fits the surface badly, so SORM's pf may be far off; {advice}",
    )
    breitung, hohenbichler = np.where(converged, [breitung, hohenbichler], np.nan)
    return SormResult(
        frozen(hohenbichler, shape),
        frozen(ndtr(-hohenbichler), shape),
        frozen(breitung, shape),
        frozen(ndtr(-breitung), shape),
        frozen(curvatures, (*shape, size - 1)),
        frozen(converged, shape),
        frozen(space.calls, shape),
        first,
    )


def _fit_paraboloid(space: Space, beta: Floats, alpha: Floats, spacing: float) -> tuple[Floats, Floats]:
    """Principal curvatures, and roughly the error in ln pf that the fit leaves. Problems come first."""
    count, size = alpha.shape
    tangents = np.linalg.qr(alpha[:, :, None], mode="complete")[0][:, :, 1:]
    normal = alpha[:, :, None]

    def g(offsets: Floats) -> Floats:
        return space.g(np.moveaxis(beta[:, None, None] * normal + offsets, 0, -1)).T

    i, j = np.triu_indices(size - 1)
    moves = spacing * np.concatenate([normal, tangents[:, :, i] + tangents[:, :, j]], axis=2)
    centre, forward, backward = g(np.zeros_like(normal)), g(moves), g(-moves)
    with np.errstate(all="ignore"):
        steepness = (backward[:, :1] - forward[:, :1]) / (2 * spacing)
        # Along t_i + t_j the second difference is H_ii + 2 H_ij + H_jj.
        second = (forward + backward - 2 * centre)[:, 1:] / steepness / spacing**2
        diagonal = second[:, i == j] / 4
        hessian = np.zeros((count, size - 1, size - 1))
        hessian[:, j, i] = (second - diagonal[:, i] - diagonal[:, j]) / 2
        rough = np.asarray(~np.isfinite(hessian).all(axis=(1, 2)))
        curvatures, axes = np.linalg.eigh(np.where(rough[:, None, None], 0.0, hessian))
        # Test the fit as far out along each principal axis as the failures typically lie.
        reach = 1.5 / np.sqrt(np.maximum(1 + beta[:, None] * curvatures, 0.25))[:, None]
        along, rise = (tangents @ axes) * reach, 0.5 * curvatures[:, None] * reach**2 * normal
        gaps = np.abs(g(rise + along) + g(rise - along)) / (2 * np.abs(steepness))
    # The region must also go on behind the surface, as deep as most of its probability would lie.
    depth = np.where(beta < 0, -2.0, 2.0) / (np.abs(beta) + 0.8)
    shallow = beyond(g(depth[:, None, None] * normal)[:, 0], beta >= 0)
    misfit = np.where(shallow, np.inf, 0.5 * (np.abs(beta) + 0.8) * gaps.sum(axis=1))
    return np.where(rough[:, None], np.nan, curvatures), misfit
