"""Subset simulation, and the Markov chains that sample within g <= threshold."""

from dataclasses import dataclass, replace

import numpy as np

from reliab.probability.arrays import Floats, Indices, Mask
from reliab.probability.evaluation.meter import OutOfCalls
from reliab.probability.problem import Problem, analyse
from reliab.probability.sampling.blocks import KEPT_FAILURES, Budget, Seed, Streams, accumulate
from reliab.probability.sampling.estimate import Drawn, Estimate, Failures
from reliab.probability.sampling.result import SamplingResult, sampling_result
from reliab.probability.sampling.undefined_regions import add_undefined_regions
from reliab.probability.sampling.updating import updated
from reliab.probability.space import Space

_CALL_LIMIT, _DEFAULT_COV = 2 * 10**7, 0.05
# The conditional probability of each level. The usual choice lies between 0.1 and 0.2.
_LEVEL_PROBABILITY = 0.15
# Seven levels reach a pf of about 1e-6, and forty 1e-33.
_USUAL_LEVELS, _MAX_LEVELS = 7, 40
# A level has ten samples for each chain, so that its probability leaves about one seed for each.
_CHAIN_LENGTH = 10
_FEWEST_CHAINS, _RUN_CHAINS, PILOT_CHAINS = 3, 200, 400
# A pilot with fewer chains loses a failure region that the first levels hardly favour.
_FEWEST_PILOT_CHAINS = 60
# With fewer samples in a level, over all runs, many runs die out before they reach a rare failure.
_FEWEST_LEVEL_SAMPLES = 4000
# So many runs show their own scatter. Those of a block share their calls of g.
_RUNS, _RUNS_PER_BLOCK = 16, 8
# Chains move furthest when about this share of their steps is accepted. The step size is tuned to it.
_BEST_ACCEPTANCE, _FIRST_STEP_SIZE, _LEAST_STEP_SIZE = 0.4, 0.6, 1e-4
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

    This is subset simulation. For falling thresholds b_1 > b_2 > ... > b_m = 0,

        pf = P(g <= b_1) P(g <= b_2 | g <= b_1) ... P(g <= b_m | g <= b_(m-1)).

    Markov chains sample each condition. A pilot run chooses the thresholds and the chains' step sizes. With
    those fixed, each further run is unbiased, and the scatter between runs includes all the correlation
    within and between levels.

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

    References
    ----------
    Au and Beck (2001), as described in the theory guide of OpenTURNS, "Subset sampling method".

    Examples
    --------
    >>> import reliab
    >>> variables = {"R": reliab.Normal(mean=10, std=0.6), "S": reliab.Normal(mean=7, std=0.8)}
    >>> problem = reliab.Problem(lambda R, S: R - S, variables)  # beta is exactly 3
    >>> result = reliab.subset_simulation(problem, cov=0.03, seed=1)
    >>> print(f"{result.beta:.1f}", result.converged)
    3.0 True
    """
    budget = Budget.of(samples, cov, _CALL_LIMIT, default_cov=_DEFAULT_COV).keeping(keep, problem)
    if problem.given:
        return updated(
            subset_simulation,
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
        for index in np.arange(problem.size)[:, None]:
            space = whole.take(index)
            chains = min(_pilot_chains(budget), chains_for(space.calls_left / 4))
            levels = pilot_run(space, streams.child(0).generator(), chains)
            estimate.store(index, independent_runs(space, levels, budget, streams.child(1), threads))
        add_undefined_regions(estimate, whole, streams.child(2))
        return sampling_result("Subset simulation", estimate, problem, whole, budget.cov)

    return analyse(problem, work, max_calls, workers)


def chains_for(calls: float) -> int:
    """The chains of a pilot run that takes about so many calls."""
    return int(np.clip(calls / (_CHAIN_LENGTH * _USUAL_LEVELS), _FEWEST_CHAINS, PILOT_CHAINS))


def _pilot_chains(budget: Budget) -> int:
    return (
        PILOT_CHAINS
        if budget.cov is None
        else int(np.clip(1 / budget.cov**2, _FEWEST_PILOT_CHAINS, PILOT_CHAINS))
    )


@dataclass(frozen=True)
class Levels:
    """Intermediate thresholds with the step size for each, and what the pilot run found at the end."""

    thresholds: list[float]
    step_sizes: list[float]
    failures: Floats
    pf: float


def pilot_run(space: Space, generator: np.random.Generator, chains: int = PILOT_CHAINS) -> Levels:
    """If the calls run out first, it has reached no failure."""
    try:
        return _choose_levels(space, generator, chains)
    except OutOfCalls:
        return Levels([], [], np.empty((space.dimension, 0)), 0.0)


def _choose_levels(space: Space, generator: np.random.Generator, chains: int) -> Levels:
    u = generator.standard_normal((space.dimension, chains * _CHAIN_LENGTH))
    g = space.g(u)
    thresholds: list[float] = []
    step_sizes: list[float] = []
    step_size, probability = _FIRST_STEP_SIZE, 1.0
    while len(thresholds) < _MAX_LEVELS:
        threshold = _next_threshold(g)
        if threshold <= 0:
            break
        inside = np.flatnonzero(within(g, threshold))
        probability *= inside.size / g.size
        seeds = inside[_resample(np.array([inside.size]), chains, generator)[0]]
        states = [(u[:, seeds], g[seeds])]
        for _ in range(_CHAIN_LENGTH):
            u, g, accepted = move(space, *states[-1], threshold, step_size, generator)
            step_size = float(tuned(step_size, float(accepted.mean()), 1.0))
            states.append((u, g))
        u, g = (np.concatenate(part, axis=-1) for part in zip(*states[1:], strict=True))
        thresholds.append(threshold)
        step_sizes.append(step_size)
    return Levels(thresholds, step_sizes, u[:, within(g)], probability * float(within(g).mean()))


def _next_threshold(g: Floats) -> float:
    """The level's fractile, moved below any plateau at the top; 0 if nothing lies below that."""
    ordered = np.sort(np.where(np.isnan(g), -np.inf, g))
    below_top = int(np.searchsorted(ordered, ordered[-1]))
    return float(ordered[min(int(_LEVEL_PROBABILITY * g.size), below_top - 1)]) if below_top else 0.0


