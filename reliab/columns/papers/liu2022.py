"""liu2022: large deflections of a pinned column, as the paper computes them and as the elastica has them."""

from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from reliab.columns.checks import Array, positive, product, require

MODULUS_FACTOR = 0.62  # beta, which the paper fitted to its deflections
_ENDS_MEET = 2.1833  # the load, over the Euler load, at which the two ends of the elastica touch


def _elliptic_modulus(integral: Array) -> Array:
    """p = sin(theta_0 / 2) such that K(p) = `integral`, or 0 where the column stays straight."""
    # Imported here, as the catalogue loads this module and must stay quick to import.
    from scipy.optimize.elementwise import find_root
    from scipy.special import ellipk

    target = np.maximum(integral, np.pi / 2)
    return np.asarray(np.sqrt(find_root(lambda m, k: ellipk(m) - k, (0.0, 0.9), args=(target,)).x))


def printed_deflection_mm(
    *, half_alpha_l: ArrayLike, length_mm: ArrayLike, modulus_factor: ArrayLike = MODULUS_FACTOR
) -> Array:
    """Eq. 22 with alpha l / 2 read as K(p), which is how Table 4 was made. Only for reproducing it.

    In fact alpha l / 2 = sqrt(beta) K(p), so that beta cancels: see `elastica`.

    Parameters
    ----------
    half_alpha_l : array_like
        alpha l / 2, from pi / 2 to 2.32.
    length_mm : array_like
        The length between the supports, in mm.
    modulus_factor : array_like, optional
        The paper's beta.

    Returns
    -------
    ndarray
        At mid-height, in mm.

    Raises
    ------
    InputError
        If an argument is outside its range.
    """
    integral = positive("half_alpha_l", half_alpha_l)
    valid = (integral >= np.pi / 2) & (integral <= np.pi / 2 * np.sqrt(_ENDS_MEET))
    require("half_alpha_l", integral, valid, "from pi / 2, a straight column, to 2.32, where its ends meet")
    scale = positive("length_mm", length_mm) * np.sqrt(positive("modulus_factor", modulus_factor))
    return _elliptic_modulus(integral) * scale / integral


class Elastica(NamedTuple):
    """The shape of a buckled elastic column.

    Attributes
    ----------
    deflection_mm : ndarray
        At mid-height, in mm.
    end_rotation_rad : ndarray
        In radians.
    """

    deflection_mm: Array  # at mid-height
    end_rotation_rad: Array


def elastica(
    *,
    load_kn: ArrayLike,
    length_mm: ArrayLike,
    e_mpa: ArrayLike,
    inertia_mm4: ArrayLike,
    modulus_factor: ArrayLike = 1,
) -> Elastica:
    """The solution of Eq. 10, for a straight elastic column. Below the Euler load it does not deflect.

    Parameters
    ----------
    load_kn : array_like
        The axial load, in kN.
    length_mm : array_like
        The length between the supports, in mm.
    e_mpa : array_like
        The modulus of elasticity, in MPa.
    inertia_mm4 : array_like
        The second moment of area, in mm4.
    modulus_factor : array_like, default 1
        A factor on the modulus.

    Returns
    -------
    Elastica

    Raises
    ------
    InputError
        If the load is over 2.18 times the Euler load, where the ends meet.
    """
    length = positive("length_mm", length_mm)
    rigidity = product(e_mpa=e_mpa, inertia_mm4=inertia_mm4, modulus_factor=modulus_factor)
    integral = length / 2 * np.sqrt(1000 * positive("load_kn", load_kn) / rigidity)
    over_euler = (2 * integral / np.pi) ** 2
    require(
        "The load over the Euler load", over_euler, over_euler <= _ENDS_MEET, "at most 2.18: the ends meet"
    )
    p = _elliptic_modulus(integral)
    return Elastica(p * length / integral, 2 * np.arcsin(p))
