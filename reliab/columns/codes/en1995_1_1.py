"""EN 1995-1-1 (Eurocode 5): columns in axial compression."""

from collections.abc import Iterator

import numpy as np
from numpy.typing import ArrayLike

from reliab.columns.checks import Array, choose, non_negative, positive, product
from reliab.columns.curves import perry_robertson, relative_slenderness
from reliab.columns.formula import MEANS_STAND_IN, Formula

SOURCE = "EN 1995-1-1, from secondary sources; k_mod from the JCSS Probabilistic Model Code, timber"
UNCONFIRMED = ("k_c = 1 up to a relative slenderness of 0.3",)

PLATEAU = 0.3
STRAIGHTNESS = {"solid": 0.2, "glulam": 0.1, "lvl": 0.1}  # beta_c
PARTIAL_FACTOR = {"solid": 1.3, "glulam": 1.25, "lvl": 1.2}  # gamma_M
_SHELTERED = {"permanent": 0.6, "long": 0.7, "medium": 0.8, "short": 0.9, "instantaneous": 1.1}
_EXPOSED = {"permanent": 0.5, "long": 0.55, "medium": 0.65, "short": 0.7, "instantaneous": 0.9}


def modification_factor(*, service_class: int, duration: str) -> float:
    """k_mod."""
    table = choose("service_class", service_class, {1: _SHELTERED, 2: _SHELTERED, 3: _EXPOSED})
    return choose("duration", duration, table)


def instability_factor(slenderness: ArrayLike, *, fck_mpa: ArrayLike, e05_mpa: ArrayLike, kind: str) -> Array:
    """k_c: the Perry-Robertson curve with the imperfection term beta_c (lambda_rel - 0.3)."""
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
    """k_c k_mod f_c,0,k A / gamma_M."""
    k_c = instability_factor(slenderness, fck_mpa=fck_mpa, e05_mpa=e05_mpa, kind=kind)
    k_mod = modification_factor(service_class=service_class, duration=duration)
    return k_c * k_mod * product(area_mm2=area_mm2, fck_mpa=fck_mpa) / PARTIAL_FACTOR[kind] / 1000


def formulas() -> Iterator[Formula]:
    """This module's entries in the catalogue."""
    return map(_formula, ("solid", "glulam"))


def _formula(kind: str) -> Formula:
    return Formula(
        name=f"en1995-1-1-{kind}",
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
