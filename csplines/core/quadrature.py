"""The conical Gauss rule and its radial projection to the sphere (the paper's Appendix C)."""

from collections.abc import Callable
from functools import cache
from typing import NamedTuple

import numpy as np
from scipy.spatial import KDTree
from scipy.special import roots_jacobi, roots_legendre

from csplines.core.triangulation import determinants, icosphere
from csplines.numerics.arrays import Array, frozen, unit

MAX_ADAPTIVE_TRIANGLES = 20_000
ORDERS = 8, 11  # of the two rules that an adaptive rule compares
_SIX = np.vstack([np.eye(3), (1 - np.eye(3)) / 2])  # a triangle's corners and midpoints
QUARTERS = _SIX[[[0, 5, 4], [1, 3, 5], [2, 4, 3], [5, 3, 4]]]


@cache
def conical_rule(order: int) -> tuple[Array, Array]:
    """``order²`` barycentric nodes and weights (sum ½), exact to degree ``2·order − 1``."""
    s, s_weights = roots_jacobi(order, 1, 0)
    t, t_weights = roots_legendre(order)
    first = np.repeat((1 + s) / 2, order)
    second, third = np.outer(1 - s, 1 + t).ravel() / 4, np.outer(1 - s, 1 - t).ravel() / 4
    weights = np.outer(s_weights, t_weights).ravel() / 8
    return frozen(np.column_stack([first, second, third])), frozen(weights)


class ProjectedRule(NamedTuple):
    """A quadrature rule on spherical triangles.

    Attributes:
        points: ``(T, Q, 3)`` nodes on the sphere.
        weights: ``(T, Q)`` weights for the round area.
        radii: ``(T, Q)`` distance ρ from the origin of each node before projection.
    """

    points: Array
    weights: Array
    radii: Array


def projected_rule(corners: Array, order: int) -> ProjectedRule:
    """Project the conical rule from flat triangles ``(T, 3, 3)``; the Jacobian is det V / ρ³."""
    nodes, weights = conical_rule(order)
    flat = (corners.transpose(2, 0, 1).reshape(-1, 3) @ nodes.T).reshape(3, len(corners), -1)
    squares = np.einsum("itq,itq->tq", flat, flat)
    radii = np.sqrt(squares)
    flat /= radii
    jacobian = determinants(corners)[:, None] / (squares * radii)
    return ProjectedRule(np.moveaxis(flat, 0, -1), jacobian * weights, radii)


def order_for(degree: int, mesh_size: float, digits: float = 10) -> int:
    """The order that integrates products of two splines to about ``digits`` digits.

    The integrand is a polynomial of degree 2d over ρ^(2d+3). Order d + 1 is exact for the
    polynomial; the rest pays for the denominator, which varies more on large triangles.
    The digits are those of the matrix entries; smooth solutions keep two or three more.
    """
    variation = np.tan(min(mesh_size, 2.6) / 2)
    rate = 2 * np.log10((1 + np.hypot(1, variation)) / variation)
    return int(degree + np.ceil(0.95 * digits / rate))


class AdaptiveRule(NamedTuple):
    """Nodes ``(n, 3)`` and weights ``(n,)`` fitted to one integrand, with its values there."""

    points: Array
    weights: Array
    values: Array
    error: float

    @property
    def masses(self) -> Array:
        return self.weights * self.values


@cache
def first_look() -> tuple[Array, ProjectedRule, ProjectedRule]:
    """The triangles that every adaptive rule starts from, with their two Gauss rules."""
    corners = frozen(icosphere(2).corners)
    rough, fine = (ProjectedRule(*map(frozen, projected_rule(corners, n))) for n in ORDERS)
    return corners, rough, fine


def adaptive_rule(integrand: Callable[[Array], Array], rtol: float = 1e-13) -> AdaptiveRule:
    """Quarter triangles until two Gauss rules agree on each, relative to ∫|integrand|."""
    corners, rough, fine = first_look()
    kept: list[tuple[Array, Array, Array]] = []
    size = error = 0.0
    used = 0
    for depth in range(46):
        values = integrand(fine.points)
        sizes = np.abs(fine.weights * values).sum(axis=1)
        rough_sums = (rough.weights * integrand(rough.points)).sum(axis=1)
        gaps = np.abs((fine.weights * values).sum(axis=1) - rough_sums)
        done = gaps <= rtol * (size + sizes.sum())
        # A peak that one triangle barely sees may reach into a neighbour that sees nothing.
        peaked = ~done & (gaps > 1e-3 * sizes)
        if peaked.any():
            distances = KDTree(corners[peaked].reshape(-1, 3)).query(corners)[0].min(axis=1)
            done &= distances > 0.01 * 0.5**depth
        used += len(corners)
        if used + 4 * np.sum(~done) > MAX_ADAPTIVE_TRIANGLES or depth == 45:
            done[:] = True
        kept.append((fine.points[done].reshape(-1, 3), fine.weights[done], values[done]))
        size, error = size + sizes[done].sum(), error + gaps[done].sum()
        if done.all():
            break
        corners = unit(QUARTERS @ corners[~done, None]).reshape(-1, 3, 3)
        rough, fine = (projected_rule(corners, n) for n in ORDERS)
    points, weights, values = (np.concatenate(part) for part in zip(*kept, strict=True))
    return AdaptiveRule(points, weights.ravel(), values.ravel(), float(error))
