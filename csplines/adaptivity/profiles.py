"""The strategy for a generating curve whose slope or curvature jumps, as an interpolant's may.

No edge of a triangle can follow such a parallel, and quadrature across it is what limits accuracy.
"""

import numpy as np

from csplines.adaptivity.refining import Answer, Attempt
from csplines.adaptivity.request import Request, Solver, Strategy, strategy_for
from csplines.adaptivity.smooth import SmoothStrategy
from csplines.charts.revolution import SurfaceOfRevolution
from csplines.core.revolution import MercatorSurface
from csplines.core.space import SplineSpace

ORDER = 48  # of the rule


class JointedStrategy(SmoothStrategy):
    """Many nodes in few triangles, and a low default limit, since more gain little."""

    def run(self, solve: Solver[Answer]) -> Attempt[Answer]:
        request, space = self.request, self.start().space
        request.max_unknowns = request.max_unknowns or min(request.limit, 25_000 + 8 * space.dim)
        space = SplineSpace(space.triangulation, space.degree, quadrature_order=ORDER)
        attempt = request.refine(self.surface.discretize(space), solve)
        if attempt.cause:
            attempt.cause += (
                ". The generating curve has corners or jumps of curvature, which slow convergence: "
                "ask for less, or round them with SurfaceOfRevolution.from_points"
            )
        return attempt


@strategy_for.register
def _choose(surface: SurfaceOfRevolution, request: Request) -> Strategy:
    table = surface.curve.table
    after, before = table.x[1:-1], np.nextafter(table.x[1:-1], 0)
    jump = max(np.abs(table(after, n) - table(before, n)).max() for n in (1, 2))
    if jump > 1e-3 and (request.rtol or 0) < 1e-4:
        return JointedStrategy(surface, request)
    return strategy_for.dispatch(MercatorSurface)(surface, request)
