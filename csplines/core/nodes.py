"""Bernstein polynomials at many points: values from coefficients, and moments from values."""

from functools import cache, cached_property

import numpy as np

from csplines.core import bernstein
from csplines.core.quadrature import conical_rule
from csplines.numerics.arrays import Array, Batches, chunks, frozen


@cache
def bernstein_table(degree: int, order: int) -> Array:
    """``(Q, count)`` the Bernstein polynomials at the nodes of the conical rule."""
    return frozen(bernstein.basis(degree, conical_rule(order)[0]))


class RegularNodes:
    """The same reference nodes β in every triangle, so that one table serves them all.

    On the sphere a node has the coordinates β/ρ, and B_α(β/ρ) = B_α(β)/ρᵈ. Flat triangles
    have no ``radii`` ρ. Values at the nodes have shape ``(T, Q)``.
    """

    def __init__(self, order: int, radii: Array | None = None) -> None:
        self.order, self._radii = order, radii
        self._scales: dict[int, Array] = {}

    def _scale(self, degree: int) -> Array:
        if degree not in self._scales:
            self._scales[degree] = np.ones((1, 1)) if self._radii is None else self._radii**-degree
        return self._scales[degree]

    def evaluate(self, coefficients: Array) -> Array:
        """``(T, Q, ...)`` values from coefficients ``(T, count)`` or ``(T, count, k)``."""
        degree = bernstein.degree_of(coefficients.shape[1])
        table = bernstein_table(degree, self.order)
        if coefficients.ndim == 2:
            return coefficients @ table.T * self._scale(degree)
        return table @ coefficients * self._scale(degree)[..., None]

    def moments(self, values: Array, degree: int) -> Array:
        """``(T, count)`` the sums of values × B_α over each triangle's nodes."""
        return values * self._scale(degree) @ bernstein_table(degree, self.order)


class ScatteredNodes:
    """Any points, given by ``(n,)`` triangle numbers and ``(n, 3)`` barycentric coordinates.

    The points are packed into equal batches, each inside one triangle, so that the work is
    dense matrix products. Values at the nodes have shape ``(n,)``.
    """

    def __init__(self, triangles: Array, coordinates: Array, n_triangles: int) -> None:
        self.triangles, self.coordinates, self._count = triangles, coordinates, n_triangles

    @cached_property
    def _batches(self) -> Batches:
        return Batches(self.triangles, self._count)

    @cached_property
    def _packed(self) -> Array:
        return self._batches.pack(self.coordinates)

    def evaluate(self, coefficients: Array) -> Array:
        """``(n, ...)`` values from coefficients ``(T, count, ...)``."""
        size = coefficients.shape[1]
        columns = coefficients.reshape(len(coefficients), size, -1)
        values, batches = np.empty((len(self.triangles), columns.shape[2])), self._batches
        points = batches.pack(np.arange(1, len(values) + 1)) - 1
        for part in chunks(len(points), size * max(batches.width, columns.shape[2])):
            table = bernstein.basis(bernstein.degree_of(size), self._packed[part])
            used = points[part] >= 0
            values[points[part][used]] = (table @ columns[batches.owners[part]])[used]
        return values.reshape(len(values), *coefficients.shape[2:])

    def moments(self, values: Array, degree: int) -> Array:
        """``(T, ..., count)`` the sums of values ``(n, ...)`` × B_α over each triangle's nodes."""
        size = bernstein.count(degree)
        packed = self._batches.pack(values.reshape(len(values), -1)).transpose(0, 2, 1)
        sums = np.empty((*packed.shape[:2], size))
        for part in chunks(len(packed), 2 * size * self._batches.width):
            np.matmul(packed[part], bernstein.basis(degree, self._packed[part]), out=sums[part])
        return self._batches.total(sums).reshape(-1, *values.shape[1:], size)


Nodes = RegularNodes | ScatteredNodes
