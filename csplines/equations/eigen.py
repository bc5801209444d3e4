"""The eigenvalue problem −Δ_M u = μu (the paper's Section 5.5)."""

from functools import partial
from typing import Any

from csplines.adaptivity.eigen_estimate import adapt_modes, judge_modes
from csplines.adaptivity.refining import warn_if_short
from csplines.adaptivity.request import Request
from csplines.core.space import SplineSpace
from csplines.core.surface import Surface
from csplines.data.coefficients import Coefficients
from csplines.errors import InputError, check_integer
from csplines.results.modes import Modes
from csplines.running import watched

MAX_MODES = 3000


def eigenmodes(
    surface: Surface,
    k: int = 16,
    *,
    space: SplineSpace | None = None,
    rtol: float | None = None,
    method: str = "auto",
    diffusivity: Any = None,
    potential: Any = None,
    boundary: str | None = None,
    max_unknowns: int | None = None,
    progress: bool | None = None,
) -> Modes:
    """The first k eigenvalues and eigenfunctions of the Laplace-Beltrami operator.

    Args:
        surface: any surface.
        k: how many, counting the zero eigenvalue and every member of a multiple one.
        space: solve in this space. Together with ``rtol``, refine from it.
        rtol: the relative error allowed in each nonzero eigenvalue. With neither ``space`` nor
            ``rtol`` it is 1e-8; for a mesh of V vertices, k / 4V kept between 2e-3 and 5e-3.
        method: for a mesh, ``"spline"``, ``"fem"`` (elements on the polyhedron), or ``"auto"``
            for splines where they can meet the tolerance and the shape has no limbs.
        diffusivity: a > 0 in −div(a∇u) + Vu: a number, a function of points or per-vertex values.
        potential: V, likewise. It may be negative. With it there is no zero mode, and the error
            of an eigenvalue near zero is relative to a hundredth of 4πa / area.
        boundary: on the rims of a mesh's holes, ``"neumann"`` (no flux; the default) or
            ``"dirichlet"`` (u = 0, so no eigenvalue is zero). Without it, and without
            :meth:`MeshSurface.restrict`, holes and handles cause a :class:`TopologyWarning`.
        max_unknowns: where refinement stops. The default is 300,000, or 5e7 / k if smaller.
        progress: by default a call that passes three seconds shows a status line, in a terminal
            or a notebook. ``False`` is silent; ``True`` also prints each space that is tried.

    Returns:
        The modes. If the tolerance cannot be met they are the best found, and an
        :class:`AccuracyWarning` gives the accuracy reached and the cause.

    Raises:
        InputError: if k is above the dimension of the space, or past the limit of 3,000; or if
            splines are to find modes on a spike that the map of a mesh cannot hold.
    """
    k = check_integer("k", k, 1)
    request = Request(surface, k, space, rtol, method, max_unknowns, progress, boundary=boundary)
    if diffusivity is not None or potential is not None:
        request.coefficients = Coefficients(surface, diffusivity, potential, shifted=True)
    if space is not None and k > space.dim:
        raise InputError(
            f"k = {k:,} is above the dimension of the space, {space.dim:,}. Ask for fewer modes, "
            "or use a finer space."
        )
    check_integer("k", k, 1, MAX_MODES if space is None or space.dim > 2 * MAX_MODES else None)
    with watched("eigenmodes", progress):
        if (problem := request.given) and rtol is None:
            values, vectors = request.posed(problem).eigenpairs(k)
            return Modes(problem, values, vectors, partial(judge_modes, request, problem, values))
        request.allow_for(diffusivity, potential)
        attempt = adapt_modes(request)
    warn_if_short(attempt, request.tolerance)
    return attempt.answer
