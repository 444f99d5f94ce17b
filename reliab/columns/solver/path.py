"""Follow a batch of columns from no load to their first peak, each with its own steps."""

from enum import IntEnum
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from reliab.columns.checks import Array
from reliab.columns.solver.equilibrium import (
    Columns,
    Indices,
    Point,
    Stations,
    balance,
    fibre_strain,
    fibre_stress,
    linearise,
)

_MAX_STEPS = 600
_LOAD_TOLERANCE = 2e-5
_STRAIN_TOLERANCE = 5e-3  # places a flat peak along the path, for the sake of its deflection
# Only a plastic hinge strains so far, in a material that neither ruptures nor crushes. At a support it turns
# under a constant load, so the path has no falling branch: it ends where no higher load is in balance.
_HINGE_STRAIN = 0.1
_LOOK_AHEAD = 1e-3  # of the load; so little more shows only a section that is about to give way


class Outcome(IntEnum):
    """How a column's path ends. LOST means that no peak was found."""

    STABLE = 0
    INSTABILITY = 1
    RUPTURE = 2
    CRUSHING = 3
    LOST = 4


class Path(NamedTuple):
    """The paths of a batch. A column that has ended repeats its last values.

    Attributes
    ----------
    load, deflection : ndarray, shape (steps, columns)
        Over E A, and in radii of gyration. The deflection is that at mid-height or, in a whole column, at the
        station where it ends largest.
    outcome : ndarray of int, shape (columns,)
        Values of `Outcome`.
    """

    load: Array
    deflection: Array
    outcome: NDArray[np.intp]  # by column


def trace(columns: Columns, stations: Stations, strain_step: float) -> Path:
    """Step the strain of the concave face. A step that ends beyond the peak is retried at a third.

    Parameters
    ----------
    columns : Columns
        The batch.
    stations : Stations
        The points along each column.
    strain_step : float
        The longest step, as a share of the yield strain or of the strain reached.

    Returns
    -------
    Path
    """
    size, count = columns.offset.shape
    point = Point(np.zeros(size), np.zeros((size, count)), np.zeros((size, count)))
    plastic = np.zeros((size, count, columns.height.shape[-1]))
    per_load = linearise(columns, stations, point, plastic).per_load
    top, bottom = columns.height.max(axis=(1, 2)), columns.height.min(axis=(1, 2))
    yield_strain = (columns.intercept / (1 - columns.hardening)).min(axis=(1, 2))
    largest_load_step = 0.5 * (np.pi / columns.slenderness) ** 2  # half the pinned Euler load
    step, outcome = np.full(size, np.inf), np.full(size, Outcome.STABLE.value)
    watched = stations.to_deflection if stations.whole else stations.to_deflection[-1:]
    loads, deflections = [point.load.copy()], [np.zeros((size, len(watched)))]

    for _ in range(_MAX_STEPS):
        live = np.flatnonzero(outcome == Outcome.STABLE)
        if not live.size:
            break
        here, rate, group, memory = point[live], per_load[live], columns[live], plastic[live]
        face, station = _critical_face(stations, here, rate, top[live], bottom[live])
        compliance = rate.face_strain(face, station)
        scale = np.maximum(yield_strain[live], here.face_strain(face, station))
        length = np.minimum.reduce([step[live], strain_step * scale, largest_load_step[live] * compliance])
        gain = length / compliance
        there = balance(group, stations, here.plus(gain, rate), memory, face, station)

        strain = fibre_strain(group, there.point)
        stress, _ = fibre_stress(group, strain, memory)
        verdict = np.select(
            [
                ~there.converged,
                ~there.stable | (there.point.load <= here.load),
                (stress < -group.rupture).any(axis=(1, 2)),
                (strain > group.crushing_strain).any(axis=(1, 2)),
            ],
            [Outcome.LOST, Outcome.INSTABILITY, Outcome.RUPTURE, Outcome.CRUSHING],
            Outcome.STABLE,
        )
        if stations.whole:
            verdict[(verdict == Outcome.LOST) & (scale > _HINGE_STRAIN)] = Outcome.INSTABILITY
        good = verdict == Outcome.STABLE
        point[live[good]], per_load[live[good]] = there.point[good], there.per_load[good]
        plastic[live[good]] = (strain - stress)[good]
        step[live] = length * np.where(good, 1.5, 1 / 3)
        # Only a very short step can end the path: a long one may have jumped to another branch.
        short = (gain < _LOAD_TOLERANCE * here.load) & (length < _STRAIN_TOLERANCE * scale)
        final = short & ((verdict != Outcome.LOST) | (length < 1e-10 * scale))
        outcome[live[final]] = verdict[final]
        loads.append(point.load.copy())
        deflections.append(columns.slenderness[:, None] ** 2 * (point.curvature @ watched.T))

    outcome[outcome == Outcome.STABLE] = Outcome.LOST
    largest = np.abs(deflections[-1]).argmax(axis=1)
    return Path(np.array(loads), np.array(deflections)[:, np.arange(size), largest], outcome)


def _critical_face(
    stations: Stations, here: Point, rate: Point, top: Array, bottom: Array
) -> tuple[Array, Indices]:
    """The concave face and the station where a hinge will form. With unlike ends that place can move."""
    height = np.where(rate.curvature >= 0, top[:, None], bottom[:, None])
    if stations.whole:
        ahead = here.plus(_LOOK_AHEAD * np.maximum(here.load, np.finfo(float).eps), rate)
        station = np.argmax(ahead.strain + height * ahead.curvature, axis=1)
    else:
        station = np.full(len(top), -1)
    return height[np.arange(len(top)), station], station
