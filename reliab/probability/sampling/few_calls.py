"""`failure_probability` when the calls do not suffice to explore the failure regions."""

from dataclasses import replace

import numpy as np

from reliab.probability.learning.active import INSTALL, MOST_VARIABLES, available, learn
from reliab.probability.sampling.adaptive import COMMON, TOO_FEW_TO_SEARCH, sample_from, short_ladder, sketch
from reliab.probability.sampling.blocks import Budget, Streams
from reliab.probability.sampling.estimate import Estimate
from reliab.probability.sampling.importance import around_design_points
from reliab.probability.sampling.monte_carlo import count_failures
from reliab.probability.sampling.subset import climb
from reliab.probability.sampling.verdict import (
    PLAIN,
    STANDARD_ERRORS,
    USABLE_COV,
    Verdict,
    excess,
    figure,
    judge,
)
from reliab.probability.space import Space

_CHECK_COV = 0.15
_AROUND, _SUBSET = "importance sampling at the design points", "subset simulation"
# With fewer calls than these, sampling g itself says nothing, or too little to check a surrogate.
_CALLS_TO_SAMPLE, _CALLS_TO_CHECK = 300, 1000
_MOST_SWEPT = 5000


def assess_with_few_calls(
    space: Space, budget: Budget, streams: Streams, workers: int, steps: list[str], may_learn: bool
) -> Verdict:
    """By a surrogate if that may be used, and by sampling g itself as far as the calls then go."""
    assert budget.cov is not None
    if not may_learn or (space.dimension > MOST_VARIABLES and space.calls_left >= _CALLS_TO_SAMPLE):
        return _sample(space, budget, streams, workers, steps)
    if not available():
        return _sample(space, budget, streams, workers, [*steps, f"So few calls suit a surrogate. {INSTALL}"])
    sweep = min(space.calls_left // 4, _MOST_SWEPT) if space.calls_left >= _CALLS_TO_CHECK else 0
    learnt = learn(space, streams.child(4), cov=budget.cov, at_once=None, keep=budget.keep, sweep=sweep)
    learnt = replace(learnt, steps=steps + learnt.steps)
    if space.calls_left < (_CALLS_TO_SAMPLE if learnt.doubt else _CALLS_TO_CHECK):
        return learnt
    if learnt.doubt:
        steps = [*learnt.steps, f"The surrogate is not trusted: {learnt.doubt}."]
        verdict = _better_of(learnt, _sample(space, budget, streams, workers, steps))
    else:
        verdict = _checked(learnt, space, budget, streams, workers)
    verdict.estimate.undefined = np.fmax(verdict.estimate.undefined, learnt.estimate.undefined)
    return verdict


def _checked(learnt: Verdict, space: Space, budget: Budget, streams: Streams, workers: int) -> Verdict:
    """A trusted surrogate against samples of g itself. The more precise of the two gives pf."""
    name, (check, _) = _AROUND, around_design_points(space, budget, streams.child(0), workers)
    if not check.pf[0] > 0:
        name, check = _SUBSET, _by_subsets(space, streams, workers)
    if check.cov[0] < learnt.estimate.cov[0]:
        verdict = judge(check, name, learnt.estimate, learnt.method, learnt.steps)
    # Rough samples often miss failures, but cannot invent them.
    elif check.cov[0] < USABLE_COV or excess(check, learnt.estimate) > STANDARD_ERRORS:
        verdict = judge(learnt.estimate, learnt.method, check, name, learnt.steps)
    else:
        verdict = replace(learnt, steps=[*learnt.steps, f"Too rough to check it: {figure(name, check)}."])
    verdict.estimate.undefined = np.fmax(verdict.estimate.undefined, check.undefined)
    return verdict


def _better_of(learnt: Verdict, sampled: Verdict) -> Verdict:
    """Of a surrogate that is not trusted and samples of g. Either errs low if it has missed a region."""
    ours, theirs = learnt.estimate, sampled.estimate
    if not ours.pf[0] > 0 or (not sampled.doubt and excess(ours, theirs) < STANDARD_ERRORS):
        return sampled
    is_rough = not theirs.cov[0] < USABLE_COV and not theirs.cov[0] < ours.cov[0]
    best = learnt if is_rough or ours.pf[0] > theirs.high[0] else sampled
    low, high = np.fmin(ours.low, theirs.low), np.fmax(ours.high, theirs.high if theirs.pf[0] > 0 else 0.0)
    estimate = replace(best.estimate, low=low, high=high, undefined=theirs.undefined)
    steps = [*sampled.steps, f"pf is that of {best.method}, and the interval spans both estimates."]
    return Verdict(estimate, best.method, steps, best.doubt)


def _by_subsets(space: Space, streams: Streams, workers: int) -> Estimate:
    ladder = short_ladder(space, streams.child(1))
    return climb(space, ladder, Budget(space.calls_left, _CHECK_COV), streams.child(2), workers)


def _sample(space: Space, budget: Budget, streams: Streams, workers: int, steps: list[str]) -> Verdict:
    with space.allowance(0.7 * space.calls_left):
        main, searched = around_design_points(space, budget, streams.child(0), workers)
    if main.pf[0] > 0:
        verdict = judge(main, _AROUND, _by_subsets(space, streams, workers), _SUBSET, steps)
        return verdict if searched or verdict.doubt else replace(verdict, doubt=TOO_FEW_TO_SEARCH)
    ladder = short_ladder(space, streams.child(1))
    proposal = sketch(ladder)
    if proposal is None or ladder.pf > COMMON:
        method, main = PLAIN, count_failures(space, budget, streams.child(3), workers)
    else:
        method = "importance sampling after a subset run"
        main = sample_from(proposal.defended(), space, budget, streams.child(3), workers)
    return Verdict(main, method, [*steps, f"Estimate: {figure(method, main)}."], TOO_FEW_TO_SEARCH)
