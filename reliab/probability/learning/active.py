"""`active_learning`. This module imports scikit-learn only when it is put to work."""

from dataclasses import replace
from importlib import import_module

import numpy as np

from reliab.errors import ReliabError
from reliab.probability.analysis import analyse
from reliab.probability.arrays import whole_number
from reliab.probability.learning.levelling import levelled
from reliab.probability.problem import Problem
from reliab.probability.sampling.blocks import KEPT_FAILURES, Budget, Seed, Streams
from reliab.probability.sampling.verdict import CheckedResult, Verdict, checked_result
from reliab.probability.space import Space

MOST_VARIABLES = 10
INSTALL = 'active_learning needs scikit-learn. In the folder of the project, run: pip install ".[learning]"'


def active_learning(
    problem: Problem,
    *,
    max_calls: int = 400,
    cov: float = 0.04,
    at_once: int | None = None,
    keep: int = KEPT_FAILURES,
    seed: Seed = None,
    workers: int | None = None,
) -> CheckedResult:
    """The probability of g <= 0 from few calls of g, for a continuous g of up to 10 variables.

    A Gaussian process stands in for g. It chooses where g is called next, and pf is sampled on it.

    Parameters
    ----------
    problem : Problem
        One problem or a batch.
    max_calls : int, default 400
        The most calls of g per problem. It stops sooner when pf is settled, and at 600 in any case.
    cov : float, default 0.04
        The target c.o.v. of pf, from the surrogate's doubt and from sampling together.
    at_once : int, optional
        The points of each round. By default as many as the problem has worker processes, or else 1.
    keep : int, optional
        The most failure samples to keep. They are those of the surrogate.
    seed : int or numpy.random.Generator, optional
        The same seed gives the same result.
    workers : int, optional
        The most threads to use. They do not change the result.

    Returns
    -------
    CheckedResult
        `interval` includes the surrogate's doubt. Where pf cannot be vouched for, `converged` is False,
        `report` says why, and there is a warning.

    Raises
    ------
    ReliabError
        If scikit-learn is missing. It comes with the extra `learning`.
    InputError
        If an argument is outside its range.

    Examples
    --------
    >>> import reliab
    >>> variables = {"R": reliab.Normal(mean=10, std=0.6), "S": reliab.Normal(mean=7, std=0.8)}
    >>> problem = reliab.Problem(lambda R, S: R - S, variables)  # beta is exactly 3
    >>> result = reliab.active_learning(problem, max_calls=100, seed=1)
    >>> print(f"{result.beta:.1f}", result.converged)
    3.0 True
    """
    if not available():
        raise ReliabError(INSTALL)
    limit = whole_number("max_calls", max_calls)
    count = None if at_once is None else whole_number("at_once", at_once)
    budget, streams = Budget.of(None, cov, limit).keeping(keep, problem), Streams.for_problem(problem, seed)
    target = budget.cov
    assert target is not None

    def work(space: Space, _: int) -> CheckedResult:
        problems = (space.take(index) for index in np.arange(problem.size)[:, None])
        verdicts = [learn(one, streams, cov=target, at_once=count, keep=budget.keep) for one in problems]
        return checked_result(space, verdicts, target)

    return analyse(problem, work, limit, workers)


def available() -> bool:
    """Whether scikit-learn can be imported."""
    try:
        import_module("sklearn.gaussian_process")
    except ImportError:
        return False
    return True


def learn(
    space: Space, streams: Streams, *, cov: float, at_once: int | None, keep: int | None, sweep: int = 0
) -> Verdict:
    """For one problem, within the calls that it has left. `keep` is as in a `Budget`.

    Up to `sweep` more calls test a surrogate that is trusted.
    """
    from reliab.probability.learning.rounds import Rounds
    from reliab.probability.learning.summary import summarise
    from reliab.probability.learning.sweep import finds_unknown_region

    space = levelled(space)
    rounds = Rounds(space, at_once or space.at_once)
    rounds.run(cov, streams.child(0).generator())
    verdict = summarise(rounds, cov, keep, streams.child(1))
    if space.dimension > MOST_VARIABLES:
        too_many = f"among over {MOST_VARIABLES} variables, so few calls can miss a failure region"
        return replace(verdict, doubt="; ".join(filter(None, [verdict.doubt, too_many])))
    calls = min(sweep, space.calls_left)
    if verdict.doubt or not calls or rounds.learner is None:
        return verdict
    if finds_unknown_region(space, rounds.learner, calls, streams.child(2).generator()):
        return replace(verdict, doubt="g changes sign in a region that the surrogate had not seen")
    return replace(verdict, steps=[*verdict.steps, "Calls all round the medians found no other region."])
