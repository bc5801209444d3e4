"""The strategy for distorted charts, and for profiles whose slope or curvature jumps."""

import numpy as np

from csplines.adaptivity.refining import Answer, Attempt
from csplines.adaptivity.request import Request, Solver, Strategy, strategy_for
from csplines.adaptivity.smooth import SmoothStrategy
from csplines.charts.discretization import ChartSites
from csplines.charts.surface import ChartSurface
from csplines.core.quadrature import adaptive_rule
from csplines.core.smooth import SmoothSurface
from csplines.core.space import SplineSpace
from csplines.core.triangulation import SphericalTriangulation
from csplines.numerics.arrays import Array, norm


class ChartStrategy(SmoothStrategy):
    surface: ChartSurface

    def run(self, solve: Solver[Answer]) -> Attempt[Answer]:
        request, surface, space = self.request, self.surface, self.start().space
        triangulation, degree, order = space.triangulation, space.degree, None
        if surface.jointed and request.tolerance < 1e-4:
            # No edge can follow a parallel, so quadrature limits accuracy: unknowns gain little.
            enough = min(request.limit, 25_000 + 8 * space.dim)
            request.max_unknowns = request.max_unknowns or enough
            order = 48
        elif surface.distorted:
            # A high degree pays where triangles are long and thin on the surface.
            if surface._distortion > 8 and 8 * space.dim < request.limit:
                degree = min(degree + 2, 12)
            triangulation = self._seeing_the_metric(triangulation, request.limit // degree**2)
        space = SplineSpace(triangulation, degree, quadrature_order=order)
        attempt = request.refine(surface.discretize(space), solve)
        if attempt.cause and order:
            attempt.cause += (
                ". The generating curve has corners or jumps of curvature, which slow convergence: "
                "ask for less, or round them with SurfaceOfRevolution.from_points"
            )
        return attempt

    def _seeing_the_metric(self, mesh: SphericalTriangulation, most: int) -> SphericalTriangulation:
        """Bisect where the stiffness tensor has narrow features, which the area may not show."""

        def component(y: Array) -> Array:
            tangents = ChartSites(self.surface, y).frames[0]
            return ((tangents @ [0.36, 0.48, 0.8]) ** 2).sum(axis=0) / norm(np.cross(*tangents))

        rtol = max(self.request.tolerance / 100, self.surface.uncertainty)
        rule = adaptive_rule(component, rtol)
        cells = rule.points[60::121][rule.weights.reshape(-1, 121).sum(axis=1) < 0.02]
        while True:
            finer = mesh.refine(np.bincount(mesh.locate(cells)[0], minlength=len(mesh.faces)) > 6)
            if not len(mesh.faces) < len(finer.faces) < most / 2:
                return mesh
            mesh = finer


@strategy_for.register
def _choose(surface: ChartSurface, request: Request) -> Strategy:
    special = surface.distorted or surface.jointed
    return (ChartStrategy if special else strategy_for.dispatch(SmoothSurface))(surface, request)
