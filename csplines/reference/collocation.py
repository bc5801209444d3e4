"""Least-squares collocation of the strong form −Δ_S u = w f, after Lai and Lee."""

import numpy as np

from csplines.core import bernstein
from csplines.core.quadrature import conical_rule
from csplines.core.space import SplineSpace
from csplines.core.surface import Surface
from csplines.core.triangulation import determinants
from csplines.errors import InputError
from csplines.numerics.arrays import Array, PointFunction, norm
from csplines.numerics.factorization import factorize, pinned
from csplines.reference.assembly import partial_derivatives
from csplines.reference.inputs import discretize, right_hand_side
from csplines.results.functions import SurfaceFunction


def collocation_poisson(
    surface: Surface,
    f: PointFunction,
    *,
    space: SplineSpace,
    coordinates: str = "surface",
    remove_mean: bool = False,
    points: str = "gauss",
) -> SurfaceFunction:
    """The spline of zero mean whose Laplacian best fits −w f at points inside the triangles.

    The other arguments are those of :func:`csplines.solve_poisson`.

    Args:
        points: ``"gauss"`` takes the conical rule of order d + 1 with its weights, so the sum of
            squares is an L² norm and the rates are Galerkin's. ``"domain"`` takes the interior
            domain points of degree d + 4, equally weighted in each triangle, and loses one order
            in L².

    Raises:
        InputError: unless the space is at least C¹.
    """
    problem = discretize(surface, space)
    smooth, degree, corners = problem.surface, space.degree, space.triangulation.corners
    if space.smoothness < 1:
        raise InputError(
            "Collocation needs smoothness=1 or more: the strong form inside the triangles says "
            "nothing about a kink along an edge."
        )
    if points == "gauss":
        reference, weights = conical_rule(degree + 1)
    elif points == "domain":
        reference = (bernstein.multi_indices(degree + 1) + 1) / (degree + 4)
        weights = np.full(len(reference), 0.5 / len(reference))
    else:
        raise InputError(f"points must be 'gauss' or 'domain', not {points!r}.")
    flat = reference @ corners
    radii = norm(flat)
    y, weights = flat / radii[..., None], weights * determinants(corners)[:, None] / radii**3
    factor = smooth.centered_factor(y)
    values = right_hand_side(smooth, f, y, weights * factor, coordinates, remove_mean)
    roots = np.sqrt(weights)
    rows = -roots[..., None] * _laplacians(space, reference, radii)
    target = roots * factor * values

    solve = factorize(pinned(space.assemble(rows.mT @ rows), 0))
    coefficients = np.zeros(space.shape)
    for _ in range(3):  # the normal equations square the condition number; refinement undoes that
        misfit = target - (rows @ coefficients[..., None])[..., 0]
        coefficients += space.expand(solve(space.reduce((misfit[:, None] @ rows)[:, 0])))
        mean = np.sum(problem.load(1.0) * coefficients) / problem.areas.sum()
        coefficients -= mean * space.constant
    return SurfaceFunction(problem, coefficients)


def _laplacians(space: SplineSpace, reference: Array, radii: Array) -> Array:
    """``(T, Q, count)`` Δ_S B_α = ΔH − d(d + 1) B_α, where H extends B_α homogeneously."""
    degree, size = space.degree, space.shape[1]
    lowered = bernstein.derivatives(np.eye(size)).transpose(1, 2, 0)
    second = partial_derivatives(degree - 1, reference)[:, None] @ lowered
    inverse = space.triangulation.barycentric_matrices
    ambient = np.tensordot(inverse @ inverse.mT, second, 2) * radii[..., None] ** 2
    own = degree * (degree + 1) * bernstein.basis(degree, reference)
    return (ambient - own) / radii[..., None] ** degree
