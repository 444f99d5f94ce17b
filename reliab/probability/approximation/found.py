"""What a search has found out about each problem of a flat batch."""

from dataclasses import dataclass, fields
from enum import IntEnum

import numpy as np

from reliab.probability.approximation.surface import Descent
from reliab.probability.arrays import Floats, Indices, Mask, dot

_MAX_POINTS = 256
# Unit vectors at a smaller angle lead to the same design point.
_SAME_ANGLE = 0.0316
_BETA_SLACK = 1e-3


class Status(IntEnum):
    CONVERGED = 0
    NOT_CONVERGED = 1
    NEVER_FAILS = 2
    ALWAYS_FAILS = 3
    UNDEFINED = 4
    OUT_OF_CALLS = 5


class Doubt(IntEnum):
    """Reservations about a result. Each is one bit."""

    CUT_SHORT = 1
    WRONG_GRADIENT = 2
    UNDEFINED_NEAR = 4
    RIVAL = 8
    NOISY = 16
    BENT_MEMBERS = 32
    LOST_MEMBER = 64


@dataclass
class Search:
    """Rows of beta, and the middle axis of alpha, go from the nearest design point outwards, and are NaN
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
    doubts: Indices

    @classmethod
    def blank(cls, size: int, count: int, noise: float = 0.0) -> "Search":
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
        return np.asarray(self.doubts & Doubt.CUT_SHORT > 0)

    @property
    def status(self) -> Indices:
        distance = np.abs(self.beta[0])
        nearest = distance <= np.minimum(self.crossed_at + _BETA_SLACK + 10 * self.noise, self.undefined_at)
        status = np.zeros(distance.size, np.intp)
        if not nearest.all():
            status[~nearest] = Status.NOT_CONVERGED
            nothing = np.isnan(distance) & np.isinf(self.crossed_at)
            status[nothing] = np.where(self.origin_fails[nothing], Status.ALWAYS_FAILS, Status.NEVER_FAILS)
            status[self.undefined_at < np.fmin(distance, self.crossed_at)] = Status.UNDEFINED
            # Only a design point beyond an undefined one proves that more calls would not have helped.
            status[~nearest & self.cut_short & ~(self.undefined_at < distance)] = Status.OUT_OF_CALLS
        return status

    def take(self, index: Indices) -> "Search":
        return Search(*(getattr(self, field.name)[..., index] for field in fields(Search)))

    def store(self, problems: Indices, part: "Search") -> None:
        """Replace all that is known of these problems."""
        self.set_points(problems, part.beta, part.alpha)
        for field in fields(Search)[2:]:
            getattr(self, field.name)[problems] = getattr(part, field.name)

    def begin(self, first: Descent, origin_fails: Mask) -> None:
        """Take one descent per problem, when nothing is known yet."""
        far_side = _far_side(first.beta, origin_fails)
        self.beta, self.alpha = np.where(far_side, np.nan, first.beta)[None], first.alpha[:, None].copy()
        self.origin_fails, self.undefined_at = origin_fails, first.undefined_at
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
        angle = np.minimum(_SAME_ANGLE + 8 * np.sqrt(len(alpha)) * self.noise[problems] ** (2 / 3), 0.5)
        distance = np.where(np.isnan(beta), np.inf, np.abs(beta))
        rows, usable = distinct(distance, alpha, np.cos(angle), _MAX_POINTS)
        columns = np.arange(problems.size)
        beta, alpha = beta[rows, columns], alpha[:, rows, columns]
        self.set_points(problems, np.where(usable, beta, np.nan), np.where(usable, alpha, np.nan))

    def add_descents(self, problems: Indices, usable: Mask, ends: Descent) -> None:
        """Merge descents, one for each True in `usable`, which is shaped (any, problems)."""
        owner = problems[np.nonzero(usable)[1]]
        np.minimum.at(self.undefined_at, owner, ends.undefined_at)
        np.minimum.at(self.crossed_at, owner, np.where(self.origin_fails[owner], np.inf, ends.failed_at))
        beta, alpha = np.full(usable.shape, np.nan), np.full((len(ends.alpha), *usable.shape), np.nan)
        beta[usable], alpha[:, usable] = ends.beta, ends.alpha
        self.add(problems, beta, alpha)

    def set_points(self, problems: Indices, beta: Floats, alpha: Floats) -> None:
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
    return np.where(origin_fails, beta, -beta) > _BETA_SLACK
