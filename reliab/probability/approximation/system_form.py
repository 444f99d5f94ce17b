"""FORM for a system: members are replaced by tangent planes, and pf is multinormal.

A cut set is a group of members that fail the system by failing together. The system is the union of its cut
sets, and each cut set is an intersection of half-spaces alpha_i . u >= beta_i:

    pf = P(union over the cut sets of the intersection of their half-spaces).

For a series system that is 1 - Phi_k(beta; rho), and for a parallel one Phi_k(-beta; rho), where
rho_ij = alpha_i . alpha_j. The members of a cut set are linearised at their joint design point, because the
probability lies there and not at their own design points. If the medians fail already, the same is done for
survival, so that the origin always lies outside the region.

References
----------
OpenTURNS's manual, class `SystemFORM`, which linearises each member at its own design point. Kraft (1988) for
SLSQP, as described in `scipy.optimize.minimize`, and Lawson and Hanson (1995) for non-negative least squares,
as described in `scipy.optimize.nnls`.
"""

from collections.abc import Sequence
from dataclasses import replace
from typing import NamedTuple

import numpy as np
from scipy.special import ndtri

from reliab.probability.approximation.cut_sets import Group, fails, minimal_cut_sets
from reliab.probability.approximation.global_search import search
from reliab.probability.approximation.multinormal import Polyhedron, union_probability
from reliab.probability.approximation.search_state import NEGLIGIBLE_BEYOND, Caution, SearchState, Status
from reliab.probability.approximation.surface import Settings, g_and_gradient, generic_vector, length
from reliab.probability.arrays import Floats, Indices
from reliab.probability.evaluation.meter import OutOfCalls
from reliab.probability.space import Space

NO_MEMBER = -1
# Cut sets multiply in a nested system, and so many take some seconds. The first number holds any k out of 10.
# The second is for a search that gives up early, as another method can take over.
_MAX_CUT_SETS, _FEW_CUT_SETS = 256, 40
# Two members are one if their design points agree to the last bit, and so do their values at so many points,
# which scatter round the nearest by so many standard deviations.
_POINTS_COMPARED, _SCATTER_COMPARED = 6, 2.0
# A cut set whose squared distance exceeds the least by this has about a millionth of its density.
_NEGLIGIBLE = 28.0
# Members whose curvature could change pf by this share earn a warning. To find out, each plane is moved by
# its member's deviation, up to a limit at which the warning is already certain.
_PF_ERROR, _LARGEST_DEVIATION = 0.2, 3.0
# A member that deviates less than this from its tangent plane is a plane.
_PLANE_DEVIATION = 0.01
# A system whose index is this much under the beta of its nearest point earns a warning too.
_BETA_OVERSTATED = 0.1
# A member this near to a point passes through it.
_ACTIVE = 1e-3
# A point this near to the origin gives no direction.
_AT_ORIGIN = 1e-9


class Solved(NamedTuple):
    """A search, the index that goes with pf, and which of `leaves` alone holds the nearest point."""

    state: SearchState
    system_beta: Floats
    member: Indices

    def take(self, index: Indices) -> "Solved":
        return Solved(self.state.take(index), self.system_beta[index], self.member[index])


class _Member(NamedTuple):
    """Of one problem. `side` is 1 if its failure is sought, and -1 if its survival is."""

    space: Space
    settings: Settings
    side: float

    def g(self, u: Floats) -> Floats:
        return self.side * self.space.g(u)

    def g_and_gradient(self, u: Floats) -> tuple[float, Floats]:
        g, gradient = g_and_gradient(self.space, u[:, None], self.settings)
        return self.side * float(g[0]), self.side * gradient[:, 0]


class _HalfSpace(NamedTuple):
    """The half-space normal @ u >= offset, which stands for the member of this number."""

    number: int
    normal: Floats
    offset: float
    # Where it touches the member's surface.
    foot: Floats


class _CutSet(NamedTuple):
    point: Floats
    planes: list[_HalfSpace]
    # Of each member from its plane.
    deviations: Floats

    @property
    def distance(self) -> float:
        return float(np.linalg.norm(self.point))

    @property
    def slacks(self) -> Floats:
        return np.array([plane.normal @ self.point - plane.offset for plane in self.planes])

    def polyhedron(self, shift: float = 0.0) -> Polyhedron:
        """With each plane moved outwards by `shift` times its member's deviation."""
        offsets = np.array([plane.offset for plane in self.planes])
        order = np.lexsort((-offsets, np.where(self.slacks < _ACTIVE, 0.0, self.slacks)))
        normals = np.array([plane.normal for plane in self.planes])
        return Polyhedron(
            normals[order], (offsets + shift * np.minimum(self.deviations, _LARGEST_DEVIATION))[order]
        )


