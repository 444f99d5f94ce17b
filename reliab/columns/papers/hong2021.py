"""hong2021: its regressions, the formulas that it quotes from Li and Tan, and its quartic deflection."""

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from reliab.columns.checks import (
    Array,
    Mask,
    positive,
    product,
    require,
    unless_negative,
    warn,
    warn_outside,
    within,
)
from reliab.columns.codes import nds_2018
from reliab.columns.formula import MEANS_STAND_IN, RECTANGLE_DEPTH, Column, Formula, span

SLENDERNESS = (21.1, 105.7)  # as tested
LI_LENGTH_OVER_DEPTH = (4.0, 18.0)  # 100 mm squares, 400 to 1800 mm long
TAN_SLENDERNESS = (13.8, 62.4)  # 400 to 1800 mm long; a 100 mm square is assumed
# A table of tests need not hold the shape of a section, so a solid one is known by its type alone.
_SOLID_LAMINATED = ("lbl-chamfered", "lbl-square", "lbl-side-pressure")


def _regression(name: str, coefficients: list[float], slenderness: ArrayLike) -> Array:
    slenderness = positive("slenderness", slenderness)
    warn_outside(f"hong2021's {name}", "slenderness", slenderness, SLENDERNESS)
    return unless_negative(np.polyval(coefficients, slenderness))


def axial_microstrain(slenderness: ArrayLike) -> Array:
    """Eq. 4: the mean axial strain at mid-height under the ultimate load.

    Parameters
    ----------
    slenderness : array_like
        The effective length over the radius of gyration.

    Returns
    -------
    ndarray
        In millionths; NaN where the regression is below zero.

    Raises
    ------
    InputError
        If an argument is outside its range.

    Warns
    -----
    ReliabWarning
        Outside the tested slenderness.
    """
    return _regression("Eq. 4", [1.4464, -303.07, 18489], slenderness)


def lateral_microstrain(slenderness: ArrayLike) -> Array:
    """Eq. 5: the mean lateral strain at mid-height under the ultimate load.

    Parameters
    ----------
    slenderness : array_like
        The effective length over the radius of gyration.

    Returns
    -------
    ndarray
        In millionths; NaN where the regression is below zero.

    Raises
    ------
    InputError
        If an argument is outside its range.

    Warns
    -----
    ReliabWarning
        Outside the tested slenderness.
    """
    return _regression("Eq. 5", [0.4357, -92.817, 5667.2], slenderness)


def ultimate_load_kn(slenderness: ArrayLike) -> Array:
    """Eq. 6, for the paper's own section and rig. The rig restrained the ends: this is no pinned load.

    Parameters
    ----------
    slenderness : array_like
        The effective length over the radius of gyration.

    Returns
    -------
    ndarray
        In kN; NaN where the regression is below zero.

    Raises
    ------
    InputError
        If an argument is outside its range.

    Warns
    -----
    ReliabWarning
        Outside the tested slenderness.
    """
    return _regression("Eq. 6", [-3.24, 561.93], slenderness)


def li_coefficient(length_over_depth: ArrayLike) -> Array:
    """Eq. 8: Li's stability coefficient for square laminated bamboo.

    Parameters
    ----------
    length_over_depth : array_like
        The effective length over the depth of the section.

    Returns
    -------
    ndarray
        The capacity over the squash load; NaN where the regression is below zero.

    Raises
    ------
    InputError
        If an argument is outside its range.

    Warns
    -----
    ReliabWarning
        Outside the tested range.
    """
    ratio = positive("length_over_depth", length_over_depth)
    warn_outside("Li's formula", "l_0 / h", ratio, LI_LENGTH_OVER_DEPTH)
    return unless_negative(np.polyval([0.000106, -0.0298, 1.1], ratio))


def tan_load_kn(slenderness: ArrayLike) -> Array:
    """Eq. 9: Tan's quadratic for one section of parallel strand bamboo. It rises past slenderness 66.

    Parameters
    ----------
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

    Warns
    -----
    ReliabWarning
        Outside the tested slenderness.
    """
    slenderness = positive("slenderness", slenderness)
    warn_outside("Tan's quadratic", "slenderness", slenderness, TAN_SLENDERNESS)
    return np.asarray(np.polyval([0.098, -12.87, 842.47], slenderness))


def tan_modified_factor(buckling_over_crushing: ArrayLike) -> Array:
    """Eq. 17, from F_cE / F_c*: the NDS factor at that ratio plus 0.4, scaled. It tends to 0.30, not 0.

    Parameters
    ----------
    buckling_over_crushing : array_like
        F_cE / F_c*: the buckling stress over the crushing stress.

    Returns
    -------
    ndarray
        The capacity over the crushing load.

    Raises
    ------
    InputError
        If an argument is outside its range.

    Warns
    -----
    ReliabWarning
        Where that is more than the buckling load.
    """
    ratio = positive("buckling_over_crushing", buckling_over_crushing)
    factor = np.where(ratio <= 1, 0.8, 0.75) * nds_2018.stability_factor(ratio + 0.4, kind="glulam")
    warn(factor > ratio, "Tan's modified factor gives more than the buckling load at this slenderness.")
    return factor


class Quartic(NamedTuple):
    """Eq. 26: w = t (a1 + a2 t), with t = (x / l) (1 - x / l).

    Attributes
    ----------
    a1_mm, a2_mm : ndarray
        In mm.
    """

    a1_mm: Array
    a2_mm: Array

    def deflection_mm(self, x_over_length: ArrayLike = 0.5) -> Array:
        """The deflection w along the column.

        Parameters
        ----------
        x_over_length : array_like, default 0.5
            From 0 to 1.

        Returns
        -------
        ndarray
            In mm.

        Raises
        ------
        InputError
            If an argument is outside its range.
        """
        x = np.asarray(x_over_length, dtype=float)
        require("x_over_length", x, (x >= 0) & (x <= 1), "between 0 and 1")
        return np.asarray(x * (1 - x) * (self.a1_mm + self.a2_mm * x * (1 - x)))


