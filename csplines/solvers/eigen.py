"""The eigenvalue problem −Δ_M u = μu (the paper's Section 5.5)."""

from __future__ import annotations

from functools import partial

import numpy as np

from csplines.errors import InputError, check_integer
from csplines.geometry.arrays import Array
from csplines.solvers.adaptive import Attempt, warn_if_short
from csplines.solvers.choosing import TRUSTED, Request, comparable, discretize, reference_tolerance
from csplines.solvers.discretization import Discretization
from csplines.solvers.eigen_estimate import attempt_modes, corrected, with_guards
from csplines.solvers.lanczos import lowest_eigenpairs
from csplines.solvers.modes import Modes
from csplines.solvers.roughness import Roughness
from csplines.splines.space import SplineSpace
from csplines.surfaces.base import Surface
from csplines.surfaces.mesh import MeshSurface
from csplines.surfaces.smooth import SmoothSurface

MAX_MODES = 3000
MAX_MAP_ERROR = 0.5  # beyond it modes go missing, and no estimate holds


def eigenmodes(
    surface: Surface,
    k: int = 16,
    *,
    space: SplineSpace | None = None,
    rtol: float | None = None,
    method: str = "auto",
    max_unknowns: int | None = None,
    progress: bool = False,
) -> Modes:
    """The first k eigenvalues and eigenfunctions of the Laplace-Beltrami operator.

    Args:
        surface: any surface.
        k: how many, counting the zero eigenvalue and every member of a multiple one.
        space: solve in this space. Together with ``rtol``, refine from it.
        rtol: the relative error allowed in each nonzero eigenvalue. With neither ``space`` nor
            ``rtol`` it is 1e-8; for a mesh of V vertices, k / 4V kept between 2e-3 and 5e-3.
        method: for a mesh, ``"spline"``, ``"fem"`` (elements on the polyhedron), or ``"auto"``
            for splines where they can meet the tolerance.
        max_unknowns: where refinement stops. The default is 300,000, or 5e7 / k if smaller.
        progress: print each space that is tried, and its error, to standard error.

    Returns:
        The modes. If the tolerance cannot be met they are the best found, and an
        :class:`AccuracyWarning` gives the accuracy reached and the cause.

    Raises:
        InputError: if k is above the dimension of the space, or past the limit of 3,000; or if
            splines are to find modes on a spike that the map of a mesh cannot hold.
    """
    k = check_integer("k", k, 1)
    request = Request(surface, k, space, rtol, method, max_unknowns, progress)
    if space is not None:
        problem = discretize(surface, space)
        if k > space.dim:
            raise InputError(
                f"k = {k:,} is above the dimension of the space, {space.dim:,}. Ask for fewer "
                "modes, or use a finer space."
            )
    check_integer("k", k, 1, MAX_MODES if space is None or space.dim > 2 * MAX_MODES else None)
    if space is not None and rtol is None:
        count = k if problem.stiffness_correction is None else with_guards(problem, k)
        values, vectors = corrected(problem, *lowest_eigenpairs(space, problem.mass_blocks, count))
        return Modes(problem, values[:k], vectors[:, :k], partial(_estimate, problem, values[:k]))
    attempt = _adapt(request)
    warn_if_short(attempt, request.tolerance)
    return attempt.answer


def _roughness(surface: Surface, rtol: float) -> Roughness | None:
    return Roughness(surface.centered_factor, rtol) if isinstance(surface, SmoothSurface) else None


def _adapt(request: Request) -> Attempt[Modes]:
    rtol = max(request.tolerance, 1e-14)
    roughness = _roughness(request.surface, rtol)
    attempt = request.run(partial(attempt_modes, k=request.modes, rtol=rtol, roughness=roughness))
    if isinstance(request.surface, MeshSurface) and attempt.floor.max(initial=0) > MAX_MAP_ERROR:
        raise InputError(
            "Some of these modes live on a spike that the map to the sphere shrinks to nothing in "
            "double precision, so splines would miss them. Use method='fem', which needs no map."
        )
    return attempt


def _estimate(problem: Discretization, values: Array) -> Array:
    """The errors in a space that the user chose, which may be far from resolving the modes."""
    k = len(values)
    first = None
    if comparable(problem):
        first = attempt_modes(problem, k, 1e-14, _roughness(problem.surface, 1e-10))
        if first.worst < TRUSTED:
            return first.answer.error_estimate
    reference = _adapt(Request(problem.surface, k, rtol=reference_tolerance(problem, first)))
    differences = np.abs(values[1:] / reference.answer.values[1:] - 1)
    return np.r_[0, differences + reference.estimate * (1 + differences)]
