"""The capacity under eccentric load that goes with any stability curve. docs/eccentric.md gives the reasons.

With n the load over the squash load, k the curve's value, r the relative slenderness and m = e A / W:

    the member       (1 - n / k) (1 - n k r^2) = n m C_m kappa_member
    its end section  n (1 + m kappa_section) = 1

For Perry's curve the first is that of a bowed strut with a further moment. As the curves do, these use only
operations that serve NumPy arrays and the PyMC graph alike.
"""

import math
from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from reliab.columns.bending import Bending
from reliab.columns.curves import Numeric, lesser

# A uniform moment deflects a column more than a sine wave does: the secant formula, to first order.
_UNIFORM_MOMENT = math.pi**2 / 8 - 1
# These three are fitted to the fibre solver, for sections from brittle to ductile.
# C_m in pure double curvature falls with N / N_cr, as the greatest moment moves away from the ends.
_DOUBLE_CURVATURE, _ITS_FALL = 0.3, 0.25
_RESERVE_FADES = 2 / 3  # the power of N / N_cr with which a section's plastic reserve is lost


class Axial(NamedTuple):
    """The column under axial load, about one axis."""

    stability: Numeric
    relative: Numeric


class Shares(NamedTuple):
    """Loads over the squash load: that which the end section can take, and the column's, which is no more."""

    section: Numeric
    column: Numeric


def eccentric_shares(
    weak: Axial,
    in_plane: Axial,
    bending: Bending,
    kappa: Numeric,
    kern_factor: Numeric = 1.0,
    where: Callable[..., Numeric] = np.where,
) -> Shares:
    """`kappa` is the compressive strength over the strength in pure bending, M / W.

    `in_plane` is `weak` itself, unless some column bends about its strong axis. `kern_factor` is the real
    W / A over the stated one. Tensors need their own `where`.
    """
    is_eccentric = np.asarray(bending.relative_eccentricity) > 0
    # Axial columns among the others keep their curve's value exactly, and add no 0 / 0 to a gradient.
    m, end_ratio = np.where(is_eccentric, bending.relative_eccentricity, 1.0), bending.end_ratio
    m = (1 / kern_factor) * m
    # Only a section that can yield in compression has a reserve. It grows with the axial load.
    log_reserve = -np.log(lesser(kappa, 1.0))
    section = 1 / (1 + m * kappa * np.exp(-log_reserve / (1 + m * kappa)))

    first = _member(in_plane, m * (0.6 + 0.4 * end_ratio) * kappa)
    of_euler = lesser(first * in_plane.relative**2, 1.0)
    single, double = (1 + end_ratio) / 2, (1 - end_ratio) / 2
    c_m = single * (1 + _UNIFORM_MOMENT * of_euler) + double * (_DOUBLE_CURVATURE - _ITS_FALL * of_euler)
    kept = (1 + first) * (1 - of_euler**_RESERVE_FADES)
    moment = m * c_m * kappa * np.exp(log_reserve * (1 - kept))
    member = _member(in_plane, moment)
    if in_plane is not weak:
        member = lesser(member, _other_axis(weak, moment / (1 - member * _squared(in_plane))))

    column = lesser(member, section)
    return Shares(where(is_eccentric, section, 1.0), where(is_eccentric, column, weak.stability))


def _squared(axial: Axial) -> Numeric:
    """r^2, but no more than keeps a user's curve under the Euler load."""
    return lesser(axial.relative**2, 1 / axial.stability)


def _member(axial: Axial, moment: Numeric) -> Numeric:
    k = axial.stability
    product = k**2 * _squared(axial)
    return k * _lesser_root(product, 1 + product + k * moment)


def _other_axis(weak: Axial, moment: Numeric) -> Numeric:
    """Buckling about the weak axis, when the amplified moment about the other takes part of the strength."""
    k, squared = weak.stability, _squared(weak)
    return k * _lesser_root(k**2 * squared * (1 + moment), 1 + k**2 * squared + k * moment)


def _lesser_root(a: Numeric, b: Numeric) -> Numeric:
    """Of a t^2 - b t + 1 = 0. Rounding may put a double root's discriminant just below zero."""
    return 2 / (b + abs(b**2 - 4 * a) ** 0.5)
