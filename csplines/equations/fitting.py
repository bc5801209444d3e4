"""A smooth function through scattered data: the thin-plate spline of a surface."""

from functools import cache, partial
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from csplines.adaptivity.refining import ROUNDING, Attempt, warn_if_short
from csplines.adaptivity.request import Request
from csplines.core import bernstein
from csplines.core.smooth import SmoothSurface
from csplines.core.space import SplineSpace
from csplines.core.surface import Surface, check_surface
from csplines.errors import InputError, check_positive
from csplines.numerics.arrays import Array, as_points, as_real
from csplines.results.functions import Fit
from csplines.running import watched

LEAST_SMOOTHING = 1e-13  # times the area; below it, rounding decides the fit between the points
PROBES = 48  # random vectors for a trace; with no more points than this, it is exact


def fit(
    surface: Surface,
    points: ArrayLike,
    values: ArrayLike,
    *,
    smoothing: float | None = None,
    space: SplineSpace | None = None,
    rtol: float | None = None,
    max_unknowns: int | None = None,
    progress: bool | None = None,
) -> Fit:
    """The u that minimises Σ (u(pᵢ) − yᵢ)² + α ∫ (Δu)², among C¹ splines.

    Args:
        surface: a smooth surface; a mesh is an :class:`InputError`.
        points: ``(n, 3)`` the pᵢ, on the surface. They may repeat.
        values: ``(n,)`` the yᵢ. NaN or masked means missing.
        smoothing: α, in units of length². By default, generalised cross-validation chooses it.
        space: fit in this space, of smoothness 1 or more. Together with ``rtol``, refine from it.
        rtol: the L²(M) distance allowed to the exact minimiser, relative to that of u from its
            mean. With neither ``space`` nor ``rtol`` it is 1e-3.
        max_unknowns, progress: as in :func:`eigenmodes`.

    Returns:
        The function, with its ``smoothing`` and its ``error_estimate``.
    """
    if not isinstance(surface := check_surface(surface), SmoothSurface):
        raise InputError(
            "fit needs a smooth surface with a conformal factor: on a mesh, Δu is not square "
            "integrable. To smooth data at a mesh's vertices, use evolve or Modes.project."
        )
    least = LEAST_SMOOTHING * surface.area
    if smoothing is not None and check_positive("smoothing", smoothing) < least:
        raise InputError(f"smoothing must be at least {least:.1e}, which all but interpolates.")
    points, values = as_points(points), as_real("values", values)
    if values.shape != points.shape[:-1]:
        raise InputError(f"There are values of shape {values.shape} for points {points.shape}.")
    known, fewest = ~np.isnan(values), 1 if smoothing else 3
    if known.sum() < fewest or np.isinf(values).any():
        raise InputError(f"values must be finite, or NaN if missing, and at least {fewest} known.")
    with watched("fit", progress):
        surface = surface.conformal
        request = Request(surface, 10, space, rtol, "auto", max_unknowns, progress)
        if space is not None and space.smoothness < 1:
            raise InputError("fit needs a C¹ space, such as SplineSpace(icosphere(2), 6, 1).")
        y, request.rtol = surface.to_centered(points[known]), rtol or 1e-3
        if request.given and rtol is None:
            return ThinPlate(request.given, y, values[known]).fitted(smoothing)
        request.given = request.given or surface.discretize(_first_space(request, surface, y))
        attempt = request.run(lambda on: ThinPlate(on, y, values[known]).attempt(smoothing))
    warn_if_short(attempt, request.rtol)
    return attempt.answer


def _first_space(request: Request, surface: SmoothSurface, y: Array) -> SplineSpace:
    """Graded by the factor, and then bisected where the points crowd."""
    mesh = request.triangulation(surface.centered_factor, surface.cloud, 1500, 6, 6)
    y = np.unique(y, axis=0)
    for _ in range(20):
        counts = np.bincount(mesh.locate(y)[0], minlength=len(mesh.faces))
        finer = mesh.refine(counts > max(8, len(y) / 30))
        if not len(counts) < len(finer.faces) < request.limit / 10:
            break
        mesh = finer
    return SplineSpace(mesh, 6, 1)


