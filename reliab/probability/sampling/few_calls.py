"""`failure_probability` when the calls do not suffice to explore the failure regions."""

from reliab.probability.sampling.adaptive import COMMON, TOO_FEW_TO_SEARCH, sample_from, short_ladder, sketch
from reliab.probability.sampling.blocks import Budget, Streams
from reliab.probability.sampling.importance import around_design_points
from reliab.probability.sampling.monte_carlo import count_failures
from reliab.probability.sampling.subset import climb
from reliab.probability.sampling.verdict import PLAIN, Verdict, figure, judge
from reliab.probability.space import Space

_CHECK_COV = 0.15
_AROUND = "importance sampling at the design points"


def assess_with_few_calls(
    space: Space, budget: Budget, streams: Streams, workers: int, steps: list[str], may_learn: bool
) -> Verdict:
    with space.allowance(0.7 * space.calls_left):
        main = around_design_points(space, budget, streams.child(0), workers)
    ladder = short_ladder(space, streams.child(1))
    if main.pf[0] > 0:
        check = climb(space, ladder, Budget(space.calls_left, _CHECK_COV), streams.child(2), workers)
        return judge(main, _AROUND, check, "subset simulation", steps)
    proposal = sketch(ladder)
    if proposal is None or ladder.pf > COMMON:
        method, main = PLAIN, count_failures(space, budget, streams.child(3), workers)
    else:
        method = "importance sampling after a subset run"
        main = sample_from(proposal.defended(), space, budget, streams.child(3), workers)
    return Verdict(main, method, [*steps, f"Estimate: {figure(method, main)}."], TOO_FEW_TO_SEARCH)
