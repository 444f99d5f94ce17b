"""Importance sampling around the design points."""

import numpy as np
from scipy.special import log_ndtr

from reliab.probability.analysis import analyse
from reliab.probability.approximation.descent import Settings
from reliab.probability.approximation.design_point_search import Search, Status, search
from reliab.probability.approximation.form import checked_options, chunks, report_failures
from reliab.probability.arrays import Floats, Indices
from reliab.probability.evaluation.meter import OutOfCalls
from reliab.probability.problem import Problem
from reliab.probability.sampling.adaptive import adaptive_importance_sampling
from reliab.probability.sampling.blocks import KEPT_FAILURES, Budget, Seed, Streams, accumulate
from reliab.probability.sampling.conclusion import SamplingResult, conclude
from reliab.probability.sampling.estimate import Estimate
from reliab.probability.sampling.monte_carlo import count_failures
from reliab.probability.sampling.tally import Drawn
from reliab.probability.space import Space
from reliab.probability.systems import System

_SAMPLE_LIMIT = 10**7
_BLOCK = 2048
# A design point whose FORM probability is under this share of the largest gets no samples.
_NEGLIGIBLE = 1e-6
# Part of the samples is spread more widely, which bounds the weights where the surface is concave.
_WIDE_SHARE = 0.3
# The rest is drawn in towards the surface, as failures thin out fast behind it.
_DEPTH_STD = 0.6


def importance_sampling(
    problem: Problem,
    *,
    samples: int | None = None,
    cov: float | None = None,
    keep: int = KEPT_FAILURES,
    seed: Seed = None,
    workers: int | None = None,
) -> SamplingResult:
    """Sample around every design point that a wide search finds.

    It stops at `samples` or at a c.o.v. of `cov`; with neither, at 2 % within 1e7 samples. Where FORM
    fails, so does this. `calls` includes the search. A parallel system fails at a corner, which is
    no design point, so it is handed to `adaptive_importance_sampling`.
    """
    if isinstance(problem.limit_state, System) and problem.limit_state.has_parallel_part:
        return adaptive_importance_sampling(problem, samples=samples, cov=cov, seed=seed, workers=workers)
    budget = Budget.of(samples, cov, _SAMPLE_LIMIT).keeping(keep, problem)
    streams, (settings, wide) = Streams.for_problem(problem, seed), checked_options(problem, "wide")

    def work(space: Space, threads: int) -> SamplingResult:
        estimate, status = Estimate.blank(problem.size), np.empty(problem.size, np.int8)
        for index in chunks(problem, wide):
            found = search(chunk := space.take(index), settings, wide)
            status[index] = found.status
            estimate.store(index, _sample(chunk, found, budget, streams, threads))
        report_failures(status, problem.shape)
        return conclude("Importance sampling", estimate, space, budget.cov)

    return analyse(problem, work, None, workers)


def around_design_points(space: Space, budget: Budget, streams: Streams, threads: int) -> Estimate:
    """For one problem. The estimate is blank if the search fails."""
    try:
        found = search(space, Settings(tolerance=1e-3, max_iterations=25, persist=False), wide=True)
    except OutOfCalls:
        return Estimate.blank(1)
    return _sample(space, found, budget, streams, threads)


def _sample(space: Space, found: Search, budget: Budget, streams: Streams, threads: int) -> Estimate:
    estimate, converged = Estimate.blank(space.positions.size), found.status == Status.CONVERGED
    # Where the medians fail already, no shift of the samples helps.
    plain = converged & (found.beta[0] < 1e-3)
    matters = log_ndtr(-found.beta) > log_ndtr(-found.beta[0]) + np.log(_NEGLIGIBLE)
    points = matters.sum(axis=0) * (converged & ~plain)
    for count in np.unique(points[points > 0]):
        alike = np.flatnonzero(points == count)
        beta, alpha = found.beta[:count, alike].T, found.alpha[:, :count, alike].T
        estimate.store(alike, _around(space.take(alike), beta, alpha, budget, streams, threads))
    if plain.any():
        estimate.store(plain, count_failures(space.take(np.flatnonzero(plain)), budget, streams, threads))
    return estimate


def _around(
    space: Space, beta: Floats, alpha: Floats, budget: Budget, streams: Streams, workers: int
) -> Estimate:
    """beta is shaped (problems, points), and alpha (problems, points, variables)."""
    _, points, size = alpha.shape
    beta = beta[:, :, None]
    # The root favours lesser points, whose regions FORM may underrate.
    shares = np.exp(0.5 * (log_ndtr(-beta) - log_ndtr(-beta[:, :1])))
    shares /= shares.sum(axis=1, keepdims=True)
    bounds = np.cumsum(shares, axis=1)[:, :-1]
    depth_std = np.clip(2 / np.maximum(beta, 1.0), _DEPTH_STD, 1.0)
    wide_variance = 1 + 3 / np.sqrt(size)
    # Weights are summed in units of exp(-beta^2 / 2), so that their squares cannot underflow.
    log_unit = -0.5 * beta[:, :1] ** 2
    narrow_constant = log_unit + np.log(shares * (1 - _WIDE_SHARE) / depth_std)
    wide_constant = log_unit + np.log(shares * _WIDE_SHARE) - 0.5 * size * np.log(wide_variance)

    def block(generator: np.random.Generator, problems: Indices, samples: int) -> Drawn:
        noise = generator.standard_normal((size, samples))
        which, widen = generator.random((2, samples))
        narrow = widen >= _WIDE_SHARE
        noise *= np.where(narrow, 1.0, np.sqrt(wide_variance))
        normals, centre, std = alpha[problems], beta[problems], depth_std[problems]
        shift = centre + (std - 1) * narrow * (normals @ noise)
        if points > 1:
            shift *= (which >= bounds[problems]).sum(axis=1, keepdims=True) == np.arange(points)[:, None]
        u = np.empty((size, problems.size, samples))
        by_problem = u.swapaxes(0, 1)
        (np.matmul if points > 1 else np.multiply)(normals.swapaxes(1, 2), shift, out=by_problem)
        by_problem += noise
        height, radius_squared = normals @ by_problem, np.einsum("ipn,ipn->pn", u, u)[:, None]
        with np.errstate(all="ignore"):
            log_narrow = 0.5 * (height**2 - ((height - centre) / std) ** 2) + narrow_constant[problems]
            log_wide = (height - 0.5 * centre) * (centre / wide_variance) + wide_constant[problems]
            log_wide += radius_squared * (0.5 - 0.5 / wide_variance)
            weights = 1 / (np.exp(log_narrow) + np.exp(log_wide)).sum(axis=1)
        part = space.take(problems[:, None])
        return Drawn.of_points(part.g(u), lambda at: np.array(part.to_x(u[:, :, at]))[:, 0], weights)

    tally = accumulate(block, space, _BLOCK, budget, streams, workers, minimum=1000, memory=points)
    return Estimate.weighted(tally, np.exp(log_unit.ravel()))
