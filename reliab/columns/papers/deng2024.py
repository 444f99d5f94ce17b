"""deng2024: the yield point of a measured curve, inelastic buckling, and the yield-layer model.

Its trilinear law is `reliab.columns.materials.trilinear`. The yield-layer model needs a depth that is
measured at failure, so it explains a test and cannot predict one.
"""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from reliab.columns.checks import Array, finite, non_negative, positive, require
from reliab.columns.curves import euler_load_kn
from reliab.columns.materials import Material
from reliab.columns.sections import Band, Section
from reliab.errors import InputError


class YieldPoint(NamedTuple):
    """The arguments of `trilinear` that a compression test gives.

    Attributes
    ----------
    e_mpa, e2_mpa : ndarray
        The slopes before and after yield, in MPa.
    yield_mpa, fc_mpa : ndarray
        The yield stress and the strength, in MPa.
    """

    e_mpa: Array
    yield_mpa: Array
    e2_mpa: Array
    fc_mpa: Array


def farthest_point_yield(*, strain: ArrayLike, stress_mpa: ArrayLike) -> YieldPoint:
    """Yield is the reading that lies farthest above the line from the origin to the peak.

    Parameters
    ----------
    strain, stress_mpa : array_like, shape (..., readings)
        In the order of the test, with compression positive. The stress is in MPa.

    Returns
    -------
    YieldPoint

    Raises
    ------
    InputError
        If the readings do not pair up, or the curve does not soften before its peak.
    """
    strain, stress = finite("strain", strain), finite("stress_mpa", stress_mpa)
    if strain.shape[-1:] != stress.shape[-1:] or sum(strain.shape[-1:]) < 2:
        raise InputError("strain and stress_mpa need the same number of readings, and at least two.")
    strain, stress = np.broadcast_arrays(strain, stress)
    peak = stress.argmax(-1, keepdims=True)
    peak_strain, strength = (np.take_along_axis(x, peak, -1) for x in (strain, stress))
    require("The peak stress", strength, strength > 0, "positive: give compression as positive")
    require("The strain at the peak", peak_strain, peak_strain > 0, "positive: give compression as positive")
    # Proportional to the perpendicular distance, whatever the scales of the two axes.
    distance = stress / strength - strain / peak_strain
    distance = np.where((np.arange(stress.shape[-1]) < peak) & (strain > 0), distance, 0)
    if np.any(distance.max(-1) < 1e-9):
        raise InputError("The curve does not soften before its peak, so it has no yield point.")
    at = distance.argmax(-1, keepdims=True)
    yield_strain, yield_stress = (np.take_along_axis(x, at, -1) for x in (strain, stress))
    e2 = (strength - yield_stress) / (peak_strain - yield_strain)
    return YieldPoint(*(x[..., 0] for x in (yield_stress / yield_strain, yield_stress, e2, strength)))


def reduced_modulus_mpa(*, e_mpa: ArrayLike, e2_mpa: ArrayLike) -> Array:
    """Eq. 4: von Karman's modulus of a rectangle that loads at E2 and unloads at E1.

    Parameters
    ----------
    e_mpa : array_like
        The modulus of elasticity, in MPa.
    e2_mpa : array_like
        The slope of the stress-strain curve after yield, in MPa.

    Returns
    -------
    ndarray
        In MPa.

    Raises
    ------
    InputError
        If an argument is outside its range.
    """
    e, e2 = positive("e_mpa", e_mpa), non_negative("e2_mpa", e2_mpa)
    require("e2_mpa", e2, e2 <= e, "at most e_mpa")
    return np.asarray(4 * e * e2 / (np.sqrt(e) + np.sqrt(e2)) ** 2)


def reduced_modulus_load_kn(material: Material, *, area_mm2: ArrayLike, slenderness: ArrayLike) -> Array:
    """Eq. 5 as printed. It takes the column to have yielded, even if the load is too low for that.

    Parameters
    ----------
    material : Material
        Its slopes and stresses.
    area_mm2 : array_like
        The area of the section, in mm2.
    slenderness : array_like
        The effective length over the radius of gyration.

    Returns
    -------
    ndarray
        In kN.

    Raises
    ------
    InputError
        If an argument is outside its range.
    """
    modulus = reduced_modulus_mpa(e_mpa=material.e_mpa, e2_mpa=material.e2_mpa)
    area, slenderness = positive("area_mm2", area_mm2), positive("slenderness", slenderness)
    return np.asarray(euler_load_kn(area, slenderness, modulus))