def quartic_deflection(
    *,
    load_kn: ArrayLike,
    shortening_mm: ArrayLike,
    length_mm: ArrayLike,
    e_mpa: ArrayLike,
    inertia_mm4: ArrayLike,
) -> Quartic:
    """Eq. 20, 27 and 28: the shape with this shortening whose Rayleigh quotient is this load.

    Of the two shapes it returns that of Table 4, with the smaller |a2 / a1|. The paper puts all the
    shortening down to bending, though most is axial strain, so the deflection is far above the measured one.

    Parameters
    ----------
    load_kn : array_like
        The axial load, in kN.
    shortening_mm : array_like
        How far the ends have come together, in mm.
    length_mm : array_like
        The length between the supports, in mm.
    e_mpa : array_like
        The modulus of elasticity, in MPa.
    inertia_mm4 : array_like
        The second moment of area, in mm4.

    Returns
    -------
    Quartic

    Raises
    ------
    InputError
        If the load is not from 1.0006 to 17.2 times the pinned Euler load.
    """
    length = positive("length_mm", length_mm)
    load = 1000 * positive("load_kn", load_kn) * length**2 / product(e_mpa=e_mpa, inertia_mm4=inertia_mm4)
    # With r = a2 / a1, Eq. 20 reads 84 (5 + r^2) = load (35 + 14 r + 2 r^2).
    discriminant = (14 * load) ** 2 - 4 * (84 - 2 * load) * (420 - 35 * load)
    rule = "from 1.0006 to 17.2: no quartic shape has another Rayleigh quotient"
    require("The load over the pinned Euler load", load / np.pi**2, discriminant >= 0, rule)
    ratio = 2 * (420 - 35 * load) / (14 * load + np.sqrt(discriminant))
    a1 = np.sqrt(210 * length * positive("shortening_mm", shortening_mm) / (35 + 14 * ratio + 2 * ratio**2))
    return Quartic(a1, a1 * ratio)


def formulas() -> Iterator[Formula]:
    """This module's entries in the catalogue."""
    yield Formula(
        name="hong2021",
        title="Hong et al. (2021), chamfered laminated bamboo",
        equation="N = 561.93 - 3.24 lambda, in kN",
        source="hong2021, Eq. 6",
        status="paper",
        needs_modulus=False,
        scope=f"lbl-chamfered of 9800 mm2, slenderness {span(SLENDERNESS)}",
        note="A load in kN whatever the strength, fitted to columns whose ends were restrained.",
        covers=lambda c: (
            (c.column_type == "lbl-chamfered") & _has_area(c, 9800) & within(c.slenderness, SLENDERNESS)
        ),
        predict=lambda c: ultimate_load_kn(c.slenderness),
    )
    yield Formula(
        name="li",
        title="Li et al. (2015), laminated bamboo",
        equation="k = 1.1 - 0.0298 (l_0 / h) + 0.000106 (l_0 / h)^2",
        source="Li et al. (2015), as quoted by hong2021, Eq. 8",
        status="secondary",
        needs_modulus=False,
        scope=f"solid laminated bamboo, l_0 / h {span(LI_LENGTH_OVER_DEPTH)}",
        note=RECTANGLE_DEPTH,
        covers=lambda c: (
            (c.column_type in _SOLID_LAMINATED) & within(c.length_over_depth, LI_LENGTH_OVER_DEPTH)
        ),
        predict=lambda c: c.squash_kn * li_coefficient(c.length_over_depth),
    )
    yield Formula(
        name="tan-quadratic",
        title="Tan et al. (2020), quadratic",
        equation="N = 842.47 - 12.87 lambda + 0.098 lambda^2, in kN",
        source="Tan et al. (2020), as quoted by hong2021, Eq. 9",
        status="secondary",
        needs_modulus=False,
        scope=f"solid engineered bamboo of 10000 mm2, slenderness {span(TAN_SLENDERNESS)}",
        note="A load in kN whatever the strength. Its section is assumed to be a 100 mm square.",
        covers=lambda c: (
            (c.column_type in (*_SOLID_LAMINATED, "scrimber-solid"))
            & _has_area(c, 10_000)
            & within(c.slenderness, TAN_SLENDERNESS)
        ),
        predict=lambda c: tan_load_kn(c.slenderness),
    )
    yield Formula(
        name="tan-modified",
        title="Tan et al. (2021), modified NDS",
        equation="k = 0.8 C_P(a + 0.4), or 0.75 of it if a > 1, "
        "with the NDS's C_P for glulam and a = F_cE / f_c",
        source="Tan et al. (2021), as quoted by hong2021, Eq. 17",
        status="secondary",
        needs_modulus=True,
        scope="solid laminated bamboo, l_e / d up to 50",
        note=f"{MEANS_STAND_IN} {RECTANGLE_DEPTH} The range is assumed to be that of the NDS. "
        "Slender loads exceed Euler's.",
        covers=lambda c: (
            (c.column_type in _SOLID_LAMINATED) & within(c.length_over_depth, nds_2018.LENGTH_OVER_DEPTH)
        ),
        predict=_tan_modified,
    )


def _has_area(column: Column, area_mm2: float) -> Mask:
    return within(column.area_mm2, (0.97 * area_mm2, 1.03 * area_mm2))


def _tan_modified(c: Column) -> Array:
    ratio = nds_2018.buckling_stress_mpa(c.e_mpa, c.length_over_depth) / np.asarray(c.fc_mpa)
    return c.squash_kn * tan_modified_factor(ratio)
