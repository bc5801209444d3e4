"""Choosing a method and a first space from a surface and a tolerance."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from csplines.errors import InputError, check_integer, check_positive
from csplines.geometry.grading import Cloud, Density, flattened, graded_triangulation
from csplines.geometry.quadrature import order_for
from csplines.geometry.triangulation import SphericalTriangulation
from csplines.solvers.adaptive import Answer, Attempt, refine_until, reported
from csplines.solvers.discretization import Discretization
from csplines.solvers.on_meshes import RULE_ERROR, FlatDiscretization, MappedDiscretization
from csplines.solvers.on_smooth import SmoothDiscretization
from csplines.splines.flat import FlatSpace
from csplines.splines.space import SplineSpace
from csplines.surfaces.base import Surface, check_surface
from csplines.surfaces.conformal_map import ConformalMap
from csplines.surfaces.mesh import MeshSurface
from csplines.surfaces.smooth import SmoothSurface

MAX_GRADED_VERTICES = 200_000
MAX_UNKNOWNS = 300_000
MAX_MODE_ENTRIES = 50_000_000  # unknowns × modes
MAX_OSCILLATION = 9.0  # beyond it a mesh has protrusions that suit flat elements better
TRUSTED = 1e-3  # above this error, the next degree may be hardly better
BEST_MAP = 1e-4  # no map of a mesh is expected to do better


def graded(surface: Surface, vertices: int, *, exponent: float = 0.75) -> SphericalTriangulation:
    """A triangulation that is finer where the surface's conformal factor is large.

    Args:
        surface: any surface. The triangulation is of its Hersch-centred sphere.
        vertices: how many, at least 12. A very steep factor may get somewhat fewer, since no
            angle is allowed below 20°.
        exponent: the density of vertices is w to this power. With 0 it is uniform on the
            sphere, and with 1 on the surface.
    """
    factor = check_surface(surface).centered_factor
    count = check_integer("vertices", vertices, 12, MAX_GRADED_VERTICES)
    power = check_positive("exponent", exponent, below=2) if exponent != 0 else 0
    return graded_triangulation(lambda y: factor(y) ** power, count)


def discretize(surface: Surface, space: SplineSpace | FlatSpace) -> Discretization:
    """Join a surface and a space that the user gave."""
    if isinstance(space, SplineSpace) and isinstance(surface, SmoothSurface):
        return SmoothDiscretization(surface, space)
    if isinstance(space, SplineSpace) and isinstance(surface, MeshSurface):
        return MappedDiscretization.resolving(surface, space, _usable(surface.sphere_map))
    if isinstance(space, FlatSpace):
        if isinstance(surface, MeshSurface) and space.mesh.refines(surface.polyhedron):
            return FlatDiscretization(surface, space)
        raise InputError("This finite element space belongs to another mesh. Leave space out.")
    raise InputError(
        f"space must be a SplineSpace, such as SplineSpace(icosphere(2)), not {space!r:.60}."
    )


def _usable(found: ConformalMap) -> ConformalMap:
    if not found.mean_excess < 0.1:
        raise InputError(
            f"This mesh has no usable map to the sphere: {found.folded.sum():,} faces fold or "
            "shrink to nothing in double precision. Use method='fem', which needs no map."
        )
    return found


def comparable(problem: Discretization) -> bool:
    """Whether the next degree on the same triangles can judge the error in a user's space."""
    return isinstance(problem, SmoothDiscretization) and problem.space.degree <= 12


def reference_tolerance(problem: Discretization, first: Attempt[Answer] | None) -> float | None:
    """The tolerance for a second solution, to judge a user's space where one degree up cannot."""
    if isinstance(problem.surface, MeshSurface):
        return None
    return 1e-12 if first is None else float(np.clip(first.estimate.min() / 10, 1e-7, 1e-4))