def _resample(counts: Indices, chains: int, generator: np.random.Generator) -> Indices:
    """Systematic resampling: for each count, `chains` ranks below it, each equally likely."""
    positions = (np.arange(chains) + generator.random((counts.size, 1))) / chains
    return (positions * counts[:, None]).astype(np.intp)


def independent_runs(
    space: Space, levels: Levels, budget: Budget, streams: Streams, workers: int
) -> Estimate:
    """Independent runs through the levels of a pilot, for one problem. The budget counts calls."""
    # Levels that never reached failure are of no use. Only the plain first level then says anything.
    conditions = list(zip(levels.thresholds, levels.step_sizes, strict=True)) if levels.pf > 0 else []
    calls = min(budget.samples, space.calls_left)
    chains = _run_chains(len(conditions) + 1, calls, budget.cov)
    per_level = chains * _CHAIN_LENGTH
    per_run = per_level * (len(conditions) + 1)

    def block(generator: np.random.Generator, _: Indices, runs: int) -> Drawn:
        rows = np.arange(runs)[:, None]
        u = generator.standard_normal((space.dimension, runs, per_level))
        g, probability = space.g(u), np.ones(runs)
        for threshold, step_size in conditions:
            inside = within(g, threshold)
            counts = inside.sum(axis=1)
            # A run with no survivor goes on with a weight of zero.
            probability *= counts / per_level
            seeds = np.argsort(~inside, axis=1, kind="stable")[rows, _resample(counts, chains, generator)]
            state = u[:, rows, seeds], g[rows, seeds]
            for start in range(0, per_level, chains):
                state = move(space, *state, threshold, step_size, generator)[:2]
                u[:, :, start : start + chains], g[:, start : start + chains] = state
        pf, undefined = probability * within(g).mean(axis=1), probability * np.isnan(g).mean(axis=1)

        def failures() -> Failures:
            run, sample = np.nonzero(within(g) & (probability > 0)[:, None])
            order = generator.permutation(run.size)
            return Failures(np.array(space.to_x(u[:, run[order], sample[order]])), probability[run[order]])

        return Drawn(np.array([[pf.sum()], [np.sum(pf * pf)], [undefined.sum()]]), lambda: pf, failures)

    runs = replace(budget, samples=max(budget.samples // per_run, _RUNS_PER_BLOCK))
    tally = accumulate(block, space, _RUNS_PER_BLOCK, runs, streams, workers, _RUNS, calls_each=per_run)
    if not conditions:
        return Estimate.from_sets(tally, per_level)
    # With no failure at the top, the bound of plain sampling does not hold for these correlated samples.
    return Estimate.replicated(tally, per_run, len(conditions) * _LEAST_LEVEL_VARIANCE / per_level)


def _run_chains(count: int, calls: int, cov: float | None) -> int:
    """For `count` levels: so many that a fair number of runs reaches the target, or uses the calls."""
    per_level = calls / count
    if cov is not None:
        per_level = min(per_level, max(count * _LEVEL_VARIANCE / cov**2, _FEWEST_LEVEL_SAMPLES))
    return int(np.clip(per_level / (_RUNS * _CHAIN_LENGTH), _FEWEST_CHAINS, _RUN_CHAINS))


def within(g: Floats, threshold: float = 0.0) -> Mask:
    """An undefined g is never counted as safe."""
    return ~(g > threshold)


def move(
    space: Space,
    u: Floats,
    g: Floats,
    threshold: float,
    step_size: float | Floats,
    generator: np.random.Generator,
) -> tuple[Floats, Floats, Mask]:
    """One preconditioned Crank-Nicolson step: u' = sqrt(1 - s^2) u + s z, kept if g(u') <= threshold.

    z is standard normal, and s is the step size. The acceptance does not fall with the number of variables.
    """
    proposed = generator.standard_normal(u.shape)
    proposed *= step_size
    proposed += np.sqrt(1 - step_size * step_size) * u
    proposed_g = space.g(proposed)
    accepted = within(proposed_g, threshold)
    np.copyto(proposed, u, where=~accepted)
    return proposed, np.where(accepted, proposed_g, g), accepted


def tuned(step_size: float | Floats, acceptance: float | Floats, gain: float) -> Floats:
    return np.asarray(
        np.clip(step_size * np.exp(gain * (acceptance - _BEST_ACCEPTANCE)), _LEAST_STEP_SIZE, 1.0)
    )
