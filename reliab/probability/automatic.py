"""`failure_probability`: choose an estimator, check it with another, and say what was done."""

from dataclasses import replace
from functools import partial

import numpy as np

from reliab.probability.arrays import whole_number
from reliab.probability.learning.active import MOST_VARIABLES, learn
from reliab.probability.problem import Problem, analyse
from reliab.probability.sampling.adaptive import (
    COMMON,
    MOST_UNCOVERED,
    TOO_FEW_TO_SEARCH,
    explore_within_budget,
    rough_proposal,
    sample_from,
    short_pilot_run,
)
from reliab.probability.sampling.blocks import DEFAULT_COV, KEPT_FAILURES, Budget, Seed, Streams
from reliab.probability.sampling.estimate import Estimate
from reliab.probability.sampling.exploration import Exploration
from reliab.probability.sampling.importance import around_design_points
from reliab.probability.sampling.monte_carlo import count_failures
from reliab.probability.sampling.proposal import Proposal
from reliab.probability.sampling.result import Assessment, CheckedResult, checked_result
from reliab.probability.sampling.subset import independent_runs
from reliab.probability.sampling.undefined_regions import add_undefined_regions
from reliab.probability.sampling.updating import updated
from reliab.probability.space import Space

_CALL_LIMIT = 5 * 10**7
# Fewer calls than these seldom reach the usual target, so they get a rougher one.
_AMPLE_CALLS, _COV_ON_A_BUDGET = 200_000, 0.05
# The pilot stops at this c.o.v., and takes at most this share of the calls. With under 64 it shows nothing.
_PILOT_SAMPLES, _PILOT_COV, _PILOT_SHARE, _FEWEST_PILOT_SAMPLES = 2**15, 0.1, 1 / 15, 64
# Plain sampling assumes nothing, so it is preferred up to about the cost of an exploration and its check.
_PLAIN_SAMPLES, _PLAIN_SAMPLES_AT_LEAST = 500_000, 60_000
# Members that fail together make many corners, which take long to explore in many small arrays. Large arrays
# of plain samples are then quicker up to so many times that number.
_PLAIN_AT_CORNERS = 10
# The pilot tells how many samples are needed only up to this c.o.v., and even then only within this factor.
_FORECAST_COV, _FORECAST_MARGIN = 0.25, 1.5
# The shares of the calls left that a step may take, so that the steps after it have some too.
_EXPLORATION_SHARE, _FIRST_ESTIMATOR_SHARE, _ESTIMATE_SHARE = 0.6, 0.7, 0.75
# Weights that scatter more than this have a variance that samples cannot be trusted to show.
_LARGEST_RELATIVE_VARIANCE = 150.0
# Subset runs show their own scatter, so they replace a poor mixture at up to this many times its cost.
_SUBSET_PREFERENCE = 3
# A check at the usual target stops at its c.o.v. or at these calls. It then shows an error of about a third.
_SUBSET_CHECK_COV, _MIXTURE_CHECK_COV, _CHECK_CALLS = 0.07, 0.03, 600_000
# A rough target needs only a rough check, but never one rougher than this.
_ROUGHEST_CHECK_COV, _FEW_CALLS_CHECK_COV = 0.168, 0.15
# An estimate with a greater c.o.v. than this confirms nothing.
_USABLE_COV = 0.3
# Two right estimates differ by more in under one run in 10,000. A count of few failures is allowed one more.
_STANDARD_ERRORS = 4.0
# One failure in the pilot contradicts pf only if its chance was under this.
_CHANCE = 1e-3
# The share of the wide Gaussians in the proposal that checks a mixture where subset simulation cannot.
_WIDE_CHECK_SHARE = 0.95
# With fewer calls than these, sampling g itself says nothing, or too little to check a surrogate.
_CALLS_TO_SAMPLE, _CALLS_TO_CHECK = 300, 1000
# The most calls that look for a region which a surrogate has not seen.
_MOST_REGION_CALLS = 5000

