"""Continuous finite elements on the flat triangles of a polyhedron, in Bernstein form."""

from __future__ import annotations

from functools import cached_property

import numpy as np

from csplines.core import bernstein
from csplines.core.broken import BrokenSpace
from csplines.meshes.polyhedron import Polyhedron
from csplines.numerics.arrays import Array, chunks
from csplines.numerics.linalg import remove_constant_energy


class FlatSpace(BrokenSpace):
    """The space of ``method="fem"``. It lives on the polyhedron itself, so it needs no map."""

    def __init__(self, mesh: Polyhedron, degree: int) -> None:
        super().__init__(mesh.topology, degree, 0)
        self.mesh = mesh

    def __repr__(self) -> str:
        return f"FlatSpace(degree={self.degree}, {self.shape[0]:,} triangles, dim={self.dim:,})"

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
            metric = gradients[part] @ gradients[part].mT
            blocks[part] = bernstein.energy_from_moments(
                metric[..., None] * moments[part, None, None]
            )
            remove_constant_energy(blocks[part], self.constant[part])
        return blocks

    def enriched(self) -> FlatSpace:
        return FlatSpace(self.mesh, self.degree + 1)

    def refined(self, marked: Array) -> FlatSpace:
        return FlatSpace(self.mesh.bisected(marked).without_caps(), self.degree)