class ThinPlate:
    """The normal equations (G + αB)ĉ = b, for ``values`` at points ``y`` of the centred sphere.

    B is the matrix of ∫_M (Δ_M u)² = ∫ (Δu)² / w on the sphere. There a piece of a spline is a
    homogeneous polynomial H in space, and Δu = ΔH − d(d + 1)H.
    """

    def __init__(self, problem: Any, y: Array, values: Array) -> None:
        self.problem, self.space, self.y, self.values = problem, problem.space, y, values
        space, d = problem.space, problem.space.degree
        self.nodes = problem.sites_at(y).placed(space).nodes
        self.gram = bernstein.mass_from_moments(self.nodes.moments(np.ones(len(y)), 2 * d))
        inverse, unit = space.triangulation.barycentric_matrices, np.eye(space.shape[1])
        second = np.stack([bernstein.derivatives(each) for each in bernstein.derivatives(unit)])
        ambient = np.tensordot(inverse @ inverse.mT, second, ((1, 2), (1, 2))).mT
        laplacian = space.raise_degree(ambient) - d * (d + 1) * unit
        self.bending = laplacian.mT @ space.mass_blocks(1 / problem.quadrature.factor) @ laplacian

    def _loads(self, *more: Array) -> Array:
        """``(dim, m)`` the b of the constant 1, of the centred values, and of any more data."""
        data = np.column_stack([np.ones(len(self.y)), self.values - self.values.mean(), *more])
        return self.space.reduce(self.nodes.moments(data, self.space.degree).mT)

    def _solve(self, smoothing: float, loads: Array) -> Array:
        """The unknowns for all loads but the first. Rounding in αB would swamp the constant, so
        an unknown is pinned, and then released so that the residuals sum to zero."""
        kernel = self.space.kernel
        pinned = self.space.factorize(self.gram + smoothing * self.bending, kernel)(loads)
        release, defects = kernel - pinned[:, :1], kernel.T @ loads - loads[:, 0] @ pinned
        return pinned[:, 1:] + release * defects[:, 1:] / (loads[:, 0] @ release)

    def _cross_validated(self) -> float:
        """The α that minimises ‖y − Hy‖² / tr(I − H)², with the trace from random vectors."""
        n, area, places = len(self.y), self.problem.surface.area, self.nodes.triangles
        probes = np.linalg.qr(np.random.default_rng(0).normal(size=(n, min(n, PROBES))))[0]
        loads = self._loads(probes)

        @cache
        def score(smoothing: float) -> float:
            unknowns = self._solve(smoothing, loads)
            misfit = np.var(self.values - self.nodes.evaluate(self.space.expand(unknowns[:, 0])))
            return misfit / (probes.shape[1] - np.sum(loads[:, 2:] * unknowns[:, 1:])) ** 2

        # A mode of eigenvalue μ is kept if αμ² is below the points' density: go from all to none.
        share = np.median(self.problem.triangle_areas[places] / np.bincount(places)[places])
        grid = np.geomspace(max(1e-5 * share, LEAST_SMOOTHING * area), n * area, 9)
        for _ in range(6):
            best = int(np.argmin([score(each) for each in grid]))
            near = grid[max(best - 1, 0) : best + 2]
            found, grid = grid[best], np.sort(np.r_[near, np.sqrt(near[1:] * near[:-1])])
        return float(found)

    def fitted(self, smoothing: float | None) -> Fit:
        smoothing = smoothing or self._cross_validated()
        unknowns = self._solve(smoothing, self._loads()) + self.values.mean() * self.space.kernel
        coefficients = self.space.expand(unknowns[:, 0])
        result = Fit(self.problem, coefficients, partial(self._judged, smoothing))
        result.smoothing = smoothing
        return result

    def attempt(self, smoothing: float | None) -> Attempt[Fit]:
        """The minimiser is not smooth at the points, so the next degree only halves the error."""
        found, space = self.fitted(smoothing), self.space
        rich = self.problem.on(SplineSpace(space.triangulation, space.degree + 2, space.smoothness))
        plate, at_nodes = ThinPlate(rich, self.y, self.values), rich.quadrature.nodes.evaluate
        better = plate.fitted(found.smoothing).coefficients
        change, mean = better - rich.space.raise_degree(found.coefficients), self.values.mean()
        spread = np.cov(at_nodes(better).ravel(), aweights=rich.areas.ravel()) + 1e-18 * mean**2
        error = 2.5 * np.sqrt(np.average(at_nodes(change) ** 2, weights=rich.areas) / (spread or 1))
        errors = np.array([[error], [ROUNDING + rich.surface.uncertainty]])
        found.error_estimate = float(errors.sum())
        energies = np.einsum("ta,tab,tb->t", change, plate.bending, change)[:, None]
        return Attempt(self.problem, found, errors[0], errors[1], energies, power=1)

    def _judged(self, smoothing: float) -> float:
        return self.attempt(smoothing).worst
