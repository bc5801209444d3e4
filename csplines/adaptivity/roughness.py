"""How much of the data a space cannot see: the oscillation term of an error estimate.

Comparing two degrees finds the error only if the higher one resolves the data. What even that
one misses is measured here, as the distance to polynomials of its degree on each triangle.
"""

from collections.abc import Callable
from functools import cache

import numpy as np

from csplines.core.nodes import ScatteredNodes, bernstein_table
from csplines.core.quadrature import adaptive_rule, conical_rule
from csplines.core.space import SplineSpace
from csplines.numerics.arrays import Array, frozen


@cache
def _projection(degree: int, order: int) -> tuple[Array, Array]:
    """Matrices from values at the nodes to the best fit's coefficients, and to its misfit."""
    root = np.sqrt(conical_rule(order)[1])
    orthonormal, upper = np.linalg.qr(root[:, None] * bernstein_table(degree, order))
    misfit = np.eye(len(root)) - (root[:, None] * orthonormal) @ orthonormal.T / root
    return frozen(np.linalg.solve(upper, orthonormal.T * root).T), frozen(misfit)


class Roughness:
    """A function on the centred sphere, scanned once for what a coarse rule may miss."""

    def __init__(self, function: Callable[[Array], Array], rtol: float) -> None:
        rule = adaptive_rule(function, max(rtol / 100, 1e-13))
        # Only where the scan had to subdivide is there anything to miss, and a sample will do.
        weights = rule.weights.reshape(-1, 121)
        fine = np.flatnonzero(np.repeat(weights.sum(axis=1) < 0.02, 121))
        stride = 1 + 2 * (len(fine) // 60_000)
        self._points, self._values = rule.points[fine[::stride]], rule.values[fine[::stride]]
        self._weights = stride * rule.weights[fine[::stride]]

    @staticmethod
    def seen(space: SplineSpace, values: Array) -> Array:
        """``(T,)`` ∫ misfit² of any function, from its ``values`` at the space's nodes."""
        misfit = (values - values[:, :1]) @ _projection(space.degree, space.quadrature_order)[1]
        return (space.quadrature.weights * misfit**2).sum(axis=1)

    def squares(self, space: SplineSpace, values: Array) -> tuple[Array, Array]:
        """``(T,)`` ∫ misfit² as the space's own nodes see it, and the part that they overlook.

        ``values`` are those of the function at the space's nodes.
        """
        to_coefficients = _projection(space.degree, space.quadrature_order)[0]
        level, seen = values[:, :1], self.seen(space, values)
        triangles, coordinates = space.triangulation.locate(self._points)
        nodes = ScatteredNodes(triangles, coordinates / coordinates.sum(1)[:, None], len(values))
        fit = nodes.evaluate((values - level) @ to_coefficients) + level[triangles, 0]
        scanned = np.bincount(triangles, self._weights * (self._values - fit) ** 2, len(values))
        # In a triangle smaller than the scan's cells, the scan is the coarser of the two.
        coarser = np.bincount(triangles, minlength=len(values)) < 30
        return seen, np.where(coarser, 0, np.maximum(scanned - 4 * seen, 0))
