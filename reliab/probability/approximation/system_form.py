"""FORM for a system: each member is replaced by tangent planes, and pf is the multinormal probability.

A cut set is a group of members that fail the system by failing together. If the medians fail already, the
same is done for survival, so that the origin always lies outside the region.
"""

from collections.abc import Sequence
from dataclasses import replace
from itertools import product
from typing import NamedTuple

import numpy as np
from scipy.special import ndtri

from reliab.probability.approximation.corner import (
    TOUCHING,
    Member,
    Plane,
    bend,
    linearise_jointly,
    nearest_point,
)
from reliab.probability.approximation.design_point_search import search
from reliab.probability.approximation.found import Doubt, Search, Status
from reliab.probability.approximation.multinormal import Polyhedron, union_probability
from reliab.probability.approximation.settings import Settings
from reliab.probability.arrays import Floats, Indices
from reliab.probability.evaluation.limit_state import LimitState
from reliab.probability.evaluation.meter import OutOfCalls
from reliab.probability.space import Space

_MAX_CUT_SETS = 200
# A cut set whose squared distance exceeds the least by this has about a millionth of its density.
_NEGLIGIBLE = 28.0
# Bends that could change ln pf by this much earn a warning.
_MISFIT = 0.2
# A system that is this much less safe than its nearest point suggests earns one too.
_UNDERSTATED = 0.1
NO_MEMBER = -1


class Solved(NamedTuple):
    """A search, the index that goes with pf, and which of `leaves` alone holds the nearest point."""

    found: Search
    system_beta: Floats
    member: Indices

    def take(self, index: Indices) -> "Solved":
        return Solved(self.found.take(index), self.system_beta[index], self.member[index])


class _CutSet(NamedTuple):
    point: Floats
    planes: list[Plane]
    bends: Floats

    @property
    def distance(self) -> float:
        return float(np.linalg.norm(self.point))

    @property
    def slacks(self) -> Floats:
        return np.array([plane.normal @ self.point - plane.offset for plane in self.planes])

    def polyhedron(self, shift: float = 0.0) -> Polyhedron:
        offsets = np.array([plane.offset for plane in self.planes])
        order = np.lexsort((-offsets, np.where(self.slacks < TOUCHING, 0.0, self.slacks)))
        normals = np.array([plane.normal for plane in self.planes])
        return Polyhedron(normals[order], (offsets + shift * np.minimum(self.bends, 3.0))[order])


def leaves(space: Space) -> list[Space]:
    """The members that are no systems themselves. Any other limit state is its own only leaf."""
    members = space.members()
    return [leaf for member in members for leaf in leaves(member)] if members else [space]


def solve(space: Space, settings: Settings, wide: bool, start: Floats | None = None) -> Solved:
    """FORM on a flat batch of any limit state."""
    (count,), size = space.batch, space.dimension
    if not space.limit_state.members:
        found = search(space, settings, wide, start)
        return Solved(found, found.beta[0], np.zeros(count, np.intp))
    members = leaves(space)
    searches = [
        search(m, settings, wide, start) if _is_random(m) else Search.blank(size, count) for m in members
    ]
    solved = Solved(Search.blank(size, count), np.full(count, np.nan), np.full(count, NO_MEMBER))
    for at in np.arange(count)[:, None]:
        try:
            one = _combine(space.take(at), [found.take(at) for found in searches], settings)
        except OutOfCalls:
            solved.found.doubts[at] = Doubt.CUT_SHORT
        else:
            solved.found.store(at, one.found)
            solved.system_beta[at], solved.member[at] = one.system_beta, one.member
    return solved


def _is_random(space: Space) -> bool:
    return bool(space.variables.keys() & space.limit_state.names)


