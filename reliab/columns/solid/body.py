"""A block of 20-node hexahedra under large displacements. Importing this module imports scikit-fem.

With 2 x 2 x 2 Gauss points these elements lock neither in bending nor in plastic flow. The strain is Green's
and the stress the second of Piola and Kirchhoff, which suits large rotations with small strains.
"""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np
import skfem
from scipy import sparse

from reliab.columns.checks import Array
from reliab.columns.solid.material import Law, Response

# The two axes of each component of stress or strain, and the component of each pair of axes.
_FIRST, _SECOND = [0, 1, 2, 1, 0, 0], [0, 1, 2, 2, 2, 1]
_COMPONENT = np.array([[0, 5, 4], [5, 1, 3], [4, 3, 2]])
_HALF_IF_NORMAL = np.array([0.5, 0.5, 0.5, 1, 1, 1])


class Loaded(NamedTuple):
    force: Array  # in N, on each degree of freedom
    stiffness: sparse.csr_array
    response: Response
    strain_rates: Array  # (elements, points, 6, 60): strain per displacement of the element's nodes


class Body:
    """A grid of `cells`, whose corners have whole numbers as coordinates, bent into shape by `place`.

    `place` gives mm for such coordinates, and `slope` the angle of the grain in the x-y plane at an x in mm.
    Degree of freedom 3 n + i moves node n along axis i.
    """

    def __init__(
        self, cells: tuple[int, ...], place: Callable[[Array], Array], slope: Callable[[Array], Array]
    ) -> None:
        grid = skfem.MeshHex.init_tensor(*(np.arange(count + 1.0) for count in cells))
        self._basis = basis = skfem.Basis(grid, skfem.ElementHexS2(), intorder=3)
        self.in_grid, self.nodes_mm = basis.doflocs, place(basis.doflocs).T
        self.points_in_grid = np.asarray(basis.global_coordinates())  # (3, elements, points)
        self._nodes = basis.element_dofs.T
        self.dofs = (3 * self._nodes[..., None] + np.arange(3)).reshape(len(self._nodes), -1)
        # Where each entry of the elements' matrices goes in the sparse matrix of the body.
        size = self.nodes_mm.size
        places = size * self.dofs[:, :, None].astype(np.intp) + self.dofs[:, None, :]
        filled, self._entry_of = np.unique(places.ravel(), return_inverse=True)
        self._pattern = filled % size, np.searchsorted(filled, size * np.arange(size + 1))

        # From here on, axes are e for elements, p for points, n for nodes, and i, j, k in space.
        by_grid = np.einsum("njep->epnj", [np.asarray(function.grad) for (function,) in basis.basis])
        jacobian = np.einsum("eni,epnj->epij", self.nodes_mm[self._nodes], by_grid)
        self.volumes_mm3 = np.abs(np.linalg.det(jacobian)) * basis.dx
        angle = slope(place(self.points_in_grid)[0])
        cos, sin, zero = np.cos(angle), np.sin(angle), np.zeros_like(angle)
        self._grain = np.einsum("ijep->epij", [[cos, -sin, zero], [sin, cos, zero], [zero, zero, zero + 1]])
        self._gradients = by_grid @ np.linalg.inv(jacobian) @ self._grain  # along the material's axes

    def loaded(self, displacement: Array, law: Law, plastic_strain: Array) -> Loaded:
        gradients, (elements, points) = self._gradients, self.volumes_mm3.shape
        moved = np.einsum("eni,epnj->epij", displacement.reshape(-1, 3)[self._nodes], gradients)
        deformation = self._grain + moved
        # F'F - I, without the cancellation.
        stretch = (self._grain + moved / 2).swapaxes(-1, -2) @ moved
        strain = (stretch + stretch.swapaxes(-1, -2))[..., _FIRST, _SECOND] * _HALF_IF_NORMAL
        response = law.respond(strain, plastic_strain)

        rates = np.einsum("epij,epnk->epjkni", deformation, gradients).reshape(elements, points, 3, 3, -1)
        rates = (rates[:, :, _FIRST, _SECOND] + rates[:, :, _SECOND, _FIRST]) * _HALF_IF_NORMAL[:, None]
        weighted = (rates * self.volumes_mm3[..., None, None]).reshape(elements, 6 * points, -1)
        forces = np.einsum("ecd,ec->ed", weighted, response.stress.reshape(elements, -1))
        matrices = weighted.swapaxes(1, 2) @ (response.tangent @ rates).reshape(weighted.shape)
        stress = response.stress[..., _COMPONENT] * self.volumes_mm3[..., None, None]
        geometric = (gradients @ stress @ gradients.swapaxes(-1, -2)).sum(axis=1)
        for axis in range(3):
            matrices[:, axis::3, axis::3] += geometric

        entries = np.bincount(self._entry_of, matrices.ravel())
        stiffness = sparse.csr_array((entries, *self._pattern))
        force = np.bincount(self.dofs.ravel(), forces.ravel()).astype(float)
        return Loaded(force, stiffness, response, rates)

    def at_eighths(self, at_points: Array) -> Array:
        """Values at the Gauss points, on a grid that halves each cell along each axis."""
        index = (2 * self.points_in_grid).astype(int)
        values = np.empty((*(index.max(axis=(1, 2)) + 1), *at_points.shape[2:]))
        values[tuple(index)] = at_points
        return values

    def at_corners_of_eighths(self, at_nodes: Array) -> Array:
        """Vectors at the nodes, interpolated to the corners of that grid."""
        corners = np.indices((3, 3, 3)).reshape(3, -1) / 2
        basis = skfem.Basis(
            self._basis.mesh, self._basis.elem, quadrature=(corners, np.ones(corners.shape[1]))
        )
        index = np.rint(2 * np.asarray(basis.global_coordinates())).astype(int)
        values = np.empty((*(index.max(axis=(1, 2)) + 1), 3))
        values[tuple(index)] = np.stack([basis.interpolate(part) for part in at_nodes.T], axis=-1)
        return values
