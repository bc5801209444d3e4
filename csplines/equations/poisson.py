"""The Poisson equation −Δ_M u = f with zero mean (the paper's Section 5)."""

from functools import partial
from typing import Any

from csplines.adaptivity.poisson_estimate import DETAIL, adapt_poisson, judge_poisson
from csplines.adaptivity.refining import warn_if_short
from csplines.adaptivity.request import Request
from csplines.core.space import SplineSpace
from csplines.core.surface import Surface
from csplines.data.field import Source
from csplines.results.functions import PoissonSolution
from csplines.running import watched

VERTEX_DATA_TOLERANCE = 1e-4  # the least default for per-vertex data, whose interpolant has kinks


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
    progress: bool | None = None,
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
        progress: by default a call that passes three seconds shows a status line, in a terminal
            or a notebook. ``False`` is silent; ``True`` also prints each space that is tried.

    Returns:
        The solution. If the tolerance cannot be met it is the best found, and an
        :class:`AccuracyWarning` gives the accuracy reached and the cause.

    Raises:
        InputError: if f is not finite, or its mean is not zero.
    """
    request = Request(surface, DETAIL, space, rtol, method, max_unknowns, progress, squared=True)
    source = Source(surface, f, coordinates, remove_mean)
    with watched("solve_poisson", progress):
        if (problem := request.given) and rtol is None:
            solution = problem.poisson(source.at(problem))
            estimate = partial(judge_poisson, problem, solution.coefficients, source)
            return PoissonSolution(problem, *solution, estimate)
        if rtol is None and not callable(f):
            request.rtol = max(request.tolerance, VERTEX_DATA_TOLERANCE)
        attempt = adapt_poisson(request, source)
    warn_if_short(attempt, request.tolerance)
    return attempt.answer
