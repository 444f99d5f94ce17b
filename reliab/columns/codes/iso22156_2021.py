"""ISO 22156:2021: round bamboo culms in compression, known from one note and one calculator.

Where the safety factor enters is uncertain, and matters for slender culms. Both readings are offered.
"""

from collections.abc import Iterator

import numpy as np
from numpy.typing import ArrayLike

from reliab.columns.checks import Array, choose, non_negative, positive, product, require
from reliab.columns.curves import euler_load_kn, squash_load_kn, ylinen
from reliab.columns.formula import MEANS_STAND_IN, Formula

SOURCE = "ISO 22156:2021, as one calculator has it (github.com/odrru/bamboo-culm-sizer)"
UNCONFIRMED = ("allowable_load_by_stress_kn",)

C = 0.8
SAFETY_FACTOR = 2.0
REDUNDANCY = {"single": 0.9, "four-or-more": 1.1}  # C_R, by the number of parallel culms
DURATION = {  # C_DF, by service class
    1: {"permanent": 0.60, "transient": 0.75, "instantaneous": 1.00},
    2: {"permanent": 0.55, "transient": 0.65, "instantaneous": 0.85},
}


def bow_factor(bow_over_length: ArrayLike) -> Array:
    """C_bow, the factor on the Euler load of a bowed culm.

    Parameters
    ----------
    bow_over_length : array_like
        The initial bow over the length, below 0.02.

    Returns
    -------
    ndarray
        From 0 to 1.

    Raises
    ------
    InputError
        If an argument is outside its range.
    """
    bow = non_negative("bow_over_length", bow_over_length)
    return 1 - require("bow_over_length", bow, bow < 0.02, "below 0.02") / 0.02


def strength_factor(
    *, culms: str, service_class: int, duration: str, temperature_factor: ArrayLike = 1
) -> Array:
    """C_R C_DF C_T / FS, from a characteristic to an allowable value.

    Parameters
    ----------
    culms : {"single", "four-or-more"}
        How many culms share the load.
    service_class : {1, 2}
        The drier class is 1.
    duration : {"permanent", "transient", "instantaneous"}
        That of the load.
    temperature_factor : array_like, default 1
        C_T, which is 1 up to 38 C.

    Returns
    -------
    ndarray
        Without a unit.

    Raises
    ------
    InputError
        If an argument is outside its range, or is not a known name.

    Examples
    --------
    >>> from reliab.columns.codes.iso22156_2021 import strength_factor
    >>> factor = strength_factor(culms="single", service_class=1, duration="permanent")
    >>> print(f"{factor:.2f}")  # 0.9 x 0.6 / 2
    0.27
    """
    c_df = choose("duration", duration, choose("service_class", service_class, DURATION))
    c_r = choose("culms", culms, REDUNDANCY)
    return c_r * c_df * positive("temperature_factor", temperature_factor) / SAFETY_FACTOR


def capacity_kn(
    *,
    area_mm2: ArrayLike,
    slenderness: ArrayLike,
    fck_mpa: ArrayLike,
    ek_mpa: ArrayLike,
    bow_over_length: ArrayLike,
) -> Array:
    """P_cr: Ylinen's interaction of the crushing load and the Euler load times C_bow.

    Parameters
    ----------
    area_mm2 : array_like
        The area of the section, in mm2.
    slenderness : array_like
        The effective length over the radius of gyration.
    fck_mpa : array_like
        The characteristic compressive strength, in MPa.
    ek_mpa : array_like
        The characteristic modulus, in MPa.
    bow_over_length : array_like
        The initial bow over the length, below 0.02.

    Returns
    -------
    ndarray
        In kN, with no factor of safety.

    Raises
    ------
    InputError
        If an argument is outside its range.
    """
    area = positive("area_mm2", area_mm2)
    crushing = squash_load_kn(area, positive("fck_mpa", fck_mpa))
    euler = euler_load_kn(area, positive("slenderness", slenderness), positive("ek_mpa", ek_mpa))
    return np.asarray(crushing * ylinen(np.sqrt(crushing / (euler * bow_factor(bow_over_length))), C))


def allowable_load_kn(*, capacity_kn: ArrayLike, factor: ArrayLike) -> Array:
    """The reading of the IStructE's manual (2025): `strength_factor` scales all of `capacity_kn`.

    Parameters
    ----------
    capacity_kn : array_like
        P_cr, in kN.
    factor : array_like
        What `strength_factor` gives.

    Returns
    -------
    ndarray
        In kN.

    Raises
    ------
    InputError
        If an argument is outside its range.
    """
    return product(capacity_kn=capacity_kn, factor=factor)


def allowable_load_by_stress_kn(
    *,
    area_mm2: ArrayLike,
    slenderness: ArrayLike,
    fck_mpa: ArrayLike,
    ek_mpa: ArrayLike,
    bow_over_length: ArrayLike,
    factor: ArrayLike,
    modulus_factor: ArrayLike,
) -> Array:
    """Probably ISO's own reading: `strength_factor` scales crushing, and C_DE C_T scales buckling.

    Parameters
    ----------
    area_mm2 : array_like
        The area of the section, in mm2.
    slenderness : array_like
        The effective length over the radius of gyration.
    fck_mpa : array_like
        The characteristic compressive strength, in MPa.
    ek_mpa : array_like
        The characteristic modulus, in MPa.
    bow_over_length : array_like
        The initial bow over the length, below 0.02.
    factor : array_like
        What `strength_factor` gives.
    modulus_factor : array_like
        C_DE C_T.

    Returns
    -------
    ndarray
        In kN.

    Raises
    ------
    InputError
        If an argument is outside its range.
    """
    return capacity_kn(
        area_mm2=area_mm2,
        slenderness=slenderness,
        fck_mpa=product(fck_mpa=fck_mpa, factor=factor),
        ek_mpa=product(ek_mpa=ek_mpa, modulus_factor=modulus_factor),
        bow_over_length=bow_over_length,
    )


def formulas() -> Iterator[Formula]:
    """This module's entries in the catalogue."""
    yield Formula(
        name="iso22156-2021",
        title="ISO 22156:2021",
        equation=f"k = h - sqrt(h^2 - a / c), with h = (1 + a) / (2 c), "
        f"a = C_bow pi^2 E / (lambda^2 f_c) and c = {C:g}",
        source=SOURCE,
        status="secondary",
        needs_modulus=True,
        scope="round culms",
        note=f"{MEANS_STAND_IN} The culm is assumed straight, since a table of tests holds no bow.",
        covers=lambda c: c.is_tube | (c.column_type == "culm"),
        predict=lambda c: capacity_kn(
            area_mm2=c.area_mm2,
            slenderness=c.slenderness,
            fck_mpa=c.fc_mpa,
            ek_mpa=c.e_mpa,
            bow_over_length=0,
        ),
    )
