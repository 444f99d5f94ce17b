"""Monte Carlo with pseudo-random or scrambled Sobol points."""

from dataclasses import replace

import numpy as np
from scipy.special import ndtri

from reliab.probability.arrays import Indices
from reliab.probability.problem import Problem, analyse
from reliab.probability.sampling.blocks import KEPT_FAILURES, Budget, Seed, Streams, accumulate
from reliab.probability.sampling.estimate import Drawn, Estimate
from reliab.probability.sampling.result import SamplingResult, misses_target, sampling_result
from reliab.probability.sampling.updating import updated
from reliab.probability.space import Space

_SAMPLE_LIMIT = 10**8
_FEWEST_SAMPLES = 128  # before a target counts as met
_SOBOL_SETS = 16  # so many show their own scatter
_SOBOL_BITS = 30
# A set cannot be cut short. So a target is first tried with small sets, of 2 to these powers.
_TRIAL_POWERS = (8, 11)
# The largest sets, which bound the memory. The smaller is for many variables, or for a target.
_LARGE_POWER, _SMALLER_POWER = 15, 13


def monte_carlo(
    problem: Problem,
    *,
    samples: int | None = None,
    cov: float | None = None,
    sobol: bool = False,
    max_calls: int | None = None,
    keep: int = KEPT_FAILURES,
    seed: Seed = None,
    workers: int | None = None,
) -> SamplingResult:
    """Count the failures among random points.

    This is crude Monte Carlo simulation. With k failures among n samples,

        pf = k / n,    cov = sqrt((1 - pf) / (n pf)).

    With `sobol` it is randomised quasi-Monte Carlo, and the c.o.v. comes from the scatter between the sets.

    Parameters
    ----------
    problem : Problem
        One problem or a batch.
    samples : int, optional
        Stop after so many samples.
    cov : float, optional
        Stop at this c.o.v. of pf. With both, `samples` is the limit; with neither, the target is 2 % within
        1e8 samples.
    sobol : bool, default False
        Use independently scrambled sets of Sobol points. `samples` is rounded down to whole sets.
    max_calls : int, optional
        The most calls of g per problem, the checks on g included. Without it, `calls` leaves those out.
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
    The theory guide of OpenTURNS, "Monte Carlo simulation", and SciPy's manual for `scipy.stats.qmc.Sobol`.

    Examples
    --------
    >>> import reliab
    >>> variables = {"R": reliab.Normal(mean=10, std=0.6), "S": reliab.Normal(mean=7, std=0.8)}
    >>> problem = reliab.Problem(lambda R, S: R - S, variables)  # beta is exactly 3
    >>> result = reliab.monte_carlo(problem, samples=1_000_000, seed=1)
    >>> print(f"{result.beta:.1f}", result.converged)
    3.0 True
    """
    budget = Budget.of(samples, cov, _SAMPLE_LIMIT).keeping(keep, problem)
    if problem.given:
        return updated(
            monte_carlo,
            problem,
            cov=budget.cov,
            max_calls=max_calls,
            seed=seed,
            samples=samples,
            sobol=sobol,
            keep=keep,
            workers=workers,
        )
    streams = Streams.for_problem(problem, seed)
    estimator, name = (_count_sobol, "Sobol Monte Carlo") if sobol else (count_failures, "Monte Carlo")

    def work(space: Space, threads: int) -> SamplingResult:
        estimate = estimator(space.take(np.arange(problem.size)), budget, streams, threads)
        return sampling_result(
            name, estimate, problem, space, budget.cov, calls=None if max_calls else estimate.samples
        )

    return analyse(problem, work, max_calls, workers)


def count_failures(space: Space, budget: Budget, streams: Streams, workers: int) -> Estimate:
    """For a flat batch."""
    size = _block_size(space.dimension, budget.samples)

    def block(generator: np.random.Generator, problems: Indices, samples: int) -> Drawn:
        part = space.take(problems[:, None])
        x = part.joint.draw(generator, (1, samples))
        return Drawn.of_points(part.g_at_x(x, (1, samples)), lambda at: np.array([row[0, at] for row in x]))

    return Estimate.binomial(accumulate(block, space, size, budget, streams, workers, _FEWEST_SAMPLES))


def _block_size(dimension: int, samples: int) -> int:
    """About 4 MB of samples at most, for the usual numbers of variables."""
    size = 2**16 if dimension <= 8 else 2**15 if dimension <= 16 else 2**13
    # Threads wait less for Python's lock in larger blocks, but a short analysis needs several to share out.
    return 2 * size if samples >= 16 * size else size


def _count_sobol(space: Space, budget: Budget, streams: Streams, workers: int) -> Estimate:
    (count,), limit = space.batch, min(budget.samples, space.calls_left)
    estimate, unfinished, spent = Estimate.blank(count), np.arange(count), 0

    def run(power: int, samples: int) -> Estimate:
        part = space.take(unfinished)
        found = _count_in_sets(part, power, replace(budget, samples=samples), streams.child(power), workers)
        estimate.store(unfinished, replace(found, samples=found.samples + spent))
        return found

    for power in _TRIAL_POWERS:
        samples = 2 * _SOBOL_SETS * 2**power
        if budget.cov is not None and 8 * samples <= limit:
            found = run(power, samples)
            unfinished, spent = (
                unfinished[misses_target(found, budget.cov) | (found.pf == 0)],
                spent + samples,
            )
            if not unfinished.size:
                return estimate
    largest = _LARGE_POWER if budget.cov is None and space.dimension <= 16 else _SMALLER_POWER
    run(int(np.clip(np.log2(max(limit - spent, 1) / _SOBOL_SETS), 0, largest)), limit - spent)
    return estimate


def _count_in_sets(space: Space, power: int, budget: Budget, streams: Streams, workers: int) -> Estimate:
    from scipy.stats.qmc import Sobol

    points = 2**power

    def block(generator: np.random.Generator, problems: Indices, _: int) -> Drawn:
        cube = Sobol(space.dimension, bits=_SOBOL_BITS, rng=generator).random_base2(power)
        # Half a cell keeps a point off 0, where u is infinite.
        u, part = ndtri(cube.T + 0.5 ** (_SOBOL_BITS + 1))[:, None], space.take(problems[:, None])
        counted = Drawn.of_points(part.g(u), lambda at: np.array(part.to_x(u[:, :, at]))[:, 0])
        hits, _, undefined = counted.sums
        # Counts are whole numbers, so sets may agree by chance; 1/12 is the variance of that rounding.
        sums = np.array([hits / points, (hits**2 + 1 / 12) / points**2, undefined / points])
        return Drawn(sums, lambda: hits / points, counted.failures)

    sets = replace(budget, samples=budget.samples // points)
    tally = accumulate(block, space, 1, sets, streams, workers, _SOBOL_SETS, calls_each=points, memory=points)
    return Estimate.from_sets(tally, points)
