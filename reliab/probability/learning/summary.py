"""From a finished learner to a verdict: pf sampled on the surrogate, and any reason not to vouch for it."""

from dataclasses import replace

import numpy as np

from reliab.cores import one_thread
from reliab.probability.arrays import Floats
from reliab.probability.learning.gaps import Hole
from reliab.probability.learning.learner import Learner
from reliab.probability.learning.pool import proposal_round
from reliab.probability.learning.rounds import MOST_CALLS, Rounds
from reliab.probability.sampling.adaptive import sample_from
from reliab.probability.sampling.blocks import Budget, Streams
from reliab.probability.sampling.estimate import Estimate
from reliab.probability.sampling.monte_carlo import count_failures
from reliab.probability.sampling.tally import Failures
from reliab.probability.sampling.verdict import Verdict
from reliab.probability.space import Space

_METHOD = "active learning"
_MOST_SAMPLES = 300_000
# A Gaussian process is somewhat surer than it should be. This factor was set on the tuning problems.
_WIDENING = 1.3
_Z_95 = 1.96
_TOO_RARE = "the surrogate shows no failure surface nearer than a beta of about 8"


def summarise(rounds: Rounds, cov: float, keep: int | None, streams: Streams) -> Verdict:
    learner = rounds.learner
    steps = [f"Active learning called g at {rounds.calls} points, in {rounds.count} rounds."]
    if learner is None:
        doubt = "g had no finite value at any point tried" if rounds.calls else "no call of g was left"
        return Verdict(
            _all_failed(undefined=1.0) if rounds.met_nan else Estimate.blank(1), _METHOD, steps, doubt
        )
    doubt = "; ".join(_reservations(rounds, learner))
    with one_thread():
        event = _sample_event(learner, Budget(_MOST_SAMPLES, min(cov / 4, 0.01), keep), streams.child(0))
        if not (learner.g > 0).any() and not (learner.belief.side < 0 and event.pf[0] > 0):
            return Verdict(_all_failed(learner.undefined), _METHOD, steps, doubt)
        if not event.pf[0] > 0:
            return Verdict(Estimate.blank(1), _METHOD, steps, doubt or _TOO_RARE)
        estimate = _with_doubt(event, learner, 0.0 if rounds.settled else learner.disputed())
        if keep is not None:
            estimate.history = _history(learner, estimate, rounds.calls)
            estimate.failures = _failures(event, learner, rounds.space, keep, streams.child(1))
    name = "failure" if learner.belief.side > 0 else "survival"
    steps.append(
        f"Importance sampling on the surrogate gave a probability of {name} of {event.pf[0]:.4g}, with a "
        f"c.o.v. of {event.cov[0]:.1%}. The interval adds the surrogate's doubt."
    )
    return Verdict(estimate, _METHOD, steps, doubt)


def _reservations(rounds: Rounds, learner: Learner) -> list[str]:
    reasons, g = [], learner.g
    if (g > 0).all():
        reasons.append(f"no failure was seen in {rounds.calls} calls")
    elif not (g > 0).any():
        reasons.append(f"every one of {rounds.calls} calls failed, so pf may be close to 1")
    elif not learner.pool.weights.size:
        reasons.append(_TOO_RARE)
    elif not rounds.settled:
        limit = f"the most calls that it takes, {MOST_CALLS}," if rounds.calls == MOST_CALLS else "max_calls"
        reasons.append(
            f"{limit} came before the surrogate had settled and passed its tests. It settles slowly or "
            "never if g has jumps, noise or sharp corners"
        )
    if rounds.jumps:
        reasons.append("g jumps across the failure surface, which a Gaussian process cannot follow")
    if np.count_nonzero(g == 0) > 2 and not (g < 0).any():
        reasons.append("g is 0 wherever it fails, which hides the surface. Let it go on to negative values")
    holes = [gap for gap in learner.belief.gaps if isinstance(gap, Hole)]
    surrogate = learner.belief.surrogate
    if any((hole.value > 0) != (surrogate.mean(hole.centre[:, None])[0] > 0) for hole in holes):
        reasons.append("g is undefined or infinite at scattered points, whose probability cannot be learnt")
    return reasons


def _all_failed(undefined: float) -> Estimate:
    pf, cov, low, high, of_nan = np.array([[1.0], [np.inf], [0.0], [1.0], [undefined]])
    return replace(Estimate.blank(1), pf=pf, cov=cov, low=low, high=high, undefined=of_nan)


def _sample_event(learner: Learner, budget: Budget, streams: Streams) -> Estimate:
    if not learner.pool.centres.size:
        return Estimate.blank(1)
    surrogate = Space.of_function(learner.belief.limit_state, len(learner.u))
    return sample_from(proposal_round(learner.pool.centres), surrogate, budget, streams, workers=1)


def _with_doubt(event: Estimate, learner: Learner, disputed: float) -> Estimate:
    """pf, with an interval that joins the error of sampling and the surrogate's doubt."""
    doubt, probability = learner.doubt, event.pf
    # The doubt was found on a smaller sample, and holds in proportion.
    widening = _WIDENING * (probability / doubt.probability if doubt.probability else 1.0)
    below = np.hypot(probability - event.low, widening * doubt.below)
    above = np.hypot(event.high - probability, widening * doubt.above) + disputed
    pf, low, high = _as_failure(learner.belief.side, probability, below, above)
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
    if learner.belief.side < 0:
        # The event is survival. Failure is then so common that plain samples serve.
        surrogate = Space.of_function(replace(learner.belief, side=1).limit_state, space.dimension)
        failures = count_failures(surrogate, Budget(3 * keep + 2, None, keep), streams, 1).failures
    return None if failures is None else Failures(np.array(space.to_x(failures.x)), failures.weights)
