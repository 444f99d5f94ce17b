"""`active_learning`: the entry point, the final estimate, and the reasons why it may not have converged."""

from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from reliab.cores import one_thread
from reliab.probability.arrays import Floats, whole_number
from reliab.probability.evaluation.limit_state import Function, LimitState, as_values
from reliab.probability.learning.estimator import sampling_density
from reliab.probability.learning.learner import MOST_CALLS, Learner, Run
from reliab.probability.learning.stopping_rule import finds_unknown_region
from reliab.probability.learning.surrogate import Ball
from reliab.probability.problem import Problem, analyse
from reliab.probability.sampling.adaptive import sample_from
from reliab.probability.sampling.blocks import KEPT_FAILURES, Budget, Seed, Streams
from reliab.probability.sampling.estimate import Estimate, Failures
from reliab.probability.sampling.monte_carlo import count_failures
from reliab.probability.sampling.result import Assessment, CheckedResult, checked_result
from reliab.probability.sampling.updating import updated
from reliab.probability.space import Space
from reliab.probability.systems import System

# Among more variables, the checks cannot look in enough directions, so no result counts as converged.
MOST_VARIABLES = 10
# Samples of the surrogate are cheap, so their c.o.v. is 1 %, or a quarter of the target if that is less.
_SAMPLING_COV, _SAMPLING_SHARE, _MOST_SAMPLES = 0.01, 0.25, 300_000
# Kriging is somewhat too sure of itself. Its interval is widened by this factor, set on the tuning problems.
_WIDENING = 1.3
_Z_95 = 1.96
# Scaling a system takes two calls of each member. It may take a quarter of the calls.
_CALLS_PER_MEMBER = 8
_METHOD = "active learning"
_TOO_RARE = "the surrogate shows no failure surface nearer than a beta of about 8"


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

    This is adaptive kriging, of the AK-MCS family. A Gaussian process is the surrogate of g. It chooses where
    g is called next, and pf = P(mean of the surrogate <= 0) comes from importance sampling on it.

    Parameters
    ----------
    problem : Problem
        One problem or a batch.
    max_calls : int, default 400
        The most calls of g per problem. It stops sooner when pf has converged, and at 600 in any case.
    cov : float, default 0.04
        The target c.o.v. of pf, from the surrogate's uncertainty and from sampling together.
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
        `interval` includes the surrogate's uncertainty. Where pf could not be verified, `converged` is
        False, `report` says why, and there is a warning.

    Raises
    ------
    InputError
        If an argument is outside its range.

    References
    ----------
    Echard, Gayton and Lemaire (2011), as described in Pystra's manual, under "Active-learning reliability".

    Examples
    --------
    >>> import reliab
    >>> variables = {"R": reliab.Normal(mean=10, std=0.6), "S": reliab.Normal(mean=7, std=0.8)}
    >>> problem = reliab.Problem(lambda R, S: R - S, variables)  # beta is exactly 3
    >>> result = reliab.active_learning(problem, max_calls=100, seed=1)
    >>> print(f"{result.beta:.1f}", result.converged)
    3.0 True
    """
    limit = whole_number("max_calls", max_calls)
    count = None if at_once is None else whole_number("at_once", at_once)
    budget, streams = Budget.of(None, cov, limit).keeping(keep, problem), Streams.for_problem(problem, seed)
    target = budget.cov
    assert target is not None
    if problem.given:
        return updated(
            active_learning,
            problem,
            cov=target,
            max_calls=max_calls,
            seed=seed,
            at_once=at_once,
            keep=keep,
            workers=workers,
        )

    def work(space: Space, _: int) -> CheckedResult:
        problems = (space.take(index) for index in np.arange(problem.size)[:, None])
        assessments = [learn(one, streams, cov=target, at_once=count, keep=budget.keep) for one in problems]
        return checked_result(problem, space, assessments, target)

    return analyse(problem, work, limit, workers)


def learn(
    space: Space,
    streams: Streams,
    *,
    cov: float,
    at_once: int | None,
    keep: int | None,
    search_calls: int = 0,
) -> Assessment:
    """For one problem, within the calls that it has left. `keep` is as in a `Budget`.

    If the surrogate has converged, up to `search_calls` more calls search for a region that it has not seen.
    """
    space = _with_scaled_members(space)
    run = Run(space, at_once or space.at_once, cov, streams.child(0).generator())
    learner, steps = run.learner, [f"Active learning called g at {run.calls} points, in {run.rounds} rounds."]
    if learner is None:
        reason = "g had no finite value at any point tried" if run.calls else "no call of g was left"
        return Assessment(_all_failed(1.0) if run.met_nan else Estimate.blank(1), _METHOD, steps, reason)
    with one_thread():
        estimate, sampling_steps = _estimate(run, learner, cov, keep, streams.child(1))
    steps += sampling_steps
    reasons = _reasons_not_converged(run, learner) or ([] if estimate.pf[0] > 0 else [_TOO_RARE])
    if space.dimension > MOST_VARIABLES:
        reasons.append(f"among over {MOST_VARIABLES} variables, so few calls can miss a failure region")
    if not reasons and (calls := min(search_calls, space.calls_left)):
        generator = streams.child(2).generator()
        if finds_unknown_region(space, learner.surrogate, learner.pool.probability, calls, generator):
            reasons.append("g changes sign in a region that the surrogate had not seen")
        else:
            steps.append("Calls all round the medians found no other region.")
    return Assessment(estimate, _METHOD, steps, "; ".join(reasons))


def _reasons_not_converged(run: Run, learner: Learner) -> list[str]:
    reasons, g, surrogate = [], learner.g, learner.surrogate
    if (g > 0).all():
        reasons.append(f"no failure was seen in {run.calls} calls")
    elif not (g > 0).any():
        reasons.append(f"every one of {run.calls} calls failed, so pf may be close to 1")
    elif not learner.has_surface:
        reasons.append(_TOO_RARE)
    elif not run.finished:
        limit = f"the limit of {MOST_CALLS} calls" if run.calls == MOST_CALLS else "max_calls"
        reasons.append(
            f"{limit} was reached before the surrogate had converged and passed its checks. It converges "
            "slowly or never if g has jumps, noise or sharp corners"
        )
    if run.jumps:
        reasons.append("g jumps across the failure surface, which a Gaussian process cannot follow")
    # One or two exact zeros may be calls that fell on the surface.
    if np.count_nonzero(g == 0) > 2 and not (g < 0).any():
        reasons.append("g is 0 wherever it fails, which hides the surface. Let it go on to negative values")
    balls = [region for region in surrogate.non_finite if isinstance(region, Ball)]
    if any((ball.value > 0) != (surrogate.fit.mean(ball.centre[:, None])[0] > 0) for ball in balls):
        reasons.append("g is undefined or infinite at scattered points, whose probability cannot be learnt")
    return reasons


def _estimate(
    run: Run, learner: Learner, cov: float, keep: int | None, streams: Streams
) -> tuple[Estimate, list[str]]:
    """pf by importance sampling on the final surrogate, and the report's sentence on that, if any."""
    event, side = Estimate.blank(1), learner.surrogate.side
    if learner.pool.centres.size:
        budget = Budget(_MOST_SAMPLES, min(_SAMPLING_SHARE * cov, _SAMPLING_COV), keep)
        space = Space.of_function(learner.surrogate.limit_state, len(learner.u))
        event = sample_from(
            sampling_density(learner.pool.centres), space, budget, streams.child(0), workers=1
        )
    if not (learner.g > 0).any() and not (side < 0 and event.pf[0] > 0):
        return _all_failed(learner.undefined), []
    if not event.pf[0] > 0:
        return Estimate.blank(1), []
    estimate = _with_uncertainty(event, learner, 0.0 if run.finished else learner.missing_probability())
    if keep is not None:
        estimate.history = _history(learner, estimate, run.calls)
        estimate.failures = _failures(event, learner, run.space, keep, streams.child(1))
    return estimate, [
        f"Importance sampling on the surrogate gave a probability of {'failure' if side > 0 else 'survival'} "
        f"of {event.pf[0]:.4g}, with a c.o.v. of {event.cov[0]:.1%}. The interval adds the surrogate's "
        "uncertainty."
    ]


