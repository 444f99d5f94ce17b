"""Orthotropic elasticity, with perfect plasticity on Hill's surface.

Stresses and strains are in the order 11, 22, 33, 23, 13, 12, and shear strains are the engineering ones.
"""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import NamedTuple, Self

import numpy as np
from numpy.typing import ArrayLike, NDArray
from scipy.linalg import block_diag, eigh

from reliab.columns.checks import Array, finite, positive
from reliab.columns.orthotropy import hill_constants
from reliab.errors import InputError

_MOST_ITERATIONS, _TOLERANCE = 50, 1e-12


@dataclass(frozen=True, eq=False)
class Orthotropic:
    """A material for `solid_peak_load`. Build it with `orthotropic`.

    Attributes
    ----------
    compliance : ndarray, shape (6, 6)
        Strain per stress, in 1 / MPa.
    hill : ndarray, shape (6, 6)
        The material yields where `stress @ hill @ stress` is 1.
    """

    compliance: Array
    hill: Array


def orthotropic(
    *, e_mpa: ArrayLike, g_mpa: ArrayLike, poisson: ArrayLike, normal_mpa: ArrayLike, shear_mpa: ArrayLike
) -> Orthotropic:
    """A material whose axis 1 is along the column, 2 in the plane of bending, and 3 across that plane.

    Parameters
    ----------
    e_mpa : array_like
        The moduli 1, 2 and 3, in MPa. Here and below, one number stands for all three.
    g_mpa : array_like
        The shear moduli 23, 13 and 12, in MPa.
    poisson : array_like
        Poisson's ratios 23, 13 and 12. The ratio ij is the contraction along j under a stress along i.
    normal_mpa : array_like
        The strengths 11, 22 and 33, in MPa. Each holds in tension as in compression.
    shear_mpa : array_like
        The strengths 23, 13 and 12, in MPa.

    Returns
    -------
    Orthotropic

    Raises
    ------
    InputError
        If a value is outside its range, or no real material could have them all.
    """
    e, g = _three("e_mpa", positive("e_mpa", e_mpa)), _three("g_mpa", positive("g_mpa", g_mpa))
    normal = np.diag(1 / e)
    for (i, j), ratio in zip(
        [(1, 2), (0, 2), (0, 1)], _three("poisson", finite("poisson", poisson)), strict=True
    ):
        normal[i, j] = normal[j, i] = -ratio / e[i]
    if np.linalg.eigvalsh(normal * e[0]).min() <= 1e-6:
        raise InputError(
            "With these moduli, Poisson's ratios are too large: some strain would take no energy. "
            "Check their order, which is 23, 13, 12."
        )
    strengths = {"normal_mpa": normal_mpa, "shear_mpa": shear_mpa}
    F, G, H, L, M, N = hill_constants(
        **{name: list(_three(name, positive(name, value))) for name, value in strengths.items()},
        reference_mpa=1,
    )
    hill = block_diag([[G + H, -H, -G], [-H, F + H, -F], [-G, -F, F + G]], 2 * L, 2 * M, 2 * N)
    return Orthotropic(block_diag(normal, np.diag(1 / g)), hill)


def _three(name: str, values: Array) -> Array:
    if values.shape not in ((), (3,)):
        raise InputError(f"{name} has the shape {values.shape}, but must be one number or three.")
    return np.broadcast_to(values, 3)


class Response(NamedTuple):
    """At each point of each element. `utilisation` is Hill's equivalent stress over the strength."""

    stress: Array
    tangent: Array
    plastic_strain: Array
    utilisation: Array


class Law(NamedTuple):
    """The material of each element, in the axes that make both its stiffness and Hill's matrix diagonal.

    There the stiffness is the identity, Hill's matrix is `curvatures`, and the return is one scalar equation.
    """

    axes: Array  # (elements, 1, 6, 6), as columns
    curvatures: Array  # (elements, 1, 6)
    compliance: Array  # (elements, 1, 6, 6)

    @classmethod
    def of(cls, materials: Sequence[Orthotropic], layer: NDArray[np.intp]) -> Self:
        curvatures, axes = zip(*(eigh(m.hill, m.compliance) for m in materials), strict=True)
        by_layer = np.array(axes), np.maximum(curvatures, 0), np.array([m.compliance for m in materials])
        return cls(*(values[layer, None] for values in by_layer))

    def respond(self, strain: Array, plastic_strain: Array) -> Response:
        """By a backward-Euler return from the last plastic strain, with its consistent tangent."""
        trial = np.einsum("...ij,...i->...j", self.axes, strain - plastic_strain)
        multiplier = np.zeros((*trial.shape[:-1], 1))
        for _ in range(_MOST_ITERATIONS):
            shrinking = 1 / (1 + multiplier * self.curvatures)
            stress = shrinking * trial
            normal = self.curvatures * stress
            utilisation = np.sqrt((normal * stress).sum(-1, keepdims=True))
            stiffness = (shrinking * normal**2).sum(-1, keepdims=True)
            outside = utilisation > 1 + _TOLERANCE
            if not outside.any():
                break
            # Newton's step on 1 / utilisation, which is concave and nearly straight, so it never overshoots.
            multiplier[outside] += (utilisation**2 * (utilisation - 1))[outside] / stiffness[outside]

        flow = np.einsum("...ij,...j->...i", self.axes, shrinking * normal)
        flow *= np.divide(1, np.sqrt(stiffness), out=np.zeros_like(stiffness), where=multiplier > 0)
        tangent = (self.axes * shrinking[..., None, :]) @ self.axes.swapaxes(-1, -2)
        tangent -= flow[..., :, None] * flow[..., None, :]
        stress = np.einsum("...ij,...j->...i", self.axes, stress)
        elastic_strain = np.einsum("...ij,...j->...i", self.compliance, stress)
        return Response(stress, tangent, strain - elastic_strain, utilisation[..., 0])
