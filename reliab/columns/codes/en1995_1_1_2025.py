"""EN 1995-1-1:2025: the earlier edition's k_c, with a straightness factor that follows from the material."""

from collections.abc import Iterator

import numpy as np
from numpy.typing import ArrayLike

from reliab.columns.checks import Array, choose, positive
from reliab.columns.codes.en1995_1_1 import EQUATION
from reliab.columns.curves import eurocode, relative_slenderness
from reliab.columns.formula import MEANS_STAND_IN, Column, Formula

SOURCE = "EN 1995-1-1:2025, Eq. 8.40 and Table 8.2, as one program has them (github.com/pcachim/eurocodepy)"
UNCONFIRMED = ("k_c = 1 up to a relative slenderness of 0.3",)

BOW = {"solid": 1 / 400, "glulam": 1 / 1000, "lvl": 1 / 1000}  # eps_0, over the length


def straightness_factor(
    *, bow: ArrayLike, fck_mpa: ArrayLike, ek_mpa: ArrayLike, fmk_mpa: ArrayLike
) -> Array:
    """beta_c, which follows from the bow and the material.

    Parameters
    ----------
    bow : array_like
        eps_0, the initial bow over the length.
    fck_mpa : array_like
        The characteristic compressive strength, in MPa.
    ek_mpa : array_like
        The characteristic modulus, in MPa.
    fmk_mpa : array_like
        The characteristic bending strength, in MPa.

    Returns
    -------
    ndarray
        Without a unit.

    Raises
    ------
    InputError
        If an argument is outside its range.
    """
    strength = positive("fck_mpa", fck_mpa)
    root = np.sqrt(3 * positive("ek_mpa", ek_mpa) / strength)
    return np.asarray(positive("bow", bow) * np.pi * root * strength / positive("fmk_mpa", fmk_mpa))


def instability_factor(
    slenderness: ArrayLike, *, fck_mpa: ArrayLike, ek_mpa: ArrayLike, fmk_mpa: ArrayLike, kind: str
) -> Array:
    """k_c, with the straightness factor of this edition.

    Parameters
    ----------
    slenderness : array_like
        The effective length over the radius of gyration.
    fck_mpa : array_like
        The characteristic compressive strength, in MPa.
    ek_mpa : array_like
        The characteristic modulus, in MPa.
    fmk_mpa : array_like
        The characteristic bending strength, in MPa.
    kind : {"solid", "glulam", "lvl"}
        The product, which sets the bow.

    Returns
    -------
    ndarray
        The capacity over the squash load.

    Raises
    ------
    InputError
        If an argument is outside its range, or is not a known name.
    """
    bow = choose("kind", kind, BOW)
    beta_c = straightness_factor(bow=bow, fck_mpa=fck_mpa, ek_mpa=ek_mpa, fmk_mpa=fmk_mpa)
    relative = relative_slenderness(
        positive("slenderness", slenderness), np.asarray(fck_mpa), np.asarray(ek_mpa)
    )
    return np.asarray(eurocode(relative, beta_c))


def formulas() -> Iterator[Formula]:
    """This module's entries in the catalogue."""
    return map(_formula, ("solid", "glulam"))


def _formula(kind: str) -> Formula:
    def predict(c: Column) -> Array:
        material = {"fck_mpa": c.fc_mpa, "ek_mpa": c.e_mpa, "fmk_mpa": c.fc_mpa}
        return c.squash_kn * instability_factor(c.slenderness, **material, kind=kind)

    return Formula(
        name=f"en1995-1-1-2025-{kind}",
        title=f"Eurocode 5 of 2025, {kind.replace('solid', 'solid timber')}",
        equation=f"{EQUATION}, with beta_c from a bow of 1 / {1 / BOW[kind]:.0f}",
        source=SOURCE,
        status="secondary",
        needs_modulus=True,
        scope="any column",
        note=f"{MEANS_STAND_IN} The bending strength is assumed to equal f_c, since a table of tests "
        "holds none.",
        covers=lambda _: True,
        predict=predict,
    )
