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
    """The square root of the squash load over the Euler load."""
    return slenderness / math.pi * (fc_mpa / e_mpa) ** 0.5


def squash_load_kn(area_mm2: Numeric, fc_mpa: Numeric) -> Numeric:
    return area_mm2 * fc_mpa / 1000


def euler_load_kn(area_mm2: Numeric, slenderness: Numeric, e_mpa: Numeric) -> Numeric:
    return math.pi**2 * e_mpa * area_mm2 / slenderness**2 / 1000


def perry_robertson(relative: Numeric, imperfection: Numeric) -> Numeric:
    """First yield of a bowed strut: (1 - phi)(1 - phi relative^2) = imperfection relative phi."""
    total = 1 + imperfection * relative + relative**2
    return 2 / (total + (total**2 - 4 * relative**2) ** 0.5)


def ylinen(relative: Numeric, c: Numeric) -> Numeric:
    """Tangent-modulus buckling of a softening material. c = 0 is Rankine; c = 1 is elastic-plastic."""
    total = 1 + relative**2
    return 2 / (total + (total**2 - 4 * c * relative**2) ** 0.5)


def rankine(relative: Numeric, imperfection: Numeric) -> Numeric:
    """Rankine and Gordon's sum of reciprocals, with an imperfection that takes from the Euler load."""
    return 1 / (1 + (1 + imperfection) * relative**2)


def eurocode(relative: Numeric, beta_c: Numeric) -> Numeric:
    """The form of EN 1995-1-1: Perry's, with no imperfection up to a relative slenderness of 0.3."""
    excess = relative - _lesser(relative, 0.3)
    return perry_robertson(relative, beta_c * excess / relative)


def two_branch(relative: Numeric, a_c: Numeric, b_c: Numeric) -> Numeric:
    """The form of GB 50005-2017, with the branches joined where they cross."""
    return _lesser(1 / (1 + relative**2 / b_c), a_c / relative**2)


def two_branch_limit(a_c: Numeric, b_c: Numeric) -> Numeric:
    """The c_c at which the two branches meet. Any other would make the curve jump."""
    return math.pi * (a_c * b_c / (b_c - a_c)) ** 0.5


def polynomial(
    slenderness: Numeric, wall_ratio: Numeric, l1: Numeric, l2: Numeric, x1: Numeric, x2: Numeric
) -> Numeric:
    """The form of nie2021's Eq. 11 to 14. Its xi is half of D/t, and 0 for a section that is no tube."""
    xi = wall_ratio / 2
    return (1 + l1 * slenderness + l2 * slenderness**2) * (1 + x1 * xi + x2 * xi**2)


def _lesser(first: Numeric, second: Numeric) -> Numeric:
    return (first <= second) * first + (first > second) * second


@dataclass(frozen=True)
class Curve:
    """A function of some of `INPUTS` and of its coefficients, each of which has a range.

    Within those ranges a curve stays under the squash and Euler loads, unless it is `empirical`.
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
