"""The paper's geometry (Section 5.1): a conformal factor, which weights mass and load alone."""

from __future__ import annotations

from functools import cached_property
from typing import TYPE_CHECKING, Any

import numpy as np

from csplines.core import bernstein
from csplines.core.discretization import Discretization, Sites
from csplines.core.nodes import Nodes, ScatteredNodes
from csplines.core.space import SplineSpace
from csplines.core.triangulation import SphericalTriangulation, determinants
from csplines.numerics.arrays import Array, dot, norm, tangent_frame

if TYPE_CHECKING:
    from csplines.core.smooth import SmoothSurface


def sphere_gradient(
    triangulation: SphericalTriangulation, nodes: Nodes, y: Array, coefficients: Array
) -> Array:
    """The tangential gradient (I − yyᵀ)∇H of a spline at its ``nodes``, the points ``y``."""
    slopes = bernstein.derivatives(coefficients).mT @ triangulation.barycentric_matrices
    ambient = nodes.evaluate(slopes)
    return ambient - dot(ambient, y)[..., None] * y


class SmoothSites(Sites):
    """Sites at points ``y`` of a smooth surface's centred sphere."""

    surface: SmoothSurface

    def __init__(self, surface: SmoothSurface, y: Array) -> None:
        self.surface, self.y = surface, y

    def placed(self, space: SplineSpace, nodes: Nodes | None = None) -> SmoothSites:
        """Place the sites in a space's triangles, unless their ``nodes`` are known."""
        self.triangulation = space.triangulation
        self.nodes = nodes or ScatteredNodes(*space.triangulation.locate(self.y), space.shape[0])
        return self

    @cached_property
    def points(self) -> Array:
        if "factor" in vars(self):
            return self.surface.centered_embed(self.y)
        self.factor, points = self.surface.centered_both(self.y)
        return points

    @cached_property
    def factor(self) -> Array:
        return self.surface.centered_factor(self.y)

    @property
    def sphere_points(self) -> Array:
        return self.surface.mobius(self.y)

    def transfer(self, function: Any) -> Array:
        nodes = SmoothSites(self.surface, self.y.reshape(-1, 3)).placed(function.space).nodes
        return nodes.evaluate(function.coefficients).reshape(self.y.shape[:-1])

    def _slopes(self, coefficients: Array, frame: Array) -> Array:
        return dot(frame, sphere_gradient(self.triangulation, self.nodes, self.y, coefficients))

    def gradient(self, coefficients: Array) -> Array:
        frame = tangent_frame(self.y)
        images = self.surface.differential(self.y, frame)
        weights = self._slopes(coefficients, frame) / self.factor
        return (weights[..., None] * images).sum(axis=0)

    def gradient_misfit(self, coefficients: Array, exact: Array, coordinates: str) -> Array:
        if coordinates == "sphere" and not self.surface.mobius:  # no frame is needed
            misfit = sphere_gradient(self.triangulation, self.nodes, self.y, coefficients) - exact
            misfit -= dot(misfit, self.y)[..., None] * self.y
            return dot(misfit, misfit) / self.factor
        frame = tangent_frame(self.y)
        chart = self.surface if coordinates == "surface" else self.surface.mobius
        misfit = self._slopes(coefficients, frame) - dot(chart.differential(self.y, frame), exact)
        return (misfit**2).sum(axis=0) / self.factor

    def interpolate(self, vertex_values: Array) -> Array:
        triangles, weights = self.surface.sampling.locate(self.y.reshape(-1, 3))
        values = dot(vertex_values[self.surface.faces[triangles]], weights) / weights.sum(axis=1)
        return values.reshape(self.y.shape[:-1])


class SmoothDiscretization(Discretization):
    """The paper's method: the surface enters as w at the quadrature points, and nowhere else."""

    surface: SmoothSurface
    space: SplineSpace

    @property
    def floor_cause(self) -> str:  # type: ignore[override]
        if self.surface.uncertainty < 2e-13:
            return super().floor_cause
        return "the conformal factor is too concentrated, or too noisy, for double precision"

    def sites_at(self, y: Array) -> SmoothSites:
        """Sites at points of the centred sphere, not yet placed."""
        return SmoothSites(self.surface, y)

    @cached_property
    def quadrature(self) -> SmoothSites:
        return self.sites_at(self.space.quadrature.points).placed(self.space, self.space.nodes)

    @cached_property
    def areas(self) -> Array:
        return self.space.quadrature.weights * self.quadrature.factor

    @cached_property
    def vertex_nodes(self) -> ScatteredNodes:
        located = self.space.triangulation.locate(self.surface.sampling.vertices)
        return ScatteredNodes(*located, self.space.shape[0])

    def sites_in(self, cells: Array, coordinates: Array) -> tuple[SmoothSites, Array]:
        corners = self.space.triangulation.corners
        flat = (coordinates @ corners[cells]).reshape(-1, 3)
        cells, radii = np.repeat(cells, coordinates.shape[1]), norm(flat)[:, None]
        nodes = ScatteredNodes(cells, coordinates.reshape(-1, 3) / radii, len(corners))
        sites = self.sites_at(flat / radii).placed(self.space, nodes)
        return sites, determinants(corners)[cells] / radii[:, 0] ** 3 * sites.factor

    def energy_blocks(self, factor: Array) -> Array:
        return self.space.energy_blocks(factor)

    def locate(self, points: Array) -> SmoothSites:
        return self.sites_at(self.surface.to_centered(points)).placed(self.space)

    def locate_on_sphere(self, x: Array) -> SmoothSites:
        return self.sites_at(self.surface.mobius.inverse(x)).placed(self.space)
