"""Adaptive importance sampling from a mixture fitted by cross-entropy."""

from contextlib import suppress

import numpy as np

from reliab.probability.arrays import Indices
from reliab.probability.evaluation.meter import OutOfCalls
from reliab.probability.problem import Problem, analyse
from reliab.probability.results import caution
from reliab.probability.sampling.blocks import DEFAULT_COV, KEPT_FAILURES, Budget, Seed, Streams, accumulate
from reliab.probability.sampling.estimate import Drawn, Estimate
from reliab.probability.sampling.exploration import Exploration, effort_for, explore
from reliab.probability.sampling.monte_carlo import count_failures
from reliab.probability.sampling.proposal import Gaussian, Proposal
from reliab.probability.sampling.result import SamplingResult, sampling_result
from reliab.probability.sampling.subset import Levels, chains_for, pilot_run, within
from reliab.probability.sampling.undefined_regions import add_undefined_regions
from reliab.probability.sampling.updating import updated
from reliab.probability.space import Space

_SAMPLE_LIMIT = 5 * 10**6
_BLOCK = 2048
# A target counts as met after 2.5 / cov² samples, within these limits. They meet the rare large weights.
_SAMPLES_BEFORE_STOP, _FEWEST_SAMPLES, _MOST_BEFORE_STOP = 2.5, 1000, 6000
# Above this pf, plain samples do as well, and their interval is exact.
COMMON = 0.2
# A mixture that misses more than this share of the known failure points is not trusted.
MOST_UNCOVERED = 0.01
# The shares of the calls left for the exploration; and for a subset run in its place, as a rule and at most.
_EXPLORATION_SHARE, _USUAL_PILOT_SHARE, _MOST_PILOT_SHARE = 0.8, 0.5, 0.9
# A rough proposal has Gaussians at so many failure points, with this share. Among many variables a single
# point is mostly noise, so the rest goes to a Gaussian at their mean.
_ROUGH_POINTS, _ROUGH_SHARE = 16, 0.6
MISSES_FAILURES = "the mixture misses some failure points, so pf may be too small"
TOO_FEW_TO_SEARCH = "max_calls was too small to search for every failure region, so pf may be too small"


def adaptive_importance_sampling(
    problem: Problem,
    *,
    samples: int | None = None,
    cov: float | None = None,
    max_calls: int | None = None,
    keep: int = KEPT_FAILURES,
    seed: Seed = None,
    workers: int | None = None,
) -> SamplingResult:
    """Find the failure regions, fit a Gaussian mixture to them, and sample from it afresh.

    This is cross-entropy importance sampling. The best density to sample from would be that of the variables
    given failure, 1[g(u) <= 0] phi(u) / pf. Markov chains draw points v_j from it, and the mixture h
    maximises the sum of ln h(v_j). With new points u_i from h,

        pf = mean of 1[g(u_i) <= 0] phi(u_i) / h(u_i).

    Parameters
    ----------
    problem : Problem
        One problem or a batch.
    samples : int, optional
        The last stage stops after so many samples.
    cov : float, optional
        Or at this c.o.v. of pf. With neither, the target is 2 % within 5e6 samples.
    max_calls : int, optional
        The most calls of g per problem, in all stages. The search needs some 30,000.
    keep : int, optional
        The most failure samples to keep.
    seed : int or numpy.random.Generator, optional
        The same seed gives the same result.
    workers : int, optional
        The most threads to use. They do not change the result.

    Returns
    -------
    SamplingResult

    Raises
    ------
    InputError
        If an argument is outside its range.
    ReliabError
        If a single problem has no result. In a batch that problem gets NaN, with a warning.

    References
    ----------
    The manual of OpenTURNS, `StandardSpaceCrossEntropyImportanceSampling`. It fits a single Gaussian, and
    reaches the failure region through intermediate thresholds instead of Markov chains.

    Examples
    --------
    >>> import reliab
    >>> variables = {"R": reliab.Normal(mean=10, std=0.6), "S": reliab.Normal(mean=7, std=0.8)}
    >>> problem = reliab.Problem(lambda R, S: R - S, variables)  # beta is exactly 3
    >>> result = reliab.adaptive_importance_sampling(problem, seed=1)
    >>> print(f"{result.beta:.1f}", result.converged)
    3.0 True
    """
    budget = Budget.of(samples, cov, _SAMPLE_LIMIT).keeping(keep, problem)
    if problem.given:
        return updated(
            adaptive_importance_sampling,
            problem,
            cov=budget.cov,
            max_calls=max_calls,
            seed=seed,
            samples=samples,
            keep=keep,
            workers=workers,
        )
    streams = Streams.for_problem(problem, seed)

    def work(whole: Space, threads: int) -> SamplingResult:
        estimate = Estimate.blank(problem.size)
        poor, unsearched = np.zeros((2, problem.size), bool)
        for index in np.arange(problem.size)[:, None]:
            space = whole.take(index)
            proposal, poor[index], unsearched[index] = choose_proposal(space, budget, streams)
            if proposal is None:
                estimate.store(index, count_failures(space, budget, streams.child(1), threads))
            else:
                estimate.store(index, sample_from(proposal, space, budget, streams.child(1), threads))
        add_undefined_regions(estimate, whole, streams.child(3))
        caution(poor, problem.shape, MISSES_FAILURES)
        caution(unsearched, problem.shape, TOO_FEW_TO_SEARCH)
        return sampling_result(
            "Adaptive importance sampling", estimate, problem, whole, budget.cov, unverified=poor | unsearched
        )

    return analyse(problem, work, max_calls, workers)


