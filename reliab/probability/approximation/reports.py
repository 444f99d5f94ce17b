"""What a user is told of a search that failed, or that ended with a reservation."""

import numpy as np

from reliab.errors import InputError
from reliab.probability.approximation.found import Doubt, Search, Status
from reliab.probability.approximation.settings import REACH
from reliab.probability.arrays import Batched, Indices, Mask
from reliab.probability.evaluation.undefined import ADVICE
from reliab.probability.outcome import caution, refuse
from reliab.probability.space import Space

# In standard deviations. More noise than this may show in the second decimal of beta.
_LOUD = 2e-3

_REASONS = {
    Status.NOT_CONVERGED: "FORM did not converge to the nearest failure point; the surface may have a "
    "corner or a jump there. If g is noisy or coarsely rounded, raise step and tolerance (in standard "
    "deviations, such as step=0.3, tolerance=0.05). Or use failure_probability, which needs no design point",
    Status.NEVER_FAILS: f"no failure found: g stays positive out to {REACH} standard deviations in every "
    "direction tried, so failure appears impossible and there is no design point. "
    "failure_probability searches harder",
    Status.ALWAYS_FAILS: f"no safe point found: g <= 0 out to {REACH} standard deviations in every "
    "direction tried, so failure appears certain (pf = 1) and there is no design point",
}
_CAUTIONS = {
    Doubt.CUT_SHORT: "max_calls cut short the checks on the design point and the search for others. "
    "The result may be unsafe; raise max_calls",
    Doubt.WRONG_GRADIENT: "the gradient that was given disagrees with finite differences of g, so they "
    "were used in its place. It must be dg/dx, in the units of the variables",
    Doubt.NOISY: "g is noisy or coarsely rounded, by 0.001 to 0.03 standard deviations. A longer step was "
    "used, and beta may be off by a few hundredths",
    Doubt.BENT_MEMBERS: "members of the system that fail together are too curved for their tangent planes, "
    "so pf and system_beta may be far off; use failure_probability",
    Doubt.LOST_MEMBER: "a part of the system has no design point, so pf and system_beta leave it out; "
    "use failure_probability",
}
_RIVAL = (
    "a second design point is nearly as close (see next_beta), so the nearest alone misstates pf; "
    "use importance_sampling or failure_probability"
)
_RIVAL_IN_SYSTEM = (
    "a second design point matters too (see next_beta), so beta, which is the nearest one's, "
    "misstates the reliability of the system; pf and system_beta count them all"
)


def doubts_of(found: Search) -> Indices:
    """The search's own doubts, and those that its figures raise."""
    distance = np.abs(found.beta[0])
    doubts = found.doubts | Doubt.UNDEFINED_NEAR * (found.undefined_at < distance + 2)
    if len(found.beta) > 1:
        doubts |= Doubt.RIVAL * (np.abs(found.beta[1]) < distance + 0.5)
    return np.asarray(doubts | Doubt.NOISY * (found.noise > _LOUD))


def report_failures(space: Space, status: Batched) -> None:
    """For the whole batch. Running out of calls is no error, even for a single problem."""
    if not status.any():
        return
    for code, reason in _REASONS.items():
        refuse(status == code, space.batch, reason)
    undefined = status == Status.UNDEFINED
    reason = "the limit state is undefined (NaN) at points more likely than any failure found."
    refuse(undefined, space.batch, reason + undefined_advice(space, undefined), InputError)
    caution(
        status == Status.OUT_OF_CALLS,
        space.batch,
        "max_calls was reached before the search ended, so the result is NaN, with converged False",
    )


def report_doubts(space: Space, doubts: Batched) -> None:
    if not doubts.any():
        return
    undefined = doubts & Doubt.UNDEFINED_NEAR > 0
    message = "the limit state is undefined (NaN) not far beyond the design point."
    caution(undefined, space.batch, message + undefined_advice(space, undefined))
    rival = _RIVAL_IN_SYSTEM if space.limit_state.members else _RIVAL
    for doubt, message in (_CAUTIONS | {Doubt.RIVAL: rival}).items():
        caution(doubts & doubt > 0, space.batch, message)


def undefined_advice(space: Space, affected: Mask) -> str:
    return f"{space.undefined_point(int(affected.argmax()))} {ADVICE}"
