"""GB 50005-2003, clauses 5.1.2 and 5.1.4: axial compression of timber."""

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from reliab.columns.checks import Array, choose, non_negative, product
from reliab.columns.formula import Formula

SOURCE = "GB 50005-2003, 5.1.4, as quoted by liu2020 (Eq. 1 to 5) and hong2021 (Eq. 10 and 11)"
UNCONFIRMED: tuple[str, ...] = ()


class Branches(NamedTuple):
    """A stability curve in two branches.

    Attributes
    ----------
    scale : float
        The stocky branch is 1 / (1 + (slenderness / scale)^2).
    limit : float
        The slenderness up to which that holds.
    elastic : float
        Beyond it, the curve is elastic / slenderness^2.
    """

    scale: float
    limit: float
    elastic: float

    def equation(self) -> str:
        """Both branches as plain text."""
        return (
            f"k = 1 / (1 + (lambda / {self.scale:g})^2) up to lambda = {self.limit:g}, and then "
            f"{self.elastic:g} / lambda^2"
        )

    def stocky(self, slenderness: ArrayLike) -> Array:
        """The stocky branch, at any slenderness.

        Parameters
        ----------
        slenderness : array_like
            The effective length over the radius of gyration.

        Returns
        -------
        ndarray
            The capacity over the squash load.
        """
        return 1 / (1 + (non_negative("slenderness", slenderness) / self.scale) ** 2)

    def coefficient(self, slenderness: ArrayLike) -> Array:
        """The branch that holds at each slenderness.

        Parameters
        ----------
        slenderness : array_like
            The effective length over the radius of gyration.

        Returns
        -------
        ndarray
            The capacity over the squash load.
        """
        slenderness = non_negative("slenderness", slenderness)
        slender = self.elastic / np.maximum(slenderness, self.limit) ** 2
        return np.where(slenderness <= self.limit, self.stocky(slenderness), slender)


GROUPS = {
    "a": Branches(scale=80, limit=75, elastic=3000),  # the upper curve: TC17, TC15, TB20
    "b": Branches(scale=65, limit=91, elastic=2800),  # the lower: TC13, TC11, TB17, TB15, TB13, TB11
}


def stability_coefficient(slenderness: ArrayLike, *, group: str) -> Array:
    """phi of clause 5.1.4. It has timber's ratio of modulus to strength built in.

    Parameters
    ----------
    slenderness : array_like
        The effective length over the radius of gyration.
    group : {"a", "b"}
        The upper curve (TC17, TC15, TB20) or the lower one.

    Returns
    -------
    ndarray
        The capacity over the squash load.

    Raises
    ------
    InputError
        If an argument is outside its range, or is not a known name.

    Examples
    --------
    >>> from reliab.columns.codes.gb50005_2003 import stability_coefficient
    >>> stability_coefficient([40, 100], group="a")
    array([0.8, 0.3])
    """
    return choose("group", group, GROUPS).coefficient(slenderness)


def design_resistance_kn(
    *, area_mm2: ArrayLike, slenderness: ArrayLike, fc_design_mpa: ArrayLike, group: str
) -> Array:
    """The design resistance of clause 5.1.2, phi f_c A.

    Parameters
    ----------
    area_mm2 : array_like
        The area of the section, in mm2.
    slenderness : array_like
        The effective length over the radius of gyration.
    fc_design_mpa : array_like
        The design compressive strength, in MPa.
    group : {"a", "b"}
        The upper curve (TC17, TC15, TB20) or the lower one.

    Returns
    -------
    ndarray
        In kN.

    Raises
    ------
    InputError
        If an argument is outside its range, or is not a known name.
    """
    squash = product(area_mm2=area_mm2, fc_design_mpa=fc_design_mpa) / 1000
    return stability_coefficient(slenderness, group=group) * squash


def formulas() -> Iterator[Formula]:
    """This module's entries in the catalogue."""
    return map(_formula, GROUPS)


def _formula(group: str) -> Formula:
    return Formula(
        name=f"gb50005-2003-{group}",
        title=f"GB 50005-2003, curve {group}",
        equation=GROUPS[group].equation(),
        source=SOURCE,
        status="secondary",
        needs_modulus=False,
        scope="any column",
        covers=lambda _: True,
        predict=lambda c: c.squash_kn * stability_coefficient(c.slenderness, group=group),
    )
