"""Stability curves: capacity over squash load, against relative slenderness.

The curves use arithmetic operators alone, so each serves NumPy arrays and the PyMC graph alike.
"""

import math
from collections.abc import Callable, Mapping
from dataclasses import dataclass, field
from typing import Any, Literal

Numeric = Any  # a float, an array or a symbolic tensor
Support = Literal["positive", "fraction", "above-one", "real"]
INPUTS = ("relative", "slenderness", "wall_ratio")


def relative_slenderness(slenderness: Numeric, fc_mpa: Numeric, e_mpa: Numeric) -> Numeric:
    """The square root of the squash load over the Euler load.

    Parameters
    ----------
    slenderness : float, ndarray or tensor
        The effective length over the radius of gyration.
    fc_mpa : float, ndarray or tensor
        The compressive strength, in MPa.
    e_mpa : float, ndarray or tensor
        The modulus of elasticity, in MPa.

    Returns
    -------
    float, ndarray or tensor
        1 where the two loads are equal.
    """
    return slenderness / math.pi * (fc_mpa / e_mpa) ** 0.5


def squash_load_kn(area_mm2: Numeric, fc_mpa: Numeric) -> Numeric:
    """The load that crushes a short column: area times strength.

    Parameters
    ----------
    area_mm2 : float, ndarray or tensor
        The area of the section, in mm2.
    fc_mpa : float, ndarray or tensor
        The compressive strength, in MPa.

    Returns
    -------
    float, ndarray or tensor
        In kN.

    Examples
    --------
    >>> from reliab.columns.curves import squash_load_kn
    >>> squash_load_kn(10_000, 60)
    600.0
    """
    return area_mm2 * fc_mpa / 1000


def euler_load_kn(area_mm2: Numeric, slenderness: Numeric, e_mpa: Numeric) -> Numeric:
    """The elastic buckling load of a straight column.

    Parameters
    ----------
    area_mm2 : float, ndarray or tensor
        The area of the section, in mm2.
    slenderness : float, ndarray or tensor
        The effective length over the radius of gyration.
    e_mpa : float, ndarray or tensor
        The modulus of elasticity, in MPa.

    Returns
    -------
    float, ndarray or tensor
        In kN.

    Examples
    --------
    >>> from reliab.columns.curves import euler_load_kn
    >>> round(euler_load_kn(10_000, 100, 10_000), 1)  # 10 pi^2
    98.7
    """
    return math.pi**2 * e_mpa * area_mm2 / slenderness**2 / 1000


def perry_robertson(relative: Numeric, imperfection: Numeric) -> Numeric:
    """First yield of a bowed strut: (1 - k)(1 - k relative^2) = imperfection relative k.

    Parameters
    ----------
    relative : float, ndarray or tensor
        The relative slenderness: the square root of the squash load over the Euler load.
    imperfection : float, ndarray or tensor
        A positive coefficient that grows with the initial bow.

    Returns
    -------
    float, ndarray or tensor
        k, the capacity over the squash load.

    Examples
    --------
    >>> from reliab.columns.curves import perry_robertson
    >>> perry_robertson(1.0, 0.5)
    0.5
    """
    total = 1 + imperfection * relative + relative**2
    return 2 / (total + (total**2 - 4 * relative**2) ** 0.5)


def ylinen(relative: Numeric, c: Numeric) -> Numeric:
    """Tangent-modulus buckling of a softening material. c = 0 is Rankine; c = 1 is elastic-plastic.

    Parameters
    ----------
    relative : float, ndarray or tensor
        The relative slenderness: the square root of the squash load over the Euler load.
    c : float, ndarray or tensor
        The shape of the stress-strain curve, from 0 to 1.

    Returns
    -------
    float, ndarray or tensor
        The capacity over the squash load.
    """
    total = 1 + relative**2
    return 2 / (total + (total**2 - 4 * c * relative**2) ** 0.5)


def rankine(relative: Numeric, imperfection: Numeric) -> Numeric:
    """Rankine and Gordon's sum of reciprocals, with an imperfection that takes from the Euler load.

    Parameters
    ----------
    relative : float, ndarray or tensor
        The relative slenderness: the square root of the squash load over the Euler load.
    imperfection : float, ndarray or tensor
        A positive coefficient that grows with the initial bow.

    Returns
    -------
    float, ndarray or tensor
        The capacity over the squash load.
    """
    return 1 / (1 + (1 + imperfection) * relative**2)


