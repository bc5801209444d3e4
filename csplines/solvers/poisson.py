"""The Poisson equation −Δ_M u = f with zero mean (the paper's Section 5)."""

from __future__ import annotations

from functools import partial
from typing import Any

from csplines.geometry.arrays import Array
from csplines.solvers.adaptive import warn_if_short
from csplines.solvers.choosing import TRUSTED, Request, comparable, discretize, reference_tolerance
from csplines.solvers.discretization import Discretization
from csplines.solvers.functions import PoissonSolution, SurfaceFunction
from csplines.solvers.galerkin import galerkin_solution
from csplines.solvers.poisson_estimate import attempt_poisson
from csplines.solvers.source import Source
from csplines.splines.space import SplineSpace
from csplines.surfaces.base import Surface
from csplines.surfaces.smooth import SmoothSurface

DETAIL = 30  # the first space is the one for this many modes


def solve_poisson(
    surface: Surface,
    f: Any,
    *,
    space: SplineSpace | None = None,
    rtol: float | None = None,
    coordinates: str = "surface",
    remove_mean: bool = False,
    method: str = "auto",
    max_unknowns: int | None = None,
    progress: bool = False,
) -> PoissonSolution:
    """Solve −Δu = f on the surface, for the u whose mean is zero.

    Args:
        surface: any surface.
        f: a function from points ``(n, 3)`` to values ``(n,)``, a function object, or values
            at ``surface.vertices``. The points are the sphere's if there is no embedding.
        space: solve in this space. Together with ``rtol``, refine from it.
        rtol: the relative error allowed in L²(M). With neither ``space`` nor ``rtol`` it is
            1e-8; 1e-4 for per-vertex values on a smooth surface; and 2e-3 to 5e-3 on a mesh.
        coordinates: ``"sphere"`` to call f with points of the parameter sphere.
        remove_mean: solve for f minus its mean.
        method: for a mesh, ``"auto"``, ``"spline"`` or ``"fem"``, as in :func:`eigenmodes`.
        max_unknowns: where refinement stops; 300,000 by default.
        progress: print each space that is tried, and its error, to standard error.

    Returns:
        The solution. If the tolerance cannot be met it is the best found, and an
        :class:`AccuracyWarning` gives the accuracy reached and the cause.

    Raises:
        InputError: if f is not finite, or its mean is not zero.
    """
    if space is None and rtol is None and isinstance(surface, SmoothSurface) and not callable(f):
        rtol = 1e-4
    request = Request(surface, DETAIL, space, rtol, method, max_unknowns, progress, squared=True)
    source = Source(surface, f, coordinates, remove_mean, request.tolerance)
    if space is not None and rtol is None:
        problem = discretize(surface, space)
        solution = galerkin_solution(problem, source.at(problem))
        estimate = partial(_estimate, problem, solution.coefficients, source)
        return PoissonSolution(problem, *solution, estimate)
    attempt = request.run(partial(attempt_poisson, source=source))
    warn_if_short(attempt, request.tolerance)
    return attempt.answer


def _estimate(problem: Discretization, coefficients: Array, source: Source) -> float:
    """The error in a space that the user chose, which may be far from resolving the solution."""
    first = attempt_poisson(problem, source) if comparable(problem) else None
    if first is not None and first.worst < TRUSTED:
        return first.worst
    request = Request(
        problem.surface, DETAIL, rtol=reference_tolerance(problem, first), squared=True
    )
    reference = request.run(partial(attempt_poisson, source=source))
    exact = reference.answer
    difference = exact.l2_error(SurfaceFunction(problem, coefficients))
    return difference / (exact.l2_error(lambda points: 0.0) or 1.0) + reference.worst
