"""NDS 2018: the column stability factor C_P, in allowable stress design and in LRFD, and beam-columns."""

from collections.abc import Iterator
from dataclasses import asdict, dataclass

import numpy as np
from numpy.typing import ArrayLike

from reliab.columns.checks import (
    Array,
    choose,
    non_negative,
    positive,
    product,
    require,
    warn_outside,
    within,
)
from reliab.columns.codes._second_order import amplified
from reliab.columns.curves import ylinen
from reliab.columns.formula import MEANS_STAND_IN, RECTANGLE_DEPTH, Formula

SOURCE = "NDS 2018, as quoted by hong2021 (Eq. 12 to 16) and in other secondary sources"
UNCONFIRMED: tuple[str, ...] = ()
INTERACTION_SOURCE = (
    "NDS 2018, Eq. 3.9-3 as in its design example E1.7 (github.com/xcfem/xc), and Eq. 15.4-1 as one public "
    "program has it"
)
INTERACTION_UNCONFIRMED = ("e A / W in place of 6 e / d for a section that is no rectangle",)

C = {"sawn": 0.8, "pole": 0.85, "glulam": 0.9}  # structural composite lumber counts as glulam
LENGTH_OVER_DEPTH = (0.0, 50.0)
TIME_EFFECT = {  # lambda of LRFD, by the governing load
    "dead": 0.6,
    "storage": 0.7,
    "occupancy": 0.8,
    "snow": 0.8,
    "wind": 1.0,
    "earthquake": 1.0,
    "impact": 1.25,
}
_UNIFORM_MOMENT = 0.234  # pi^2 / 8 - 1: a uniform moment deflects a column more than a half sine does
_LRFD_STRENGTH = 2.40 * 0.90  # K_F phi
_LRFD_MODULUS = 1.76 * 0.85


@dataclass(frozen=True, kw_only=True)
class Adjustments:
    """Factors on a reference value. Those on the strength and on the modulus differ: give each its own.

    Attributes
    ----------
    wet_service, temperature, incising : float
        C_M, C_t and C_i.
    size : float
        C_F, on the strength only.
    """

    wet_service: float = 1  # C_M
    temperature: float = 1  # C_t
    incising: float = 1  # C_i
    size: float = 1  # C_F, on the strength only

    @property
    def factor(self) -> Array:
        """The product of the four."""
        return product(**asdict(self))


UNADJUSTED = Adjustments()


def minimum_modulus_mpa(e_mpa: ArrayLike, *, cov: ArrayLike, kind: str) -> Array:
    """E_min: the 5 % fractile of E, freed of shear deformation and divided by a safety factor of 1.66.

    Parameters
    ----------
    e_mpa : array_like
        The mean modulus, in MPa.
    cov : array_like
        Its coefficient of variation.
    kind : {"sawn", "pole", "glulam"}
        The product. Structural composite lumber counts as glulam.

    Returns
    -------
    ndarray
        In MPa.

    Raises
    ------
    InputError
        If an argument is outside its range, or is not a known name.
    """
    choose("kind", kind, C)
    cov = non_negative("cov", cov)
    require("cov", cov, 1.645 * cov < 1, "a fraction below 0.6")
    return positive("e_mpa", e_mpa) * (1 - 1.645 * cov) * (1.05 if kind == "glulam" else 1.03) / 1.66


def buckling_stress_mpa(e_min_mpa: ArrayLike, length_over_depth: ArrayLike) -> Array:
    """F_cE. For a section that is no rectangle, take l_e / d as the slenderness over sqrt(12).

    Parameters
    ----------
    e_min_mpa : array_like
        E_min, the modulus for stability, in MPa.
    length_over_depth : array_like
        The effective length over the depth of the section.

    Returns
    -------
    ndarray
        In MPa.

    Raises
    ------
    InputError
        If an argument is outside its range.

    Warns
    -----
    ReliabWarning
        Beyond l_e / d = 50.
    """
    ratio = positive("length_over_depth", length_over_depth)
    warn_outside("The NDS column formula", "l_e / d", ratio, LENGTH_OVER_DEPTH)
    return 0.822 * positive("e_min_mpa", e_min_mpa) / ratio**2


