"""What the search for design points knows about each problem of a flat batch, and what a user is told."""

from dataclasses import dataclass, fields
from enum import IntEnum

import numpy as np

from reliab.errors import InputError
from reliab.probability.approximation.local_search import Descent
from reliab.probability.approximation.surface import MAX_BETA
from reliab.probability.arrays import Batched, Floats, Indices, Mask, dot
from reliab.probability.evaluation.undefined import ADVICE
from reliab.probability.results import caution, refuse
from reliab.probability.space import Space

# On a sphere round the origin every point is a design point, so their number needs a limit.
_MAX_POINTS = 256
# Normals at a smaller angle, in radians, belong to one design point. It is the root of the loosest tolerance
# in use, 1e-3: within this angle, a plane's distance changes by less than that share.
_SAME_ANGLE = 0.0316
# Noise widens that angle by this multiple of sqrt(variables) * noise^(2/3), which is ten times
# `Settings.gradient_error`. The limit keeps points apart that lie in clearly different directions.
_NOISE_ANGLE, _WIDEST_ANGLE = 8, 0.5
# Distances that differ by less than this loosest tolerance, plus so many times the noise, count as equal.
_BETA_TOLERANCE, _NOISE_TOLERANCE = 1e-3, 10
# A second design point within this of the first adds a sixth or more to pf at beta = 3, and earns a warning.
_COMPETING = 0.5
# A region this far beyond the design point holds under a hundredth of pf from beta = 1.5 on, and is ignored.
NEGLIGIBLE_BEYOND = 2.0
# More noise than this may show in the second decimal of beta.
_NOTABLE_NOISE = 2e-3


class Status(IntEnum):
    CONVERGED = 0
    NOT_CONVERGED = 1
    NEVER_FAILS = 2
    ALWAYS_FAILS = 3
    UNDEFINED = 4
    OUT_OF_CALLS = 5
    TOO_THIN = 6
    TOO_MANY_CUT_SETS = 7


class Caution(IntEnum):
    """The warnings that go with a result. Each is one bit, and `report_cautions` has their words."""

    CUT_SHORT = 1
    WRONG_GRADIENT = 2
    UNDEFINED_NEAR = 4
    COMPETING_POINT = 8
    NOISY = 16
    CURVED_MEMBERS = 32
    MISSING_MEMBER = 64
    # These have no words. They only tell why no design point was found.
    TOUCHES_ZERO = 128
    CUT_SETS_LEFT_OUT = 256