_PLAIN, _ADAPTIVE, _SUBSET = "Monte Carlo", "adaptive importance sampling", "subset simulation"
_AROUND = "importance sampling at the design points"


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

    A pilot of plain samples comes first. If failure is common enough, `monte_carlo` gives pf. Otherwise
    `adaptive_importance_sampling` gives it, and `subset_simulation` checks it. Two estimates a and b agree if

        |ln(pf_a / pf_b)| <= 4 sqrt(cov_a^2 + cov_b^2).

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
        The most calls of g per problem. A small budget goes to `active_learning`.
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
        cov = DEFAULT_COV if limit is None or limit >= _AMPLE_CALLS else _COV_ON_A_BUDGET
    budget = Budget.of(samples, cov, _CALL_LIMIT).keeping(keep, problem)
    if problem.given:
        return updated(
            failure_probability,
            problem,
            cov=cov,
            max_calls=max_calls,
            seed=seed,
            samples=samples,
            keep=keep,
            workers=workers,
        )
    if samples is not None and budget.samples * cov**2 < 1:
        limit = min(budget.samples, limit or budget.samples)
    streams = Streams.for_problem(problem, seed)

    def work(space: Space, threads: int) -> CheckedResult:
        problems = (space.take(index) for index in np.arange(problem.size)[:, None])
        assessments = [_assess(one, budget, streams, threads, max_calls is not None) for one in problems]
        return checked_result(problem, space, assessments, budget.cov)

    return analyse(problem, work, limit, workers)


def _assess(space: Space, budget: Budget, streams: Streams, workers: int, may_learn: bool) -> Assessment:
    assert budget.cov is not None
    plain_samples = max(_PLAIN_SAMPLES * min(DEFAULT_COV / budget.cov, 1) ** 2, _PLAIN_SAMPLES_AT_LEAST)
    pilot_samples = int(min(_PILOT_SAMPLES, plain_samples / 10, _PILOT_SHARE * space.calls_left))
    if pilot_samples < _FEWEST_PILOT_SAMPLES:
        return _with_few_calls(space, budget, streams.child(4), workers, [], may_learn)
    pilot = count_failures(space, Budget(pilot_samples, _PILOT_COV), streams.child(0), workers)
    drawn = pilot.samples[0]
    steps = [f"A pilot of {drawn:,} plain samples had {pilot.pf[0] * drawn:,.0f} failures."]
    needed = drawn * (pilot.cov[0] / budget.cov) ** 2
    if space.limit_state.has_parallel_part and space.caller.takes_arrays and not space.is_limited:
        plain_samples *= _PLAIN_AT_CORNERS
    is_plain = pilot.pf[0] > COMMON or (
        pilot.cov[0] < _FORECAST_COV and needed < min(plain_samples, budget.samples)
    )
    if is_plain and (_FORECAST_MARGIN * needed < space.calls_left or not may_learn):
        return _verify(
            count_failures(space, budget, streams.child(1), workers), _PLAIN, pilot, "the pilot", steps
        )

    exploration = explore_within_budget(space, budget, streams.child(2), _EXPLORATION_SHARE)
    if exploration is None:
        assessment = _with_few_calls(space, budget, streams.child(4), workers, steps, may_learn)
    elif exploration.proposal is None:
        warning = (
            f"no failure found in {space.calls[0]:,} calls, out to 6 times the scatter of the variables and "
            f"along falling g: failure appears impossible. Plain sampling alone bounds pf below "
            f"{pilot.high[0]:.1g}"
        )
        return Assessment(Estimate.blank(1), "none", steps, warning)
    else:
        components = len(exploration.proposal.components)
        steps.append(
            f"Design points ({exploration.design_points} found), a subset run and scaled samples located the "
            f"failure regions; a mixture of {components} Gaussians was fitted to them."
        )
        assessment = _estimate_rare(
            space, exploration, exploration.proposal, budget, streams.child(3), workers, steps
        )
    # Whichever method gave pf, the undefined points that the pilot met count too.
    assessment.estimate.undefined = np.maximum(assessment.estimate.undefined, _clearly_undefined(pilot))
    add_undefined_regions(assessment.estimate, space, streams.child(5))
    if not assessment.warning and _contradicts(pilot, assessment.estimate):
        return replace(assessment, warning="the plain pilot had too many failures for this pf")
    return assessment


def _contradicts(pilot: Estimate, estimate: Estimate) -> bool:
    """A single failure lies many standard errors above a small pf, and may still be no great surprise."""
    is_single = round(pilot.samples[0] * pilot.pf[0]) == 1
    may_be_chance = is_single and pilot.samples[0] * estimate.pf[0] > _CHANCE
    return (
        pilot.pf[0] > 0
        and not may_be_chance
        and _standard_errors_above(pilot, estimate) > _STANDARD_ERRORS + 1
    )


def _clearly_undefined(pilot: Estimate) -> float:
    """One such point may be chance, and says little of their probability."""
    return float(pilot.undefined[0]) if round(pilot.undefined[0] * pilot.samples[0]) > 1 else 0.0


