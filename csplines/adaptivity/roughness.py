"""How much of the data a space cannot see: the oscillation term of an error estimate.

Comparing two degrees finds the error only if the higher one resolves the data. What even that
one misses is measured here, as the distance to polynomials of its degree on each triangle.
"""

from collections.abc import Callable
from functools import cache

import numpy as np
from scipy.special import eval_jacobi, eval_legendre

from csplines.core.bernstein import multi_indices
from csplines.core.nodes import ScatteredNodes, bernstein_table
from csplines.core.quadrature import adaptive_rule, conical_rule, first_look, projected_rule
from csplines.core.space import SplineSpace
from csplines.numerics.arrays import Array, Cloud, frozen


@cache
def _orthonormal(degree: int, order: int) -> tuple[Array, Array]:
    """Dubiner's polynomials at the nodes, ``(Q, count)``, and the same times the weights."""
    nodes, weights = conical_rule(order)
    rest, along = 1 - nodes[::order, :1], nodes[:order, 1:] / nodes[:order, 1:].sum(1)[:, None]
    i, j, _ = multi_indices(degree).T
    across = rest**j * eval_jacobi(i, 2 * j + 1, 0, 1 - 2 * rest)
    table = (across[:, None] * eval_legendre(j, 2 * along[:, :1] - 1)).reshape(len(nodes), -1)
    table /= np.sqrt(weights @ table**2)
    return frozen(table), frozen(weights[:, None] * table)


class Roughness:
    """The factor on the centred sphere, scanned once for what a coarse rule may miss."""

    def __init__(
        self, function: Callable[[Array], Array], rtol: float, plain: bool = False
    ) -> None:
        self.plain = plain  # whether there is no such feature
        if plain:  # that is known already, so a glance gives the cloud
            points, weights, _ = projected_rule(first_look()[0], 3)
            values = function(points := points.reshape(-1, 3))
            self.cloud = Cloud.resampled(points, weights.ravel() * values, values)
            return
        rule = adaptive_rule(function, max(rtol / 100, 1e-13))
        self.cloud = Cloud.resampled(rule.points, rule.masses, rule.values)
        # Only where the scan had to subdivide is there anything to miss, and a sample will do.
        weights = rule.weights.reshape(-1, 121)
        fine = np.flatnonzero(np.repeat(weights.sum(axis=1) < 0.02, 121))
        self.plain = not fine.size
        stride = 1 + 2 * (len(fine) // 60_000)
        self._points, self._values = rule.points[fine[::stride]], rule.values[fine[::stride]]
        self._weights = stride * rule.weights[fine[::stride]]

    @staticmethod
    def seen(space: SplineSpace, values: Array) -> Array:
        """``(T,)`` ∫ misfit² of any function, from its ``values`` at the space's nodes."""
        table, weighted = _orthonormal(space.degree, space.quadrature_order)
        misfit = values - values[:, :1]
        misfit -= misfit @ weighted @ table.T
        return (space.quadrature.weights * misfit**2).sum(axis=1)

    def squares(self, space: SplineSpace, values: Array) -> tuple[Array, Array]:
        """``(T,)`` ∫ misfit² as the space's own nodes see it, and the part that they overlook.

        ``values`` are those of the function at the space's nodes.
        """
        level, seen = values[:, :1], self.seen(space, values)
        if self.plain:
            return seen, 0 * seen
        weighted = _orthonormal(space.degree, space.quadrature_order)[1]
        table = weighted.T @ bernstein_table(space.degree, space.quadrature_order)
        coefficients = np.linalg.solve(table, ((values - level) @ weighted).T).T
        triangles, coordinates = space.triangulation.locate(self._points)
        nodes = ScatteredNodes(triangles, coordinates / coordinates.sum(1)[:, None], len(values))
        fit = nodes.evaluate(coefficients) + level[triangles, 0]
        scanned = np.bincount(triangles, self._weights * (self._values - fit) ** 2, len(values))
        # In a triangle smaller than the scan's cells, the scan is the coarser of the two.
        coarser = np.bincount(triangles, minlength=len(values)) < 30
        return seen, np.where(coarser, 0, np.maximum(scanned - 4 * seen, 0))
