"""A small made-up campaign: axial tests between pins and in clamps, and eccentric tests between pins."""

import numpy as np
import pandas as pd
import support
from scipy.optimize import brentq

SIDE = 90.0
RADIUS, KERN = SIDE / np.sqrt(12), SIDE / 6
KAPPA = 1.6  # the compressive strength over that in bending


def first_yield_kn(slenderness, eccentricity_mm, kappa=KAPPA):
    """Perry's bowed strut with the secant formula's moment, in stresses."""
    strength, euler = support.EFFICIENCY * support.FC, np.pi**2 * support.E / slenderness**2
    bow = support.IMPERFECTION * np.sqrt(strength / euler)

    def excess(stress):
        of_load = kappa * eccentricity_mm / KERN / np.cos(np.pi / 2 * np.sqrt(stress / euler))
        return stress * (1 + bow / (1 - stress / euler) + of_load) - strength

    return brentq(excess, 0, 0.999999 * euler) * support.AREA / 1000


def campaign(series, kappa=KAPPA, study="lab"):
    """`series` has the length, the supports and the eccentricity of three columns each."""
    random = np.random.default_rng(0)
    return pd.DataFrame(
        {
            "study": study,
            "specimen": f"{ends}-{length}-{e}-{number}",
            "column_type": "poplar-lvl",
            "material": "poplar",
            "width_mm": SIDE,
            "depth_mm": SIDE,
            "member_length_mm": length,
            "ends": ends,
            "eccentricity_mm": e,
            "fc_mpa": support.FC,
            "e_mpa": support.E,
            "load_kn": first_yield_kn(length / RADIUS * (0.55 if ends == "fixed" else 1), e, kappa)
            * random.lognormal(0, 0.05),
        }
        for length, ends, e in series
        for number in range(3)
    )


AXIAL = [(500, "pinned", 0), (1300, "pinned", 0), (2300, "pinned", 0)]
CLAMPED = [(3000, "fixed", 0)]
ECCENTRIC = [(500, "pinned", 15), (500, "pinned", 45), (1300, "pinned", 30)]
