"""EN 1995-1-1 (Eurocode 5): columns in compression, with or without bending about one axis."""

from collections.abc import Iterator

import numpy as np
from numpy.typing import ArrayLike

from reliab.columns.checks import Array, choose, non_negative, positive, product
from reliab.columns.curves import perry_robertson, relative_slenderness
from reliab.columns.formula import MEANS_STAND_IN, Formula

SOURCE = "EN 1995-1-1, from secondary sources; k_mod from the JCSS Probabilistic Model Code, timber"
UNCONFIRMED = ("k_c = 1 up to a relative slenderness of 0.3",)
INTERACTION_SOURCE = (
    "EN 1995-1-1, Eq. 6.19, 6.23 and 6.24, as one program has them "
    "(github.com/knippershelbig/StructuralDesignKit_Holz); k_m and the limit of 0.3 from worked examples "
    "(eurocode.us/structural-timber-design)"
)
INTERACTION_UNCONFIRMED = ("k_m = 1 for a section that is no rectangle",)

EQUATION = (
    "k = 1 / (h + sqrt(h^2 - lambda_rel^2)) <= 1, "
    "where h = (1 + beta_c (lambda_rel - 0.3) + lambda_rel^2) / 2"
)
PLATEAU = 0.3
STRAIGHTNESS = {"solid": 0.2, "glulam": 0.1, "lvl": 0.1}  # beta_c
PARTIAL_FACTOR = {"solid": 1.3, "glulam": 1.25, "lvl": 1.2}  # gamma_M
RECTANGLE_K_M = 0.7
_SHELTERED = {"permanent": 0.6, "long": 0.7, "medium": 0.8, "short": 0.9, "instantaneous": 1.1}
_EXPOSED = {"permanent": 0.5, "long": 0.55, "medium": 0.65, "short": 0.7, "instantaneous": 0.9}


def modification_factor(*, service_class: int, duration: str) -> float:
    """k_mod, the factor for the duration of load and for moisture.

    Parameters
    ----------
    service_class : {1, 2, 3}
        From heated rooms to the open air.
    duration : {"permanent", "long", "medium", "short", "instantaneous"}
        That of the shortest load.

    Returns
    -------
    float

    Raises
    ------
    InputError
        If the class or the duration is not known.
    """
    table = choose("service_class", service_class, {1: _SHELTERED, 2: _SHELTERED, 3: _EXPOSED})
    return choose("duration", duration, table)


def instability_factor(slenderness: ArrayLike, *, fck_mpa: ArrayLike, e05_mpa: ArrayLike, kind: str) -> Array:
    """k_c: the Perry-Robertson curve with the imperfection term beta_c (lambda_rel - 0.3).

    Parameters
    ----------
    slenderness : array_like
        The effective length over the radius of gyration.
    fck_mpa : array_like
        The characteristic compressive strength, in MPa.
    e05_mpa : array_like
        The 5 % fractile of the modulus, in MPa.
    kind : {"solid", "glulam", "lvl"}
        The product, which sets beta_c and gamma_M.

    Returns
    -------
    ndarray
        The capacity over the squash load.

    Raises
    ------
    InputError
        If an argument is outside its range, or is not a known name.
    """
    relative = relative_slenderness(
        non_negative("slenderness", slenderness), positive("fck_mpa", fck_mpa), positive("e05_mpa", e05_mpa)
    )
    imperfection = choose("kind", kind, STRAIGHTNESS) * (1 - PLATEAU / np.maximum(relative, PLATEAU))
    return np.asarray(perry_robertson(relative, imperfection))


def design_resistance_kn(
    *,
    area_mm2: ArrayLike,
    slenderness: ArrayLike,
    fck_mpa: ArrayLike,
    e05_mpa: ArrayLike,
    kind: str,
    service_class: int,
    duration: str,
) -> Array:
    """The design resistance, k_c k_mod f_c,0,k A / gamma_M.

    Parameters
    ----------
    area_mm2 : array_like
        The area of the section, in mm2.
    slenderness : array_like
        The effective length over the radius of gyration.
    fck_mpa : array_like
        The characteristic compressive strength, in MPa.
    e05_mpa : array_like
        The 5 % fractile of the modulus, in MPa.
    kind : {"solid", "glulam", "lvl"}
        The product, which sets beta_c and gamma_M.
    service_class : {1, 2, 3}
        From heated rooms to the open air.
    duration : {"permanent", "long", "medium", "short", "instantaneous"}
        That of the shortest load.

    Returns
    -------
    ndarray
        In kN.

    Raises
    ------
    InputError
        If an argument is outside its range, or is not a known name.

    Examples
    --------
    >>> from reliab.columns.codes.en1995_1_1 import design_resistance_kn
    >>> glulam = {"fck_mpa": 25, "e05_mpa": 9600, "kind": "glulam", "service_class": 1}
    >>> print(f"{design_resistance_kn(area_mm2=1e4, slenderness=10, duration='medium', **glulam):.0f}")
    160
    """
    k_c = instability_factor(slenderness, fck_mpa=fck_mpa, e05_mpa=e05_mpa, kind=kind)
    k_mod = modification_factor(service_class=service_class, duration=duration)
    return k_c * k_mod * product(area_mm2=area_mm2, fck_mpa=fck_mpa) / PARTIAL_FACTOR[kind] / 1000


