"""Importance sampling around the design points."""

from contextlib import nullcontext, suppress
from dataclasses import replace

import numpy as np
from scipy.special import log_ndtr

from reliab.probability.approximation.batch import Plan
from reliab.probability.approximation.design_point_mixture import Curvatures, DesignPointMixture
from reliab.probability.approximation.global_search import search
from reliab.probability.approximation.search_state import (
    Caution,
    SearchState,
    Status,
    report_cautions,
    report_failures,
)
from reliab.probability.approximation.sorm import secant_curvatures
from reliab.probability.approximation.surface import Settings
from reliab.probability.arrays import Floats, Indices
from reliab.probability.evaluation.meter import OutOfCalls
from reliab.probability.problem import Problem, analyse
from reliab.probability.sampling.adaptive import adaptive_importance_sampling
from reliab.probability.sampling.blocks import KEPT_FAILURES, Budget, Seed, Streams, accumulate
from reliab.probability.sampling.estimate import Drawn, Estimate
from reliab.probability.sampling.exploration import NEGLIGIBLE
from reliab.probability.sampling.monte_carlo import count_failures
from reliab.probability.sampling.result import SamplingResult, sampling_result
from reliab.probability.sampling.undefined_regions import add_undefined_regions
from reliab.probability.space import Space

_SAMPLE_LIMIT = 10**7
_BLOCK, _FEWEST_SAMPLES = 2048, 1000  # fewer would not show the rare large weights
# The samples do not need exact design points, and cover the surface next to each.
_SEARCH = Settings(tolerance=1e-3, thorough=False)
# On few calls the search gives up sooner, as another estimator can take over.
_SHORT_SEARCH = replace(_SEARCH, max_iterations=40, persist=False)
# The most that the search may take of `max_calls`.
_SEARCH_SHARE = 0.6
# Curvatures are measured if that takes no more calls than this, nor this share of those for the samples.
_CURVATURE_CALLS, _CURVATURE_SHARE = 1000, 0.2
# Of one sample, relative to pf squared. It forecasts the samples that a target needs.
_USUAL_VARIANCE = 4.0
# Under this beta the medians fail, or nearly. No shift of the samples helps then, so they are plain ones.
_LEAST_BETA = 1e-3


def importance_sampling(
    problem: Problem,
    *,
    samples: int | None = None,
    cov: float | None = None,
    max_calls: int | None = None,
    keep: int = KEPT_FAILURES,
    seed: Seed = None,
    workers: int | None = None,
) -> SamplingResult:
    """Sample around every design point that a wide search finds.

    This is importance sampling at the design points. With points u_i from a density h, and the standard
    normal density phi,

        pf = mean of 1[g(u_i) <= 0] phi(u_i) / h(u_i).

    At each design point, h has a layer that follows the curved surface, and a wide Gaussian.
    Where FORM fails, so does this. A parallel system fails at a corner, and so does a problem with
    observations. Those are handed to `adaptive_importance_sampling`.

    Parameters
    ----------
    problem : Problem
        One problem or a batch.
    samples : int, optional
        Stop after so many samples.
    cov : float, optional
        Stop at this c.o.v. of pf. With neither, the target is 2 % within 1e7 samples.
    max_calls : int, optional
        The most calls of g per problem. The search takes at most 60 % of them, and warns if that is too few.
    keep : int, optional
        The most failure samples to keep.
    seed : int or numpy.random.Generator, optional
        The same seed gives the same result.
    workers : int, optional
        The most threads to use. They do not change the result.

    Returns
    -------
    SamplingResult
        Its `calls` include the search.

    Raises
    ------
    InputError
        If an argument is outside its range.
    ReliabError
        If a single problem has no result. In a batch that problem gets NaN, with a warning.

    References
    ----------
    The theory guide of OpenTURNS, "Importance Simulation".

    Examples
    --------
    >>> import reliab
    >>> variables = {"R": reliab.Normal(mean=10, std=0.6), "S": reliab.Normal(mean=7, std=0.8)}
    >>> problem = reliab.Problem(lambda R, S: R - S, variables)  # beta is exactly 3
    >>> result = reliab.importance_sampling(problem, seed=1)
    >>> print(f"{result.beta:.1f}", result.converged)
    3.0 True
    """
    if problem._bound.has_parallel_part or problem.given:
        return adaptive_importance_sampling(
            problem, samples=samples, cov=cov, max_calls=max_calls, keep=keep, seed=seed, workers=workers
        )
    budget = Budget.of(samples, cov, _SAMPLE_LIMIT).keeping(keep, problem)
    streams, plan = Streams.for_problem(problem, seed), Plan.checked(problem._joint, "wide")

    def work(space: Space, threads: int) -> SamplingResult:
        estimate, (status, cautions) = Estimate.blank(problem.size), np.zeros((2, problem.size), np.uint8)
        # Problems cannot share out their calls side by side.
        searchers = 1 if space.is_limited else threads
        for chunk, found in plan.map(lambda chunk: (chunk, _search(chunk, _SEARCH)), space, searchers):
            status[chunk.positions] = found.status
            cautions[chunk.positions] = np.where(found.status, 0, found.cautions)
            estimate.store(chunk.positions, _sample(chunk, found, budget, streams, threads))
        add_undefined_regions(estimate, space, Streams.of(0))
        report_failures(space, status)
        report_cautions(space, cautions)
        return sampling_result(
            "Importance sampling", estimate, problem, space, budget.cov, cautions & Caution.CUT_SHORT > 0
        )

    return analyse(problem, work, max_calls, workers)


