"""CSA O86: sawn and glued-laminated columns, by the cubic Rankine-Gordon curve."""

from collections.abc import Iterator

import numpy as np
from numpy.typing import ArrayLike

from reliab.columns.checks import Array, non_negative, positive, product, warn_outside, within
from reliab.columns.formula import MEANS_STAND_IN, RECTANGLE_DEPTH, Formula

SOURCE = "CSA O86, from secondary sources; glulam and C_c as in the limitstates library (O86-19)"
UNCONFIRMED: tuple[str, ...] = ()

LENGTH_OVER_DEPTH = (0.0, 50.0)
RESISTANCE_FACTOR = 0.8
GLULAM_E05_OVER_E = 0.87


def sawn_size_factor(*, depth_mm: ArrayLike, length_mm: ArrayLike) -> Array:
    """K_Zc, the size factor of sawn timber.

    Parameters
    ----------
    depth_mm : array_like
        The depth in the plane of buckling, in mm.
    length_mm : array_like
        The length between the supports, in mm.

    Returns
    -------
    ndarray
        At most 1.3.

    Raises
    ------
    InputError
        If an argument is outside its range.
    """
    return np.minimum(6.3 * product(depth_mm=depth_mm, length_mm=length_mm) ** -0.13, 1.3)


def glulam_size_factor(*, area_mm2: ArrayLike, length_mm: ArrayLike) -> Array:
    """K_Zcg, the size factor of glulam, from its volume.

    Parameters
    ----------
    area_mm2 : array_like
        The area of the section, in mm2.
    length_mm : array_like
        The length between the supports, in mm.

    Returns
    -------
    ndarray
        At most 1.

    Raises
    ------
    InputError
        If an argument is outside its range.
    """
    return np.minimum(0.68 * (product(area_mm2=area_mm2, length_mm=length_mm) / 1e9) ** -0.13, 1.0)


def slenderness_factor(length_over_depth: ArrayLike, *, fc_mpa: ArrayLike, e05_mpa: ArrayLike) -> Array:
    """K_c, the capacity over the crushing load.

    Parameters
    ----------
    length_over_depth : array_like
        The effective length over the depth of the section.
    fc_mpa : array_like
        F_c K_Zc, in MPa.
    e05_mpa : array_like
        E_05 K_SE K_T, in MPa.

    Returns
    -------
    ndarray
        From 0 to 1.

    Raises
    ------
    InputError
        If an argument is outside its range.

    Warns
    -----
    ReliabWarning
        Beyond L_e / d = 50.
    """
    ratio = non_negative("length_over_depth", length_over_depth)
    warn_outside("The CSA O86 column formula", "L_e / d", ratio, LENGTH_OVER_DEPTH)
    return 1 / (1 + positive("fc_mpa", fc_mpa) * ratio**3 / (35 * positive("e05_mpa", e05_mpa)))


def factored_resistance_kn(
    *,
    area_mm2: ArrayLike,
    length_over_depth: ArrayLike,
    fc_mpa: ArrayLike,
    e05_mpa: ArrayLike,
    size_factor: ArrayLike,
    service_factor: ArrayLike = 1,
    treatment_factor: ArrayLike = 1,
) -> Array:
    """P_r, the factored resistance.

    Parameters
    ----------
    area_mm2 : array_like
        The area of the section, in mm2.
    length_over_depth : array_like
        The effective length over the depth of the section.
    fc_mpa : array_like
        F_c, the specified strength with its own factors, in MPa.
    e05_mpa : array_like
        The 5 % fractile of the modulus, in MPa.
    size_factor : array_like
        K_Zc or K_Zcg.
    service_factor, treatment_factor : array_like, default 1
        K_SE and K_T, which act on E_05.

    Returns
    -------
    ndarray
        In kN.

    Raises
    ------
    InputError
        If an argument is outside its range.
    """
    strength = product(fc_mpa=fc_mpa, size_factor=size_factor)
    modulus = product(e05_mpa=e05_mpa, service_factor=service_factor, treatment_factor=treatment_factor)
    k_c = slenderness_factor(length_over_depth, fc_mpa=strength, e05_mpa=modulus)
    return RESISTANCE_FACTOR * k_c * strength * positive("area_mm2", area_mm2) / 1000


def formulas() -> Iterator[Formula]:
    """This module's entries in the catalogue."""
    yield Formula(
        name="csa-o86",
        title="CSA O86",
        equation="k = 1 / (1 + f_c (L_e / d)^3 / (35 E))",
        source=SOURCE,
        status="secondary",
        needs_modulus=True,
        scope="any section but a tube, L_e / d up to 50",
        note=(
            f"{MEANS_STAND_IN} {RECTANGLE_DEPTH} The size factor, which belongs to the code's specified "
            "strengths, is 1. At middle slenderness the cubic curve can exceed the Euler load."
        ),
        covers=lambda c: ~c.is_tube & within(c.length_over_depth, LENGTH_OVER_DEPTH),
        predict=lambda c: (
            c.squash_kn * slenderness_factor(c.length_over_depth, fc_mpa=c.fc_mpa, e05_mpa=c.e_mpa)
        ),
    )
