"""One analysis of a problem: its budget, its workers, and a new start if g proves unsafe to call."""

from collections.abc import Callable
from contextlib import closing
from typing import TypeVar

from reliab.cores import keep_freed_memory
from reliab.probability.arrays import whole_number
from reliab.probability.evaluation.caller import Caller
from reliab.probability.evaluation.spot_checks import Distrust
from reliab.probability.outcome import warn
from reliab.probability.problem import Problem
from reliab.probability.space import Space

Outcome = TypeVar("Outcome")


def analyse(
    problem: Problem, work: Callable[[Space, int], Outcome], max_calls: int | None, workers: int | None
) -> Outcome:
    """Run `work(space, threads)` on the whole batch.

    If arrays or threads change a value of g, `work` runs again from the start with the calls that are left.
    So it keeps no state between runs, and warns only after its last call. It must catch `OutOfCalls`.
    """
    limit = None if max_calls is None else whole_number("max_calls", max_calls)
    keep_freed_memory()
    with closing(Caller(problem._options, problem.size, limit, problem._distrusted)) as caller:
        try:
            outcome = _until_trusted(problem, problem._space(caller), work, workers)
        except Exception:
            # The user's own error says more than whatever a solver made of it.
            caller.undefined.raise_if_nothing_worked()
            raise
    caller.undefined.raise_if_nothing_worked()
    if message := caller.undefined.warning():
        warn(message)
    return outcome


def _until_trusted(
    problem: Problem, space: Space, work: Callable[[Space, int], Outcome], workers: int | None
) -> Outcome:
    space.try_out()
    findings: list[Distrust] = []
    while True:
        try:
            outcome = work(space, space.caller.choose_threads(workers))
        except Distrust as finding:
            findings.append(finding)
            problem._distrusted.add(finding.cause)
            continue
        # Threads are blamed first, so only the last finding is proven.
        if findings:
            warn(str(findings[-1]))
        return outcome