def tangent_modulus_load_kn(material: Material, *, area_mm2: ArrayLike, slenderness: ArrayLike) -> Array:
    """The least load at which a straight pinned column can bend, with the slope of the law at that load.

    Parameters
    ----------
    material : Material
        Its slopes and stresses.
    area_mm2 : array_like
        The area of the section, in mm2.
    slenderness : array_like
        The effective length over the radius of gyration.

    Returns
    -------
    ndarray
        In kN.

    Raises
    ------
    InputError
        If an argument is outside its range.
    """
    area, slenderness = positive("area_mm2", area_mm2), positive("slenderness", slenderness)
    elastic, yielded = (euler_load_kn(area, slenderness, e) for e in (material.e_mpa, material.e2_mpa))
    inelastic = np.clip(yielded, area * material.yield_mpa / 1000, area * material.fc_mpa / 1000)
    return np.asarray(np.minimum(elastic, inelastic))


def yield_layer_factor(*, modulus_ratio: ArrayLike, depth_ratio: ArrayLike) -> Array:
    """Eq. 10: the factor on E1 I of a rectangle that has yielded in part.

    Parameters
    ----------
    modulus_ratio : array_like
        E2 / E1.
    depth_ratio : array_like
        The yielded share of its depth.

    Returns
    -------
    ndarray
        Without a unit.

    Raises
    ------
    InputError
        If an argument is outside its range.
    """
    n, psi = non_negative("modulus_ratio", modulus_ratio), non_negative("depth_ratio", depth_ratio)
    require("depth_ratio", psi, psi <= 1, "at most 1")
    return 1 + (n - 1) * (4 * psi**3 - 6 * psi**2 + 3 * psi)


def face_factor(*, modulus_ratio: ArrayLike, depth_ratio: ArrayLike, offset_ratio: ArrayLike) -> Array:
    """Eq. 13: the factor on the concave face's own E1 I.

    Parameters
    ----------
    modulus_ratio : array_like
        E2 / E1.
    depth_ratio : array_like
        s / h_b, the yielded depth over that of the face. Above 1 it is taken as printed, as if the face went
        on into the core.
    offset_ratio : array_like
        a / h_b, where a runs from the axis to the inner edge of the face.

    Returns
    -------
    ndarray
        Without a unit.

    Raises
    ------
    InputError
        If an argument is outside its range.
    """
    n, psi = non_negative("modulus_ratio", modulus_ratio), non_negative("depth_ratio", depth_ratio)
    eta = non_negative("offset_ratio", offset_ratio)
    yielded = 4 * psi**3 - 12 * psi**2 * (eta + 1) + 12 * psi * (eta + 1) ** 2
    return 12 * eta**2 + 12 * eta + 4 + (n - 1) * yielded


def yield_layer_load_kn(
    section: Section, materials: Sequence[Material], *, yield_depth_mm: ArrayLike, length_mm: ArrayLike
) -> Array:
    """Eq. 6, for one material or several: E2 from the top face down to the yield depth, and E1 below.

    As in the paper, the axis of bending stays at mid-depth.

    Parameters
    ----------
    section : Section
        Made of rectangles.
    materials : sequence of Material
        One for each layer.
    yield_depth_mm : array_like
        From the top face, in mm.
    length_mm : array_like
        The length between the supports, in mm.

    Returns
    -------
    ndarray
        The buckling load between pins, in kN.

    Raises
    ------
    InputError
        If the section has other parts, the materials do not match its layers, or the depth is beyond it.
    """
    depth = non_negative("yield_depth_mm", yield_depth_mm)
    require("yield_depth_mm", depth, depth <= section.depth_mm, "at most the depth of the section")
    section.require_layers("materials", len(materials))
    rigidity = np.asarray(0.0)
    for band in section.parts:
        if not isinstance(band, Band) or np.any(band.bottom_width != band.top_width):
            raise InputError("The yield-layer model is for sections that are made of rectangles.")
        material = materials[band.layer]
        front = np.clip(section.depth_mm / 2 - depth, band.bottom, band.top)
        cubes = material.e2_mpa * (band.top**3 - front**3) + material.e_mpa * (front**3 - band.bottom**3)
        rigidity = rigidity + band.top_width * cubes / 3
    return np.asarray(np.pi**2 * rigidity / positive("length_mm", length_mm) ** 2 / 1000)