def around_design_points(
    space: Space, budget: Budget, streams: Streams, threads: int
) -> tuple[Estimate, bool]:
    """For one problem: an estimate, which is blank if the search fails, and whether the search was whole."""
    found = _search(space, _SHORT_SEARCH)
    return _sample(space, found, budget, streams, threads), not found.cut_short[0]


def _search(space: Space, settings: Settings) -> SearchState:
    with space.allowance(_SEARCH_SHARE * space.calls_left) if space.is_limited else nullcontext():
        found = search(space, settings, wide=True)
        # The loose tolerance steps over a thin failure region, which FORM's own may still find.
        thin = np.flatnonzero((found.cautions & Caution.TOUCHES_ZERO > 0) & (found.status > 0))
        if thin.size:
            found.store(thin, search(space.take(thin), replace(settings, tolerance=Settings.tolerance), True))
        return found


def _sample(space: Space, found: SearchState, budget: Budget, streams: Streams, threads: int) -> Estimate:
    estimate, converged = Estimate.blank(space.positions.size), found.status == Status.CONVERGED
    plain = converged & (found.beta[0] < _LEAST_BETA)
    matters = log_ndtr(-found.beta) > log_ndtr(-found.beta[0]) + np.log(NEGLIGIBLE)
    points = matters.sum(axis=0) * (converged & ~plain)
    for count in np.unique(points[points > 0]):
        alike = np.flatnonzero(points == count)
        beta, alpha = found.beta[:count, alike].T, found.alpha[:, :count, alike].T
        part = space.take(alike)
        mixture = DesignPointMixture(beta, alpha, _curvatures(part, beta, alpha, found.noise[alike], budget))
        estimate.store(alike, _draw_from(mixture, part, budget, streams, threads))
    if plain.any():
        estimate.store(plain, count_failures(space.take(np.flatnonzero(plain)), budget, streams, threads))
    return estimate


def _draw_from(
    mixture: DesignPointMixture, space: Space, budget: Budget, streams: Streams, workers: int
) -> Estimate:
    def block(generator: np.random.Generator, problems: Indices, samples: int) -> Drawn:
        u, weights = mixture.draw(generator, problems, samples)
        part = space.take(problems[:, None])
        return Drawn.of_points(part.g(u), lambda at: np.array(part.to_x(u[:, :, at]))[:, 0], weights)

    tally = accumulate(block, space, _BLOCK, budget, streams, workers, _FEWEST_SAMPLES, memory=mixture.points)
    return Estimate.weighted(tally, mixture.unit)


def _curvatures(space: Space, beta: Floats, alpha: Floats, noise: Floats, budget: Budget) -> Curvatures:
    """beta is shaped (problems, points), and alpha (problems, points, variables)."""
    count, points, size = alpha.shape
    samples = min(budget.samples, space.calls_left, _USUAL_VARIANCE / budget.cov**2 if budget.cov else np.inf)
    if size > 1 and points * size**2 < min(_CURVATURE_SHARE * samples, _CURVATURE_CALLS):
        each = np.repeat(np.arange(count), points)
        with suppress(OutOfCalls):
            curvatures, axes = secant_curvatures(
                space.take(each), beta.ravel(), alpha.reshape(-1, size), noise[each]
            )
            return Curvatures(
                curvatures.reshape(count, points, -1), axes.swapaxes(1, 2).reshape(count, points, -1, size)
            )
    return Curvatures.none(alpha)
