"""A request for an answer, and the strategy by which a kind of surface meets it."""

from abc import ABC, abstractmethod
from collections import namedtuple
from collections.abc import Callable
from dataclasses import dataclass, replace
from functools import singledispatch
from typing import Any

import numpy as np

from csplines.adaptivity.grading import Density, flattened, graded_triangulation
from csplines.adaptivity.refining import Answer, Attempt, refine_until
from csplines.core.broken import BrokenSpace
from csplines.core.discretization import Discretization
from csplines.core.surface import Surface, check_surface
from csplines.core.triangulation import SphericalTriangulation
from csplines.data.coefficients import Coefficients
from csplines.data.field import Source
from csplines.errors import InputError, check_choice, check_integer, check_positive
from csplines.numerics.arrays import Array, Cloud

MAX_UNKNOWNS = 300_000
MAX_MODE_ENTRIES = 50_000_000  # unknowns × modes
VERTEX_DATA_TOLERANCE = 1e-4
TRUSTED = 1e-3  # above this error, the next degree may be hardly better
Solver = Callable[[Discretization], Attempt[Answer]]


@dataclass
class Request:
    """What the user asked for, checked. ``modes`` is k, or a measure of a solution's detail."""

    surface: Surface
    modes: int
    space: BrokenSpace | None = None
    rtol: float | None = None
    method: str = "auto"
    max_unknowns: int | None = None
    progress: bool | None = None
    squared: bool = False  # whether the error is a norm, which converges half as fast
    coefficients: Coefficients | None = None
    boundary: str | None = None

    def __post_init__(self) -> None:
        check_surface(self.surface)
        check_choice("method", self.method, "auto", "spline", "fem")
        if self.method not in ("auto", *self.surface.methods):
            raise InputError(
                f"method={self.method!r} needs a mesh. Leave method out, or sample the surface "
                "with MeshSurface(surface.vertices, surface.faces)."
            )
        if self.rtol is not None:
            check_positive("rtol", self.rtol, below=1)
        if self.max_unknowns is not None:
            check_integer("max_unknowns", self.max_unknowns, 1)
        self.given = None if self.space is None else self.surface.discretize(self.space)
        if self.given and self.method not in ("auto", self.given.method):
            raise InputError(f"method={self.method!r} cannot use this space. Leave one out.")
        if self.boundary is not None:
            check_choice("boundary", self.boundary, "neumann", "dirichlet")
        plain = self.boundary is None and self.surface.is_sphere
        self.boundary = "neumann" if plain else self.strategy.settle_boundary()

    @property
    def strategy(self) -> "Strategy":
        return strategy_for(self.surface, self)

    @property
    def tolerance(self) -> float:
        return self.strategy.default_tolerance() if self.rtol is None else float(self.rtol)

    @property
    def limit(self) -> int:
        return self.max_unknowns or min(MAX_UNKNOWNS, MAX_MODE_ENTRIES // self.modes)

    def allow_for(self, *data: Any) -> None:
        """Loosen the default tolerance for per-vertex data, whose interpolant has kinks."""
        if self.rtol is None and any(np.ndim(each) for each in data):
            self.rtol = max(self.tolerance, VERTEX_DATA_TOLERANCE)

    def posed(self, *geometries: Discretization) -> Discretization:
        """The first geometry with the coefficients on it; a second is its enriched one."""
        if self.coefficients is None:
            return geometries[0]
        return self.coefficients.on(*geometries, rtol=self.tolerance)

    def anew(self, rtol: float | None) -> "Request":
        """The same problem to another tolerance, in a space of the library's choice."""
        return replace(self, space=None, rtol=rtol, method="auto", max_unknowns=None, progress=None)

    def run(self, solve: Solver[Answer]) -> Attempt[Answer]:
        """Meet the tolerance, from the user's space or else from one of the strategy's choice."""
        if self.given is None:
            return self.strategy.run(solve)
        if self.given.space.degree > 14:
            raise InputError("Refining needs a space of degree 14 at most. Leave rtol out.")
        return self.refine(self.given, solve)

    def refine(
        self, start: Discretization, solve: Solver[Answer], give_up_early: bool = False
    ) -> Attempt[Answer]:
        start = self.posed(start, start.enriched) if self.coefficients else start  # spares a space
        return refine_until(start, solve, self.tolerance, self.limit, self.progress, give_up_early)

    def triangulation(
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


def guarded(k: int) -> int:
    """More modes than k, in case one from just above belongs among the first k."""
    return k + 3 + k // 25


# The error that comparing two degrees cannot show, because both miss the same: each triangle's
# part, and a relative error that belongs to no triangle.
Unseen = namedtuple("Unseen", "local overall", defaults=(0.0, 0.0))


class Strategy(ABC):
    """How one kind of surface chooses its spaces, and what its error estimates need.

    An estimate compares a space with the next degree. Where that is far more accurate, the lower
    degree is reported, and the difference is nearly its error. Where convergence is slow the
    higher is reported; the difference bounds its error if it is twice as accurate.
    """

    reports_enriched: bool
    safety: float  # the factor on the difference

    def __init__(self, surface: Any, request: Request) -> None:
        self.surface, self.request = surface, request

    @abstractmethod
    def default_tolerance(self) -> float: ...

    @abstractmethod
    def run(self, solve: Solver[Answer]) -> Attempt[Answer]:
        """Choose a first space, and refine it."""

    def run_modes(self, solve: Solver[Any]) -> Attempt[Any]:
        """The same for modes, to which a kind of surface may know a shorter way than ``solve``."""
        return self.run(solve)

    def settle_boundary(self) -> str:
        """The boundary condition that applies; InputError if the request's cannot."""
        if self.request.boundary == "dirichlet":
            raise InputError(
                "boundary='dirichlet' needs a boundary, and this surface is closed. Leave boundary "
                "out, or cut a mesh open with surface.restrict(mask)."
            )
        return "neumann"

    def reference_tolerance(self, first: Attempt[Answer] | None) -> float | None:
        """The tolerance of a second solution that judges a user's space."""
        return None

    def comparable(self, problem: Discretization) -> bool:
        """Whether the next degree on the same triangles can judge a user's space."""
        return False

    def with_guards(self, problem: Any, k: int) -> int:
        return min(problem.space.dim, guarded(k))

    def guess(self, problem: Any, k: int) -> Array | None:
        """``(dim, k)`` the first k modes past the kernel, if they are known but for the space."""
        return None

    def unseen_in_modes(self, problem: Any, values: Array, rich_vectors: Array) -> Unseen:
        """Relative errors of eigenvalues; the local parts have shape ``(T, k)``."""
        return Unseen()

    def unseen_in_source(self, problem: Any, source: Source, *at_nodes: Array) -> Unseen:
        """Errors of a solution, from f in both degrees; the local parts are squares in L²(M)."""
        return Unseen()


@singledispatch
def strategy_for(surface: Surface, request: Request) -> Strategy:
    """The strategy that the kind of surface has registered."""
    raise InputError(f"No space can be chosen for {surface!r}. Pass one as space.")
