"""The Poisson equation −Δ_M u = f with zero mean (the paper's Section 5)."""

from functools import partial
from typing import Any

from csplines.adaptivity.poisson_estimate import DETAIL, adapt_poisson, judge_poisson
from csplines.adaptivity.refining import warn_if_short
from csplines.adaptivity.request import Request
from csplines.core.algorithm import GalerkinSolution
from csplines.core.space import SplineSpace
from csplines.core.surface import Surface
from csplines.data.coefficients import Coefficients
from csplines.data.field import Source
from csplines.results.functions import PoissonSolution
from csplines.running import watched


def solve_poisson(
    surface: Surface,
    f: Any,
    *,
    space: SplineSpace | None = None,
    rtol: float | None = None,
    coordinates: str = "surface",
    remove_mean: bool = False,
    method: str = "auto",
    diffusivity: Any = None,
    potential: Any = None,
    boundary: str | None = None,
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
        coordinates: ``"sphere"`` to call f, and not the coefficients, with points of the sphere.
        remove_mean: solve for f minus its mean.
        method: for a mesh, ``"auto"``, ``"spline"`` or ``"fem"``, as in :func:`eigenmodes`.
        diffusivity: a > 0 in −div(a∇u) + Vu: a number, a function of points or per-vertex values.
        potential: V, likewise. With it, neither f nor u needs a mean of zero.
        boundary: as in :func:`eigenmodes`. With ``"dirichlet"`` neither f nor u needs mean zero.
        max_unknowns: where refinement stops; 300,000 by default.
        progress: by default a call that passes three seconds shows a status line, in a terminal
            or a notebook. ``False`` is silent; ``True`` also prints each space that is tried.

    Returns:
        The solution. If the tolerance cannot be met it is the best found, and an
        :class:`AccuracyWarning` gives the accuracy reached and the cause.

    Raises:
        InputError: if f has gaps or is not finite, if its mean is not zero where it must be, if
            a ≤ 0 somewhere, or if the potential makes the problem singular.
    """
    settings = space, rtol, method, max_unknowns, progress
    request = Request(surface, DETAIL, *settings, squared=True, boundary=boundary)
    if diffusivity is not None or potential is not None:
        request.coefficients = Coefficients(surface, diffusivity, potential, shifted=False)
    source = Source(surface, f, coordinates, remove_mean)
    with watched("solve_poisson", progress):
        if (problem := request.given) and rtol is None:
            posed: Any = request.posed(problem)
            solution: GalerkinSolution = posed.poisson(source.in_given_space(posed))
            estimate = partial(judge_poisson, request, problem, solution.coefficients, source)
            if potential is not None and posed.nearly_singular:
                estimate = partial(float, estimate())  # only a finer space tells if it is singular
            return PoissonSolution(problem, *solution, estimate)
        request.allow_for(f, diffusivity, potential)
        attempt = adapt_poisson(request, source)
    warn_if_short(attempt, request.tolerance)
    return attempt.answer
