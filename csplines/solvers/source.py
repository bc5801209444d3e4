"""The right-hand side of a Poisson problem, and the check that its mean is zero."""

from __future__ import annotations

from functools import cached_property
from typing import Any

import numpy as np

from csplines.errors import InputError
from csplines.geometry.arrays import Array, as_real
from csplines.solvers.discretization import Discretization, vertex_data
from csplines.solvers.on_meshes import FlatDiscretization
from csplines.solvers.on_smooth import SmoothSites
from csplines.solvers.roughness import Roughness
from csplines.splines.flat import FlatSpace
from csplines.surfaces.base import Surface
from csplines.surfaces.mesh import MeshSurface
from csplines.surfaces.smooth import SmoothSurface

MEAN_TOLERANCE = 1e-7  # of the mean of |f|; single-precision data just passes


class Source:
    """f, as a function of points, a function object or per-vertex values.

    Attributes:
        shift: the constant that was last subtracted from it.
    """

    def __init__(
        self, surface: Surface, f: Any, coordinates: str, remove_mean: bool, rtol: float
    ) -> None:
        self.surface, self.coordinates, self.remove_mean = surface, coordinates, remove_mean
        self.rtol, self.shift, self._checked = rtol, 0.0, remove_mean
        self.f = f
        if not callable(f):
            number = as_real("f", f)
            f = np.full(len(surface.vertices), number) if number.ndim == 0 else f
            self.f = vertex_data("f", f, surface)
            if not remove_mean:
                weights = surface.vertex_areas / surface.area
                self._check(weights @ self.f, weights @ np.abs(self.f))

    def at(self, problem: Discretization) -> Array:
        """Values at the quadrature nodes."""
        values = problem.values("f", self.f, self.coordinates)
        area = problem.areas.sum()
        mean, size = problem.integrate(values) / area, problem.integrate(np.abs(values)) / area
        if not self._checked and abs(mean) > MEAN_TOLERANCE * size:
            self._check(*self._accurate_mean())  # the fault may be the rule's and not f's
        if not self.remove_mean:
            return values
        self.shift = mean
        return values - mean if np.ptp(values) > 1e-14 * size else np.zeros_like(values)

    def _check(self, mean: float, size: float, doubt: float = 0.0) -> None:
        if abs(mean) > MEAN_TOLERANCE * size + doubt:
            raise InputError(
                f"The mean of f over the surface is {mean:.6g}, not zero, so −Δu = f has no "
                "solution on a closed surface. Pass remove_mean=True to solve for f minus its mean."
            )
        self._checked = True

    def _accurate_mean(self) -> tuple[float, float, float]:
        """The mean of f, that of |f|, and how far the first may be off."""
        area = self.surface.area
        if isinstance(self.surface, MeshSurface):
            mesh, means = self.surface.polyhedron, []
            while len(mesh.faces) < 5000:
                mesh = mesh.bisected(np.ones(len(mesh.faces), dtype=bool))
            for degree in (1, 3):
                problem = FlatDiscretization(self.surface, FlatSpace(mesh, degree))
                values = problem.values("f", self.f, self.coordinates)
                means.append(problem.integrate(values) / area)
            return means[1], problem.integrate(np.abs(values)) / area, 2 * abs(means[1] - means[0])
        scan = Roughness(self._density, 1e-9)
        return scan.integral / area, scan.size / area, scan.error / area

    def _density(self, y: Array) -> Array:
        assert isinstance(self.surface, SmoothSurface)
        sites = SmoothSites(self.surface, y)
        return sites.values("f", self.f, self.coordinates) * sites.factor

    @cached_property
    def roughness(self) -> Roughness:
        """The scan of w·f, on a smooth surface."""
        return Roughness(self._density, self.rtol)
