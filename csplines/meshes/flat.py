"""Continuous finite elements on the flat triangles of a polyhedron, in Bernstein form."""

from functools import cached_property

import numpy as np
from scipy import sparse

from csplines.core import bernstein
from csplines.core.broken import BrokenSpace
from csplines.meshes.polyhedron import Polyhedron
from csplines.numerics.arrays import Array, chunks
from csplines.numerics.linalg import remove_constant_energy


class FlatSpace(BrokenSpace):
    """The space of ``method="fem"``. It lives on the polyhedron itself, so it needs no map.

    With ``boundary="dirichlet"`` its members vanish on the boundary, so the constant is not one.
    """

    def __init__(self, mesh: Polyhedron, degree: int, boundary: str = "neumann") -> None:
        super().__init__(mesh.topology, degree, 0)
        self.mesh, self.boundary = mesh, boundary

    def __repr__(self) -> str:
        return f"FlatSpace(degree={self.degree}, {self.shape[0]:,} triangles, dim={self.dim:,})"

    @cached_property
    def free(self) -> Array:
        """The mask of the domain points that have an unknown: vertices, edges, then interiors."""
        topology = self.topology
        fixed = topology.on_boundary & (self.boundary == "dirichlet")
        vertices = np.bincount(topology.edges[fixed].ravel(), minlength=topology.n_vertices) == 0
        interiors = np.ones(self.shape[0] * (self.shape[1] - 3 * self.degree), dtype=bool)
        return np.r_[vertices, np.repeat(~fixed, self.degree - 1), interiors]

    @property
    def dim(self) -> int:
        return int(np.count_nonzero(self.free))

    def _restrict_to_smooth(self, basis: sparse.csr_array) -> tuple[sparse.csr_array, Array]:
        return basis if self.free.all() else basis[:, np.flatnonzero(self.free)], self.free

    @cached_property
    def kernel(self) -> Array:
        return np.ones((self.dim, int(self.free.all())))

    def moments(self, degree: int) -> Array:
        """``(T, count)`` the integrals of the Bernstein polynomials, which are all equal."""
        size = bernstein.count(degree)
        return np.broadcast_to(self.mesh.areas[:, None] / size, (self.shape[0], size))

    @property
    def one(self) -> Array:
        return np.ones((self.shape[0], 3))

    @cached_property
    def stiffness_blocks(self) -> Array:
        return self.energy_blocks(self.moments(2 * self.degree - 2))

    def energy_blocks(self, moments: Array) -> Array:
        """The element matrices of ∫ a ∇u·∇v, from the moments of a of degree 2d − 2."""
        gradients = self.mesh.gradients
        blocks = np.empty((*self.shape, self.shape[1]))
        for part in chunks(self.shape[0], self.shape[1] ** 2 + 9 * moments.shape[1]):
            metric = (gradients[part] @ gradients[part].mT)[..., None]
            blocks[part] = bernstein.energy_from_moments(metric * moments[part, None, None])
            remove_constant_energy(blocks[part], self.constant[part])
        return blocks

    def enriched(self) -> "FlatSpace":
        return FlatSpace(self.mesh, self.degree + 1, self.boundary)

    def refined(self, marked: Array) -> "FlatSpace":
        return FlatSpace(self.mesh.bisected(marked).without_caps(), self.degree, self.boundary)
