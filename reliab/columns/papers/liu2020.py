"""liu2020: the design formula for solid scrimber columns."""

from collections.abc import Iterator

from numpy.typing import ArrayLike

from reliab.columns.checks import Array, non_negative, product, warn, warn_outside, within
from reliab.columns.codes.gb50005_2003 import Branches
from reliab.columns.formula import Formula, span

SLENDERNESS = (34.6, 69.4)  # as tested
BRANCHES = Branches(scale=80, limit=50, elastic=2100)


def stability_coefficient(slenderness: ArrayLike) -> Array:
    """The second Eq. 8, as printed: it jumps up from 0.719 to 0.840 at slenderness 50.

    Parameters
    ----------
    slenderness : array_like
        The effective length over the radius of gyration.

    Returns
    -------
    ndarray
        The capacity over the squash load.

    Raises
    ------
    InputError
        If an argument is outside its range.

    Warns
    -----
    ReliabWarning
        Outside the tested slenderness, and just after the jump.
    """
    slenderness = non_negative("slenderness", slenderness)
    warn_outside("liu2020's design formula", "slenderness", slenderness, SLENDERNESS)
    coefficient = BRANCHES.coefficient(slenderness)
    warn(
        (slenderness > BRANCHES.limit) & (coefficient > BRANCHES.stocky(BRANCHES.limit)),
        "liu2020's design formula gives a column of slenderness 50 to 54 more than a shorter one of 50.",
    )
    return coefficient


def design_load_kn(*, area_mm2: ArrayLike, slenderness: ArrayLike, fck_mpa: ArrayLike) -> Array:
    """P_k, from the standard value of the strength.

    Parameters
    ----------
    area_mm2 : array_like
        The area of the section, in mm2.
    slenderness : array_like
        The effective length over the radius of gyration.
    fck_mpa : array_like
        The characteristic compressive strength, in MPa.

    Returns
    -------
    ndarray
        In kN.

    Raises
    ------
    InputError
        If an argument is outside its range.
    """
    return stability_coefficient(slenderness) * product(area_mm2=area_mm2, fck_mpa=fck_mpa) / 1000


def formulas() -> Iterator[Formula]:
    """This module's entries in the catalogue."""
    yield Formula(
        name="liu2020",
        title="Liu et al. (2020), scrimber",
        equation=BRANCHES.equation(),
        source="liu2020, the second Eq. 8",
        status="paper",
        needs_modulus=False,
        scope=f"solid scrimber, slenderness {span(SLENDERNESS)}",
        note="The mean strength stands in for the standard value. The load jumps up at slenderness 50.",
        covers=lambda c: (c.column_type == "scrimber-solid") & within(c.slenderness, SLENDERNESS),
        predict=lambda c: c.squash_kn * stability_coefficient(c.slenderness),
    )
