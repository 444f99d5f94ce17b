"""Subset simulation, with an interval from independent runs.

A pilot run chooses the thresholds and strides. With those fixed, each further run is unbiased, and the
scatter between runs includes all the correlation within and between levels.
"""

from dataclasses import dataclass, replace

import numpy as np

from reliab.probability.analysis import analyse
from reliab.probability.arrays import Floats, Indices
from reliab.probability.evaluation.meter import OutOfCalls
from reliab.probability.problem import Problem
from reliab.probability.sampling.blocks import KEPT_FAILURES, Budget, Seed, Streams, accumulate
from reliab.probability.sampling.chains import move, tuned, within
from reliab.probability.sampling.conclusion import SamplingResult, conclude
from reliab.probability.sampling.estimate import Estimate
from reliab.probability.sampling.tally import Drawn, Failures
from reliab.probability.space import Space

_CALL_LIMIT = 2 * 10**7
_FEWEST_CHAINS, _RUN_CHAINS, PILOT_CHAINS = 3, 200, 400
_CHAIN_LENGTH = 10
_LEVEL_PROBABILITY = 0.15
_USUAL_LEVELS, _MAX_LEVELS = 7, 40
_RUNS, _RUNS_PER_BLOCK = 16, 8
# What a level adds to the relative variance, times its samples: if they were independent, and as they are.
_LEAST_LEVEL_VARIANCE, _LEVEL_VARIANCE = 1 / _LEVEL_PROBABILITY - 1, 20.0


def subset_simulation(
    problem: Problem,
    *,
    samples: int | None = None,
    cov: float | None = None,
    max_calls: int | None = None,
    keep: int = KEPT_FAILURES,
    seed: Seed = None,
    workers: int | None = None,
) -> SamplingResult:
    """Reach failure through nested events g <= threshold. It needs no gradient, but g must lead the way.

    Parameters
    ----------
    problem : Problem
        One problem or a batch.
    samples : int, optional
        After a pilot run, stop at about so many calls.
    cov : float, optional
        Or at this c.o.v. of pf. With neither, the target is 5 % within 2e7 calls.
    max_calls : int, optional
        The most calls of g per problem, the pilot included.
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
    >>> result = reliab.subset_simulation(problem, cov=0.03, seed=1)
    >>> print(f"{result.beta:.1f}", result.converged)
    3.0 True
    """
    budget = Budget.of(samples, cov, _CALL_LIMIT, default_cov=0.05).keeping(keep, problem)
    streams = Streams.for_problem(problem, seed)

    def work(whole: Space, threads: int) -> SamplingResult:
        estimate = Estimate.blank(problem.size)
        for index in np.arange(problem.size)[:, None]:
            space = whole.take(index)
            chains = min(_pilot_chains(budget), chains_for(space.calls_left / 4))
            ladder = find_ladder(space, streams.child(0).generator(), chains)
            estimate.store(index, climb(space, ladder, budget, streams.child(1), threads))
        return conclude("Subset simulation", estimate, whole, budget.cov)

    return analyse(problem, work, max_calls, workers)


def chains_for(calls: float) -> int:
    """The chains of a pilot run that takes about so many calls."""
    return int(np.clip(calls / (_CHAIN_LENGTH * _USUAL_LEVELS), _FEWEST_CHAINS, PILOT_CHAINS))


def _pilot_chains(budget: Budget) -> int:
    """Fewer for a rough target, but enough to see a failure region that the first levels hardly favour."""
    return PILOT_CHAINS if budget.cov is None else int(np.clip(1 / budget.cov**2, 60, PILOT_CHAINS))


@dataclass(frozen=True)
class Ladder:
    """Thresholds above zero with the stride for each, and what the pilot run found at the end."""

    thresholds: list[float]
    strides: list[float]
    failures: Floats
    pf: float


def find_ladder(space: Space, generator: np.random.Generator, chains: int = PILOT_CHAINS) -> Ladder:
    """A pilot run. If the calls run out first, it has reached no failure."""
    try:
        return _pilot_run(space, generator, chains)
    except OutOfCalls:
        return Ladder([], [], np.empty((space.dimension, 0)), 0.0)