def _estimate_rare(
    space: Space,
    exploration: Exploration,
    proposal: Proposal,
    budget: Budget,
    streams: Streams,
    workers: int,
    steps: list[str],
) -> Assessment:
    """Importance sampling checked by subset simulation, or the reverse if the mixture fits poorly."""
    assert budget.cov is not None
    by_mixture = partial(sample_from, proposal.defensive(), space, workers=workers)
    by_subsets = partial(independent_runs, space, exploration.levels, workers=workers)

    roughness = float(np.clip(budget.cov / DEFAULT_COV, 1.0, _ROUGHEST_CHECK_COV / _SUBSET_CHECK_COV))
    subset_cov, mixture_cov = _SUBSET_CHECK_COV * roughness, _MIXTURE_CHECK_COV * roughness

    def check_budget(cov: float, share: float) -> Budget:
        return Budget(int(min(_CHECK_CALLS / roughness, share * space.calls_left)), cov)

    fits = (
        exploration.uncovered <= MOST_UNCOVERED and exploration.relative_variance < _LARGEST_RELATIVE_VARIANCE
    )
    subsets = Estimate.blank(1)
    if exploration.levels.pf > 0:
        subsets = by_subsets(check_budget(subset_cov, _FIRST_ESTIMATOR_SHARE), streams.child(0))
    subsets_work = subsets.cov[0] < _USABLE_COV

    if not fits and subsets_work:
        mixture = by_mixture(check_budget(mixture_cov, 1 - _FIRST_ESTIMATOR_SHARE), streams.child(1))
        cheaper = (
            _cost(subsets) < _SUBSET_PREFERENCE * _cost(mixture) or exploration.uncovered > MOST_UNCOVERED
        )
        if cheaper and _standard_errors_above(mixture, subsets) < _STANDARD_ERRORS:
            steps.append("The mixture fits too loosely to rely on.")
            return _verify(by_subsets(budget, streams.child(2)), _SUBSET, mixture, _ADAPTIVE, steps)

    samples = min(budget.samples, int(_ESTIMATE_SHARE * space.calls_left))
    main = by_mixture(replace(budget, samples=samples), streams.child(3))
    if subsets_work and _standard_errors_above(main, subsets) < _STANDARD_ERRORS:
        return _verify(main, _ADAPTIVE, subsets, _SUBSET, steps)
    # Subset simulation errs low when g is flat or misleading, so that alone does not discredit the rest.
    steps.append("Subset simulation could not serve as the check: it was too coarse, or g misleads it.")
    wider = sample_from(
        proposal.defensive(_WIDE_CHECK_SHARE),
        space,
        check_budget(mixture_cov, 1.0),
        streams.child(4),
        workers,
    )
    assessment = _verify(main, _ADAPTIVE, wider, "a wider proposal", steps)
    return (
        assessment
        if fits
        else replace(assessment, warning="the mixture fits the failure regions too loosely")
    )


def _cost(estimate: Estimate) -> float:
    """The calls that a c.o.v. of 1 would take."""
    return float(estimate.samples[0] * estimate.cov[0] ** 2)