def eurocode(relative: Numeric, beta_c: Numeric) -> Numeric:
    """The form of EN 1995-1-1: Perry's, with no imperfection up to a relative slenderness of 0.3.

    Parameters
    ----------
    relative : float, ndarray or tensor
        The relative slenderness: the square root of the squash load over the Euler load.
    beta_c : float, ndarray or tensor
        The straightness factor.

    Returns
    -------
    float, ndarray or tensor
        k_c, the capacity over the squash load.
    """
    excess = relative - lesser(relative, 0.3)
    return perry_robertson(relative, beta_c * excess / relative)


def two_branch(relative: Numeric, a_c: Numeric, b_c: Numeric) -> Numeric:
    """The form of GB 50005-2017, with the branches joined where they cross.

    Parameters
    ----------
    relative : float, ndarray or tensor
        The relative slenderness: the square root of the squash load over the Euler load.
    a_c : float, ndarray or tensor
        The share of the Euler load that a slender column carries, from 0 to 1.
    b_c : float, ndarray or tensor
        The coefficient of the stocky branch, above 1.

    Returns
    -------
    float, ndarray or tensor
        The capacity over the squash load.
    """
    return lesser(1 / (1 + relative**2 / b_c), a_c / relative**2)


def two_branch_limit(a_c: Numeric, b_c: Numeric) -> Numeric:
    """The c_c at which the two branches meet. Any other would make the curve jump.

    Parameters
    ----------
    a_c : float, ndarray or tensor
        The share of the Euler load that a slender column carries, from 0 to 1.
    b_c : float, ndarray or tensor
        The coefficient of the stocky branch, above 1.

    Returns
    -------
    float, ndarray or tensor
        c_c, which is pi times the relative slenderness where they meet.
    """
    return math.pi * (a_c * b_c / (b_c - a_c)) ** 0.5


def polynomial(
    slenderness: Numeric, wall_ratio: Numeric, l1: Numeric, l2: Numeric, x1: Numeric, x2: Numeric
) -> Numeric:
    """The form of nie2021's Eq. 11 to 14. Its xi is half of D/t, and 0 for a section that is no tube.

    Parameters
    ----------
    slenderness : float, ndarray or tensor
        The effective length over the radius of gyration.
    wall_ratio : float, ndarray or tensor
        D/t of a tube, or 0.
    l1, l2 : float, ndarray or tensor
        The coefficients of the slenderness and of its square.
    x1, x2 : float, ndarray or tensor
        The coefficients of xi and of its square.

    Returns
    -------
    float, ndarray or tensor
        The capacity over the squash load.
    """
    xi = wall_ratio / 2
    return (1 + l1 * slenderness + l2 * slenderness**2) * (1 + x1 * xi + x2 * xi**2)


def lesser(first: Numeric, second: Numeric) -> Numeric:
    return (first <= second) * first + (first > second) * second


@dataclass(frozen=True)
class Curve:
    """A stability curve whose coefficients are open to calibration.

    Attributes
    ----------
    function : callable
        The capacity over the squash load. It takes the `inputs` and the coefficients by name.
    coefficients : mapping
        The range of each, by name.
    inputs : tuple of str
        Those of `INPUTS` that it takes.
    derived : mapping
        Further figures to report, each a function of the coefficients.
    empirical : bool
        True if it may pass the squash or the Euler load within those ranges.
    """

    function: Callable[..., Numeric]
    coefficients: Mapping[str, Support]
    inputs: tuple[str, ...] = ("relative",)
    derived: Mapping[str, Callable[..., Numeric]] = field(default_factory=dict)
    empirical: bool = False

    @property
    def imperfection(self) -> str | None:
        """The coefficient that grows with the initial bow, if the curve has one."""
        return next((name for name in ("imperfection", "beta_c") if name in self.coefficients), None)


CURVES = {
    "perry-robertson": Curve(perry_robertson, {"imperfection": "positive"}),
    "ylinen": Curve(ylinen, {"c": "fraction"}),
    "rankine": Curve(rankine, {"imperfection": "positive"}),
    "eurocode": Curve(eurocode, {"beta_c": "positive"}),
    "two-branch": Curve(
        two_branch, {"a_c": "fraction", "b_c": "above-one"}, derived={"c_c": two_branch_limit}
    ),
    "polynomial": Curve(
        polynomial,
        dict.fromkeys(("l1", "l2", "x1", "x2"), "real"),
        ("slenderness", "wall_ratio"),
        empirical=True,
    ),
}