def _all_failed(undefined: float) -> Estimate:
    pf, cov, low, high, of_nan = np.array([[1.0], [np.inf], [0.0], [1.0], [undefined]])
    return replace(Estimate.blank(1), pf=pf, cov=cov, low=low, high=high, undefined=of_nan)


def _with_uncertainty(event: Estimate, learner: Learner, missing: float) -> Estimate:
    """pf, with an interval that joins the error of sampling and the surrogate's uncertainty."""
    uncertainty, probability = learner.uncertainty, event.pf
    # The uncertainty was found on a smaller sample, and holds in proportion.
    widening = _WIDENING * (probability / uncertainty.probability if uncertainty.probability else 1.0)
    below = np.hypot(probability - event.low, widening * uncertainty.below)
    above = np.hypot(event.high - probability, widening * uncertainty.above) + missing
    pf, low, high = _as_failure(learner.surrogate.side, probability, below, above)
    cov = np.maximum(below, above) / (_Z_95 * np.maximum(pf, 1e-300))
    return Estimate(pf, cov, low, high, np.array([learner.undefined]), np.array([learner.g.size]))


def _as_failure(side: int | Floats, probability: Floats, below: Floats, above: Floats) -> Floats:
    """pf and the ends of its interval, from those of the event."""
    event = np.clip([probability, probability - below, probability + above], 0.0, 1.0)
    return np.asarray(np.where(side > 0, event, 1 - event[[0, 2, 1]]))