def leaves(space: Space) -> list[Space]:
    """The members that are no systems themselves. Any other limit state is its own only leaf."""
    members = space.members()
    return [leaf for member in members for leaf in leaves(member)] if members else [space]


def solve(space: Space, settings: Settings, wide: bool, start: Floats | None = None) -> Solved:
    """FORM on a flat batch of any limit state."""
    (count,), size = space.batch, space.dimension
    if not space.limit_state.members:
        state = search(space, settings, wide, start)
        return Solved(state, state.beta[0], np.zeros(count, np.intp))
    members = leaves(space)
    searches = [
        search(m, settings, wide, start) if _is_random(m) else SearchState.blank(size, count) for m in members
    ]
    solved = Solved(SearchState.blank(size, count), np.full(count, np.nan), np.full(count, NO_MEMBER))
    for at in np.arange(count)[:, None]:
        try:
            one = _combine(space.take(at), [state.take(at) for state in searches], settings)
        except OutOfCalls:
            solved.state.cautions[at] = Caution.CUT_SHORT
        else:
            solved.state.store(at, one.state)
            solved.system_beta[at], solved.member[at] = one.system_beta, one.member
    return solved


def _is_random(space: Space) -> bool:
    return bool(space.variables.keys() & space.limit_state.names)


def _combine(space: Space, searches: list[SearchState], settings: Settings) -> Solved:
    """For one problem, from the searches of its leaves."""
    spaces, state = leaves(space), SearchState.blank(space.dimension, 1)
    for leaf, known in zip(spaces, searches, strict=True):
        if not _is_random(leaf):
            g = leaf.g(np.zeros((space.dimension, 1)))
            known.origin_fails, known.undefined_at[np.isnan(g)] = g <= 0, 0.0
        if known.status == Status.OUT_OF_CALLS:
            raise OutOfCalls
        if known.status == Status.NOT_CONVERGED:
            state.crossed_at = np.minimum(state.crossed_at, known.crossed_at)
        state.undefined_at = np.minimum(state.undefined_at, known.undefined_at)
        state.noise, state.cautions = np.maximum(state.noise, known.noise), state.cautions | known.cautions
    failed = {leaf.limit_state.label for leaf, s in zip(spaces, searches, strict=True) if s.origin_fails[0]}
    state.origin_fails[:] = fails(space.limit_state, failed)
    side = -1.0 if state.origin_fails[0] else 1.0
    members = [
        _Member(leaf, replace(settings, noise=float(known.noise[0])), side)
        for leaf, known in zip(spaces, searches, strict=True)
    ]
    planes, regions = _half_spaces(spaces, searches, side)
    offsets, most = [plane.offset for plane in planes], _MAX_CUT_SETS if settings.persist else _FEW_CUT_SETS
    groups, left_out = minimal_cut_sets(space.limit_state, regions, offsets, side > 0, most)
    grouped = [[planes[number] for number in group] for group in groups]
    state.crossed_at = np.minimum(state.crossed_at, left_out)
    if left_out < np.inf:
        state.cautions |= Caution.CUT_SETS_LEFT_OUT
        # Then one that was left out may be the nearest, so the work on the others would be lost.
        grouped = grouped if left_out > max(plane.offset for plane in grouped[0]) + _ACTIVE else []
    cut_sets = _cut_sets(members, grouped, state) if state.undefined_at > 0 else []
    if not cut_sets:
        return Solved(state, np.array([np.nan]), np.array([NO_MEMBER]))

    distances = np.array([cut_set.distance for cut_set in cut_sets])
    normals = [c.point / c.distance if c.distance > _AT_ORIGIN else c.planes[0].normal for c in cut_sets]
    state.add(np.zeros(1, np.intp), side * distances[:, None], side * np.array(normals).T[:, :, None])
    if state.crossed_at < distances[0] + NEGLIGIBLE_BEYOND:
        state.cautions |= Caution.MISSING_MEMBER
    nearest = cut_sets[0]
    active = {p.number for p, slack in zip(nearest.planes, nearest.slacks, strict=True) if slack < _ACTIVE}
    member = active.pop() if len(active) == 1 else NO_MEMBER
    likely = [cut_set for cut_set in cut_sets if cut_set.distance**2 < distances[0] ** 2 + _NEGLIGIBLE]
    probability = union_probability([cut_set.polyhedron() for cut_set in likely])
    if any(cut_set.deviations.any() for cut_set in likely):
        more, less = (union_probability([c.polyhedron(shift) for c in likely]) for shift in (-1.0, 1.0))
        if max(more - probability, probability - less) > _PF_ERROR * min(probability, 1 - probability):
            state.cautions |= Caution.CURVED_MEMBERS
    system_beta = -side * ndtri(probability)
    if system_beta < side * distances[0] - _BETA_OVERSTATED:
        state.cautions |= Caution.COMPETING_POINT
    return Solved(state, np.array([system_beta]), np.array([member]))


