"""The smooth test cases, in a form that both sides can use, with their true spectra."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

import csplines as cs
from csplines.adaptivity.grading import graded_triangulation
from csplines.numerics.arrays import norm, tangent_frame
from csplines.numerics.differences import central_difference
from csplines.reference import harmonic_eigenvalues
from csplines.reference.meridian import meridian_eigenvalues


@dataclass(frozen=True)
class Shape:
    """A polynomial image ``embed(x, y, z)`` of the sphere, or a prescribed factor on it.

    The functions use plain arithmetic, so they take NumPy arrays and NGSolve expressions alike.
    ``shift`` is of the size of μ₁, for the peer's shift-and-invert.
    """

    name: str
    embed: Callable = lambda x, y, z: (x, y, z)
    log_factor: Callable | None = None
    shift: float = 1.0

    def curve(self):
        def point(t):
            return self.embed(np.sin(t), 0 * t, np.cos(t))

        return lambda t: point(t)[0], lambda t: point(t)[2]

    def surface(self):
        if self.log_factor is not None:
            return cs.ConformalMetric(lambda x: self.log_factor(*x.T, np))
        return cs.SurfaceOfRevolution(*self.curve())

    def spectrum(self, k):
        if self.log_factor is not None:
            return harmonic_eigenvalues(self.surface(), k)
        return meridian_eigenvalues(*self.curve(), k)

    def flat_mesh(self, vertices, grading):
        """The peer's mesh: graded by the area of its own parametrization, to a power."""

        def density(x):
            if self.log_factor is not None:
                return np.exp(2 * grading * self.log_factor(*np.moveaxis(x, -1, 0), np))
            a, b = central_difference(self._points, x, tangent_frame(x), 1e-5)
            return norm(np.cross(a, b)) ** grading

        mesh = graded_triangulation(density, vertices)
        return mesh.vertices, mesh.faces

    def _points(self, x):
        return np.stack(self.embed(*np.moveaxis(x, -1, 0)), axis=-1)


def spheroid(c=1.5):
    return Shape("spheroid", lambda x, y, z: (x, y, c * z))


def dumbbell(neck=0.25):
    def embed(x, y, z):
        radius = neck + (1 - neck) * z * z
        return radius * x, radius * y, radius * z

    return Shape("dumbbell", embed)


def red_cell(thickness=1.0):
    def embed(x, y, z):
        s = 1 - z * z
        return 3.91 * x, 3.91 * y, thickness * z * (0.81 + 7.83 * s - 4.39 * s * s) / 2

    return Shape("red cell", embed, shift=0.1)


def no_symmetry(amplitude=1.0):
    def log_factor(x, y, z, functions):
        return amplitude * (0.4 * x * y + 0.3 * functions.sin(x + 0.5 * y + 2 * z + 0.4))

    return Shape("factor with no symmetry", log_factor=log_factor)


# Each family, and the range that its parameter covers in a sweep. The last value is the default.
FAMILIES = {
    spheroid: (1.1, 1.5),
    dumbbell: (0.4, 0.25),
    red_cell: (1.3, 1.0),
    no_symmetry: (0.6, 1.0),
}