def stability_factor(buckling_over_crushing: ArrayLike, *, kind: str) -> Array:
    """C_P, the column stability factor.

    Parameters
    ----------
    buckling_over_crushing : array_like
        F_cE / F_c*: the buckling stress over the crushing stress.
    kind : {"sawn", "pole", "glulam"}
        The product. Structural composite lumber counts as glulam.

    Returns
    -------
    ndarray
        The capacity over the crushing load.

    Raises
    ------
    InputError
        If an argument is outside its range, or is not a known name.
    """
    ratio = positive("buckling_over_crushing", buckling_over_crushing)
    return np.asarray(ylinen(ratio**-0.5, choose("kind", kind, C)))


def column_load_kn(
    *, area_mm2: ArrayLike, length_over_depth: ArrayLike, fc_mpa: ArrayLike, e_min_mpa: ArrayLike, kind: str
) -> Array:
    """C_P F_c* A, from values that already carry every adjustment.

    Parameters
    ----------
    area_mm2 : array_like
        The area of the section, in mm2.
    length_over_depth : array_like
        The effective length over the depth of the section.
    fc_mpa : array_like
        F_c*, in MPa.
    e_min_mpa : array_like
        E_min, the modulus for stability, in MPa.
    kind : {"sawn", "pole", "glulam"}
        The product. Structural composite lumber counts as glulam.

    Returns
    -------
    ndarray
        In kN.

    Raises
    ------
    InputError
        If an argument is outside its range, or is not a known name.
    """
    strength = positive("fc_mpa", fc_mpa)
    factor = stability_factor(buckling_stress_mpa(e_min_mpa, length_over_depth) / strength, kind=kind)
    return factor * strength * positive("area_mm2", area_mm2) / 1000


def allowable_load_kn(
    *,
    area_mm2: ArrayLike,
    length_over_depth: ArrayLike,
    fc_reference_mpa: ArrayLike,
    e_min_mpa: ArrayLike,
    kind: str,
    load_duration: ArrayLike,
    strength: Adjustments = UNADJUSTED,
    modulus: Adjustments = UNADJUSTED,
) -> Array:
    """The capacity in allowable stress design.

    Parameters
    ----------
    area_mm2 : array_like
        The area of the section, in mm2.
    length_over_depth : array_like
        The effective length over the depth of the section.
    fc_reference_mpa : array_like
        F_c, the reference design value, which is an allowable stress, in MPa.
    e_min_mpa : array_like
        E_min, the modulus for stability, in MPa.
    kind : {"sawn", "pole", "glulam"}
        The product. Structural composite lumber counts as glulam.
    load_duration : array_like
        C_D.
    strength, modulus : Adjustments, optional
        The further factors on F_c and on E_min.

    Returns
    -------
    ndarray
        In kN.

    Raises
    ------
    InputError
        If an argument is outside its range, or is not a known name.
    """
    return column_load_kn(
        area_mm2=area_mm2,
        length_over_depth=length_over_depth,
        fc_mpa=product(fc_reference_mpa=fc_reference_mpa, load_duration=load_duration) * strength.factor,
        e_min_mpa=positive("e_min_mpa", e_min_mpa) * modulus.factor,
        kind=kind,
    )


def factored_resistance_kn(
    *,
    area_mm2: ArrayLike,
    length_over_depth: ArrayLike,
    fc_reference_mpa: ArrayLike,
    e_min_mpa: ArrayLike,
    kind: str,
    load: str,
    strength: Adjustments = UNADJUSTED,
    modulus: Adjustments = UNADJUSTED,
) -> Array:
    """The LRFD capacity, from the same reference values. The time effect acts on the strength alone.

    Parameters
    ----------
    area_mm2 : array_like
        The area of the section, in mm2.
    length_over_depth : array_like
        The effective length over the depth of the section.
    fc_reference_mpa : array_like
        F_c, the reference design value, which is an allowable stress, in MPa.
    e_min_mpa : array_like
        E_min, the modulus for stability, in MPa.
    kind : {"sawn", "pole", "glulam"}
        The product. Structural composite lumber counts as glulam.
    load : str
        The governing load: a key of `TIME_EFFECT`, such as "snow".
    strength, modulus : Adjustments, optional
        The further factors on F_c and on E_min.

    Returns
    -------
    ndarray
        In kN.

    Raises
    ------
    InputError
        If an argument is outside its range, or is not a known name.
    """
    return allowable_load_kn(
        area_mm2=area_mm2,
        length_over_depth=length_over_depth,
        fc_reference_mpa=_LRFD_STRENGTH * positive("fc_reference_mpa", fc_reference_mpa),
        e_min_mpa=_LRFD_MODULUS * positive("e_min_mpa", e_min_mpa),
        kind=kind,
        load_duration=choose("load", load, TIME_EFFECT),
        strength=strength,
        modulus=modulus,
    )