def _combine(space: Space, searches: list[Search], settings: Settings) -> Solved:
    """For one problem, from the searches of its leaves."""
    spaces, found = leaves(space), Search.blank(space.dimension, 1)
    for leaf, known in zip(spaces, searches, strict=True):
        if not _is_random(leaf):
            g = leaf.g(np.zeros((space.dimension, 1)))
            known.origin_fails, known.undefined_at[np.isnan(g)] = g <= 0, 0.0
        if known.status == Status.OUT_OF_CALLS:
            raise OutOfCalls
        if known.status == Status.NOT_CONVERGED:
            found.crossed_at = np.minimum(found.crossed_at, known.crossed_at)
        found.undefined_at = np.minimum(found.undefined_at, known.undefined_at)
        found.noise, found.doubts = np.maximum(found.noise, known.noise), found.doubts | known.doubts
    by_label = {leaf.limit_state.label: pair for leaf, pair in zip(spaces, enumerate(searches), strict=True)}
    found.origin_fails[:] = _origin_fails(space.limit_state, by_label)
    side = -1.0 if found.origin_fails[0] else 1.0
    members = [
        Member(leaf, replace(settings, noise=float(known.noise[0])), side)
        for leaf, known in zip(spaces, searches, strict=True)
    ]
    groups = _groups(space.limit_state, by_label, side, found)
    cut_sets = _cut_sets(members, groups, found) if found.undefined_at > 0 else []
    if not cut_sets:
        return Solved(found, np.array([np.nan]), np.array([NO_MEMBER]))

    distances = np.array([cut_set.distance for cut_set in cut_sets])
    normals = [c.point / c.distance if c.distance > 1e-9 else c.planes[0].normal for c in cut_sets]
    found.add(np.zeros(1, np.intp), side * distances[:, None], side * np.array(normals).T[:, :, None])
    if found.crossed_at < distances[0] + 2:
        found.doubts |= Doubt.LOST_MEMBER
    nearest = cut_sets[0]
    touching = {p.number for p, slack in zip(nearest.planes, nearest.slacks, strict=True) if slack < TOUCHING}
    member = touching.pop() if len(touching) == 1 else NO_MEMBER
    likely = [cut_set for cut_set in cut_sets if cut_set.distance**2 < distances[0] ** 2 + _NEGLIGIBLE]
    probability = union_probability([cut_set.polyhedron() for cut_set in likely])
    if any(cut_set.bends.any() for cut_set in likely):
        more, less = (union_probability([c.polyhedron(shift) for c in likely]) for shift in (-1.0, 1.0))
        if max(more - probability, probability - less) > _MISFIT * min(probability, 1 - probability):
            found.doubts |= Doubt.BENT_MEMBERS
    system_beta = -side * ndtri(probability)
    if system_beta < side * distances[0] - _UNDERSTATED:
        found.doubts |= Doubt.RIVAL
    return Solved(found, np.array([system_beta]), np.array([member]))


def _origin_fails(part: LimitState, by_label: dict[str, tuple[int, Search]]) -> bool:
    if not part.members:
        return bool(by_label[part.label][1].origin_fails[0])
    fails = [_origin_fails(member, by_label) for member in part.members]
    return any(fails) if part.kind == "series" else all(fails)


def _groups(
    part: LimitState, by_label: dict[str, tuple[int, Search]], side: float, found: Search
) -> list[list[Plane]]:
    """The region of this part as a union of groups of half-spaces, with the nearest group first."""
    if not part.members:
        number, known = by_label[part.label]
        points = zip(known.beta[:, 0], known.alpha[:, :, 0].T, strict=True)
        planes = [Plane(number, side * a, side * b, b * a) for b, a in points if not np.isnan(b)]
        return [planes] if known.origin_fails[0] == (side > 0) else [[plane] for plane in planes]
    parts = [_groups(member, by_label, side, found) for member in part.members]
    if (part.kind == "series") == (side > 0):
        return sorted((group for groups in parts for group in groups), key=_least_distance)
    joined: list[list[Plane]] = [[]]
    for groups in parts:
        joined = sorted((a + b for a, b in product(joined, groups)), key=_least_distance)
        if len(joined) > _MAX_CUT_SETS:
            found.crossed_at = np.minimum(found.crossed_at, _least_distance(joined[_MAX_CUT_SETS]))
            del joined[_MAX_CUT_SETS:]
    return joined


def _least_distance(planes: list[Plane]) -> float:
    return max((plane.offset for plane in planes), default=0.0)


def _cut_sets(members: Sequence[Member], groups: list[list[Plane]], found: Search) -> list[_CutSet]:
    """The nearest first. One whose design point is not found lowers `found.crossed_at`."""
    cut_sets: list[_CutSet] = []
    for planes in groups:
        if len(planes) == 1:
            cut_sets.append(_CutSet(planes[0].foot, planes, np.zeros(1)))
            continue
        if any(_least_distance(planes) ** 2 > c.distance**2 + _NEGLIGIBLE for c in cut_sets):
            continue
        joint = linearise_jointly(members, planes)
        point = nearest_point(joint or planes)
        bends = np.array([bend(members[plane.number], plane) for plane in joint or planes])
        if joint and point is not None:
            cut_sets.append(_CutSet(point, joint, bends))
        elif point is not None:
            found.crossed_at = np.minimum(found.crossed_at, np.linalg.norm(point))
        elif not bends.max() < 0.01:
            # Their planes do not meet, but the members may.
            found.doubts |= Doubt.BENT_MEMBERS
    return sorted(cut_sets, key=lambda cut_set: cut_set.distance)
