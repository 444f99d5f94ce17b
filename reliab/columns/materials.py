"""Stress against strain along the grain. Compression is positive, and the parameters broadcast."""

import math
from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike

from reliab.columns.checks import Array, finite, non_negative, numbers, positive, require


@dataclass(frozen=True, eq=False)
class Material:
    """Trilinear in compression, and linear in tension up to rupture.

    Build one with `trilinear` or `elastic_plastic`.

    Attributes
    ----------
    e_mpa, e2_mpa : ndarray
        The slopes before and after yield, in MPa.
    yield_mpa, fc_mpa, ft_mpa : ndarray
        The yield stress, and the strengths in compression and tension, in MPa.
    crushing_strain : ndarray
        The compressive strain at which the stress is lost.
    """

    e_mpa: Array
    yield_mpa: Array
    e2_mpa: Array
    fc_mpa: Array
    ft_mpa: Array
    crushing_strain: Array

    def stress_mpa(self, strain: ArrayLike) -> Array:
        """The stress on first loading.

        Parameters
        ----------
        strain : array_like
            Positive in compression.

        Returns
        -------
        ndarray
            In MPa. Zero once the material has ruptured or crushed.

        Raises
        ------
        InputError
            If a strain is not finite.
        """
        strain = finite("strain", strain)
        hardening = self.yield_mpa + self.e2_mpa * (strain - self.yield_mpa / self.e_mpa)
        stress = np.minimum(np.minimum(self.e_mpa * strain, hardening), self.fc_mpa)
        return np.where((stress < -self.ft_mpa) | (strain > self.crushing_strain), 0.0, stress)


def _limit(name: str, value: ArrayLike) -> Array:
    limit = numbers(name, value)
    return require(name, limit, limit > 0, "positive, or infinite for no limit")


def trilinear(
    *,
    e_mpa: ArrayLike,
    yield_mpa: ArrayLike,
    e2_mpa: ArrayLike,
    fc_mpa: ArrayLike,
    ft_mpa: ArrayLike,
    crushing_strain: ArrayLike = math.inf,
) -> Material:
    """deng2024, Eq. 3: slope `e_mpa` to the yield stress, `e2_mpa` to the strength, then a plateau.

    Parameters
    ----------
    e_mpa : array_like
        The modulus of elasticity, in MPa.
    yield_mpa : array_like
        The stress at which the slope changes, in MPa.
    e2_mpa : array_like
        The slope of the stress-strain curve after yield, in MPa.
    fc_mpa : array_like
        The compressive strength, in MPa.
    ft_mpa : array_like
        The tensile strength, in MPa; infinite for no limit.
    crushing_strain : array_like, optional
        The compressive strain at which the stress is lost. By default there is none.

    Returns
    -------
    Material

    Raises
    ------
    InputError
        If a value is outside its range, yield is above the strength, or the second slope is not the lower.
    """
    e, e2 = positive("e_mpa", e_mpa), non_negative("e2_mpa", e2_mpa)
    strength, yield_stress = positive("fc_mpa", fc_mpa), positive("yield_mpa", yield_mpa)
    require("yield_mpa", yield_stress, yield_stress <= strength, "at most fc_mpa")
    require("e2_mpa", e2, e2 < e, "less than e_mpa")
    require("e2_mpa", e2, (e2 > 0) | (yield_stress == strength), "positive where yield_mpa is below fc_mpa")
    limits = _limit("ft_mpa", ft_mpa), _limit("crushing_strain", crushing_strain)
    return Material(e, yield_stress, e2, strength, *limits)


def elastic_plastic(
    *, e_mpa: ArrayLike, fc_mpa: ArrayLike, ft_mpa: ArrayLike, crushing_strain: ArrayLike = math.inf
) -> Material:
    """Linear to the compressive strength, then a plateau.

    Parameters
    ----------
    e_mpa : array_like
        The modulus of elasticity, in MPa.
    fc_mpa : array_like
        The compressive strength, in MPa.
    ft_mpa : array_like
        The tensile strength, in MPa; infinite for no limit.
    crushing_strain : array_like, optional
        The compressive strain at which the stress is lost. By default there is none.

    Returns
    -------
    Material

    Raises
    ------
    InputError
        If an argument is outside its range.

    Examples
    --------
    >>> from reliab.columns.materials import elastic_plastic
    >>> elastic_plastic(e_mpa=10_000, fc_mpa=60, ft_mpa=100).stress_mpa([0.003, 0.02])
    array([30., 60.])
    """
    return trilinear(
        e_mpa=e_mpa, yield_mpa=fc_mpa, e2_mpa=0, fc_mpa=fc_mpa, ft_mpa=ft_mpa, crushing_strain=crushing_strain
    )