@dataclass
class Request:
    """What the user asked for, checked. ``modes`` is k, or a measure of a solution's detail."""

    surface: Surface
    modes: int
    space: SplineSpace | FlatSpace | None = None
    rtol: float | None = None
    method: str = "auto"
    max_unknowns: int | None = None
    progress: bool = False
    squared: bool = False  # whether the error is a norm, which converges half as fast

    def __post_init__(self) -> None:
        check_surface(self.surface)
        if self.method not in ("auto", "spline", "fem"):
            raise InputError(f"method must be 'auto', 'spline' or 'fem', not {self.method!r}.")
        if self.method == "fem" and not isinstance(self.surface, MeshSurface):
            raise InputError(
                "method='fem' needs a mesh. Leave method out, or sample the surface with "
                "MeshSurface(surface.vertices, surface.faces)."
            )
        if self.method == ("spline" if isinstance(self.space, FlatSpace) else "fem") and self.space:
            raise InputError(
                f"method={self.method!r} cannot use this space. Leave one of them out."
            )
        if self.rtol is not None:
            check_positive("rtol", self.rtol, below=1)
        if self.max_unknowns is not None:
            check_integer("max_unknowns", self.max_unknowns, 1)

    @property
    def tolerance(self) -> float:
        """``rtol``, or its default. For a mesh that is some ten times below linear elements."""
        if self.rtol is not None:
            return float(self.rtol)
        if isinstance(self.surface, MeshSurface):
            return float(np.clip(self.modes / len(self.surface.clean.vertices) / 4, 2e-3, 5e-3))
        return 1e-8

    @property
    def limit(self) -> int:
        return self.max_unknowns or min(MAX_UNKNOWNS, MAX_MODE_ENTRIES // self.modes)

    def run(self, solve: Callable[[Discretization], Attempt[Answer]]) -> Attempt[Answer]:
        """Meet the tolerance, with splines if they can and else with finite elements."""

        def refine(start: Discretization, give_up_early: bool = False) -> Attempt[Answer]:
            return refine_until(
                start, solve, self.tolerance, self.limit, self.progress, give_up_early
            )

        surface = self.surface
        if self.space is not None:
            if self.space.degree > 14:
                raise InputError("Refining needs a space of degree 14 at most. Leave rtol out.")
            return refine(discretize(surface, self.space))
        if isinstance(surface, SmoothSurface):
            return refine(self._smooth_start(surface))
        assert isinstance(surface, MeshSurface)
        if self.method == "spline":
            return refine(self._mapped_start(surface))
        attempts = []
        if self.method == "auto" and (
            self._map_suits(surface) or not self._fits(self._flat_start(surface))
        ):
            attempts.append(refine(self._mapped_start(surface), give_up_early=True))
            if not attempts[0].cause or not self._fits(self._flat_start(surface)):
                return attempts[0]
        start = self._flat_start(surface)
        if not self._fits(start):
            raise InputError(
                f"Finite elements on this mesh need {reported(start).space.dim:,} unknowns, which "
                "is past the limit. Raise max_unknowns, ask for fewer modes or use method='spline'."
            )
        return min([*attempts, refine(start)], key=lambda attempt: attempt.worst)

    def _fits(self, start: Discretization) -> bool:
        """Whether a space that the mesh dictates is within the limits."""
        most = self.max_unknowns or 4 * MAX_MODE_ENTRIES // max(self.modes, 50)
        return reported(start).space.dim <= most

    def _triangulation(
        self, factor: Density, cloud: Cloud, unknowns: float, degree: int, reported_degree: int
    ) -> SphericalTriangulation:
        """One for about so many unknowns, and more where the factor is steep, within the limits."""
        most = (self.limit - 2) // reported_degree**2 + 2
        if most < 12 or (most - 2) * degree**2 < 2 * self.modes:
            raise InputError(
                f"The limit of {self.limit:,} unknowns is too small for this problem. Ask for "
                "fewer modes, or raise max_unknowns."
            )
        count = int(np.clip(unknowns / degree**2 + 2, 12, most))
        triangulation = graded_triangulation(lambda y: factor(y) ** 0.75, count)
        return flattened(triangulation, cloud, most)

    def _smooth_start(self, surface: SmoothSurface) -> Discretization:
        """The error of the k-th eigenvalue is about (1.5 k / unknowns)^d on a gentle surface."""
        rtol = max(self.tolerance, 1e-13)
        degree = int(np.clip(2 * np.ceil(-np.log10(rtol) / 2 + 0.5), 4, 10))
        while degree > 2 and 30 * degree**2 > self.limit:
            degree -= 2
        unknowns = 2.5 * (self.modes + 10) * rtol ** (-(1.7 if self.squared else 1) / degree)
        unknowns *= 1 + 4 * min(3, float(np.log(surface.cloud.factors).std()))
        triangulation = self._triangulation(
            surface.centered_factor, surface.cloud, unknowns, degree, degree
        )
        return SmoothDiscretization(surface, SplineSpace(triangulation, degree))

    def _map(self, surface: MeshSurface) -> ConformalMap:
        return surface.conformal_map(self.tolerance / (8 if self.squared else 3))

    def _map_suits(self, surface: MeshSurface) -> bool:
        """Whether splines are worth a try; the cheap signs come first."""
        if self.tolerance < BEST_MAP or surface.conformal_map(np.inf).oscillation > MAX_OSCILLATION:
            return False
        found = self._map(surface)
        usable = found.mean_excess < self.tolerance and not found.folded.any()
        return usable and found.oscillation < 2 * MAX_OSCILLATION

    def _mapped_start(self, surface: MeshSurface) -> Discretization:
        found = _usable(self._map(surface))
        reachable = max(self.tolerance, found.mean_excess)
        top = 4 * np.pi * (self.modes + 10) / surface.area  # Weyl's law
        longest = (reachable / (8 * RULE_ERROR * top**2)) ** 0.25
        while np.average(found.mesh.diameters**4, weights=found.mesh.areas) > longest**4:
            found = found.bisected(found.mesh.diameters > longest)
        unknowns = 0.9 * (self.modes + 10) * reachable**-0.55
        triangulation = self._triangulation(found.smoothed_factor, found.cloud, unknowns, 4, 6)
        order = order_for(4, triangulation.mesh_size, digits=7)
        space = SplineSpace(triangulation, 4, quadrature_order=order)
        return MappedDiscretization.resolving(surface, space, found)

    def _flat_start(self, surface: MeshSurface) -> Discretization:
        """Degrees 2 and 3, or 3 and 4 for a tight tolerance; 1 and 2 if the mesh is very fine."""
        mesh = surface.polyhedron.without_caps()
        degree = 2 if self.tolerance >= 1e-4 else 3
        while degree > 1 and (degree + 1) ** 2 * len(mesh.vertices) > self.limit:
            degree -= 1
        longest = np.sqrt(surface.area / (self.modes + 10)) * degree / 3
        while (large := mesh.diameters > longest).any():
            mesh = mesh.bisected(large)
        return FlatDiscretization(surface, FlatSpace(mesh.without_caps(), degree))
