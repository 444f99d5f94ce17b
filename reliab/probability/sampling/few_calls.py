"""`failure_probability` when the calls do not suffice to explore the failure regions."""

from dataclasses import replace

import numpy as np

from reliab.probability.learning.active import INSTALL, MOST_VARIABLES, available, learn
from reliab.probability.sampling.adaptive import COMMON, TOO_FEW_TO_SEARCH, sample_from, short_ladder, sketch
from reliab.probability.sampling.blocks import Budget, Streams
from reliab.probability.sampling.conclusion import misses_target
from reliab.probability.sampling.estimate import Estimate
from reliab.probability.sampling.importance import around_design_points
from reliab.probability.sampling.monte_carlo import count_failures
from reliab.probability.sampling.subset import climb
from reliab.probability.sampling.verdict import PLAIN, USABLE_COV, Verdict, figure, judge
from reliab.probability.space import Space

_CHECK_COV = 0.15
_AROUND = "importance sampling at the design points"
# With fewer calls than these, sampling g itself says nothing, or too little to check a surrogate.
_CALLS_TO_SAMPLE, _CALLS_TO_CHECK = 300, 1000


def assess_with_few_calls(
    space: Space, budget: Budget, streams: Streams, workers: int, steps: list[str], may_learn: bool
) -> Verdict:
    """By a surrogate if that may be used, and by sampling g itself as far as the calls then go."""
    assert budget.cov is not None
    if not may_learn or space.dimension > MOST_VARIABLES:
        return _sample(space, budget, streams, workers, steps)
    if not available():
        return _sample(space, budget, streams, workers, [*steps, f"So few calls suit a surrogate. {INSTALL}"])
    learnt = learn(space, streams.child(4), cov=budget.cov, at_once=None, keep=budget.keep)
    learnt = replace(learnt, steps=steps + learnt.steps)
    if space.calls_left < (_CALLS_TO_SAMPLE if learnt.doubt else _CALLS_TO_CHECK):
        return learnt
    if learnt.doubt:
        steps = [*learnt.steps, f"The surrogate is not trusted: {learnt.doubt}."]
        verdict = _sample(space, budget, streams, workers, steps)
        if not verdict.estimate.cov[0] < USABLE_COV and learnt.estimate.cov[0] < verdict.estimate.cov[0]:
            verdict = _confirmed(learnt, verdict.estimate, verdict.method)
    else:
        sampled, _ = around_design_points(space, budget, streams.child(0), workers)
        if sampled.pf[0] > 0 and not misses_target(sampled, budget.cov)[0]:
            verdict = judge(sampled, _AROUND, learnt.estimate, learnt.method, learnt.steps)
        elif sampled.pf[0] > 0:
            verdict = _confirmed(learnt, sampled, _AROUND)
        else:
            verdict = _confirmed(learnt, _by_subsets(space, streams, workers), "subset simulation")
    verdict.estimate.undefined = np.fmax(verdict.estimate.undefined, learnt.estimate.undefined)
    return verdict


def _confirmed(learnt: Verdict, check: Estimate, check_name: str) -> Verdict:
    """A check that is too rough to say anything takes nothing away from the surrogate."""
    if not check.cov[0] < USABLE_COV:
        return replace(learnt, steps=[*learnt.steps, f"Too rough to check it: {figure(check_name, check)}."])
    return judge(learnt.estimate, learnt.method, check, check_name, learnt.steps)


def _by_subsets(space: Space, streams: Streams, workers: int) -> Estimate:
    ladder = short_ladder(space, streams.child(1))
    return climb(space, ladder, Budget(space.calls_left, _CHECK_COV), streams.child(2), workers)


def _sample(space: Space, budget: Budget, streams: Streams, workers: int, steps: list[str]) -> Verdict:
    with space.allowance(0.7 * space.calls_left):
        main, searched = around_design_points(space, budget, streams.child(0), workers)
    if main.pf[0] > 0:
        verdict = judge(main, _AROUND, _by_subsets(space, streams, workers), "subset simulation", steps)
        return verdict if searched or verdict.doubt else replace(verdict, doubt=TOO_FEW_TO_SEARCH)
    ladder = short_ladder(space, streams.child(1))
    proposal = sketch(ladder)
    if proposal is None or ladder.pf > COMMON:
        method, main = PLAIN, count_failures(space, budget, streams.child(3), workers)
    else:
        method = "importance sampling after a subset run"
        main = sample_from(proposal.defended(), space, budget, streams.child(3), workers)
    return Verdict(main, method, [*steps, f"Estimate: {figure(method, main)}."], TOO_FEW_TO_SEARCH)
