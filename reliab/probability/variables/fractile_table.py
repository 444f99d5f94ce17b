"""A fast, smooth table of the fractiles of sums of normal densities.

An exact u(y) costs a pass over every term, so it is taken at a few dozen adaptive nodes and joined by
quintics. Their inverse is then stored as cubics on an even grid of u, where a look-up needs no search.
"""

from collections.abc import Sequence

import numpy as np

from reliab.probability.arrays import Floats, Indices
from reliab.probability.roots import increasing_root
from reliab.probability.variables.normal_sum import NormalSum

_REACH = 32
_CELLS_PER_UNIT = 64
_CELLS = 2 * _REACH * _CELLS_PER_UNIT
# Largest miss in u at a midpoint before it becomes a node, which cuts the error about 64 times more.
_NODE_TOLERANCE = 3e-4
_CELL_TOLERANCE = 5e-5
_ROOT_TOLERANCE, _NEWTON_STEPS = 1e-10, 5
# A sum of so many terms is merged into fewer, if that keeps u at these places to the tolerance.
_WORTH_MERGING, _CHECKED_U, _MERGE_TOLERANCE = 8000, np.array([-8.0, -4.0, 4.0, 8.0]), 1e-4


class _Quintics:
    """u(y) through nodes with their first two derivatives."""

    def __init__(self, y: Floats, values: Floats) -> None:
        self.y, self.u = y, values[:, 0]
        self._width = h = np.diff(y)
        (u0, d0, c0), (u1, d1, c1) = values[:-1].T, values[1:].T
        a1, a2 = d0 * h, 0.5 * c0 * h * h
        r0, r1, r2 = u1 - u0 - a1 - a2, d1 * h - a1 - 2 * a2, c1 * h * h - 2 * a2
        self._coefficients = np.array(
            [6 * r0 - 3 * r1 + 0.5 * r2, -15 * r0 + 7 * r1 - r2, 10 * r0 - 4 * r1 + 0.5 * r2, a2, a1, u0]
        )

    def __call__(self, y: Floats) -> tuple[Floats, Floats]:
        """u and du/dy."""
        piece = np.clip(np.searchsorted(self.y, y) - 1, 0, self._width.size - 1)
        t = (y - self.y[piece]) / self._width[piece]
        value, slope = np.zeros_like(t), np.zeros_like(t)
        for coefficient in self._coefficients[:, piece]:
            value, slope = value * t + coefficient, slope * t + value
        return value, slope / self._width[piece]

    def inverse(self, u: Floats) -> Floats:
        piece = np.clip(np.searchsorted(self.u, u) - 1, 0, self._width.size - 1)
        low, high = self.y[piece], self.y[piece + 1]
        # Newton's method needs a third of the steps, unless the sum has a gap between two modes.
        y: Floats = np.interp(u, self.u, self.y)
        with np.errstate(all="ignore"):
            for _ in range(_NEWTON_STEPS):
                reached, slope = self(y)
                if np.abs(reached - u).max() <= _ROOT_TOLERANCE:
                    return y
                y = np.clip(y - (reached - u) / slope, low, high)
        return increasing_root(lambda y: self(y)[0] - u, low, high, _ROOT_TOLERANCE)


def _fit(terms: NormalSum, reach: float = _REACH) -> _Quintics:
    if terms.means.size >= _WORTH_MERGING:
        quintics = _through_nodes(terms.merged(), reach)
        places = np.interp(_CHECKED_U, quintics.u, quintics.y)
        checks = zip(places, quintics(places)[0], strict=True)
        if all(abs(terms.u_in_tail(y, -np.sign(u)) - u) <= _MERGE_TOLERANCE for y, u in checks):
            return quintics
    return _through_nodes(terms, reach)


def _through_nodes(terms: NormalSum, reach: float) -> _Quintics:
    first = [terms.bracket(-reach - 1)[0], terms.bracket(-8)[0], terms.bracket(8)[1]]
    first += [terms.bracket(reach + 1)[1], terms.centre - 2 * terms.spread, terms.centre + 2 * terms.spread]
    nodes = {y: terms.u_and_derivatives(y) for y in first}
    unsettled = set(nodes)
    while True:
        y = np.array(sorted(nodes))
        quintics = _Quintics(y, np.array([nodes[node] for node in y]))
        middles = 0.5 * (y[:-1] + y[1:])
        pieces = [i for i, middle in enumerate(middles) if y[i] in unsettled and middle not in nodes]
        if not pieces:
            return quintics
        unsettled = set()
        for i, guess, guessed_slope in zip(pieces, *quintics(middles[pieces]), strict=True):
            u, slope, _ = nodes[middles[i]] = terms.u_and_derivatives(middles[i])
            miss = max(abs(guess - u), 0.2 * abs(guessed_slope - slope) * (y[i + 1] - y[i]))
            remote = quintics.u[i] > 8 or quintics.u[i + 1] < -8
            if miss > _NODE_TOLERANCE * (30 if remote else 1):
                unsettled |= {y[i], middles[i]}


def _cubics(quintics: _Quintics) -> Floats:
    """Coefficients per cell; NaN where no cubic will do, as across a gap between two modes."""
    u = np.linspace(-_REACH, _REACH, _CELLS + 1)
    y = quintics.inverse(u)
    rise = np.diff(y)
    slope = 1 / (_CELLS_PER_UNIT * np.maximum(quintics(y)[1], 1e-100))
    left, right = slope[:-1], slope[1:]
    # Slopes within three times the chord's keep a cubic monotone.
    left, right = np.minimum(left, 3 * rise), np.minimum(right, 3 * rise)
    cubics = np.array([left + right - 2 * rise, 3 * rise - 2 * left - right, left, y[:-1]])
    for t in (0.25, 0.75):
        miss = quintics(np.asarray(np.polyval(cubics, t), float))[0] - (u[:-1] + t / _CELLS_PER_UNIT)
        cubics[:, (np.abs(miss) > _CELL_TOLERANCE) & (np.abs(u[:-1]) <= 8)] = np.nan
    return cubics


def fractiles_at(terms: NormalSum, u: Floats) -> Floats:
    """What a table would give, with no table to keep."""
    return _fit(terms, max(np.abs(u).max(), 8)).inverse(u)


class FractileTable:
    """y(u) for several sums, one per row; straight beyond |u| = 32."""

    def __init__(self, sums: Sequence[NormalSum]) -> None:
        self._quintics = [_fit(terms) for terms in sums]
        self._cubics = np.concatenate([_cubics(quintics) for quintics in self._quintics], axis=1)
        self._has_gaps = bool(np.isnan(self._cubics).any())
        self._outer_slope = np.array([terms.stds.max() for terms in sums])

    def __call__(self, row: Indices, u: Floats) -> Floats:
        inside = np.clip(u, -_REACH, _REACH)
        position = (inside + _REACH) * _CELLS_PER_UNIT
        cell = np.fmin(position, _CELLS - 1).astype(np.intp)
        t = position - cell
        cell = cell + row * _CELLS
        a, b, c, d = (coefficient.take(cell, mode="clip") for coefficient in self._cubics)
        y = np.asarray(((a * t + b) * t + c) * t + d)
        if self._has_gaps:
            rows, targets, gap = np.broadcast_arrays(row, inside, np.isnan(y) & ~np.isnan(inside))
            for number in np.unique(rows[gap]):
                here = gap & (rows == number)
                y[here] = self._quintics[number].inverse(targets[here])
        extended: Floats = y + (u - inside) * self._outer_slope[row]
        return extended
