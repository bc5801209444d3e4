"""The one seam for geometry: what a surface gives a space (the paper's Section 5.3).

That is weights and points at the nodes of a rule, stiffness blocks, and a floor on the error.
Solvers ask for these, and never for the kind of surface.
"""

from abc import ABC, abstractmethod
from collections.abc import Callable
from functools import cached_property
from typing import Any, Self, cast

import numpy as np

from csplines.core import algorithm, bernstein
from csplines.core.nodes import Nodes, RegularNodes, ScatteredNodes
from csplines.core.quadrature import conical_rule
from csplines.core.surface import Surface
from csplines.numerics.arrays import Array


class Sites(ABC):
    """Points of a surface, placed in the triangles of a space as ``nodes``."""

    surface: Surface
    nodes: Nodes

    @property
    @abstractmethod
    def points(self) -> Array:
        """Where the sites are on the surface."""

    @property
    @abstractmethod
    def sphere_points(self) -> Array:
        """Where they are on the parameter sphere."""

    @abstractmethod
    def gradient(self, coefficients: Array) -> Array:
        """The surface gradient of a function, as vectors in space."""

    @abstractmethod
    def interpolate(self, vertex_values: Array) -> Array:
        """The piecewise linear function with the given values at ``surface.vertices``."""

    @abstractmethod
    def gradient_misfit(self, coefficients: Array, exact: Array, coordinates: str) -> Array:
        """|∇u − exact|² on the surface, for a gradient given in the named coordinates."""

    def transfer(self, function: Any) -> Array:
        """The values of a function object of the same surface."""
        return function(self.points)


class Discretization(ABC):
    """A surface and a space together."""

    method = "spline"
    follows_vertices = False  # whether per-vertex data are linear in each cell of the rule
    floor_cause = "rounding in double precision allows no more"

    def __init__(self, surface: Surface, space: Any) -> None:
        self.surface, self.space = surface, space

    @property
    @abstractmethod
    def quadrature(self) -> Sites:
        """The nodes of the assembly rule."""

    @property
    @abstractmethod
    def areas(self) -> Array:
        """Its weights, for the area of the surface."""

    @property
    @abstractmethod
    def vertex_nodes(self) -> ScatteredNodes:
        """The places of ``surface.vertices``."""

    @abstractmethod
    def locate(self, points: Array) -> Sites:
        """Sites at ``(n, 3)`` points of the surface."""

    @property
    def cell_rule(self) -> tuple[int, Array, Array]:
        """The assembly rule as so many cells, with the barycentric nodes and weights of each."""
        return self.space.shape[0], *conical_rule(cast(RegularNodes, self.quadrature.nodes).order)

    @abstractmethod
    def sites_in(self, cells: Array, coordinates: Array) -> tuple[Sites, Array]:
        """A list of sites at ``(n, Q, 3)`` coordinates in ``(n,)`` cells, and its Jacobians."""

    @abstractmethod
    def energy_blocks(self, factor: Array) -> Array:
        """``(T, count, count)`` the element matrices of ∫ a ∇u·∇v, from a at the nodes."""

    def locate_on_sphere(self, x: Array) -> Sites:
        """Sites at ``(n, 3)`` points of the parameter sphere."""
        return self.locate(self.surface.embed(x))

    def on(self, space: Any) -> Self:
        """The same surface with another space of the same kind."""
        return type(self)(self.surface, space)

    @cached_property
    def enriched(self) -> Self:
        """The same surface with the next degree."""
        return self.on(self.space.enriched())

    @property
    def stiffness_blocks(self) -> Array:
        """``(T, count, count)`` the K_T. Unless the geometry distorts, they are the space's own."""
        return self.space.stiffness_blocks

    @property
    def solve(self) -> Callable[[Array], Array]:
        """Their factorization."""
        return self.space.solve

    @property
    def kernel(self) -> Array:
        """``(dim, 1)`` or ``(dim, 0)``: the unknowns of the functions that have no energy."""
        return self.space.kernel

    @cached_property
    def mass_blocks(self) -> Array:
        """``(T, count, count)`` the element mass matrices M_w,T."""
        moments = self.quadrature.nodes.moments(self.areas, 2 * self.space.degree)
        return bernstein.mass_from_moments(moments)

    @cached_property
    def triangle_areas(self) -> Array:
        """``(T,)`` the area of the surface that each triangle covers."""
        return self.quadrature.nodes.moments(self.areas, 0)[:, 0]

    def load(self, values: Array | float) -> Array:
        """``(T, count)`` the broken load F of a function with these values at the nodes."""
        return self.quadrature.nodes.moments(self.areas * values, self.space.degree)

    def at_vertices(self, unknowns: Array) -> Array:
        """``(V, k)`` the values at ``surface.vertices`` of the columns of ``unknowns``."""
        return self.vertex_nodes.evaluate(self.space.expand(unknowns))

    def integrate(self, values: Array) -> float:
        return float(np.sum(self.areas * values))

    # A geometry may follow these with a correction, or know a shorter way to the same result.
    poisson = algorithm.poisson
    eigenpairs = algorithm.eigenpairs

    def eigenvalue_floor(self, values: Array, unknowns: Array) -> Array:
        """``(k,)`` the relative error that the geometry leaves in eigenvalues, in any space."""
        return np.full(len(values), self.surface.uncertainty)

    def solution_floor(self, coefficients: Array) -> float:
        """The same for a solution, in L²(M)."""
        return self.surface.uncertainty
