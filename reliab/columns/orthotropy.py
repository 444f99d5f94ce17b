"""Hill's yield criterion and the shear moduli of an orthotropic material (hong2021, Eq. 29 to 37)."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from reliab.columns.checks import Array, finite, non_negative, positive, product, require
from reliab.errors import InputError


def _three(name: str, values: Sequence[ArrayLike]) -> Sequence[ArrayLike]:
    if len(values) != 3:
        raise InputError(f"{name} has {len(values)} components, but needs three.")
    return values


class Hill(NamedTuple):
    """The constants of Eq. 29. Build them with `hill_constants`.

    Attributes
    ----------
    F, G, H : ndarray
        Of the normal components 11, 22 and 33.
    L, M, N : ndarray
        Of the shear components 23, 13 and 12.
    """

    F: Array
    G: Array
    H: Array
    L: Array
    M: Array
    N: Array

    def equivalent_stress_mpa(
        self, *, normal_mpa: Sequence[ArrayLike], shear_mpa: Sequence[ArrayLike] = (0, 0, 0)
    ) -> Array:
        """Eq. 29: yield is where this reaches the reference stress, in tension as in compression.

        Parameters
        ----------
        normal_mpa : sequence of array_like
            The stresses 11, 22 and 33, in MPa.
        shear_mpa : sequence of array_like, optional
            The stresses 23, 13 and 12, in MPa.

        Returns
        -------
        ndarray
            In MPa.

        Raises
        ------
        InputError
            If there are not three finite components of each.
        """
        s11, s22, s33 = (finite("normal_mpa", value) for value in _three("normal_mpa", normal_mpa))
        s23, s13, s12 = (finite("shear_mpa", value) for value in _three("shear_mpa", shear_mpa))
        normal = self.F * (s22 - s33) ** 2 + self.G * (s33 - s11) ** 2 + self.H * (s11 - s22) ** 2
        return np.sqrt(normal + 2 * (self.L * s23**2 + self.M * s13**2 + self.N * s12**2))


def hill_constants(
    *, normal_mpa: Sequence[ArrayLike], shear_mpa: Sequence[ArrayLike], reference_mpa: ArrayLike
) -> Hill:
    """Eq. 30 to 36, from the strengths. Eq. 33 to 35 are taken in their second form, 3 / (2 R^2).

    Parameters
    ----------
    normal_mpa : sequence of array_like
        The strengths 11, 22 and 33, in MPa.
    shear_mpa : sequence of array_like
        The strengths 23, 13 and 12, in MPa.
    reference_mpa : array_like
        The stress that the equivalent stress reaches at yield, in MPa.

    Returns
    -------
    Hill

    Raises
    ------
    InputError
        If the strengths are not positive, or give a surface that is not closed.

    Examples
    --------
    >>> from reliab.columns.orthotropy import hill_constants
    >>> shear = 60 / 3**0.5  # an isotropic material gives von Mises's criterion
    >>> hill = hill_constants(normal_mpa=[60, 60, 60], shear_mpa=[shear] * 3, reference_mpa=60)
    >>> print(f"{hill.F:.2f} {hill.L:.2f}")
    0.50 1.50
    """
    reference = positive("reference_mpa", reference_mpa)
    a, b, c = ((reference / positive("normal_mpa", x)) ** 2 / 2 for x in _three("normal_mpa", normal_mpa))
    shear = ((reference / positive("shear_mpa", x)) ** 2 / 2 for x in _three("shear_mpa", shear_mpa))
    hill = Hill(b + c - a, c + a - b, a + b - c, *shear)
    if np.any(hill.F * hill.G + hill.G * hill.H + hill.H * hill.F <= 0):
        raise InputError(
            "These strengths give Hill's criterion an open surface, on which some stresses never yield. "
            "The reciprocal of each normal strength must be less than the sum of the other two reciprocals."
        )
    return hill


def shear_modulus_mpa(
    *, e_i_mpa: ArrayLike, e_j_mpa: ArrayLike, poisson_ij: ArrayLike, poisson_ji: ArrayLike
) -> Array:
    """Eq. 37: an estimate from the geometric means of the moduli and of the Poisson's ratios.

    Parameters
    ----------
    e_i_mpa, e_j_mpa : array_like
        The moduli along the two axes, in MPa.
    poisson_ij, poisson_ji : array_like
        The two Poisson's ratios of their plane.

    Returns
    -------
    ndarray
        G_ij, in MPa.

    Raises
    ------
    InputError
        If an argument is outside its range.
    """
    poisson = np.sqrt(non_negative("poisson_ij", poisson_ij) * non_negative("poisson_ji", poisson_ji))
    require("The geometric mean of the Poisson's ratios", poisson, poisson < 1, "below 1")
    return np.asarray(np.sqrt(product(e_i_mpa=e_i_mpa, e_j_mpa=e_j_mpa)) / (2 * (1 + poisson)))
