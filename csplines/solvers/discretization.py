"""A surface and a space together: mass, loads, and the way from points to triangles."""

from __future__ import annotations

from abc import ABC, abstractmethod
from functools import cached_property
from typing import Any, Self

import numpy as np

from csplines.errors import InputError
from csplines.geometry.arrays import Array, as_real, dot, sample_scalars
from csplines.geometry.triangulation import SphericalTriangulation
from csplines.splines import bernstein
from csplines.splines.broken import BrokenSpace
from csplines.splines.rules import RegularNodes, ScatteredNodes
from csplines.surfaces.base import Surface


class Sites(ABC):
    """Points of a surface, placed in the triangles of a space."""

    surface: Surface
    nodes: RegularNodes | ScatteredNodes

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

    def values(self, name: str, data: Any, coordinates: str) -> Array:
        """The values of a function of points, a function object or per-vertex data."""
        if not callable(data):
            return self.interpolate(vertex_data(name, data, self.surface))
        if getattr(data, "surface", None) is self.surface:
            return self.transfer(data)
        return sample_scalars(name, data, self.where(coordinates))

    def where(self, coordinates: str) -> Array:
        """The points that a user's function is called with."""
        if coordinates not in ("surface", "sphere"):
            raise InputError(f"coordinates must be 'surface' or 'sphere', not {coordinates!r}.")
        return self.points if coordinates == "surface" else self.sphere_points


class Discretization(ABC):
    """Everything about a problem that depends on both the surface and the space."""

    method = "spline"
    reports_enriched = False  # whether results come from the richer of the two spaces compared
    surface: Surface
    space: BrokenSpace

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

    @abstractmethod
    def locate_on_sphere(self, x: Array) -> Sites:
        """Sites at ``(n, 3)`` points of the parameter sphere."""

    @abstractmethod
    def on(self, space: Any) -> Self:
        """The same surface with another space of the same kind."""

    @cached_property
    def enriched(self) -> Self:
        return self.on(self.space.enriched())

    @property
    def stiffness_correction(self) -> Array | None:
        """Element matrices that correct the stiffness for a map that is not quite conformal."""
        return None

    @cached_property
    def triangle_areas(self) -> Array:
        """``(T,)`` the area of the surface that each triangle covers."""
        return self.quadrature.nodes.moments(self.areas, 0)[:, 0]

    @cached_property
    def mass_blocks(self) -> Array:
        """``(T, count, count)`` the element mass matrices M_w,T."""
        moments = self.quadrature.nodes.moments(self.areas, 2 * self.space.degree)
        return bernstein.mass_from_moments(moments)

    def load(self, values: Array | float) -> Array:
        """``(T, count)`` the broken load F of a function with these values at the nodes."""
        return self.quadrature.nodes.moments(self.areas * values, self.space.degree)

    def integrate(self, values: Array) -> float:
        return float(np.sum(self.areas * values))

    def values(self, name: str, data: Any, coordinates: str = "surface") -> Array:
        """A function of points, a function object or per-vertex data, at the nodes."""
        if getattr(data, "discretization", None) is self and callable(data):
            return self.quadrature.nodes.evaluate(data.coefficients)
        return self.quadrature.values(name, data, coordinates)


def vertex_data(name: str, data: Any, surface: Surface) -> Array:
    """Check for one finite value at each vertex in use; unused vertices may hold anything."""
    values = as_real(name, data)
    if values.shape != (len(surface.vertices),):
        raise InputError(
            f"{name} must be a function of points, or one value for each of the surface's "
            f"{len(surface.vertices):,} vertices, not an array of shape {values.shape}."
        )
    values = np.where(surface.vertex_areas > 0, values, 0)
    bad = np.flatnonzero(~np.isfinite(values))
    if bad.size:
        raise InputError(
            f"{name} is not finite at {bad.size} vertices, first at vertex {bad[0]}. Fill these in."
        )
    return values


def sphere_gradient(
    triangulation: SphericalTriangulation,
    nodes: RegularNodes | ScatteredNodes,
    y: Array,
    coefficients: Array,
) -> Array:
    """The tangential gradient (I − yyᵀ)∇H of a spline at its ``nodes``, the points ``y``."""
    ambient = nodes.evaluate(
        bernstein.derivatives(coefficients).mT @ triangulation.barycentric_matrices
    )
    return ambient - dot(ambient, y)[..., None] * y