def _half_spaces(
    spaces: list[Space], searches: list[SearchState], side: float
) -> tuple[list[_HalfSpace], dict[str, list[Group]]]:
    """The tangent planes of all leaves, and by label each leaf's region as groups of their numbers."""
    planes: list[_HalfSpace] = []
    regions: dict[str, list[Group]] = {}
    for number, (leaf, known) in enumerate(zip(spaces, searches, strict=True)):
        earlier = zip(spaces[:number], searches, strict=False)
        twin = next((other for other, seen in earlier if _is_same_member(leaf, known, other, seen)), None)
        if twin is not None:
            regions[leaf.limit_state.label] = regions[twin.limit_state.label]
            continue
        points, first = zip(known.beta[:, 0], known.alpha[:, :, 0].T, strict=True), len(planes)
        planes += [_HalfSpace(number, side * a, side * b, b * a) for b, a in points if not np.isnan(b)]
        own = range(first, len(planes))
        holds_origin = known.origin_fails[0] == (side > 0)
        regions[leaf.limit_state.label] = [tuple(own)] if holds_origin else [(plane,) for plane in own]
    return planes, regions


def _is_same_member(leaf: Space, known: SearchState, other: Space, seen: SearchState) -> bool:
    """Cut sets and path sets name a member many times, often by a new function each time."""
    if np.isnan(known.beta[0, 0]) or not (
        np.array_equal(known.beta, seen.beta, equal_nan=True)
        and np.array_equal(known.alpha, seen.alpha, equal_nan=True)
    ):
        return False
    if leaf.limit_state.function == other.limit_state.function:
        return True
    scatter = np.random.default_rng(0).standard_normal((leaf.dimension, _POINTS_COMPARED))
    u = known.beta[0] * known.alpha[:, 0] + _SCATTER_COMPARED * scatter
    return np.array_equal(leaf.g(u), other.g(u), equal_nan=True)


def _cut_sets(
    members: Sequence[_Member], groups: list[list[_HalfSpace]], state: SearchState
) -> list[_CutSet]:
    """The nearest first. One whose design point is not found lowers `state.crossed_at`."""
    cut_sets: list[_CutSet] = []
    for planes in groups:
        if len(planes) == 1:
            cut_sets.append(_CutSet(planes[0].foot, planes, np.zeros(1)))
            continue
        least_distance = max(plane.offset for plane in planes)
        if any(least_distance**2 > c.distance**2 + _NEGLIGIBLE for c in cut_sets):
            continue
        joint = _linearise_jointly(members, planes)
        point = _nearest_point(joint or planes)
        deviations = np.array([_deviation(members[plane.number], plane) for plane in joint or planes])
        if joint and point is not None:
            cut_sets.append(_CutSet(point, joint, deviations))
        elif point is not None:
            state.crossed_at = np.minimum(state.crossed_at, np.linalg.norm(point))
        elif not deviations.max() < _PLANE_DEVIATION:
            # Their planes do not meet, but the members may.
            state.cautions |= Caution.CURVED_MEMBERS
    return sorted(cut_sets, key=lambda cut_set: cut_set.distance)


# SLSQP's limit on iterations, and its tolerance on |u|^2 / 2, which noise raises by a multiple of itself.
_SLSQP_ITERATIONS, _SLSQP_TOLERANCE, _SLSQP_NOISE = 60, 1e-8, 10
# It starts this far off any axis of symmetry, where a gradient may vanish.
_PERTURBATION = 0.01
# It stays within this of its start, as does each step to a member's surface: the planes hold no further.
_RANGE = 6.0
# Newton's method needs few steps to reach a member that does not pass through the joint design point.
_NEWTON_STEPS = 8
# Noise widens `_ACTIVE` by this multiple of itself.
_ACTIVE_NOISE = 5
# SLSQP has converged if the new planes have their nearest point within this of its solution.
_JOINT_TOLERANCE = 0.02
# The value of 1 / (1 + distance^2) at a distance of 45. Half-spaces that meet further out never meet.
_NEVER_MEET = 5e-4
# The step of the difference across the surface, which is long enough for a noisy g.
_STEP_ACROSS = 0.1


