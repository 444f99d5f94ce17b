"""`failure_probability`: choose an estimator, check it with another, and say what was done."""

from dataclasses import replace
from functools import partial

import numpy as np

from reliab.probability.analysis import analyse
from reliab.probability.arrays import whole_number
from reliab.probability.problem import Problem
from reliab.probability.sampling.adaptive import COMMON, MOST_UNCOVERED, explore_within_budget, sample_from
from reliab.probability.sampling.blocks import KEPT_FAILURES, Budget, Seed, Streams
from reliab.probability.sampling.estimate import Estimate
from reliab.probability.sampling.exploration import Exploration
from reliab.probability.sampling.few_calls import assess_with_few_calls
from reliab.probability.sampling.monte_carlo import count_failures
from reliab.probability.sampling.proposal import Proposal
from reliab.probability.sampling.subset import climb
from reliab.probability.sampling.verdict import (
    PLAIN,
    STANDARD_ERRORS,
    USABLE_COV,
    CheckedResult,
    Verdict,
    checked_result,
    excess,
    judge,
)
from reliab.probability.space import Space

_CALL_LIMIT = 5 * 10**7
_DEFAULT_COV, _COV_ON_A_BUDGET, _AMPLE_CALLS = 0.02, 0.05, 200_000
_PILOT_SAMPLES, _PILOT_COV = 2**15, 0.1
# Plain sampling assumes nothing, so it is preferred up to about the cost of an exploration and its check.
_PLAIN_SAMPLES, _PLAIN_SAMPLES_AT_LEAST = 500_000, 60_000
# Weights that scatter more than this have a variance that samples cannot be trusted to show.
_LARGEST_RELATIVE_VARIANCE = 150.0
_CHECK_CALLS = 600_000
_CHANCE = 1e-3

_ADAPTIVE, _SUBSET = "adaptive importance sampling", "subset simulation"


def failure_probability(
    problem: Problem,
    *,
    cov: float | None = None,
    samples: int | None = None,
    max_calls: int | None = None,
    keep: int = KEPT_FAILURES,
    seed: Seed = None,
    workers: int | None = None,
) -> CheckedResult:
    """The probability of g <= 0, by whichever method suits each problem and the calls it may make.

    Parameters
    ----------
    problem : Problem
        One problem or a batch.
    cov : float, optional
        The target c.o.v. of pf: by default 2 %, or 5 % if `max_calls` is under 200,000.
    samples : int, optional
        The most samples of the final estimator; searching and checking take more. Fewer than 1 / cov² cannot
        reach the target, and then limit all calls.
    max_calls : int, optional
        The most calls of g per problem. A small budget goes to `active_learning`, if it is installed.
    keep : int, optional
        The most failure samples to keep.
    seed : int or numpy.random.Generator, optional
        The same seed gives the same result.
    workers : int, optional
        The most threads to use. They do not change the result.

    Returns
    -------
    CheckedResult

    Raises
    ------
    ConvergenceError
        If a single problem without `max_calls` shows no failure. A batch marks such a problem.

    Examples
    --------
    >>> import reliab
    >>> variables = {"R": reliab.Normal(mean=10, std=0.6), "S": reliab.Normal(mean=7, std=0.8)}
    >>> problem = reliab.Problem(lambda R, S: R - S, variables)  # beta is exactly 3
    >>> result = reliab.failure_probability(problem, seed=1)
    >>> print(f"{result.beta:.1f}", result.converged)
    3.0 True
    """
    limit = None if max_calls is None else whole_number("max_calls", max_calls)
    if cov is None:
        cov = _DEFAULT_COV if limit is None or limit >= _AMPLE_CALLS else _COV_ON_A_BUDGET
    budget = Budget.of(samples, cov, _CALL_LIMIT).keeping(keep, problem)
    if samples is not None and budget.samples * cov**2 < 1:
        limit = min(budget.samples, limit or budget.samples)
    streams = Streams.for_problem(problem, seed)

    def work(space: Space, threads: int) -> CheckedResult:
        problems = (space.take(index) for index in np.arange(problem.size)[:, None])
        verdicts = [_assess(one, budget, streams, threads, max_calls is not None) for one in problems]
        return checked_result(space, verdicts, budget.cov)

    return analyse(problem, work, limit, workers)


