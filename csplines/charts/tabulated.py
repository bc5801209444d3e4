"""A smooth surface as a table: quick to read, and possible to store."""

from collections.abc import Callable

import numpy as np

from csplines.core import bernstein
from csplines.core.nodes import RegularNodes, ScatteredNodes
from csplines.core.quadrature import projected_rule
from csplines.core.smooth import SmoothSurface
from csplines.core.space import SplineSpace
from csplines.core.triangulation import SphericalTriangulation, icosphere
from csplines.numerics.arrays import Array, dot

DEGREE = 12
TOLERANCE = 1e-10
MAX_TRIANGLES = 3000


def read(triangulation: SphericalTriangulation, coefficients: Array, y: Array) -> Array:
    """The values of splines ``(T, count, ...)`` at points ``(..., 3)``."""
    nodes = ScatteredNodes(*triangulation.locate(y.reshape(-1, 3)), len(coefficients))
    return nodes.evaluate(coefficients).reshape(y.shape[:-1] + coefficients.shape[2:])


class TabulatedSurface(SmoothSurface):
    """ln w and Φ on the centred sphere, as splines with ``coefficients (T, count, 4)``.

    ``error`` is how far they are from the surface that they were made from.
    """

    def __init__(self, triangulation: SphericalTriangulation, coefficients: Array, error: float):
        self.triangulation, self.coefficients, self.error = triangulation, coefficients, error

    @property
    def uncertainty(self) -> float:
        return self.error

    def _factor(self, x: Array) -> Array:
        log_factor = read(self.triangulation, self.coefficients[..., 0], self.mobius.inverse(x))
        return np.exp(log_factor) * self.mobius.inverse.stretch(x) ** 2

    def _embed(self, x: Array) -> Array:
        y = self.mobius.inverse(x)
        return read(self.triangulation, self.coefficients[..., 1:], y) if self.embedded else x

    def differential(self, y: Array, directions: Array) -> Array:
        if not self.embedded:
            return super().differential(y, directions)
        slopes = np.moveaxis(bernstein.derivatives(self.coefficients[..., 1:]), 1, -1)
        slopes = slopes @ self.triangulation.barycentric_matrices[:, None]
        return self._scale * dot(read(self.triangulation, slopes, y), directions[..., None, :])


def tabulate(surface: SmoothSurface) -> tuple[SphericalTriangulation, Array, float]:
    """The arguments of a :class:`TabulatedSurface` that stands for ``surface``."""
    if isinstance(surface, TabulatedSurface) and surface._scale == 1:
        return surface.triangulation, surface.coefficients, surface.error

    def columns(y: Array) -> Array:
        factor, points = surface.centered_both(y)
        return np.concatenate([np.log(factor)[..., None], points * surface.embedded], axis=-1)

    triangulation, coefficients, error = fit_table(columns, surface.area, TOLERANCE)
    return triangulation, coefficients, error + surface.uncertainty


def fit_table(
    columns: Callable[[Array], Array], area: float, tolerance: float
) -> tuple[SphericalTriangulation, Array, float]:
    """Interpolate ``columns``, which gives ln w and Φ, and bisect where that is not enough."""
    scales = np.r_[1, np.full(3, np.sqrt(area))]
    triangulation = icosphere(1)
    keys, values = np.empty(0, int), np.empty((0, bernstein.count(DEGREE) + 49, 4))
    while True:
        space, rule = SplineSpace(triangulation, DEGREE), projected_rule(triangulation.corners, 7)
        # Bisection leaves most triangles as they are, and their values are kept.
        old, kept, keys = keys, values, triangulation.faces @ [1, 2**20, 2**40]
        values = np.empty((len(keys), *kept.shape[1:]))
        _, before, now = np.intersect1d(old, keys, return_indices=True)
        values[now], new = kept[before], ~np.isin(keys, old)
        values[new] = columns(np.concatenate([space.domain_points, rule.points], axis=1)[new])
        coefficients = space.from_domain_values(values[:, :-49])
        misfit = RegularNodes(7, rule.radii).evaluate(coefficients) - values[:, -49:]
        errors = np.abs(misfit / scales).max(axis=(1, 2))
        finer = space.refined(errors > max(tolerance, errors.max() / 1000)).triangulation
        if not len(errors) < len(finer.faces) <= MAX_TRIANGLES:
            return triangulation, coefficients, float(errors.max())
        triangulation = finer
