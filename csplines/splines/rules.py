"""Bernstein polynomials at many points: values from coefficients, and moments from values."""

from __future__ import annotations

from functools import cache

import numpy as np
from scipy import sparse

from csplines.geometry.arrays import Array, chunks, frozen
from csplines.geometry.quadrature import conical_rule
from csplines.splines import bernstein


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
        self.triangles, self.coordinates = triangles, coordinates
        counts = np.bincount(triangles, minlength=n_triangles)
        width = int(np.clip(len(triangles) // (3 * max(1, int(np.count_nonzero(counts)))), 1, 128))
        batches = -(-counts // width)
        self._owners = np.repeat(np.arange(n_triangles), batches)
        padding = np.cumsum(batches * width - counts) - (batches * width - counts)
        order = np.argsort(triangles, kind="stable")
        self._slots = np.empty_like(order)
        self._slots[order] = np.arange(len(order)) + padding[triangles[order]]
        self._shape = (len(self._owners), width)
        self._packed = self._pack(coordinates)
        self._gather = sparse.csr_array(
            (np.ones(len(self._owners)), np.arange(len(self._owners)), np.r_[0, batches.cumsum()]),
            shape=(n_triangles, len(self._owners)),
        )

    def _pack(self, values: Array) -> Array:
        packed = np.zeros((self._shape[0] * self._shape[1], *values.shape[1:]), values.dtype)
        packed[self._slots] = values
        return packed.reshape(*self._shape, *values.shape[1:])

    def evaluate(self, coefficients: Array) -> Array:
        """``(n, ...)`` values from coefficients ``(T, count, ...)``."""
        size = coefficients.shape[1]
        columns = coefficients.reshape(len(coefficients), size, -1)
        values = np.empty((len(self._slots), columns.shape[2]))
        points = self._pack(np.arange(1, len(values) + 1)) - 1
        for part in chunks(self._shape[0], size * max(self._shape[1], columns.shape[2])):
            table = bernstein.basis(bernstein.degree_of(size), self._packed[part])
            used = points[part] >= 0
            values[points[part][used]] = (table @ columns[self._owners[part]])[used]
        return values.reshape(len(values), *coefficients.shape[2:])

    def moments(self, values: Array, degree: int) -> Array:
        """``(T, ..., count)`` the sums of values ``(n, ...)`` × B_α over each triangle's nodes."""
        size = bernstein.count(degree)
        packed = self._pack(values.reshape(len(values), -1)).transpose(0, 2, 1)
        sums = np.empty((*packed.shape[:2], size))
        for part in chunks(self._shape[0], 2 * size * self._shape[1]):
            np.matmul(packed[part], bernstein.basis(degree, self._packed[part]), out=sums[part])
        return (self._gather @ sums.reshape(len(sums), -1)).reshape(-1, *values.shape[1:], size)
