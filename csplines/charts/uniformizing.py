"""The conformal map from a distorted chart to the sphere, which the paper takes as given.

Between spheres, a harmonic map of degree one is conformal. So the map ψ solves −Δ_M ψ = |∇ψ|² ψ
with |ψ| = 1, and its factor is w = 2 / |∇ψ|².
"""

import warnings

import numpy as np
from scipy.linalg import polar
from scipy.spatial import KDTree

from csplines.charts.discretization import ChartDiscretization, ChartSites
from csplines.charts.tabulated import TabulatedSurface, fit_table, read
from csplines.core.mobius import hersch_centering
from csplines.core.smooth import SmoothSurface
from csplines.core.space import SplineSpace
from csplines.core.triangulation import SphericalTriangulation, icosphere
from csplines.errors import AccuracyWarning, InputError
from csplines.numerics.arrays import Array, dot, norm, unit
from csplines.numerics.differences import descend, distortion

DEGREE = 12
TOLERANCE = 3e-9  # of σ₁/σ₂ − 1, and so of the factor, at every point
MAX_TRIANGLES = 1200
TOO_SLENDER = (
    "{!r} is too slender or too rough for a conformal map. The solvers need none: use points of "
    "the surface, such as its vertices, in place of factor, embed and points of the sphere."
)


class UniformizingMap:
    """ψ as three splines, Hersch-centred and turned to lie nearest to the identity.

    Attributes:
        error: its largest σ₁/σ₂ − 1.
    """

    def __init__(self, chart: SmoothSurface) -> None:
        space = SplineSpace(icosphere(1), DEGREE)
        start = space.domain_points
        for stage in range(12):
            self.space, self.coefficients = space, space.from_domain_values(start)
            errors = self._relax(ChartDiscretization(chart, space))
            self.error = float(errors.max())
            space = space.refined(errors > max(TOLERANCE, self.error / 100))
            if not len(errors) < space.shape[0] <= MAX_TRIANGLES or (stage > 1 and self.error > 3):
                break
            start = self(space.domain_points)
        if not self.error < 1e-2:
            raise InputError(TOO_SLENDER.format(chart))
        if self.error > 1e-6:
            message = f"The conformal map of {chart!r} is accurate only to {self.error:.0e}."
            warnings.warn(message, AccuracyWarning, stacklevel=2)

    def __call__(self, y: Array) -> Array:
        return unit(read(self.space.triangulation, self.coefficients, y))

    def _slopes(self, sites: ChartSites) -> Array:
        """``(2, ..., 3)`` the images under ψ of an orthonormal frame of the surface."""
        return np.stack([sites.slopes(self.coefficients[..., i]) for i in range(3)], axis=-1)

    def _relax(self, problem: ChartDiscretization) -> Array:
        """Solve for the left side from the right until that settles; return ``(T,)`` errors."""
        sites, areas, space = problem.quadrature, problem.areas.ravel(), self.space
        change = np.inf
        for _ in range(40):
            values = sites.nodes.evaluate(self.coefficients).reshape(-1, 3)
            slopes = self._slopes(sites).reshape(2, -1, 3) / norm(values)[:, None]
            values = unit(values)
            slopes -= dot(slopes, values)[..., None] * values
            errors = distortion(*slopes).reshape(space.shape[0], -1).max(axis=1)
            if change < min(1e-3, errors.max() / 100) or change < 1e-12:
                break
            centering = hersch_centering(values, areas, 1e-12).inverse
            energy = dot(slopes, slopes).sum(axis=0) * centering.stretch(values) ** 2
            energy *= 8 * np.pi / (energy @ areas)
            centered = centering(values)
            turn = polar(centered.T * areas @ sites.y.reshape(-1, 3))[0]
            sources = (energy * (centered @ turn).T).reshape(3, space.shape[0], -1)
            better = np.stack([problem.poisson(f).coefficients for f in sources], axis=-1)
            change = np.abs(sites.nodes.evaluate(better - self.coefficients)).max()
            self.coefficients = better
        return errors

    def surface(self, chart: SmoothSurface) -> SmoothSurface:
        """The chart's surface over the conformal sphere, as a table."""
        nodes = self.space.quadrature.points.reshape(-1, 3)
        tree = KDTree(self(nodes))

        def columns(x: Array) -> Array:
            targets = x.reshape(-1, 3)
            sites = ChartSites(chart, descend(self, nodes[tree.query(targets)[1]], targets, 3e-6))
            sites.placed(self.space)
            log_factor = -np.log(norm(np.cross(*self._slopes(sites))))
            return np.column_stack([log_factor, sites.points]).reshape(*x.shape[:-1], 4)

        table = fit_table(columns, chart.area, 10 * self.error)[:2]
        # Results feel the factor's error through integrals, so its mean is what counts.
        probes = self(chart.cloud.points)
        misfit = np.abs(read(*table, probes) - columns(probes))[:, 0].mean()
        surface = TabulatedSurface(*table, float(misfit + self.error + chart.uncertainty))
        surface.name, surface.area, surface.mobius = chart.name, chart.area, chart.mobius
        vertices = self(chart.sampling.vertices)  # so that per-vertex values fit both
        surface.sampling = SphericalTriangulation.trusted(vertices, chart.faces)
        return surface
