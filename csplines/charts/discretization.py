"""Splines in a chart that is not conformal, where the metric g enters the stiffness too."""

from collections.abc import Callable
from functools import cached_property
from typing import Any

import numpy as np

from csplines.core import bernstein
from csplines.core.conformal import SmoothDiscretization, SmoothSites
from csplines.numerics.arrays import Array, dot, norm, tangent_frame, unit
from csplines.numerics.differences import derivative, orthonormalized
from csplines.numerics.linalg import remove_constant_energy


class ChartSites(SmoothSites):
    """Sites at points ``y`` of a distorted surface's chart. Their ``factor`` is √det g."""

    surface: Any

    @cached_property
    def frames(self) -> tuple[Array, Array]:
        """Tangents fᵢ of the sphere and their images, which are orthonormal: g⁻¹ = Σ fᵢfᵢᵀ."""
        frame = tangent_frame(self.y)
        return orthonormalized(frame, self.surface.differential(self.y, frame))

    @property
    def sphere_points(self) -> Array:
        return self.surface.to_conformal(self.y)

    def slopes(self, coefficients: Array) -> Array:
        """``(2, ...)`` the surface gradient in the orthonormal frame."""
        return self._slopes(coefficients, self.frames[0])

    def gradient(self, coefficients: Array) -> Array:
        return (self.slopes(coefficients)[..., None] * self.frames[1]).sum(axis=0)

    def gradient_misfit(self, coefficients: Array, exact: Array, coordinates: str) -> Array:
        tangents, images = self.frames
        if coordinates == "sphere":
            images = derivative(self.surface.to_conformal, self.y, unit(tangents))
            images *= norm(tangents)[..., None]
        return ((self.slopes(coefficients) - dot(images, exact)) ** 2).sum(axis=0)


class ChartDiscretization(SmoothDiscretization):
    """The weight is √det g and the stiffness tensor √det g · g⁻¹, both at the nodes."""

    quadrature: ChartSites
    floor_cause = "the chart's derivatives, which come from its values, are no more accurate"

    def sites_at(self, y: Array) -> ChartSites:
        return ChartSites(self.surface, y)

    def energy_blocks(self, factor: Array | float) -> Array:
        space, degree = self.space, 2 * self.space.degree - 2
        # The tangents as rates of change of the barycentric coordinates.
        rates = self.quadrature.frames[0] @ space.triangulation.barycentric_matrices.mT
        moments = np.empty((space.shape[0], 3, 3, bernstein.count(degree)))
        for m, n in zip(*np.triu_indices(3), strict=True):
            tensor = factor * self.areas * (rates[..., m] * rates[..., n]).sum(axis=0)
            moments[:, m, n] = moments[:, n, m] = space.nodes.moments(tensor, degree)
        blocks = bernstein.energy_from_moments(moments)
        remove_constant_energy(blocks, space.constant)
        return blocks

    @cached_property
    def stiffness_blocks(self) -> Array:
        return self.energy_blocks(1.0)

    @cached_property
    def solve(self) -> Callable[[Array], Array]:
        return self.space.factorize(self.stiffness_blocks, self.kernel)

    def __getstate__(self) -> dict[str, Any]:
        return {name: value for name, value in vars(self).items() if name != "solve"}

    def locate_on_sphere(self, x: Array) -> SmoothSites:
        return self.locate(self.surface.embed(x))
