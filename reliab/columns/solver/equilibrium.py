"""Equilibrium of a batch of columns: whole ones, or symmetric ones from the support to mid-height.

At each station the fibres carry the load P and the moment P (offset + deflection) - end moment. Lengths
across the column are in radii of gyration and forces in units of E A, so that a load reads as a strain.
"""

from dataclasses import dataclass, fields
from typing import Any, NamedTuple, Self

import numpy as np
from numpy.polynomial import legendre
from numpy.typing import NDArray
from scipy.special import roots_jacobi

from reliab.columns.checks import Array, Mask

Indices = NDArray[np.intp]

_ITERATIONS = 12
_RESIDUAL = 1e-7  # of the load
_LEAST_TANGENT = 1e-7  # of E; keeps a fully yielded section's matrix regular, and adds no stress


class Stations(NamedTuple):
    """Lobatto points, which crowd where hinges form, with the integrals of a curvature given at them.

    Attributes
    ----------
    position : ndarray, shape (stations,)
        Over the length, from 0 to 1/2 or to 1.
    weight : ndarray, shape (stations,)
        Integrates along the column. Over half of it, the curvature's integral is the end rotation.
    to_deflection : ndarray, shape (stations, stations)
        Integrates the curvature to the deflections.
    """

    position: Array
    weight: Array
    to_deflection: Array

    @classmethod
    def spaced(cls, count: int, *, whole: bool = False) -> Self:
        """Place the stations.

        Parameters
        ----------
        count : int
            How many lie from the support to mid-height, both included.
        whole : bool, default False
            Whether they go on to the other support.

        Returns
        -------
        Stations
        """
        total, span = (2 * count - 1, 1.0) if whole else (count, 0.5)
        points = np.r_[-1, roots_jacobi(total - 2, 1, 1)[0], 1]
        position = (points + 1) * span / 2
        series = np.linalg.inv(legendre.legvander(points, total - 1))
        slope = legendre.legint(series, lbnd=1, scl=span / 2)  # half a column has none at mid-height
        if whole:
            slope[0] = 0  # the supports stay in line, so the mean slope is zero
        weight = series[0] * span
        # The deflection in its weak form, which keeps the stiffness symmetric.
        work = slope.T @ (slope * span / (2 * np.arange(total + 1)[:, None] + 1))
        return cls(position, weight, work / weight[:, None])

    @property
    def whole(self) -> bool:
        """Whether they reach from one support to the other."""
        return bool(self.position[-1] == 1)


@dataclass
class Batch:
    """Arrays whose first axis runs over the columns."""

    def __getitem__(self, which: Any) -> Self:
        return type(self)(*(getattr(self, field.name)[which] for field in fields(self)))

    def __setitem__(self, which: Any, other: Self) -> None:
        for field in fields(self):
            getattr(self, field.name)[which] = getattr(other, field.name)


@dataclass
class Columns(Batch):
    """A batch of columns in the solver's units.

    Attributes
    ----------
    slenderness : ndarray
        The length over the radius of gyration.
    spring : ndarray
        The end spring, over E I / L. Only a symmetric column has one.
    offset : ndarray
        The bow plus the eccentricity, by station.
    moments : ndarray
        The zeroth, first and second of each fibre's E A.
    height, intercept, hardening, strength, rupture, crushing_strain : ndarray, shape (columns, 1, fibres)
        Each fibre's place and law, with stresses over its E. `intercept` is the second branch at zero strain,
        and `hardening` is E2 / E.
    """

    slenderness: Array
    spring: Array  # over E I / L
    offset: Array  # bow plus eccentricity, by station
    moments: Array  # of each fibre's E A: the zeroth, first and second
    # By fibre, with an axis of one for the stations. A stress is given over its fibre's E.
    height: Array
    intercept: Array  # of the second branch of the law, at zero strain
    hardening: Array  # E2 / E
    strength: Array
    rupture: Array
    crushing_strain: Array


@dataclass
class Point(Batch):
    """A state, or its rate of change.

    Attributes
    ----------
    load : ndarray, shape (columns,)
        Over E A.
    strain, curvature : ndarray, shape (columns, stations)
        The strain is that at the centroid.
    """

    load: Array
    strain: Array  # at the centroid, by station
    curvature: Array

    def plus(self, factor: Array, rate: "Point") -> "Point":
        """Move along a rate of change.

        Parameters
        ----------
        factor : ndarray
            How far, for each column.
        rate : Point
            The direction.

        Returns
        -------
        Point
        """
        return Point(
            self.load + factor * rate.load,
            self.strain + factor[:, None] * rate.strain,
            self.curvature + factor[:, None] * rate.curvature,
        )

    def face_strain(self, face: Array, station: Indices | int = -1) -> Array:
        """The strain of one fibre at one station.

        Parameters
        ----------
        face : ndarray
            Its height in each column, in radii of gyration.
        station : ndarray of int, optional
            For each column. By default the last, which is mid-height in half a column.

        Returns
        -------
        ndarray
            One for each column.
        """
        at = np.arange(len(face)), station
        return np.asarray(self.strain[at] + face * self.curvature[at])


