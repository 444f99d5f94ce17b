"""The nearest point at which several members of a system all fail, and their tangent planes there."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from reliab.probability.approximation.settings import Settings
from reliab.probability.approximation.surface import g_and_gradient, length
from reliab.probability.arrays import Floats
from reliab.probability.space import Space

_MAX_ITERATIONS = 60
_NEWTON_STEPS = 8
# The search stays within so many standard deviations of its start, and a member further off does not matter.
_RANGE = 6.0
# A member this near to a point passes through it.
TOUCHING = 1e-3


class Member(NamedTuple):
    """Of one problem. `side` is 1 if its failure is sought, and -1 if its survival is."""

    space: Space
    settings: Settings
    side: float

    def g(self, u: Floats) -> Floats:
        return self.side * self.space.g(u)

    def slopes(self, u: Floats) -> tuple[float, Floats]:
        g, gradient = g_and_gradient(self.space, u[:, None], self.settings)
        return self.side * float(g[0]), self.side * gradient[:, 0]


class Plane(NamedTuple):
    """The half-space normal @ u >= offset, which stands for the member of this number."""

    number: int
    normal: Floats
    offset: float
    # Where it touches the member's surface.
    foot: Floats


def nearest_point(planes: Sequence[Plane]) -> Floats | None:
    """Of all these half-spaces, by Lawson and Hanson's least distance programming; None if there is none."""
    from scipy.optimize import nnls

    matrix = np.array([[*plane.normal, plane.offset] for plane in planes]).T
    target = np.eye(len(matrix))[-1]
    residual = matrix @ nnls(matrix, target, maxiter=100 * len(planes))[0] - target
    # This entry is -1 / (1 + distance^2).
    return np.asarray(residual[:-1] / -residual[-1]) if residual[-1] < -5e-4 else None


def linearise_jointly(members: Sequence[Member], planes: Sequence[Plane]) -> list[Plane] | None:
    """The planes moved to the members' common design point; None if that is not found."""
    start = nearest_point(planes)
    if start is None:
        start = np.mean([plane.foot for plane in planes], axis=0)
    involved = [members[number] for number in sorted({plane.number for plane in planes})]
    with np.errstate(all="ignore"):
        point = _minimise(involved, start)
        if point is None:
            return None
        moved = [_tangent_near(members[plane.number], plane, point) for plane in planes]
    kept = [plane for plane in moved if plane is not None]
    # At a solution, the planes have that point as their own nearest.
    nearest = nearest_point(kept) if kept else None
    allowed = 0.02 + np.linalg.norm(point) * max(m.settings.slope_error(point.size) for m in involved)
    return kept if nearest is not None and np.linalg.norm(nearest - point) < allowed else None


def bend(member: Member, plane: Plane) -> float:
    """About how far the surface is from its plane, at the places where the probability lies."""
    size = plane.normal.size
    # Oblique tangents also feel a twist between two variables.
    oblique = np.random.default_rng(0).standard_normal((size, size - 1))
    tangents = np.linalg.qr(np.column_stack([plane.normal, oblique]))[0][:, 1:]
    moves = np.column_stack([-0.1 * plane.normal, 0.1 * plane.normal, tangents, -tangents])
    g = member.g(plane.foot[:, None] + moves)
    with np.errstate(all="ignore"):
        rises = np.abs(g[2:]).sum() / 2 / abs((g[0] - g[1]) / 0.2)
    return float(rises) if np.isfinite(g).all() else np.inf


def _minimise(members: Sequence[Member], start: Floats) -> Floats | None:
    from scipy.optimize import minimize

    def constraint(member: Member, unit: float) -> dict[str, object]:
        return {
            "type": "ineq",
            "fun": lambda u: member.settings.clearance - member.g(u[:, None]) / unit,
            "jac": lambda u: member.slopes(u)[1] / -unit,
        }

    # Off any axis of symmetry, where a gradient may vanish.
    start = start + 0.01 * np.sin(np.arange(1.0, start.size + 1) ** 2)
    units = length(np.array([member.slopes(start)[1] for member in members]).T)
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
        options={"maxiter": _MAX_ITERATIONS, "ftol": max(1e-8, 10 * noise)},
    )
    return np.asarray(solution.x) if np.isfinite(solution.x).all() else None


def _tangent_near(member: Member, plane: Plane, point: Floats) -> Plane | None:
    """At `point` if the surface passes through it, else where Newton's steps from the old plane lead."""
    touching = TOUCHING + 5 * member.settings.noise
    g, gradient = member.slopes(point)
    foot, steepness = point, float(length(gradient))
    if not (abs(g) < touching * steepness and gradient @ plane.normal < 0):
        slack = plane.normal @ point - plane.offset
        if g <= 0 and slack > _RANGE:
            return None
        foot = point - (slack + member.settings.clearance) * plane.normal
        g, gradient = member.slopes(foot)
    for _ in range(_NEWTON_STEPS):
        steepness = length(gradient[:, None])[0]
        normal, gap = gradient / -steepness, g / steepness
        if abs(gap) < touching:
            return Plane(plane.number, normal, float(normal @ foot + gap), foot + gap * normal)
        if not abs(gap) < _RANGE:
            break
        foot = foot + (gap - member.settings.clearance) * normal
        g, gradient = member.slopes(foot)
    return plane