def _assess(space: Space, budget: Budget, streams: Streams, workers: int, may_learn: bool) -> Verdict:
    assert budget.cov is not None
    plain_samples = max(_PLAIN_SAMPLES * min(_DEFAULT_COV / budget.cov, 1) ** 2, _PLAIN_SAMPLES_AT_LEAST)
    pilot_samples = int(min(_PILOT_SAMPLES, plain_samples / 10, space.calls_left / 15))
    if pilot_samples < 64:  # they would show nothing
        return assess_with_few_calls(space, budget, streams.child(4), workers, [], may_learn)
    pilot = count_failures(space, Budget(pilot_samples, _PILOT_COV), streams.child(0), workers)
    drawn = pilot.samples[0]
    steps = [f"A pilot of {drawn:,} plain samples had {pilot.pf[0] * drawn:,.0f} failures."]
    needed = drawn * (pilot.cov[0] / budget.cov) ** 2
    is_plain = pilot.pf[0] > COMMON or (pilot.cov[0] < 0.25 and needed < min(plain_samples, budget.samples))
    # The pilot tells only roughly how many are needed.
    if is_plain and (1.5 * needed < space.calls_left or not may_learn):
        return judge(
            count_failures(space, budget, streams.child(1), workers), PLAIN, pilot, "the pilot", steps
        )

    found = explore_within_budget(space, budget, streams.child(2), share=0.6)
    if found is None:
        verdict = assess_with_few_calls(space, budget, streams.child(4), workers, steps, may_learn)
    elif found.proposal is None:
        doubt = (
            f"no failure found in {space.calls[0]:,} calls, out to 6 times the scatter of the variables and "
            f"along falling g: failure appears impossible. Plain sampling alone bounds pf below "
            f"{pilot.high[0]:.1g}"
        )
        return Verdict(Estimate.blank(1), "none", steps, doubt)
    else:
        steps.append(
            f"Design points ({found.design_points} found), a subset run and scaled samples located the "
            f"failure regions; a mixture of {len(found.proposal.components)} Gaussians was fitted to them."
        )
        verdict = _estimate_rare(space, found, found.proposal, budget, streams.child(3), workers, steps)
    # Whichever method gave pf, the undefined points that the pilot met count too.
    verdict.estimate.undefined = np.maximum(verdict.estimate.undefined, _clearly_undefined(pilot))
    if not verdict.doubt and _contradicts(pilot, verdict.estimate):
        return replace(verdict, doubt="the plain pilot had too many failures for this pf")
    return verdict


def _contradicts(pilot: Estimate, estimate: Estimate) -> bool:
    """A single failure lies many standard errors above a small pf, and may still be no great surprise."""
    may_be_chance = pilot.samples[0] * estimate.pf[0] > _CHANCE and pilot.samples[0] * pilot.pf[0] < 1.5
    return pilot.pf[0] > 0 and not may_be_chance and excess(pilot, estimate) > STANDARD_ERRORS + 1


def _clearly_undefined(pilot: Estimate) -> float:
    """One such point may be a fluke, which says little of their probability."""
    return float(pilot.undefined[0]) if pilot.undefined[0] * pilot.samples[0] > 1.5 else 0.0


def _estimate_rare(
    space: Space,
    found: Exploration,
    proposal: Proposal,
    budget: Budget,
    streams: Streams,
    workers: int,
    steps: list[str],
) -> Verdict:
    """Importance sampling checked by subset simulation, or the reverse if the mixture fits poorly."""
    assert budget.cov is not None
    by_mixture = partial(sample_from, proposal.defended(), space, workers=workers)
    by_subsets = partial(climb, space, found.ladder, workers=workers)

    # A rough target needs only a rough check.
    roughness = float(np.clip(budget.cov / _DEFAULT_COV, 1.0, 2.4))
    subset_cov, mixture_cov = 0.07 * roughness, 0.03 * roughness

    def brief(cov: float, share: float) -> Budget:
        return Budget(int(min(_CHECK_CALLS / roughness, share * space.calls_left)), cov)

    fits = found.uncovered <= MOST_UNCOVERED and found.relative_variance < _LARGEST_RELATIVE_VARIANCE
    subsets = (
        by_subsets(brief(subset_cov, 0.7), streams.child(0)) if found.ladder.pf > 0 else Estimate.blank(1)
    )
    subsets_work = subsets.cov[0] < USABLE_COV

    if not fits and subsets_work:
        mixture = by_mixture(brief(mixture_cov, 0.3), streams.child(1))
        cheaper = _cost(subsets) < 3 * _cost(mixture) or found.uncovered > MOST_UNCOVERED
        if cheaper and excess(mixture, subsets) < STANDARD_ERRORS:
            steps.append("The mixture fits too loosely to rely on.")
            return judge(by_subsets(budget, streams.child(2)), _SUBSET, mixture, _ADAPTIVE, steps)

    # Some calls are saved for the other check.
    main = by_mixture(
        replace(budget, samples=min(budget.samples, space.calls_left * 3 // 4)), streams.child(3)
    )
    if subsets_work and excess(main, subsets) < STANDARD_ERRORS:
        return judge(main, _ADAPTIVE, subsets, _SUBSET, steps)
    # Subset simulation errs low when g is flat or misleading, so that alone does not discredit the rest.
    steps.append("Subset simulation could not serve as the check: it was too coarse, or g misleads it.")
    wider = sample_from(proposal.defended(0.95), space, brief(mixture_cov, 1.0), streams.child(4), workers)
    verdict = judge(main, _ADAPTIVE, wider, "a wider proposal", steps)
    return verdict if fits else replace(verdict, doubt="the mixture fits the failure regions too loosely")


def _cost(estimate: Estimate) -> float:
    """The calls that a c.o.v. of 1 would take."""
    return float(estimate.samples[0] * estimate.cov[0] ** 2)