def choose_proposal(space: Space, budget: Budget, streams: Streams) -> tuple[Proposal | None, bool, bool]:
    """For one problem: what to sample from, or None for plain samples.

    The other two results say whether it misses known failures, and whether the calls were too few to search.
    """
    exploration = explore_within_budget(space, budget, streams.child(0), _EXPLORATION_SHARE)
    if exploration is None:
        levels = short_pilot_run(space, streams.child(2))
        proposal, plain = rough_proposal(levels), suits_plain_sampling(levels, space, budget)
        return None if plain or proposal is None else proposal.defensive(), False, not plain
    if exploration.proposal is None or exploration.levels.pf > COMMON:
        return None, False, False
    return exploration.proposal.defensive(), exploration.uncovered > MOST_UNCOVERED, False


def explore_within_budget(space: Space, budget: Budget, streams: Streams, share: float) -> Exploration | None:
    """None if this share of the calls that are left does not suffice."""
    calls = share * space.calls_left
    if (effort := effort_for(space.dimension, budget.cov, calls)) is None:
        return None
    if not space.is_limited:
        return explore(space, streams.generator(), effort)
    with suppress(OutOfCalls), space.allowance(calls):
        return explore(space, streams.generator(), effort)
    return None


def short_pilot_run(space: Space, streams: Streams) -> Levels:
    """A subset run on about half of the calls that are left, and more if failure is very rare."""
    with space.allowance(_MOST_PILOT_SHARE * space.calls_left):
        return pilot_run(space, streams.generator(), chains_for(_USUAL_PILOT_SHARE * space.calls_left))


def suits_plain_sampling(levels: Levels, space: Space, budget: Budget) -> bool:
    """Whether there is nothing to aim at, or failure is common enough for the calls that are left."""
    failures = levels.pf * min(space.calls_left, budget.samples)
    return not 0 < levels.pf < COMMON or failures * (budget.cov or DEFAULT_COV) ** 2 > 1


def rough_proposal(levels: Levels) -> Proposal | None:
    """Round the failures of one subset run."""
    count = levels.failures.shape[1]
    if not count:
        return None
    some = [Gaussian.unit(point) for point in levels.failures.T[:: -(-count // _ROUGH_POINTS)]]
    return Proposal([Gaussian.unit(levels.failures.mean(axis=1))], np.ones(1)).joined(some, _ROUGH_SHARE)


def sample_from(proposal: Proposal, space: Space, budget: Budget, streams: Streams, workers: int) -> Estimate:
    """Importance sampling for one problem."""
    log_unit = proposal.log_unit

    def block(generator: np.random.Generator, _: Indices, samples: int) -> Drawn:
        # Shuffled, so that the first samples of a block stand for all components.
        u = proposal.sample(samples, generator)[:, generator.permutation(samples)]
        g, weights = space.g(u), np.zeros(samples)
        weights[within(g)] = np.exp(proposal.log_weights(u[:, within(g)]) - log_unit)
        return Drawn.of_points(g[None], lambda at: np.array(space.to_x(u[:, at])), weights[None])

    minimum = int(np.clip(_SAMPLES_BEFORE_STOP / (budget.cov or 1) ** 2, _FEWEST_SAMPLES, _MOST_BEFORE_STOP))
    tally = accumulate(block, space, _BLOCK, budget, streams, workers, minimum)
    return Estimate.weighted(tally, np.exp(log_unit))