def _pilot_run(space: Space, generator: np.random.Generator, chains: int) -> Ladder:
    u = generator.standard_normal((space.dimension, chains * _CHAIN_LENGTH))
    g = space.g(u)
    thresholds: list[float] = []
    strides: list[float] = []
    stride, probability = 0.6, 1.0
    while len(thresholds) < _MAX_LEVELS:
        threshold = _next_threshold(g)
        if threshold <= 0:
            break
        inside = np.flatnonzero(within(g, threshold))
        probability *= inside.size / g.size
        seeds = inside[_spread(np.array([inside.size]), chains, generator)[0]]
        states = [(u[:, seeds], g[seeds])]
        for _ in range(_CHAIN_LENGTH):
            u, g, accepted = move(space, *states[-1], threshold, stride, generator)
            stride = float(tuned(stride, float(accepted.mean()), 1.0))
            states.append((u, g))
        u, g = (np.concatenate(part, axis=-1) for part in zip(*states[1:], strict=True))
        thresholds.append(threshold)
        strides.append(stride)
    return Ladder(thresholds, strides, u[:, within(g)], probability * float(within(g).mean()))


def _next_threshold(g: Floats) -> float:
    """The level's fractile, moved below any plateau at the top; 0 if nothing lies below that."""
    ordered = np.sort(np.where(np.isnan(g), -np.inf, g))
    below_top = int(np.searchsorted(ordered, ordered[-1]))
    return float(ordered[min(int(_LEVEL_PROBABILITY * g.size), below_top - 1)]) if below_top else 0.0


def _spread(counts: Indices, chains: int, generator: np.random.Generator) -> Indices:
    """Systematic resampling: for each count, `chains` ranks below it, each equally likely."""
    positions = (np.arange(chains) + generator.random((counts.size, 1))) / chains
    return (positions * counts[:, None]).astype(np.intp)


def climb(space: Space, ladder: Ladder, budget: Budget, streams: Streams, workers: int) -> Estimate:
    """Independent runs up a ladder, for one problem. The budget counts calls."""
    # A ladder that never reached failure leads nowhere; only the plain first level says anything.
    rungs = list(zip(ladder.thresholds, ladder.strides, strict=True)) if ladder.pf > 0 else []
    calls = min(budget.samples, space.calls_left)
    chains = _run_chains(len(rungs) + 1, calls, budget.cov)
    per_level = chains * _CHAIN_LENGTH
    per_run = per_level * (len(rungs) + 1)

    def block(generator: np.random.Generator, _: Indices, runs: int) -> Drawn:
        rows = np.arange(runs)[:, None]
        u = generator.standard_normal((space.dimension, runs, per_level))
        g, probability = space.g(u), np.ones(runs)
        for threshold, stride in rungs:
            inside = within(g, threshold)
            counts = inside.sum(axis=1)
            # A run with no survivor goes on with a weight of zero.
            probability *= counts / per_level
            seeds = np.argsort(~inside, axis=1, kind="stable")[rows, _spread(counts, chains, generator)]
            state = u[:, rows, seeds], g[rows, seeds]
            for start in range(0, per_level, chains):
                state = move(space, *state, threshold, stride, generator)[:2]
                u[:, :, start : start + chains], g[:, start : start + chains] = state
        pf, undefined = probability * within(g).mean(axis=1), probability * np.isnan(g).mean(axis=1)

        def failures() -> Failures:
            run, sample = np.nonzero(within(g) & (probability > 0)[:, None])
            order = generator.permutation(run.size)
            return Failures(np.array(space.to_x(u[:, run[order], sample[order]])), probability[run[order]])

        return Drawn(np.array([[pf.sum()], [np.sum(pf * pf)], [undefined.sum()]]), lambda: pf, failures)

    runs = replace(budget, samples=max(budget.samples // per_run, _RUNS_PER_BLOCK))
    tally = accumulate(block, space, _RUNS_PER_BLOCK, runs, streams, workers, _RUNS, calls_each=per_run)
    if not rungs:
        return Estimate.from_sets(tally, per_level)
    # With no failure at the top, the bound of plain sampling does not hold for these correlated samples.
    return Estimate.replicated(tally, per_run, len(rungs) * _LEAST_LEVEL_VARIANCE / per_level)


def _run_chains(levels: int, calls: int, cov: float | None) -> int:
    """So many that a fair number of runs reaches the target, or uses the calls."""
    per_level = calls / levels
    if cov is not None:
        # Short of chains, many runs die out on a long ladder.
        per_level = min(per_level, max(levels * _LEVEL_VARIANCE / cov**2, 4000))
    return int(np.clip(per_level / (_RUNS * _CHAIN_LENGTH), _FEWEST_CHAINS, _RUN_CHAINS))
