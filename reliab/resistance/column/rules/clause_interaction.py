"""A clause's check for compression with bending about one axis, built on its own axial resistance.

A Perry-Robertson column reaches its strength where N / N_R + M / (M_R (1 - k_c N / N_E)) = 1. That is exact,
and needs only the column's axial resistance N_R, so it serves every form of clause.
"""

import math
from collections.abc import Mapping
from typing import Any

import numpy as np

from reliab.columns.bending import Bending
from reliab.resistance.column.rules.clause_forms import FORMS

_NO_LENGTH = 1e-9  # stands for a slenderness of 0, by which some forms divide

_WORDING = (
    "Under a load with the eccentricity e about one axis, the axial check must hold about both axes, and "
    "also N / N_R + C_m N e / (M_R (1 - k_c N / N_E)) <= 1 for the member and N / N_0 + N e / M_R <= 1 for "
    "its end. N is the left side of the axial check. N_R is its right side in the plane of bending, N_0 is "
    "N_R at lambda = 0, and k_c = N_R / N_0. In that plane N_E = {euler}, but at least N_R. "
    "M_R = k_b W N_0 / A, with the elastic section modulus W and k_b = {bending_ratio:.2f}. "
    "C_m = 0.6 + 0.4 psi, but at least 0.4, and 1 if the column sways. e is that of the end where it is "
    "larger, and psi is the other end's over it, positive in single curvature."
)


def has_interaction(clause: Mapping[str, Any]) -> bool:
    """Whether a row of a table of clauses has a check for eccentric load."""
    return math.isfinite(clause.get("bending_ratio", math.nan))


def eccentric_stress(
    figures: Mapping[str, Any], slenderness: Any, k_mod: Any, k_e: Any, bending: Bending
) -> np.ndarray:
    """The greatest N / A that passes all the checks, in MPa. `slenderness` is the greater of the two."""
    form, in_plane = FORMS[figures["form"]], slenderness * bending.slenderness_ratio
    axial, member, section = (
        form.design_stress(np.asarray(own), k_mod, k_e, figures)
        for own in (slenderness, in_plane, _NO_LENGTH)
    )
    k_c, of_end = member / section, bending.relative_eccentricity / figures["bending_ratio"]
    c_m = np.maximum(0.6 + 0.4 * np.asarray(bending.end_ratio), 0.4)
    # The member's check is a quadratic in x = N / N_R: (1 - x) (1 - amplified x) = bent x.
    amplified = k_c * np.minimum(member / (k_e * form.euler.stress(in_plane, figures)), 1)
    bent = k_c * c_m * of_end
    half = (1 + amplified + bent) / 2
    share = 1 / (half + np.sqrt(np.maximum(half**2 - amplified, 0)))
    with_bending = np.minimum(share * member, section / (1 + of_end))
    return np.where(of_end > 0, np.minimum(axial, with_bending), axial)


def interaction_wording(clause: Mapping[str, Any]) -> str:
    return _WORDING.format(euler=FORMS[clause["form"]].euler.wording, bending_ratio=clause["bending_ratio"])


def interaction_equations(form: str) -> tuple[str, ...]:
    """In LaTeX, like a form's `equations`. k_b is a row's `bending_ratio`."""
    own = FORMS[form]
    return (
        r"\frac{N}{N_R} + \frac{C_m \, N e}{M_R \, (1 - k_c N / N_E)} \le 1",
        r"\frac{N}{N_0} + \frac{N e}{M_R} \le 1",
        r"M_R = k_b \, W N_0 / A",
        r"k_c = N_R / N_0",
        "N_E = " + own.euler.equation % ({"gamma_m": r"\gamma_M", "ek_mpa": "E_k"} | dict(own.symbols)),
        r"C_m = 0.6 + 0.4 \, \psi \ge 0.4",
    )
