"""Follow a quarter of a column along its stable path, to where that ends.

The quarter reaches from an end (x = 0) to mid-height, on one side of the plane of bending. Its end face is
rigid and tied to a reference point. The unknowns are that point's shortening and rotation, and then the free
displacements of the nodes in the order of x, which keeps the stiffness matrix in a narrow band.
"""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np
from scipy import linalg, sparse

from reliab.columns.checks import Array
from reliab.columns.solid.body import Body, Loaded
from reliab.columns.solid.material import Law
from reliab.errors import ConvergenceError

_SHORTENING, _ROTATION = 0, 1
_MOST_TRIES, _MOST_ITERATIONS = 400, 12
_BALANCE = 1e-7  # the force left over, as a share of the load
_LAST_STEP = 1e-3  # as a share of all the strain so far
_GROWTH = 1.5


class State(NamedTuple):
    unknowns: Array
    load_n: float  # on the quarter
    displacement: Array
    body: Loaded
    out_of_balance: Array
    solve: Callable[[Array], Array]
    is_stable: bool


class Quarter:
    """`spring` is this quarter's share, in N mm per radian. The load acts at the height `reference_mm`."""

    def __init__(self, body: Body, law: Law, reference_mm: float, spring: float) -> None:
        self.body, self._law = body, law
        along, _, across = body.in_grid
        self._end = np.flatnonzero(along == 0)
        self._arms, self._spring = body.nodes_mm[self._end, 1] - reference_mm, spring
        if np.isinf(spring):  # a fixed end's rotation moves nothing, and any spring keeps it at 0
            self._arms, self._spring = np.zeros(len(self._end)), 1.0
        is_held = np.column_stack([along == along.max(), np.zeros(len(along), bool), across == 0])
        is_held[self._end] = True
        in_order = (3 * np.argsort(along, kind="stable")[:, None] + np.arange(3)).ravel()
        self._free = in_order[~is_held.ravel()[in_order]]
        self.unit_load = (np.arange(2 + len(self._free)) == _SHORTENING).astype(float)

    def rates(self, rotation: float) -> sparse.csr_array:
        """Of the displacements, by the unknowns."""
        end, arms = 3 * self._end, self._arms
        rows = np.concatenate([end, end, end + 1, self._free])
        of_reference = np.repeat([_SHORTENING, _ROTATION, _ROTATION], len(end))
        columns = np.concatenate([of_reference, 2 + np.arange(len(self._free))])
        values = [
            np.ones(len(end)),
            arms * np.cos(rotation),
            -arms * np.sin(rotation),
            np.ones(len(self._free)),
        ]
        shape = self.body.nodes_mm.size, len(self.unit_load)
        return sparse.csr_array((np.concatenate(values), (rows, columns)), shape)

    def state(self, unknowns: Array, load_n: float, plastic_strain: Array) -> State:
        shortening, rotation = unknowns[:2]
        end, sin, cos = 3 * self._end, self._arms * np.sin(rotation), self._arms * np.cos(rotation)
        displacement = np.zeros(self.body.nodes_mm.size)
        displacement[self._free] = unknowns[2:]
        displacement[end], displacement[end + 1] = shortening + sin, cos - self._arms
        body, rates = self.body.loaded(displacement, self._law, plastic_strain), self.rates(rotation)

        out_of_balance = load_n * self.unit_load - rates.T @ body.force
        out_of_balance[_ROTATION] -= self._spring * rotation
        lower = sparse.tril(rates.T @ body.stiffness @ rates).tocoo()
        band = np.zeros(((lower.row - lower.col).max() + 1, len(unknowns)), order="F")
        band[lower.row - lower.col, lower.col] = lower.data
        of_turning = -body.force[end] @ sin - body.force[end + 1] @ cos  # the face's nodes move on circles
        band[0, _ROTATION] += self._spring + of_turning
        return State(unknowns, load_n, displacement, body, out_of_balance, *_factorised(band))


def _factorised(band: Array) -> tuple[Callable[[Array], Array], bool]:
    """A solver for the symmetric matrix with this lower band, and whether it is positive definite."""
    try:
        factor = linalg.cholesky_banded(band, lower=True, check_finite=False)
    except linalg.LinAlgError:
        width = len(band) - 1
        whole = np.vstack([*(np.roll(band[k], k) for k in range(width, 0, -1)), band])
        return lambda right: linalg.solve_banded((width, width), whole, right, check_finite=False), False
    return lambda right: linalg.cho_solve_banded((factor, True), right, check_finite=False), True


def trace(quarter: Quarter, first_step: float, longest_step: float, seen: Callable[[State], None]) -> State:
    """The last stable state: at the peak of the load, or where a straight column can first bend.

    A step is the largest change of strain that it is expected to bring. `seen` gets each stable state.
    """
    state = quarter.state(0 * quarter.unit_load, 0.0, np.zeros((*quarter.body.volumes_mm3.shape, 6)))
    seen(state)
    step, strained, was_refused = first_step, 0.0, False
    for _ in range(_MOST_TRIES):
        ahead = _step(quarter, state, step)
        if ahead and ahead.is_stable:
            state, strained = ahead, strained + step
            seen(state)
            step, was_refused = step / 2 if was_refused else min(_GROWTH * step, longest_step), False
        elif ahead and step < _LAST_STEP * strained:
            return state
        elif step < _LAST_STEP**2 * strained:
            break
        else:
            step, was_refused = step / 2, True
    raise ConvergenceError(
        f"The solid model found no peak: it stopped at {state.load_n / 500:.4g} kN. Try another refinement "
        "or a larger bow. A bowed column that never yields has no peak."
    )


def _step(quarter: Quarter, start: State, step: float) -> State | None:
    """Along the tangent, and then back to equilibrium at right angles to it (Riks). None if that fails."""
    tangent = start.solve(quarter.unit_load)
    moves = (quarter.rates(start.unknowns[_ROTATION]) @ tangent)[quarter.body.dofs]
    change_of_load = step / np.abs(np.einsum("epcd,ed->epc", start.body.strain_rates, moves)).max()
    unknowns, load_n = start.unknowns + change_of_load * tangent, start.load_n + change_of_load
    for _ in range(_MOST_ITERATIONS):
        state = quarter.state(unknowns, load_n, start.body.response.plastic_strain)
        # The moment on the reference point is not a force, and is in balance once the forces are.
        left_over = np.linalg.norm(np.delete(state.out_of_balance, _ROTATION))
        if left_over < _BALANCE * load_n:
            return state
        if not left_over < 10 * load_n:
            return None
        correction, per_load = state.solve(np.column_stack([state.out_of_balance, quarter.unit_load])).T
        change_of_load = -(tangent @ correction) / (tangent @ per_load)
        unknowns, load_n = unknowns + correction + change_of_load * per_load, load_n + change_of_load
    return None