def interaction(
    *,
    compression_mpa: ArrayLike,
    bending_mpa: ArrayLike,
    slenderness: ArrayLike,
    other_slenderness: ArrayLike,
    fcd_mpa: ArrayLike,
    fmd_mpa: ArrayLike,
    fck_mpa: ArrayLike,
    e05_mpa: ArrayLike,
    kind: str,
    rectangular: bool = False,
) -> Array:
    """The check of compression with bending about one axis, by 6.2.4 and 6.3.2.

    Up to a relative slenderness of 0.3 about both axes it is (sigma_c / f_cd)^2 + sigma_m / f_md. Beyond,
    it is the greater of sigma_c / (k_c f_cd) + sigma_m / f_md in the plane of bending, and of the same with
    k_m on the second term about the other axis. Lateral torsional buckling (6.3.3) is not checked.

    Parameters
    ----------
    compression_mpa, bending_mpa : array_like
        The design stresses N / A and M / W, in MPa. M is the greatest first-order moment.
    slenderness, other_slenderness : array_like
        The effective length over the radius of gyration, in the plane of bending and about the other axis.
    fcd_mpa, fmd_mpa : array_like
        The design strengths in compression and in bending, in MPa.
    fck_mpa, e05_mpa : array_like
        The characteristic compressive strength and the 5 % fractile of the modulus, in MPa.
    kind : {"solid", "glulam", "lvl"}
        The product, which sets beta_c.
    rectangular : bool, default False
        Whether the section is a rectangle, for which k_m is 0.7 and not 1.

    Returns
    -------
    ndarray
        The left side of the check, which passes up to 1.

    Raises
    ------
    InputError
        If an argument is outside its range, or is not a known name.

    Examples
    --------
    >>> from reliab.columns.codes.en1995_1_1 import interaction
    >>> glulam = {"fcd_mpa": 16, "fmd_mpa": 16, "fck_mpa": 25, "e05_mpa": 9600, "kind": "glulam"}
    >>> stocky = {"slenderness": 10, "other_slenderness": 10}
    >>> print(interaction(compression_mpa=8, bending_mpa=4, **stocky, **glulam))  # 0.5^2 + 0.25
    0.5
    """
    pressed = non_negative("compression_mpa", compression_mpa) / positive("fcd_mpa", fcd_mpa)
    bent = non_negative("bending_mpa", bending_mpa) / positive("fmd_mpa", fmd_mpa)
    both = non_negative("slenderness", slenderness), non_negative("other_slenderness", other_slenderness)
    k_c, other_k_c = (instability_factor(own, fck_mpa=fck_mpa, e05_mpa=e05_mpa, kind=kind) for own in both)
    k_m = RECTANGLE_K_M if rectangular else 1.0
    is_stocky = relative_slenderness(np.maximum(*both), np.asarray(fck_mpa), np.asarray(e05_mpa)) <= PLATEAU
    of_member = np.maximum(pressed / k_c + bent, pressed / other_k_c + k_m * bent)
    return np.where(is_stocky, pressed**2 + bent, of_member)


def formulas() -> Iterator[Formula]:
    """This module's entries in the catalogue."""
    return map(_formula, ("solid", "glulam"))


def _formula(kind: str) -> Formula:
    return Formula(
        name=f"en1995-1-1-{kind}",
        title=f"Eurocode 5, {kind.replace('solid', 'solid timber')}",
        equation=f"{EQUATION}, with beta_c = {STRAIGHTNESS[kind]:g}",
        source=SOURCE,
        status="secondary",
        needs_modulus=True,
        scope="any column",
        note=f"{MEANS_STAND_IN} Unconfirmed: {UNCONFIRMED[0]}.",
        covers=lambda _: True,
        predict=lambda c: (
            c.squash_kn * instability_factor(c.slenderness, fck_mpa=c.fc_mpa, e05_mpa=c.e_mpa, kind=kind)
        ),
    )
