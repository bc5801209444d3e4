"""A surface and a space together: mass, loads, and the way from points to triangles."""

from __future__ import annotations

from abc import ABC, abstractmethod
from functools import cached_property
from typing import Any, Self

import numpy as np

from csplines.errors import InputError
from csplines.geometry.arrays import Array, as_real, dot, sample_scalars, tangent_frame
from csplines.geometry.triangulation import SphericalTriangulation
from csplines.splines import bernstein
from csplines.splines.broken import BrokenSpace
from csplines.splines.rules import RegularNodes, ScatteredNodes
from csplines.splines.space import SplineSpace
from csplines.surfaces.base import Surface
from csplines.surfaces.smooth import SmoothSurface


class Sites(ABC):
    """Points of a surface, placed in the triangles of a space."""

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

    def where(self, coordinates: str) -> Array:
        """The points that a user's function is called with."""
        if coordinates not in ("surface", "sphere"):
            raise InputError(f"coordinates must be 'surface' or 'sphere', not {coordinates!r}.")
        return self.points if coordinates == "surface" else self.sphere_points


class Discretization(ABC):
    """Everything about a problem that depends on both the surface and the space."""

    method = "spline"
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
        other = getattr(data, "discretization", None)
        if other is not None and other.surface is self.surface:
            if other.space is self.space:
                return self.quadrature.nodes.evaluate(data.coefficients)
            if other.method == self.method == "spline":
                return data.on_sphere(self.quadrature.sphere_points)
            coordinates = "surface"
        if callable(data):
            return sample_scalars(name, data, self.quadrature.where(coordinates))
        return self.quadrature.interpolate(vertex_data(name, data, self.surface))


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


class SmoothSites(Sites):
    """Sites at points ``y`` of a smooth surface's centred sphere."""

    def __init__(
        self,
        surface: SmoothSurface,
        space: SplineSpace,
        y: Array,
        nodes: RegularNodes | None = None,
    ) -> None:
        self.surface, self.triangulation, self.y = surface, space.triangulation, y
        self.nodes = nodes or ScatteredNodes(*space.triangulation.locate(y), space.shape[0])

    @property
    def points(self) -> Array:
        return self.surface.centered_embed(self.y)

    @property
    def sphere_points(self) -> Array:
        return self.surface.mobius(self.y)

    def _slopes(self, coefficients: Array, frame: Array) -> Array:
        return dot(frame, sphere_gradient(self.triangulation, self.nodes, self.y, coefficients))

    def gradient(self, coefficients: Array) -> Array:
        frame = tangent_frame(self.y)
        images = self.surface.differential(self.y, frame)
        weights = self._slopes(coefficients, frame) / self.surface.centered_factor(self.y)
        return (weights[..., None] * images).sum(axis=0)

    def gradient_misfit(self, coefficients: Array, exact: Array, coordinates: str) -> Array:
        frame = tangent_frame(self.y)
        chart = self.surface if coordinates == "surface" else self.surface.mobius
        misfit = self._slopes(coefficients, frame) - dot(chart.differential(self.y, frame), exact)
        return (misfit**2).sum(axis=0) / self.surface.centered_factor(self.y)

    def interpolate(self, vertex_values: Array) -> Array:
        triangles, weights = self.surface.sampling.locate(self.y.reshape(-1, 3))
        values = dot(vertex_values[self.surface.faces[triangles]], weights) / weights.sum(axis=1)
        return values.reshape(self.y.shape[:-1])


class SmoothDiscretization(Discretization):
    """The paper's method: the surface enters as w at the quadrature points, and nowhere else."""

    surface: SmoothSurface
    space: SplineSpace

    def __init__(self, surface: SmoothSurface, space: SplineSpace) -> None:
        self.surface, self.space = surface, space

    def on(self, space: SplineSpace) -> SmoothDiscretization:
        return SmoothDiscretization(self.surface, space)

    @cached_property
    def quadrature(self) -> SmoothSites:
        return SmoothSites(self.surface, self.space, self.space.quadrature.points, self.space.nodes)

    @cached_property
    def areas(self) -> Array:
        rule = self.space.quadrature
        return rule.weights * self.surface.centered_factor(rule.points)

    @cached_property
    def vertex_nodes(self) -> ScatteredNodes:
        located = self.space.triangulation.locate(self.surface.sampling.vertices)
        return ScatteredNodes(*located, self.space.shape[0])

    def locate(self, points: Array) -> SmoothSites:
        return SmoothSites(self.surface, self.space, self.surface.to_centered(points))

    def locate_on_sphere(self, x: Array) -> SmoothSites:
        return SmoothSites(self.surface, self.space, self.surface.mobius.inverse(x))