def _history(learner: Learner, last: Estimate, calls: int) -> Estimate:
    counts, sides, probability, below, above = np.array(learner.history).T
    pf, low, high = _as_failure(sides, probability, _WIDENING * below, _WIDENING * above)
    pf[-1], low[-1], high[-1], counts[-1] = last.pf[0], last.low[0], last.high[0], calls
    return replace(Estimate.blank(pf.size), pf=pf, low=low, high=high, samples=counts.astype(np.intp))


def _failures(
    event: Estimate, learner: Learner, space: Space, keep: int, streams: Streams
) -> Failures | None:
    failures = event.failures
    if learner.surrogate.side < 0:
        # The event is survival. Failure is then so common that a third of plain samples will fail.
        failing = Space.of_function(replace(learner.surrogate, side=1).limit_state, space.dimension)
        failures = count_failures(failing, Budget(3 * keep + 2, None, keep), streams, 1).failures
    return None if failures is None else Failures(np.array(space.to_x(failures.x)), failures.weights)


def _with_scaled_members(space: Space) -> Space:
    """The same event, with the members of a system on one scale. Any other limit state is left as it is.

    The minimum of members in different units is close to a jump, which kriging cannot follow.
    """
    if not space.limit_state.members or space.calls_left < _CALLS_PER_MEMBER * _count(space.limit_state):
        return space
    return replace(space, limit_state=_scaled(space))


def _count(limit_state: LimitState) -> int:
    return sum(map(_count, limit_state.members)) or 1


def _scaled(space: Space) -> LimitState:
    part = space.limit_state
    # Its values differ from the user's, so a record of calls keeps them apart. Stored records hold this word.
    label = f"levelled {part.label}".strip()
    if part.members:
        members = tuple(map(_scaled, space.members()))
        system = System(part.failures_needed, tuple(member.function for member in members))
        return replace(part, function=system, members=members, label=label)
    # Two opposite points near the medians, in an irregular direction: g is hardly 0 at both.
    offset = 0.5 * np.sin(np.arange(1.0, 1 + space.dimension) ** 2)
    sizes = np.abs(space.g(np.column_stack([offset, -offset])))
    size = sizes[np.isfinite(sizes)].max(initial=0.0) or 1.0
    return replace(part, function=_Scaled(part.function, part.names, float(size)), label=label)


@dataclass(frozen=True)
class _Scaled:
    function: Function
    names: tuple[str, ...]
    size: float

    def __call__(self, /, **arguments: Any) -> Any:
        return as_values(self.function(**{name: arguments[name] for name in self.names})) / self.size