class Linearised(NamedTuple):
    """The equations of equilibrium at one state.

    Attributes
    ----------
    correction, per_load : Point
        The change that removes the residual at constant load, and that for a unit of load.
    balanced : ndarray of bool
        True where the residual is negligible.
    stiffness : ndarray, shape (columns, stations, stations)
        Against the curvatures.
    """

    correction: Point  # removes the residual at constant load
    per_load: Point
    balanced: Mask
    stiffness: Array


def fibre_strain(columns: Columns, point: Point) -> Array:
    """The strain of every fibre.

    Parameters
    ----------
    columns : Columns
        The batch.
    point : Point
        The state of each column.

    Returns
    -------
    ndarray, shape (columns, stations, fibres)
    """
    return point.strain[:, :, None] + point.curvature[:, :, None] * columns.height


def fibre_stress(columns: Columns, strain: Array, plastic: Array) -> tuple[Array, Array]:
    """Stress and tangent, over E. A yielded fibre unloads elastically.

    Parameters
    ----------
    columns : Columns
        The batch.
    strain : ndarray, shape (columns, stations, fibres)
        The total strains.
    plastic : ndarray, shape (columns, stations, fibres)
        The plastic strains.

    Returns
    -------
    stress, tangent : ndarray
        Shaped like `strain`.
    """
    elastic = strain - plastic
    hardened = columns.intercept + columns.hardening * strain
    envelope = np.minimum(hardened, columns.strength)
    tangent = np.maximum(columns.hardening * (hardened < columns.strength), _LEAST_TANGENT)
    return np.minimum(elastic, envelope), np.maximum(tangent, elastic < envelope)


def linearise(columns: Columns, stations: Stations, point: Point, plastic: Array) -> Linearised:
    """Set up one step of Newton's method.

    Parameters
    ----------
    columns : Columns
        The batch.
    stations : Stations
        The points along each column.
    point : Point
        The state of each column.
    plastic : ndarray, shape (columns, stations, fibres)
        The plastic strains.

    Returns
    -------
    Linearised
    """
    stress, tangent = fibre_stress(columns, fibre_strain(columns, point), plastic)
    force, moment = np.moveaxis(stress @ columns.moments[..., :2], -1, 0)
    axial, coupling, bending = np.moveaxis(tangent @ columns.moments, -1, 0)
    load, squared = point.load[:, None], columns.slenderness[:, None] ** 2
    arm = columns.offset + squared * (point.curvature @ stations.to_deflection.T)
    force_error = load - force
    end_moment = columns.spring * (point.curvature @ stations.weight)
    moment_error = load * arm - end_moment[:, None] - moment

    # With the axial strains eliminated, the unknowns are the curvatures.
    diagonal, shift = np.arange(len(stations.weight)), coupling / axial
    stiffness = columns.spring[:, None, None] * stations.weight
    stiffness = stiffness - (load * squared)[:, :, None] * stations.to_deflection
    stiffness[:, diagonal, diagonal] += bending - coupling * shift
    demand = np.stack([moment_error - shift * force_error, arm - shift], axis=-1)
    fix, rate = np.moveaxis(np.linalg.solve(stiffness, demand), -1, 0)
    error = np.maximum(np.abs(force_error), np.abs(moment_error)).max(axis=1)
    return Linearised(
        Point(np.zeros(len(load)), force_error / axial - shift * fix, fix),
        Point(np.ones(len(load)), 1 / axial - shift * rate, rate),
        error <= _RESIDUAL * np.abs(point.load),
        stiffness,
    )


class Balanced(NamedTuple):
    """What `balance` finds.

    Attributes
    ----------
    point, per_load : Point
        The state, and its change for a unit of load.
    converged, stable : ndarray of bool
        For each column.
    """

    point: Point
    per_load: Point
    converged: Mask
    stable: Mask


def balance(
    columns: Columns,
    stations: Stations,
    guess: Point,
    plastic: Array,
    face: Array,
    station: Indices | int = -1,
) -> Balanced:
    """Newton's method, holding the strain of one fibre at one station and leaving the load free.

    Parameters
    ----------
    columns : Columns
        The batch.
    stations : Stations
        The points along each column.
    guess : Point
        The state to start from.
    plastic : ndarray, shape (columns, stations, fibres)
        The plastic strains.
    face : ndarray
        That fibre's height in each column, in radii of gyration.
    station : ndarray of int, optional
        For each column. By default the last, which is mid-height in half a column.

    Returns
    -------
    Balanced
    """
    size = len(face)
    station = np.broadcast_to(station, size)
    open_ = np.arange(size)
    found = Balanced(guess[open_], guess[open_], np.zeros(size, bool), np.zeros(size, bool))
    for _ in range(_ITERATIONS):
        correction, per_load, done, stiffness = linearise(columns, stations, guess, plastic)
        if done.any():
            settled = open_[done]
            found.point[settled], found.per_load[settled] = guess[done], per_load[done]
            found.converged[settled] = True
            # A determinant would not do: a fully yielded column can have an even number of unstable modes.
            found.stable[settled] = np.linalg.eigvalsh(stiffness[done] * stations.weight[:, None])[:, 0] > 0
        load_change = -correction.face_strain(face, station) / per_load.face_strain(face, station)
        guess = guess.plus(np.ones(len(open_)), correction).plus(load_change, per_load)
        going = ~done & np.isfinite(load_change)
        if not going.any():
            break
        if not going.all():
            open_, columns, guess = open_[going], columns[going], guess[going]
            plastic, face, station = plastic[going], face[going], station[going]
    return found
