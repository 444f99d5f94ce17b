"""Monte Carlo with pseudo-random or scrambled Sobol points."""

from dataclasses import replace

import numpy as np
from scipy.special import ndtri

from reliab.probability.arrays import Floats, Indices
from reliab.probability.problem import Problem
from reliab.probability.sampling.blocks import Budget, Seed, Streams, accumulate, weighted_sums
from reliab.probability.sampling.estimate import Estimate, SamplingResult, conclude
from reliab.probability.space import Space

_SAMPLE_LIMIT = 10**8
_SOBOL_SETS = 16
_SOBOL_BITS = 30


def monte_carlo(
    problem: Problem,
    *,
    samples: int | None = None,
    cov: float | None = None,
    sobol: bool = False,
    seed: Seed = None,
    workers: int | None = None,
) -> SamplingResult:
    """Count failures among `samples` points, or until the estimate has a c.o.v. of `cov`.

    With both, `samples` is the limit; with neither, the target is 2 % within 1e8 samples. `sobol` uses
    independently scrambled sets of Sobol points, and rounds `samples` down to whole sets.
    """
    budget = Budget.of(samples, cov, _SAMPLE_LIMIT)
    estimator, name = (_count_sobol, "Sobol Monte Carlo") if sobol else (count_failures, "Monte Carlo")
    estimate = estimator(problem.space, problem.size, budget, Streams.of(seed), problem.threads(workers))
    return conclude(name, estimate, problem.shape, budget.cov)


def count_failures(space: Space, count: int, budget: Budget, streams: Streams, workers: int) -> Estimate:
    def block(generator: np.random.Generator, problems: Indices, samples: int) -> Floats:
        part = space.take(problems[:, None])
        return weighted_sums(part.g_at_x(part.joint.draw(generator, (1, samples)), (1, samples)))

    size = 2**15 if space.dimension <= 16 else 2**13
    tally = accumulate(block, count, size, budget, streams, workers)
    return Estimate.binomial(tally.weights, tally.undefined, tally.samples)


def _count_sobol(space: Space, count: int, budget: Budget, streams: Streams, workers: int) -> Estimate:
    from scipy.stats.qmc import Sobol

    largest = 15 if budget.cov is None and space.dimension <= 16 else 13
    power = int(np.clip(np.log2(budget.samples / _SOBOL_SETS), 0, largest))
    points = 2**power

    def block(generator: np.random.Generator, problems: Indices, _: int) -> Floats:
        cube = Sobol(space.dimension, bits=_SOBOL_BITS, rng=generator).random_base2(power)
        # Half a cell keeps a point off 0, where u is infinite.
        u = ndtri(cube.T + 0.5 ** (_SOBOL_BITS + 1))
        hits, undefined = weighted_sums(space.take(problems[:, None]).g(u[:, None]))[::2]
        # Counts are whole numbers, so sets may agree by chance; 1/12 is the variance of that rounding.
        return np.array([hits / points, (hits**2 + 1 / 12) / points**2, undefined / points])

    sets = replace(budget, samples=budget.samples // points)
    tally = accumulate(block, count, 1, sets, streams, workers, minimum=_SOBOL_SETS, points=points)
    return Estimate.from_sets(tally, points)