def _nearest_point(planes: Sequence[_HalfSpace]) -> Floats | None:
    """The point of all these half-spaces that is nearest the origin; None if they have none in common."""
    from scipy.optimize import nnls

    matrix = np.array([[*plane.normal, plane.offset] for plane in planes]).T
    target = np.eye(len(matrix))[-1]
    residual = matrix @ nnls(matrix, target, maxiter=100 * len(planes))[0] - target
    # This entry is -1 / (1 + distance^2).
    return np.asarray(residual[:-1] / -residual[-1]) if residual[-1] < -_NEVER_MEET else None


def _linearise_jointly(members: Sequence[_Member], planes: Sequence[_HalfSpace]) -> list[_HalfSpace] | None:
    """The planes moved to the members' common design point; None if that is not found."""
    start = _nearest_point(planes)
    if start is None:
        start = np.mean([plane.foot for plane in planes], axis=0)
    involved = [members[number] for number in sorted({plane.number for plane in planes})]
    with np.errstate(all="ignore"):
        point = _joint_design_point(involved, start)
        if point is None:
            return None
        moved = [_tangent_near(members[plane.number], plane, point) for plane in planes]
    # At a solution, the planes have that point as their own nearest.
    nearest = _nearest_point(moved)
    allowed = _JOINT_TOLERANCE + np.linalg.norm(point) * max(
        m.settings.gradient_error(point.size) for m in involved
    )
    return moved if nearest is not None and np.linalg.norm(nearest - point) < allowed else None


def _deviation(member: _Member, plane: _HalfSpace) -> float:
    """About how far the surface is from its plane, at the places where the probability lies."""
    size = plane.normal.size
    # Oblique tangents also feel a twist between two variables.
    oblique = np.random.default_rng(0).standard_normal((size, size - 1))
    tangents = np.linalg.qr(np.column_stack([plane.normal, oblique]))[0][:, 1:]
    across = _STEP_ACROSS * plane.normal
    moves = np.column_stack([-across, across, tangents, -tangents])
    g = member.g(plane.foot[:, None] + moves)
    with np.errstate(all="ignore"):
        rises = np.abs(g[2:]).sum() / 2 / abs((g[0] - g[1]) / (2 * _STEP_ACROSS))
    return float(rises) if np.isfinite(g).all() else np.inf


def _joint_design_point(members: Sequence[_Member], start: Floats) -> Floats | None:
    """The nearest point at which all members fail, by SLSQP."""
    from scipy.optimize import minimize

    def constraint(member: _Member, unit: float) -> dict[str, object]:
        return {
            "type": "ineq",
            "fun": lambda u: member.settings.clearance - member.g(u[:, None]) / unit,
            "jac": lambda u: member.g_and_gradient(u)[1] / -unit,
        }

    start = start + _PERTURBATION * generic_vector(start.size)
    units = length(np.array([member.g_and_gradient(start)[1] for member in members]).T)
    if not (np.isfinite(units) & (units > 0)).all():
        return None
    noise = max(member.settings.noise for member in members)
    solution = minimize(
        lambda u: (0.5 * u @ u, u),
        start,
        jac=True,
        method="SLSQP",
        bounds=np.column_stack([start - _RANGE, start + _RANGE]),
        constraints=[constraint(member, unit) for member, unit in zip(members, units, strict=True)],
        options={"maxiter": _SLSQP_ITERATIONS, "ftol": max(_SLSQP_TOLERANCE, _SLSQP_NOISE * noise)},
    )
    return np.asarray(solution.x) if np.isfinite(solution.x).all() else None


def _tangent_near(member: _Member, plane: _HalfSpace, point: Floats) -> _HalfSpace:
    """At `point` if the surface passes through it, else where Newton's steps from the old plane lead."""
    active = _ACTIVE + _ACTIVE_NOISE * member.settings.noise
    g, gradient = member.g_and_gradient(point)
    foot, gradient_norm = point, float(length(gradient))
    if not (abs(g) < active * gradient_norm and gradient @ plane.normal < 0):
        slack = plane.normal @ point - plane.offset
        foot = point - (slack + member.settings.clearance) * plane.normal
        g, gradient = member.g_and_gradient(foot)
    for _ in range(_NEWTON_STEPS):
        gradient_norm = length(gradient[:, None])[0]
        normal, gap = gradient / -gradient_norm, g / gradient_norm
        if abs(gap) < active:
            return _HalfSpace(plane.number, normal, float(normal @ foot + gap), foot + gap * normal)
        if not abs(gap) < _RANGE:
            break
        foot = foot + (gap - member.settings.clearance) * normal
        g, gradient = member.g_and_gradient(foot)
    return plane
