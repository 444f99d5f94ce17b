"""NSR-10, G.12: Guadua culms in compression and bending, by allowable stress, from one transcription.

As transcribed, the branches do not meet at C_k: the stress falls there from 0.60 to 0.50 of F'_c.
"""

import math
from collections.abc import Iterator

import numpy as np
from numpy.typing import ArrayLike

from reliab.columns.checks import Array, non_negative, positive, warn_outside, within
from reliab.columns.codes._second_order import amplified
from reliab.columns.formula import MEANS_STAND_IN, Column, Formula

SOURCE = "NSR-10, G.12.9-6 to G.12.9-9, as one transcription has it (github.com/osvo/NSR-10)"
UNCONFIRMED: tuple[str, ...] = ()
INTERACTION_SOURCE = "NSR-10, G.12.10-2 to G.12.10-4, as one transcription has it (github.com/osvo/NSR-10)"
INTERACTION_UNCONFIRMED = ("f_c / F'_c includes the column's reduction for slenderness, as in G.12.9-8",)

SLENDERNESS = (0.0, 150.0)
SHORT_BELOW = 30.0
BUCKLING = 3.3  # pi^2 over a factor of safety of about 3
_AMPLIFYING_LOAD_FACTOR = 1.5


def allowable_stress_mpa(slenderness: ArrayLike, *, fc_allowable_mpa: ArrayLike, e05_mpa: ArrayLike) -> Array:
    """The allowable compressive stress of a short, an intermediate or a long column.

    Parameters
    ----------
    slenderness : array_like
        The effective length over the radius of gyration.
    fc_allowable_mpa : array_like
        F'_c, the allowable stress with its adjustments, in MPa.
    e05_mpa : array_like
        E_0.05, the 5 % fractile of the modulus, in MPa.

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
        Beyond a slenderness of 150.

    Examples
    --------
    >>> from reliab.columns.codes.nsr10 import allowable_stress_mpa
    >>> print(f"{allowable_stress_mpa(100, fc_allowable_mpa=14, e05_mpa=7500):.3f}")  # 3.3 x 7500 / 100^2
    2.475
    """
    slenderness = non_negative("slenderness", slenderness)
    warn_outside("NSR-10's column formula", "slenderness", slenderness, SLENDERNESS)
    strength, modulus = positive("fc_allowable_mpa", fc_allowable_mpa), positive("e05_mpa", e05_mpa)
    limit = 2.565 * np.sqrt(modulus / strength)
    intermediate = strength * (1 - 0.4 * (slenderness / limit) ** 3)
    long = BUCKLING * modulus / np.maximum(slenderness, limit) ** 2
    return np.where(slenderness < SHORT_BELOW, strength, np.where(slenderness <= limit, intermediate, long))


def interaction(
    *,
    compression_mpa: ArrayLike,
    bending_mpa: ArrayLike,
    slenderness: ArrayLike,
    fc_allowable_mpa: ArrayLike,
    fb_allowable_mpa: ArrayLike,
    e05_mpa: ArrayLike,
) -> Array:
    """The check of a culm in compression with bending, by G.12.10.2.

    It is f_c / F'_c + k_m f_b / F'_b, with k_m = 1 / (1 - 1.5 N / N_cr). The first term is taken as the
    stress over `allowable_stress_mpa`, so that it is the axial check if there is no bending.

    Parameters
    ----------
    compression_mpa, bending_mpa : array_like
        The stresses N / A and M / S under service loads, in MPa.
    slenderness : array_like
        The effective length over the radius of gyration.
    fc_allowable_mpa, fb_allowable_mpa : array_like
        F'_c and F'_b, the allowable stresses with their adjustments, in MPa.
    e05_mpa : array_like
        E_0.05, the 5 % fractile of the modulus, in MPa.

    Returns
    -------
    ndarray
        The left side of the check, which passes up to 1. It is infinite once 1.5 N reaches N_cr.

    Raises
    ------
    InputError
        If an argument is outside its range.
    """
    allowed = allowable_stress_mpa(slenderness, fc_allowable_mpa=fc_allowable_mpa, e05_mpa=e05_mpa)
    stress = non_negative("compression_mpa", compression_mpa)
    of_euler = stress * np.square(slenderness) / (math.pi**2 * np.asarray(e05_mpa))
    bent = non_negative("bending_mpa", bending_mpa) / positive("fb_allowable_mpa", fb_allowable_mpa)
    return np.asarray(stress / allowed + amplified(bent, _AMPLIFYING_LOAD_FACTOR * of_euler))


def formulas() -> Iterator[Formula]:
    """This module's entries in the catalogue."""
    yield Formula(
        name="nsr-10",
        title="NSR-10, Guadua culms",
        equation="k = 1 if lambda < 30, 1 - 0.4 (lambda / C_k)^3 up to C_k = 4.44 sqrt(E / f_c), and then "
        "pi^2 E / (lambda^2 f_c)",
        source=SOURCE,
        status="secondary",
        needs_modulus=True,
        scope="round culms, slenderness up to 150",
        note=f"{MEANS_STAND_IN} The factor of safety is taken out of the 3.3, "
        "so a long column has Euler's load.",
        covers=lambda c: (c.is_tube | (c.column_type == "culm")) & within(c.slenderness, SLENDERNESS),
        predict=_without_safety,
    )


def _without_safety(c: Column) -> Array:
    modulus = np.multiply(c.e_mpa, math.pi**2 / BUCKLING)
    stress = allowable_stress_mpa(c.slenderness, fc_allowable_mpa=c.fc_mpa, e05_mpa=modulus)
    return np.asarray(stress * np.asarray(c.area_mm2) / 1000)
