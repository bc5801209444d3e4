"""The strategy for meshes: splines if the map can meet the tolerance, else finite elements."""

import warnings
from functools import partial
from typing import Any

import numpy as np

from csplines.adaptivity.refining import ROUNDING, Answer, Attempt
from csplines.adaptivity.request import MAX_MODE_ENTRIES, Solver, Strategy, strategy_for
from csplines.core.discretization import Discretization
from csplines.core.quadrature import order_for
from csplines.core.space import SplineSpace
from csplines.errors import InputError, TopologyWarning
from csplines.meshes.conformal_map import ConformalMap, foreseen_oscillation
from csplines.meshes.discretization import RULE_ERROR, FlatDiscretization, MappedDiscretization
from csplines.meshes.flat import FlatSpace
from csplines.meshes.hierarchy import QuadraticModes
from csplines.meshes.surface import MeshSurface
from csplines.results.modes import Modes

MAX_OSCILLATION = 9.0  # beyond it a mesh has protrusions that suit flat elements better
LIMB_OSCILLATION = 4.0  # the same, where corrected linear elements can find the modes ...
MUCH_WORK = 5_000_000  # ... and vertices × modes is below this
LOOSE = 2e-3  # the least tolerance for them, unless the mesh is too fine for cubics
TINY = 400  # vertices, and 20 for each mode: below it, exact solves take milliseconds too
QUADRATIC_ERROR = 1e-3  # times (μh²)²: about their estimate, on faces of diameter h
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

    def with_guards(self, problem: Any, k: int) -> int:
        return max(super().with_guards(problem, k), problem.with_guards(k))

    def run(self, solve: Solver[Answer]) -> Attempt[Answer]:
        return self._either(solve, None, MAX_OSCILLATION)

    def run_modes(self, solve: Solver[Modes]) -> Attempt[Modes]:
        """At a loose tolerance, or on a fine mesh, corrected linear elements are the flat way."""
        request, count = self.request, len(self.surface.clean.vertices)
        tight = request.tolerance < LOOSE and 9 * count <= request.limit
        if request.coefficients or tight or max(count, 20 * request.modes) < TINY:
            return self.run(solve)
        oscillation = MAX_OSCILLATION if count * request.modes > MUCH_WORK else LIMB_OSCILLATION
        return self._either(solve, self._attempt_quadratics, oscillation)

    def _either(self, solve: Solver[Answer], shortcut: Any, oscillation: float) -> Attempt[Answer]:
        """Splines if they are asked for or suit, and elements if they do not or fall short."""
        request, attempts = self.request, []
        if request.method == "spline":
            return request.refine(self._mapped_start(), solve)
        mappable = request.method == "auto" and self.surface.is_sphere
        if mappable and self._map_suits(oscillation):
            attempts.append(request.refine(self._mapped_start(), solve, give_up_early=True))
            if not attempts[0].cause:
                return attempts[0]
        start = self._flat_start(corrected=bool(shortcut))
        unknowns = (start if shortcut else start.enriched).space.dim
        if unknowns <= (request.max_unknowns or 6 * MAX_MODE_ENTRIES // max(request.modes, 50)):
            attempts.append(request.refine(start, shortcut or solve))
        elif mappable and not attempts:
            attempts.append(request.refine(self._mapped_start(), solve))
        if not attempts:
            raise InputError(
                f"Finite elements on this mesh need {unknowns:,} unknowns, which is past the "
                "limit. Raise max_unknowns, ask for fewer modes or use method='spline'."
            )
        return min(attempts, key=lambda attempt: attempt.worst)

    def _attempt_quadratics(self, problem: Discretization) -> Attempt[Modes]:
        k, known = self.request.modes, problem.kernel.shape[1]
        found = QuadraticModes(problem.space, max(k, 2), self.request.tolerance)
        errors = found.errors[: k - known]
        estimate = partial(np.array, np.r_[np.zeros(known), errors + ROUNDING])
        modes = Modes(problem, found.values[:k], found.vectors[:, :k], estimate)
        indicators = np.broadcast_to(found.indicators[:, None], (len(found.indicators), k - known))
        return Attempt(problem, modes, errors, np.full(k - known, ROUNDING), indicators, power=1)

    def _map(self) -> ConformalMap:
        request = self.request
        return self.surface.conformal_map(request.tolerance / (8 if request.squared else 3))

    def _map_suits(self, oscillation: float) -> bool:
        """Whether splines are worth a try; the cheap signs come first."""
        rtol, surface = self.request.tolerance, self.surface
        if rtol < BEST_MAP:
            return False
        if not surface.maps:
            self._held: object = surface.uncapped.solver()  # for the map, or else for elements
            if foreseen_oscillation(surface.uncapped) > oscillation:
                return False
        if surface.conformal_map(np.inf).oscillation > oscillation:
            return False
        self._held = None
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

    def _flat_start(self, corrected: bool) -> Discretization:
        """Degrees 2 and 3, or 3 and 4 for a tight tolerance; 1 and 2 if the mesh is very fine.

        No triangle is large against the last mode's wavelength. For corrected linear elements,
        which end in degree 2, the typical one is small enough for the first try to hold.
        """
        request, mesh, typical = self.request, self.surface.uncapped, np.inf
        degree = 2 if request.tolerance >= 1e-4 else 3
        while degree > 1 and (degree + 1) ** 2 * len(mesh.vertices) > request.limit:
            degree -= 1
        if corrected:
            degree, typical = 2, (max(request.tolerance, LOOSE) / QUADRATIC_ERROR) ** 0.25
        while len(mesh.vertices) - mesh.topology.on_boundary.sum() < 2 * request.modes + 20:
            mesh = mesh.bisected(mesh.areas >= mesh.areas.mean() / 2)
        wave = np.sqrt(4 * np.pi * (request.modes + 10) / self.surface.area)  # Weyl's law
        while np.average((wave * mesh.diameters) ** 4, weights=mesh.areas) > typical**4:
            mesh = mesh.bisected(wave * mesh.diameters > typical)
        while (large := wave * mesh.diameters > 1.2 * degree).any():
            mesh = mesh.bisected(large)
        space = FlatSpace(mesh.without_caps(), degree, str(request.boundary))
        return FlatDiscretization(self.surface, space)


strategy_for.register(MeshSurface, MeshStrategy)
