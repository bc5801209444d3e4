"""The strategy for smooth surfaces: a high degree on a graded triangulation."""

from functools import cached_property
from typing import Any

import numpy as np

from csplines.adaptivity.refining import Answer, Attempt
from csplines.adaptivity.request import Solver, Strategy, Unseen, guarded, strategy_for
from csplines.adaptivity.roughness import Roughness
from csplines.adaptivity.zonal import MAX_FUNCTIONS, Guess, zonal_modes
from csplines.core.bernstein import basis, multi_indices
from csplines.core.discretization import Discretization
from csplines.core.quadrature import projected_rule
from csplines.core.smooth import SmoothSurface
from csplines.core.space import SplineSpace
from csplines.data.field import Source
from csplines.numerics.arrays import Array, norm

SAFETY = 1.25


class SmoothStrategy(Strategy):
    reports_enriched, safety = False, SAFETY
    surface: SmoothSurface

    @cached_property
    def _zonal(self) -> tuple[Guess | None, int]:
        request = self.request
        other = request.given or request.coefficients or request.squared or self.surface.distorted
        if other or not 1e-10 <= request.tolerance <= 1e-5:
            return None, MAX_FUNCTIONS
        return zonal_modes(self.surface, guarded(request.modes) - 1, request.tolerance)

    @cached_property
    def _scan(self) -> Roughness:
        gentle = self.surface.gentle or self._zonal[1] < 50
        return Roughness(self.surface.centered_factor, self.request.tolerance, gentle)

    def default_tolerance(self) -> float:
        return 1e-8

    def run(self, solve: Solver[Answer]) -> Attempt[Answer]:
        return self.request.refine(self.start(), solve)

    def start(self) -> Discretization:
        """The error of the k-th eigenvalue is about (c k / unknowns)^d; c grows with w's spread.

        Without fine features that is sharper, and degree 12 is the quickest unless w is steep.
        """
        request, surface, cloud = self.request, self.surface, self._scan.cloud
        rtol, spread = max(request.tolerance, 1e-13), min(3, float(np.log(cloud.factors).std()))
        degree = int(np.clip(2 * np.ceil(-np.log10(rtol) / 2 + 0.5), 4, 10))
        while degree > 2 and 30 * degree**2 > request.limit:
            degree -= 2
        unknowns = 2.5 * (request.modes + 10) * rtol ** (-(1.7 if request.squared else 1) / degree)
        unknowns *= 1 + 4 * spread
        if degree == 10 and self._scan.plain and not request.squared:
            if spread > 0.5:
                unknowns *= 0.8
            elif rtol >= 1e-10 and 1400 < unknowns < request.limit:
                degree, unknowns = 12, unknowns * rtol ** (1 / 10 - 1 / 12)
                unknowns *= 1.05 if surface.gentle else 1.2
        mesh = request.triangulation(surface.centered_factor, cloud, unknowns, degree, degree)
        return surface.discretize(SplineSpace(mesh, degree))

    def guess(self, problem: Discretization, k: int) -> Array | None:
        space, modes = problem.space, self._zonal[0]
        if modes is None or space.dim < 8 * k:
            return None
        values = space.expand(modes(space.unknowns(space.domain_points)))
        places = multi_indices(space.degree) / space.degree
        values *= norm(places @ space.triangulation.corners)[..., None] ** space.degree
        return space.unknowns(np.linalg.inv(basis(space.degree, places)) @ values)

    def comparable(self, problem: Discretization) -> bool:
        return problem.space.degree <= 12

    def reference_tolerance(self, first: Attempt[Answer] | None) -> float:
        return 1e-12 if first is None else float(np.clip(first.estimate.min() / 10, 1e-7, 1e-4))

    def unseen_in_modes(self, problem: Any, values: Array, rich_vectors: Array) -> Unseen:
        """The energy (h / 2p)² ‖w − Πw‖² u² of the rough part of wu, and the rule's error in w."""
        rich, space = problem.enriched, problem.enriched.space
        squares = sum(self._scan.squares(space, rich.areas / space.quadrature.weights))
        energies = (space.triangulation.diameters / (2 * space.degree)) ** 2 * squares
        areas = rich.triangle_areas
        if not self._scan.plain:
            rule = projected_rule(space.triangulation.corners, 3 * space.quadrature_order // 2)
            areas = np.sum(rule.weights * self.surface.centered_factor(rule.points), axis=1)
        local = np.outer(energies, values) + 2 * np.abs(problem.triangle_areas - areas)[:, None]
        local *= space.forms(rich.mass_blocks, rich_vectors) / rich.triangle_areas[:, None]
        return Unseen(local, 2 * abs(rich.areas.sum() / self.surface.area - 1))

    def unseen_in_source(self, problem: Any, source: Source, *at_nodes: Array) -> Unseen:
        (values, rich_values), rich, space = at_nodes, problem.enriched, problem.enriched.space
        factor = rich.areas / space.quadrature.weights
        seen = self._scan.seen(space, (rich_values + source.shift) * factor)
        overlooked = self._scan.squares(space, factor)[1] * np.mean(rich_values**2, axis=1)
        reach = (space.triangulation.diameters / (2 * space.degree)) ** 2
        # Load that quadrature gets wrong acts as a point source, which is felt everywhere.
        misplaced = (problem.areas * values).sum(axis=1) - (rich.areas * rich_values).sum(axis=1)
        local = reach * rich.triangle_areas / space.degree**2 * seen
        local += self.surface.area * (reach * overlooked + misplaced**2 / 100)
        return Unseen(local, abs(rich.areas.sum() / self.surface.area - 1))


strategy_for.register(SmoothSurface, SmoothStrategy)