@dataclass
class SearchState:
    """The design points that are known so far. The last axis of every field holds the problems.

    Rows of beta, and the middle axis of alpha, go from the nearest design point outwards, and are NaN
    where a problem has no more.
    """

    beta: Floats
    alpha: Floats
    origin_fails: Mask
    # Distances from the origin of the nearest points seen beyond the surface, and with g undefined.
    crossed_at: Floats
    undefined_at: Floats
    # As in `Settings`.
    noise: Floats
    cautions: Indices

    @classmethod
    def blank(cls, size: int, count: int, noise: float = 0.0) -> "SearchState":
        return cls(
            np.full((1, count), np.nan),
            np.full((size, 1, count), np.nan),
            np.zeros(count, bool),
            np.full(count, np.inf),
            np.full(count, np.inf),
            np.full(count, noise),
            np.zeros(count, np.intp),
        )

    @property
    def cut_short(self) -> Mask:
        return np.asarray(self.cautions & Caution.CUT_SHORT > 0)

    @property
    def status(self) -> Indices:
        """A search has converged only if it saw no nearer point that fails or is undefined."""
        distance = np.abs(self.beta[0])
        crossed_at = self.crossed_at + _BETA_TOLERANCE + _NOISE_TOLERANCE * self.noise
        nearest = distance <= np.minimum(crossed_at, self.undefined_at)
        status = np.zeros(distance.size, np.intp)
        if not nearest.all():
            status[~nearest] = Status.NOT_CONVERGED
            nothing = np.isnan(distance) & np.isinf(self.crossed_at)
            status[nothing] = np.where(self.origin_fails[nothing], Status.ALWAYS_FAILS, Status.NEVER_FAILS)
            status[~nearest & (self.cautions & Caution.CUT_SETS_LEFT_OUT > 0)] = Status.TOO_MANY_CUT_SETS
            touches_zero = self.cautions & Caution.TOUCHES_ZERO > 0
            status[(status == Status.NEVER_FAILS) & touches_zero] = Status.TOO_THIN
            status[self.undefined_at < np.fmin(distance, self.crossed_at)] = Status.UNDEFINED
            # Only a design point beyond an undefined one proves that more calls would not have helped.
            status[~nearest & self.cut_short & ~(self.undefined_at < distance)] = Status.OUT_OF_CALLS
        return status

    @property
    def all_cautions(self) -> Indices:
        """Those that the search noted, and those that follow from its figures."""
        distance = np.abs(self.beta[0])
        cautions = self.cautions | Caution.UNDEFINED_NEAR * (self.undefined_at < distance + NEGLIGIBLE_BEYOND)
        if len(self.beta) > 1:
            cautions |= Caution.COMPETING_POINT * (np.abs(self.beta[1]) < distance + _COMPETING)
        return np.asarray(cautions | Caution.NOISY * (self.noise > _NOTABLE_NOISE))

    def take(self, index: Indices) -> "SearchState":
        return SearchState(*(getattr(self, field.name)[..., index] for field in fields(SearchState)))

    def store(self, problems: Indices, part: "SearchState") -> None:
        """Replace all that is known of these problems."""
        self._set_points(problems, part.beta, part.alpha)
        for field in fields(SearchState)[2:]:
            getattr(self, field.name)[problems] = getattr(part, field.name)

    def begin(self, first: Descent, origin_fails: Mask) -> None:
        """Take one descent per problem, when nothing is known yet."""
        far_side = _far_side(first.beta, origin_fails)
        self.beta, self.alpha = np.where(far_side, np.nan, first.beta)[None], first.alpha[:, None].copy()
        self.origin_fails, self.undefined_at = origin_fails, first.undefined_at
        self.cautions |= Caution.TOUCHES_ZERO * first.touches_zero
        self.crossed_at = np.where(far_side, np.abs(first.beta), np.inf)
        np.minimum(self.crossed_at, first.failed_at, out=self.crossed_at, where=~origin_fails)

    def add(self, problems: Indices, beta: Floats, alpha: Floats) -> None:
        """Merge candidates, shaped (any, problems), into the distinct points of these problems."""
        far_side = _far_side(beta, self.origin_fails[problems])
        self.crossed_at[problems] = np.minimum(
            self.crossed_at[problems], np.where(far_side, np.abs(beta), np.inf).min(axis=0)
        )
        beta = np.concatenate([self.beta[:, problems], np.where(far_side, np.nan, beta)])
        alpha = np.concatenate([self.alpha[:, :, problems], alpha], axis=1)
        widening = _NOISE_ANGLE * np.sqrt(len(alpha)) * self.noise[problems] ** (2 / 3)
        angle = np.minimum(_SAME_ANGLE + widening, _WIDEST_ANGLE)
        distance = np.where(np.isnan(beta), np.inf, np.abs(beta))
        rows, usable = distinct(distance, alpha, np.cos(angle), _MAX_POINTS)
        columns = np.arange(problems.size)
        beta, alpha = beta[rows, columns], alpha[:, rows, columns]
        self._set_points(problems, np.where(usable, beta, np.nan), np.where(usable, alpha, np.nan))

    def add_descents(self, problems: Indices, usable: Mask, ends: Descent) -> None:
        """Merge descents, one for each True in `usable`, which is shaped (any, problems)."""
        owner = problems[np.nonzero(usable)[1]]
        np.minimum.at(self.undefined_at, owner, ends.undefined_at)
        np.minimum.at(self.crossed_at, owner, np.where(self.origin_fails[owner], np.inf, ends.failed_at))
        beta, alpha = np.full(usable.shape, np.nan), np.full((len(ends.alpha), *usable.shape), np.nan)
        beta[usable], alpha[:, usable] = ends.beta, ends.alpha
        self.add(problems, beta, alpha)

    def _set_points(self, problems: Indices, beta: Floats, alpha: Floats) -> None:
        missing = len(beta) - len(self.beta)
        if missing > 0:
            self.beta = np.pad(self.beta, ((0, missing), (0, 0)), constant_values=np.nan)
            self.alpha = np.pad(self.alpha, ((0, 0), (0, missing), (0, 0)), constant_values=np.nan)
        self.beta[:, problems] = np.nan
        self.beta[: len(beta), problems], self.alpha[:, : len(beta), problems] = beta, alpha


