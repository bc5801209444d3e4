"""The strategy for smooth surfaces: a high degree on a graded triangulation."""

import numpy as np

from csplines.adaptivity.refining import Answer, Attempt
from csplines.adaptivity.request import Solver, Strategy, Unseen, strategy_for
from csplines.adaptivity.roughness import Roughness
from csplines.core.conformal import SmoothDiscretization
from csplines.core.discretization import Discretization
from csplines.core.quadrature import projected_rule
from csplines.core.smooth import SmoothSurface
from csplines.core.space import SplineSpace
from csplines.data.field import Source
from csplines.numerics.arrays import Array

SAFETY = 1.25


class SmoothStrategy(Strategy):
    reports_enriched, safety = False, SAFETY
    surface: SmoothSurface
    _scan: Roughness | None = None  # of w, made once for all attempts

    def default_tolerance(self) -> float:
        return 1e-8

    def run(self, solve: Solver[Answer]) -> Attempt[Answer]:
        return self.request.refine(self.start(), solve)

    def start(self) -> Discretization:
        """The error of the k-th eigenvalue is about (1.5 k / unknowns)^d on a gentle surface."""
        request, surface = self.request, self.surface
        rtol = max(request.tolerance, 1e-13)
        degree = int(np.clip(2 * np.ceil(-np.log10(rtol) / 2 + 0.5), 4, 10))
        while degree > 2 and 30 * degree**2 > request.limit:
            degree -= 2
        unknowns = 2.5 * (request.modes + 10) * rtol ** (-(1.7 if request.squared else 1) / degree)
        unknowns *= 1 + 4 * min(3, float(np.log(surface.cloud.factors).std()))
        triangulation = request.triangulation(
            surface.centered_factor, surface.cloud, unknowns, degree, degree
        )
        return surface.discretize(SplineSpace(triangulation, degree))

    def comparable(self, problem: Discretization) -> bool:
        return problem.space.degree <= 12

    def reference_tolerance(self, first: Attempt[Answer] | None) -> float:
        return 1e-12 if first is None else float(np.clip(first.estimate.min() / 10, 1e-7, 1e-4))

    def unseen_in_modes(
        self, problem: SmoothDiscretization, values: Array, rich_vectors: Array
    ) -> Unseen:
        """The energy (h / 2p)² ‖w − Πw‖² u² of the rough part of wu, and the rule's error in w."""
        rich, space = problem.enriched, problem.enriched.space
        self._scan = self._scan or Roughness(self.surface.centered_factor, self.request.tolerance)
        squares = sum(self._scan.squares(space, rich.areas / space.quadrature.weights))
        energies = (space.triangulation.diameters / (2 * space.degree)) ** 2 * squares
        rule = projected_rule(space.triangulation.corners, 3 * space.quadrature_order // 2)
        areas = np.sum(rule.weights * self.surface.centered_factor(rule.points), axis=1)
        local = np.outer(energies, values) + 2 * np.abs(problem.triangle_areas - areas)[:, None]
        local *= space.forms(rich.mass_blocks, rich_vectors) / rich.triangle_areas[:, None]
        return Unseen(local, 2 * abs(rich.areas.sum() / self.surface.area - 1))

    def unseen_in_source(
        self, problem: SmoothDiscretization, source: Source, *at_nodes: Array
    ) -> Unseen:
        (values, rich_values), rich, space = at_nodes, problem.enriched, problem.enriched.space
        self._scan = self._scan or Roughness(self.surface.centered_factor, self.request.tolerance)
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
