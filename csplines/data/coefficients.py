"""The operator −div(a∇u) + Vu: a coefficient is one more factor at the nodes of any geometry."""

from __future__ import annotations

from collections.abc import Callable
from functools import cached_property
from typing import Any

import numpy as np
from scipy.sparse.linalg import splu

from csplines.core import algorithm, bernstein
from csplines.core.discretization import Discretization, Sites
from csplines.core.surface import Surface
from csplines.data.field import Field, Resolved
from csplines.errors import InputError
from csplines.numerics.arrays import Array

NOT_POSITIVE = "diffusivity must be positive everywhere, but it is {:.6g} at {}."
SINGULAR = (
    "This Poisson problem is singular: with this potential, zero is an eigenvalue of "
    "−div(a∇u) + Vu, to within {:.1e}. Change the potential; eigenmodes gives the spectrum."
)


class Diffusivity(Field):
    def at_sites(self, sites: Sites) -> Array:
        values = super().at_sites(sites)
        if values.min(initial=1) <= 0:
            place = np.round(sites.points.reshape(-1, 3)[values.argmin()], 6)
            raise InputError(NOT_POSITIVE.format(values.min(), place))
        return values


class Coefficients:
    """a and V, checked. With ``shifted``, V is raised until the operator is positive."""

    def __init__(self, surface: Surface, a: Any, potential: Any, shifted: bool) -> None:
        self.diffusivity = Diffusivity("diffusivity", 1 if a is None else a, surface)
        self.potential = Field("potential", 0 if potential is None else potential, surface)
        self.shifted = shifted
        data = self.diffusivity.data
        if np.ndim(data) and (bad := np.flatnonzero((data <= 0) & (surface.vertex_areas > 0))).size:
            raise InputError(NOT_POSITIVE.format(data[bad[0]], f"vertex {bad[0]}"))

    def on(self, *geometries: Discretization, rtol: float = 1e-8) -> Any:
        """The operator on one geometry, or on one and its enriched one, which share the shift."""
        potential = self.potential.resolved(geometries[-1], rtol)
        operators = [Operator(each, self, potential, rtol) for each in geometries]
        if self.shifted and any(each.potential.any() for each in operators):
            shift = operators[0].scale - min(each.potential.min() for each in operators)
            for each in operators:
                each.shift = float(shift)
        if len(operators) > 1:
            operators[0].enriched = operators[1]
        return operators[0]


class Operator:
    """A geometry whose stiffness is that of a and V + ``shift``. All else is the geometry's."""

    shift = 0.0
    enriched: Operator | None = None

    def __init__(
        self, geometry: Discretization, coefficients: Coefficients, potential: Resolved, rtol: float
    ) -> None:
        self.geometry, self.coefficients, self.rtol = geometry, coefficients, rtol
        self.resolved_potential, self.potential = potential, potential.at(geometry)
        self.diffusivity = coefficients.diffusivity.at(geometry)
        self.mean_diffusivity = geometry.integrate(self.diffusivity) / self.surface.area
        self.scale = 4 * np.pi * self.mean_diffusivity / self.surface.area  # of low eigenvalues

    def __getattr__(self, name: str) -> Any:
        return getattr(object.__getattribute__(self, "geometry"), name)

    def on(self, space: Any) -> Operator:
        geometry = self.geometry.on(space)
        return self.coefficients.on(geometry, geometry.enriched, rtol=self.rtol)

    @cached_property
    def resolved_diffusivity(self) -> Resolved:
        """For estimates only: near a jump, the stand-in need not be positive."""
        return self.coefficients.diffusivity.resolved(self.geometry, self.rtol, 0.1)

    @cached_property
    def energy(self) -> Array:
        """``(T, count, count)`` the element matrices of ∫ a ∇u·∇v."""
        return self.geometry.energy_blocks(self.diffusivity)

    @cached_property
    def stiffness_blocks(self) -> Array:
        weights = self.areas * (self.potential + self.shift)
        moments = self.quadrature.nodes.moments(weights, 2 * self.space.degree)
        return self.energy + bernstein.mass_from_moments(moments)

    @property
    def kernel(self) -> Array:
        return self.geometry.kernel[:, : 0 if self.shift or self.potential.any() else 1]

    @cached_property
    def solve(self) -> Callable[[Array], Array]:
        if self.potential.min() + self.shift >= 0:
            return self.space.factorize(self.stiffness_blocks, self.kernel)
        try:  # indefinite, so with pivoting
            return splu(self.space.assemble(self.stiffness_blocks).tocsc()).solve
        except RuntimeError as error:
            raise InputError(SINGULAR.format(1e-16 * self.scale)) from error

    @cached_property
    def gap(self) -> float:
        """How near to zero the nearest eigenvalue is, by inverse iteration."""
        load = np.random.default_rng(0).standard_normal(self.space.dim)
        for _ in range(6):
            vector = self.solve(load)
            load = self.space.apply(self.mass_blocks, vector)
            growth = np.sqrt(vector @ load)
            load /= growth
        return float(1 / growth)

    @property
    def nearly_singular(self) -> bool:
        return bool(self.potential.min() < 0 and self.gap < -self.potential.min() / 100)

    def poisson(self: Any, f: Array) -> algorithm.GalerkinSolution:
        if self.potential.any() and self.gap < 1e-10 * self.scale:
            raise InputError(SINGULAR.format(1e-10 * self.scale))
        return algorithm.poisson(self, f)

    def eigenpairs(self: Any, k: int, tolerance: float = 1e-7) -> tuple[Array, Array]:
        values, vectors = algorithm.eigenpairs(self, k, tolerance * self.spacing(k))
        return values - self.shift, vectors

    def corrected(self, values: Array, vectors: Array) -> tuple[Array, Array]:
        """A map's correction is in the stiffness already."""
        return values, vectors

    def spacing(self, k: int) -> float:
        """About how much a deep well's shift crowds the first k eigenvalues together."""
        mean = self.integrate(self.potential) / self.surface.area
        return k * self.scale / (k * self.scale + mean + self.shift)

    def eigenvalue_floor(self, values: Array, unknowns: Array) -> Array:
        bare = self.space.forms(self.geometry.stiffness_blocks, unknowns).sum(axis=0)
        return np.nan_to_num(self.geometry.eigenvalue_floor(np.sort(bare.clip(1e-300)), unknowns))