def distinct(distance: Floats, units: Floats, same: float | Floats, most: int) -> tuple[Indices, Mask]:
    """Per column, the rows of the nearest candidates whose cosines are under `same`, and which exist.

    `units` are shaped (variables, rows, columns), or (variables, rows) if all columns have the same.
    """
    distance, columns = distance.copy(), np.arange(distance.shape[1])
    rows, usable = [], []
    for _ in range(most):
        row = distance.argmin(axis=0)
        rows.append(row)
        usable.append(np.isfinite(distance[row, columns]))
        distance[_cosines(units, row) > same] = np.inf
        if np.isinf(distance).all():
            break
    return np.array(rows), np.array(usable)


def _cosines(units: Floats, row: Indices) -> Floats:
    """Of every row with the given one of each column."""
    if units.ndim == 3:
        return dot(units, units[:, row, np.arange(row.size)][:, None])
    chosen, place = np.unique(row, return_inverse=True)
    return dot(units[:, :, None], units[:, None, chosen]).take(place, axis=1)


def _far_side(beta: Floats, origin_fails: Mask) -> Mask:
    """A surface that faces the wrong way is the back of a region that the steps jumped over."""
    return np.where(origin_fails, beta, -beta) > _BETA_TOLERANCE


_REASONS = {
    Status.NOT_CONVERGED: "FORM did not converge to the nearest failure point; the surface may have a "
    "corner or a jump there. If g is noisy or coarsely rounded, raise step and tolerance (in standard "
    "deviations, such as step=0.3, tolerance=0.05). Or use failure_probability, which needs no design point",
    Status.NEVER_FAILS: f"no failure found: g stays positive out to {MAX_BETA} standard deviations in every "
    "direction tried, so failure appears impossible and there is no design point. "
    "failure_probability searches harder",
    Status.TOO_THIN: "g comes down to 0 and rises again, so any failure region there is too thin to have a "
    "design point that can be found. Use failure_probability, which needs none",
    Status.TOO_MANY_CUT_SETS: "the system can fail by more combinations of members than FORM can follow. "
    "Use failure_probability or subset_simulation",
    Status.ALWAYS_FAILS: f"no safe point found: g <= 0 out to {MAX_BETA} standard deviations in every "
    "direction tried, so failure appears certain (pf = 1) and there is no design point",
}
_CAUTIONS = {
    Caution.CUT_SHORT: "max_calls cut short the checks on the design point and the search for others. "
    "The result may be unsafe; raise max_calls",
    Caution.WRONG_GRADIENT: "the gradient that was given disagrees with finite differences of g, so they "
    "were used in its place. It must be dg/dx, in the units of the variables",
    Caution.NOISY: "g is noisy or coarsely rounded, by 0.001 to 0.03 standard deviations. A longer step was "
    "used, and beta may be off by a few hundredths",
    Caution.CURVED_MEMBERS: "members of the system that fail together are too curved for their tangent "
    "planes, so pf and system_beta may be far off; use failure_probability",
    Caution.MISSING_MEMBER: "a part of the system has no design point, so pf and system_beta leave it out; "
    "use failure_probability",
}
COMPETING_POINT_WARNING = (
    "a second design point is nearly as close (see next_beta), so the nearest alone misstates pf; "
    "use importance_sampling or failure_probability"
)
_COMPETING_POINT_IN_SYSTEM = (
    "a second design point matters too (see next_beta), so beta, which is the nearest one's, "
    "misstates the reliability of the system; pf and system_beta count them all"
)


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


def report_cautions(space: Space, cautions: Batched) -> None:
    if not cautions.any():
        return
    undefined = cautions & Caution.UNDEFINED_NEAR > 0
    message = "the limit state is undefined (NaN) not far beyond the design point."
    caution(undefined, space.batch, message + undefined_advice(space, undefined))
    competing = _COMPETING_POINT_IN_SYSTEM if space.limit_state.members else COMPETING_POINT_WARNING
    for bit, message in (_CAUTIONS | {Caution.COMPETING_POINT: competing}).items():
        caution(cautions & bit > 0, space.batch, message)


def undefined_advice(space: Space, affected: Mask) -> str:
    return f"{space.undefined_point(int(affected.argmax()))} {ADVICE}"
