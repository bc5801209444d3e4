"""A smooth surface as a table, since the functions that define it cannot be stored."""

import numpy as np

from csplines.core.nodes import RegularNodes, ScatteredNodes
from csplines.core.quadrature import projected_rule
from csplines.core.smooth import SmoothSurface
from csplines.core.space import SplineSpace
from csplines.core.triangulation import SphericalTriangulation, icosphere
from csplines.numerics.arrays import Array

DEGREE = 12
TOLERANCE = 1e-10
MAX_TRIANGLES = 3000


class TabulatedSurface(SmoothSurface):
    """ln w and Φ on the centred sphere, as splines with ``coefficients (T, count, 4)``.

    ``error`` is how far they are from the surface that they were made from.
    """

    def __init__(self, triangulation: SphericalTriangulation, coefficients: Array, error: float):
        self.triangulation, self.coefficients, self.error = triangulation, coefficients, error

    @property
    def uncertainty(self) -> float:
        return self.error

    def _lookup(self, y: Array, columns: int | slice) -> Array:
        nodes = ScatteredNodes(*self.triangulation.locate(y.reshape(-1, 3)), len(self.coefficients))
        values = nodes.evaluate(self.coefficients[:, :, columns])
        return values.reshape(y.shape[:-1] + values.shape[1:])

    def _factor(self, x: Array) -> Array:
        inverse = self.mobius.inverse
        return np.exp(self._lookup(inverse(x), 0)) * inverse.stretch(x) ** 2

    def _embed(self, x: Array) -> Array:
        return self._lookup(self.mobius.inverse(x), slice(1, 4)) if self.embedded else x


def tabulate(surface: SmoothSurface) -> tuple[SphericalTriangulation, Array, float]:
    """The arguments of a :class:`TabulatedSurface` that stands for ``surface``."""
    if isinstance(surface, TabulatedSurface) and surface._scale == 1:
        return surface.triangulation, surface.coefficients, surface.error

    def columns(y: Array) -> Array:
        log_factor = np.log(surface.centered_factor(y))[..., None]
        return np.concatenate([log_factor, surface.centered_embed(y) * surface.embedded], axis=-1)

    scales = np.r_[1, np.full(3, np.sqrt(surface.area))]
    triangulation = icosphere(1)
    while True:
        space = SplineSpace(triangulation, DEGREE)
        coefficients = space.from_domain_values(columns(space.domain_points))
        rule = projected_rule(triangulation.corners, 7)
        misfit = RegularNodes(7, rule.radii).evaluate(coefficients) - columns(rule.points)
        errors = np.abs(misfit / scales).max(axis=(1, 2))
        finer = space.refined(errors > max(TOLERANCE, errors.max() / 1000)).triangulation
        if not len(errors) < len(finer.faces) <= MAX_TRIANGLES:
            return triangulation, coefficients, float(errors.max() + surface.uncertainty)
        triangulation = finer