def _with_few_calls(
    space: Space, budget: Budget, streams: Streams, workers: int, steps: list[str], may_learn: bool
) -> Assessment:
    """By a surrogate if that may be used, and by sampling g itself as far as the calls then go."""
    assert budget.cov is not None
    if not may_learn or (space.dimension > MOST_VARIABLES and space.calls_left >= _CALLS_TO_SAMPLE):
        return _sample_with_few_calls(space, budget, streams, workers, steps)
    search_calls = (
        min(space.calls_left // 4, _MOST_REGION_CALLS) if space.calls_left >= _CALLS_TO_CHECK else 0
    )
    surrogate = learn(
        space, streams.child(4), cov=budget.cov, at_once=None, keep=budget.keep, search_calls=search_calls
    )
    surrogate = replace(surrogate, steps=steps + surrogate.steps)
    if space.calls_left < (_CALLS_TO_SAMPLE if surrogate.warning else _CALLS_TO_CHECK):
        return surrogate
    if surrogate.warning:
        steps = [*surrogate.steps, f"The surrogate is not trusted: {surrogate.warning}."]
        assessment = _better_of(surrogate, _sample_with_few_calls(space, budget, streams, workers, steps))
    else:
        assessment = _check_surrogate(surrogate, space, budget, streams, workers)
    assessment.estimate.undefined = np.fmax(assessment.estimate.undefined, surrogate.estimate.undefined)
    return assessment


def _check_surrogate(
    surrogate: Assessment, space: Space, budget: Budget, streams: Streams, workers: int
) -> Assessment:
    """A trusted surrogate against samples of g itself. The more precise of the two gives pf."""
    name, (check, _) = _AROUND, around_design_points(space, budget, streams.child(0), workers)
    if not check.pf[0] > 0:
        name, check = _SUBSET, _by_subsets(space, streams, workers)
    if check.cov[0] < surrogate.estimate.cov[0]:
        assessment = _verify(check, name, surrogate.estimate, surrogate.method, surrogate.steps)
    # Rough samples often miss failures, but cannot invent them.
    elif check.cov[0] < _USABLE_COV or _standard_errors_above(check, surrogate.estimate) > _STANDARD_ERRORS:
        assessment = _verify(surrogate.estimate, surrogate.method, check, name, surrogate.steps)
    else:
        assessment = replace(
            surrogate, steps=[*surrogate.steps, f"Too rough to check it: {_in_words(name, check)}."]
        )
    assessment.estimate.undefined = np.fmax(assessment.estimate.undefined, check.undefined)
    return assessment


def _better_of(surrogate: Assessment, sampled: Assessment) -> Assessment:
    """Of a surrogate that is not trusted and samples of g. Either errs low if it has missed a region."""
    learnt, counted = surrogate.estimate, sampled.estimate
    if not learnt.pf[0] > 0 or (
        not sampled.warning and _standard_errors_above(learnt, counted) < _STANDARD_ERRORS
    ):
        return sampled
    is_rough = not counted.cov[0] < _USABLE_COV and not counted.cov[0] < learnt.cov[0]
    best = surrogate if is_rough or learnt.pf[0] > counted.high[0] else sampled
    low, high = (
        np.fmin(learnt.low, counted.low),
        np.fmax(learnt.high, counted.high if counted.pf[0] > 0 else 0.0),
    )
    estimate = replace(best.estimate, low=low, high=high, undefined=counted.undefined)
    steps = [*sampled.steps, f"pf is that of {best.method}, and the interval spans both estimates."]
    return Assessment(estimate, best.method, steps, best.warning)


def _by_subsets(space: Space, streams: Streams, workers: int) -> Estimate:
    levels = short_pilot_run(space, streams.child(1))
    return independent_runs(
        space, levels, Budget(space.calls_left, _FEW_CALLS_CHECK_COV), streams.child(2), workers
    )


def _sample_with_few_calls(
    space: Space, budget: Budget, streams: Streams, workers: int, steps: list[str]
) -> Assessment:
    with space.allowance(_FIRST_ESTIMATOR_SHARE * space.calls_left):
        main, searched = around_design_points(space, budget, streams.child(0), workers)
    if main.pf[0] > 0:
        assessment = _verify(main, _AROUND, _by_subsets(space, streams, workers), _SUBSET, steps)
        return (
            assessment if searched or assessment.warning else replace(assessment, warning=TOO_FEW_TO_SEARCH)
        )
    levels = short_pilot_run(space, streams.child(1))
    proposal = rough_proposal(levels)
    if proposal is None or levels.pf > COMMON:
        method, main = _PLAIN, count_failures(space, budget, streams.child(3), workers)
    else:
        method = "importance sampling after a subset run"
        main = sample_from(proposal.defensive(), space, budget, streams.child(3), workers)
    return Assessment(main, method, [*steps, f"Estimate: {_in_words(method, main)}."], TOO_FEW_TO_SEARCH)


def _verify(main: Estimate, method: str, check: Estimate, check_name: str, steps: list[str]) -> Assessment:
    """`main` is verified if the independent `check` agrees with it."""
    steps = [*steps, f"Estimate: {_in_words(method, main)}.", f"Check: {_in_words(check_name, check)}."]
    warning = ""
    if abs(_standard_errors_above(main, check)) > _STANDARD_ERRORS + (method == _PLAIN):
        warning = f"{method} and {check_name} disagree; the interval spans both"
        main = replace(main, low=np.minimum(main.low, check.low), high=np.maximum(main.high, check.high))
    elif not check.cov[0] < _USABLE_COV:
        warning = f"{check_name} is too imprecise to confirm it"
    return Assessment(main, method, steps, warning)


def _standard_errors_above(a: Estimate, b: Estimate) -> float:
    """By how many standard errors a lies above b."""
    with np.errstate(all="ignore"):
        return float(np.nan_to_num(np.log(a.pf[0] / b.pf[0]) / np.hypot(a.cov[0], b.cov[0])))


def _in_words(method: str, estimate: Estimate) -> str:
    if not estimate.pf[0] > 0:
        return f"{method} reached no failure"
    return f"{method} gave {estimate.pf[0]:.4g} with a c.o.v. of {estimate.cov[0]:.1%}"