def interaction(
    *,
    compression_mpa: ArrayLike,
    bending_mpa: ArrayLike = 0,
    relative_eccentricity: ArrayLike = 0,
    length_over_depth: ArrayLike,
    other_length_over_depth: ArrayLike,
    fc_mpa: ArrayLike,
    fb_mpa: ArrayLike,
    e_min_mpa: ArrayLike,
    kind: str,
) -> Array:
    """The check of compression with bending about one axis, by 3.9.2, and by 15.4 for an eccentric load.

    It is (f_c / F'_c)^2 + (f_b + f_c (6 e / d) (1 + 0.234 f_c / F_cE)) / (F'_b (1 - f_c / F_cE)). F'_c is for
    the more slender axis, and F_cE for the plane of bending. The check of lateral buckling, with F_bE, is
    not included.

    Parameters
    ----------
    compression_mpa : array_like
        f_c, the axial stress, in MPa.
    bending_mpa : array_like, default 0
        f_b, the bending stress from side loads, in MPa.
    relative_eccentricity : array_like, default 0
        e A / W of the axial load, which is 6 e / d for a rectangle.
    length_over_depth, other_length_over_depth : array_like
        The effective length over the depth, in the plane of bending and about the other axis.
    fc_mpa, fb_mpa, e_min_mpa : array_like
        F_c*, F'_b and E_min with all their adjustments, in MPa.
    kind : {"sawn", "pole", "glulam"}
        The product. Structural composite lumber counts as glulam.

    Returns
    -------
    ndarray
        The left side of the check, which passes up to 1. It is infinite once f_c reaches F_cE.

    Raises
    ------
    InputError
        If an argument is outside its range, or is not a known name.
    """
    stress, strength = non_negative("compression_mpa", compression_mpa), positive("fc_mpa", fc_mpa)
    in_plane = buckling_stress_mpa(e_min_mpa, length_over_depth)
    other = buckling_stress_mpa(e_min_mpa, positive("other_length_over_depth", other_length_over_depth))
    allowed = strength * stability_factor(np.minimum(in_plane, other) / strength, kind=kind)
    of_buckling = stress / in_plane
    eccentric = stress * non_negative("relative_eccentricity", relative_eccentricity)
    bent = non_negative("bending_mpa", bending_mpa) + eccentric * (1 + _UNIFORM_MOMENT * of_buckling)
    return (stress / allowed) ** 2 + amplified(bent / positive("fb_mpa", fb_mpa), of_buckling)


def formulas() -> Iterator[Formula]:
    """This module's entries in the catalogue."""
    return map(_formula, C)


def _formula(kind: str) -> Formula:
    round_only = kind == "pole"
    return Formula(
        name=f"nds-2018-{kind}",
        title=f"NDS 2018, {kind}",
        equation=f"k = h - sqrt(h^2 - a / c), with h = (1 + a) / (2 c), "
        f"a = 0.822 E / ((l_e / d)^2 f_c) and c = {C[kind]:g}",
        source=SOURCE,
        status="secondary",
        needs_modulus=True,
        scope=f"{'tubes' if round_only else 'any section but a tube'}, l_e / d up to 50",
        note=f"{MEANS_STAND_IN} {RECTANGLE_DEPTH}",
        covers=lambda c: (c.is_tube == round_only) & within(c.length_over_depth, LENGTH_OVER_DEPTH),
        predict=lambda c: column_load_kn(
            area_mm2=c.area_mm2,
            length_over_depth=c.length_over_depth,
            fc_mpa=c.fc_mpa,
            e_min_mpa=c.e_mpa,
            kind=kind,
        ),
    )
