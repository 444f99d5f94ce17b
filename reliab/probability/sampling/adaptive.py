"""Adaptive importance sampling from a mixture fitted by cross-entropy."""

from contextlib import suppress

import numpy as np

from reliab.probability.analysis import analyse
from reliab.probability.arrays import Indices
from reliab.probability.evaluation.meter import OutOfCalls
from reliab.probability.outcome import caution
from reliab.probability.problem import Problem
from reliab.probability.sampling.blocks import KEPT_FAILURES, Budget, Seed, Streams, accumulate
from reliab.probability.sampling.chains import within
from reliab.probability.sampling.conclusion import SamplingResult, conclude
from reliab.probability.sampling.estimate import Estimate
from reliab.probability.sampling.exploration import Exploration, effort_for, explore
from reliab.probability.sampling.monte_carlo import count_failures
from reliab.probability.sampling.proposal import Gaussian, Proposal
from reliab.probability.sampling.subset import Ladder, chains_for, find_ladder
from reliab.probability.sampling.tally import Drawn
from reliab.probability.space import Space

_SAMPLE_LIMIT = 5 * 10**6
_BLOCK = 2048
_FEWEST_SAMPLES, _MOST_BEFORE_STOP = 1000, 6000
# Above this pf, plain samples do as well, and their interval is exact.
COMMON = 0.2
MOST_UNCOVERED = 0.01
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
    streams = Streams.for_problem(problem, seed)

    def work(whole: Space, threads: int) -> SamplingResult:
        estimate = Estimate.blank(problem.size)
        poor, hasty = np.zeros((2, problem.size), bool)
        for index in np.arange(problem.size)[:, None]:
            space = whole.take(index)
            found = explore_within_budget(space, budget, streams.child(0), share=0.8)
            if found is None:
                ladder = short_ladder(space, streams.child(2))
                proposal, plain = sketch(ladder), suits_plain_sampling(ladder, space, budget)
                hasty[index] = not plain
            else:
                proposal, plain = found.proposal, found.proposal is None or found.ladder.pf > COMMON
                poor[index] = not plain and found.uncovered > MOST_UNCOVERED
            if plain or proposal is None:
                estimate.store(index, count_failures(space, budget, streams.child(1), threads))
            else:
                estimate.store(
                    index, sample_from(proposal.defended(), space, budget, streams.child(1), threads)
                )
        caution(poor, problem.shape, "the mixture misses some failure points, so pf may be too small")
        caution(hasty, problem.shape, TOO_FEW_TO_SEARCH)
        return conclude("Adaptive importance sampling", estimate, whole, budget.cov, doubted=poor | hasty)

    return analyse(problem, work, max_calls, workers)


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


def short_ladder(space: Space, streams: Streams) -> Ladder:
    """A subset run on about half of the calls that are left, and more if failure is very rare."""
    with space.allowance(0.9 * space.calls_left):
        return find_ladder(space, streams.generator(), chains_for(0.5 * space.calls_left))


def suits_plain_sampling(ladder: Ladder, space: Space, budget: Budget) -> bool:
    """Whether there is nothing to aim at, or failure is common enough for the calls that are left."""
    failures = ladder.pf * min(space.calls_left, budget.samples)
    return not 0 < ladder.pf < COMMON or failures * (budget.cov or 0.02) ** 2 > 1


def sketch(ladder: Ladder) -> Proposal | None:
    """A rough proposal, round the failures of one subset run."""
    count = ladder.failures.shape[1]
    if not count:
        return None
    some = [Gaussian.unit(point) for point in ladder.failures.T[:: -(-count // 16)]]
    # Among many variables a single point is mostly noise, and only the mean is of use.
    return Proposal([Gaussian.unit(ladder.failures.mean(axis=1))], np.ones(1)).joined(some, 0.6)


def sample_from(proposal: Proposal, space: Space, budget: Budget, streams: Streams, workers: int) -> Estimate:
    """Importance sampling for one problem."""
    # Weights are summed in a unit near the largest at a mean, so that their squares cannot underflow.
    log_unit = min(0.0, float(proposal.log_weights(proposal.means).max()))

    def block(generator: np.random.Generator, _: Indices, samples: int) -> Drawn:
        # Shuffled, so that the first samples of a block stand for all components.
        u = proposal.sample(samples, generator)[:, generator.permutation(samples)]
        g, weights = space.g(u), np.zeros(samples)
        weights[within(g)] = np.exp(proposal.log_weights(u[:, within(g)]) - log_unit)
        return Drawn.of_points(g[None], lambda at: np.array(space.to_x(u[:, at])), weights[None])

    # Enough to meet the rare large weights that would matter to the target.
    minimum = int(np.clip(2.5 / (budget.cov or 1) ** 2, _FEWEST_SAMPLES, _MOST_BEFORE_STOP))
    tally = accumulate(block, space, _BLOCK, budget, streams, workers, minimum)
    return Estimate.weighted(tally, np.exp(log_unit))
