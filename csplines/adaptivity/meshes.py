"""The strategy for meshes: splines if the map can meet the tolerance, else finite elements."""

import warnings

import numpy as np

from csplines.adaptivity.refining import Answer, Attempt
from csplines.adaptivity.request import MAX_MODE_ENTRIES, Solver, Strategy, strategy_for
from csplines.core.discretization import Discretization
from csplines.core.quadrature import order_for
from csplines.core.space import SplineSpace
from csplines.errors import InputError, TopologyWarning
from csplines.meshes.conformal_map import ConformalMap
from csplines.meshes.discretization import (
    RULE_ERROR,
    FlatDiscretization,
    MappedDiscretization,
    MeshDiscretization,
)
from csplines.meshes.flat import FlatSpace
from csplines.meshes.surface import MeshSurface
from csplines.numerics.arrays import Array

MAX_OSCILLATION = 9.0  # beyond it a mesh has protrusions that suit flat elements better
BEST_MAP = 1e-4  # no map of a mesh is expected to do better


class MeshStrategy(Strategy):
    """The next degree is twice as accurate even beside sharp corners, but not much more."""

    reports_enriched, safety = True, 1.0
    surface: MeshSurface

    def default_tolerance(self) -> float:
        """Some ten times below linear elements."""
        return float(np.clip(self.request.modes / len(self.surface.clean.vertices) / 4, 2e-3, 5e-3))

    def settle_boundary(self) -> str:
        request, surface = self.request, self.surface
        if request.method == "spline" and not surface.is_sphere:
            surface.conformal_map(np.inf)  # refuses, with the places
        of_space = getattr(request.space, "boundary", None)
        if not len(surface.holes):
            super().settle_boundary()
        elif of_space and request.boundary not in (None, of_space):
            raise InputError(f"This space has boundary={of_space!r}. Leave one of the two out.")
        if not (surface.is_sphere or request.boundary or of_space or surface.clean.restricted):
            message = (
                f"The mesh has {surface.describe_topology()}. It is solved as it is, with no flux "
                "through any boundary. If that is meant, say so with boundary='neumann'; if not, "
                "mend the mesh, since even a small handle can change the spectrum."
            )
            warnings.warn(message, TopologyWarning, stacklevel=5)
        return request.boundary or of_space or "neumann"

    def with_guards(self, problem: MeshDiscretization, k: int) -> int:
        return max(super().with_guards(problem, k), problem.with_guards(k))

    def corrected(
        self, rich: MeshDiscretization, values: Array, vectors: Array
    ) -> tuple[Array, Array]:
        return rich.corrected(values, vectors)

    def run(self, solve: Solver[Answer]) -> Attempt[Answer]:
        request, attempts = self.request, []
        if request.method == "spline":
            return request.refine(self._mapped_start(), solve)
        mappable = request.method == "auto" and self.surface.is_sphere
        if mappable and (self._map_suits() or not self._fits(self._flat_start())):
            attempts.append(request.refine(self._mapped_start(), solve, give_up_early=True))
            if not attempts[0].cause or not self._fits(self._flat_start()):
                return attempts[0]
        start = self._flat_start()
        if not self._fits(start):
            raise InputError(
                f"Finite elements on this mesh need {start.enriched.space.dim:,} unknowns, which "
                "is past the limit. Raise max_unknowns, ask for fewer modes or use method='spline'."
            )
        return min([*attempts, request.refine(start, solve)], key=lambda attempt: attempt.worst)

    def _fits(self, start: Discretization) -> bool:
        """Whether a space that the mesh dictates is within the limits."""
        most = self.request.max_unknowns or 4 * MAX_MODE_ENTRIES // max(self.request.modes, 50)
        return start.enriched.space.dim <= most

    def _map(self) -> ConformalMap:
        request = self.request
        return self.surface.conformal_map(request.tolerance / (8 if request.squared else 3))

    def _map_suits(self) -> bool:
        """Whether splines are worth a try; the cheap signs come first."""
        rtol = self.request.tolerance
        if rtol < BEST_MAP or self.surface.conformal_map(np.inf).oscillation > MAX_OSCILLATION:
            return False
        found = self._map()
        usable = found.mean_excess < rtol and not found.folded.any()
        return usable and found.oscillation < 2 * MAX_OSCILLATION

    def _mapped_start(self) -> Discretization:
        request, found = self.request, self._map().usable()
        reachable = max(request.tolerance, found.mean_excess)
        top = 4 * np.pi * (request.modes + 10) / self.surface.area  # Weyl's law
        longest = (reachable / (8 * RULE_ERROR * top**2)) ** 0.25
        while np.average(found.mesh.diameters**4, weights=found.mesh.areas) > longest**4:
            found = found.bisected(found.mesh.diameters > longest)
        unknowns = 0.9 * (request.modes + 10) * reachable**-0.55
        triangulation = request.triangulation(found.smoothed_factor, found.cloud, unknowns, 4, 6)
        order = order_for(4, triangulation.mesh_size, digits=7)
        space = SplineSpace(triangulation, 4, quadrature_order=order)
        return MappedDiscretization.resolving(self.surface, space, found)

    def _flat_start(self) -> Discretization:
        """Degrees 2 and 3, or 3 and 4 for a tight tolerance; 1 and 2 if the mesh is very fine."""
        request, mesh = self.request, self.surface.polyhedron.without_caps()
        degree = 2 if request.tolerance >= 1e-4 else 3
        while degree > 1 and (degree + 1) ** 2 * len(mesh.vertices) > request.limit:
            degree -= 1
        longest = np.sqrt(self.surface.area / (request.modes + 10)) * degree / 3
        while (large := mesh.diameters > longest).any():
            mesh = mesh.bisected(large)
        return FlatDiscretization(
            self.surface, FlatSpace(mesh.without_caps(), degree, str(request.boundary))
        )


strategy_for.register(MeshSurface, MeshStrategy)
