"""A factor that the user supplies, as a formula or through a map (the paper's Section 4.2)."""

import numpy as np

from csplines.core.quadrature import first_look, projected_rule
from csplines.core.smooth import SmoothSurface
from csplines.core.triangulation import icosphere
from csplines.errors import InputError
from csplines.numerics.arrays import (
    Array,
    PointFunction,
    dot,
    norm,
    sample_scalars,
    sample_vectors,
    tangent_frame,
)
from csplines.numerics.differences import derivative

MAX_DISTORTION = 1e-6


class ConformalMetric(SmoothSurface):
    """The sphere with the metric e^(2λ) times the round one, and no embedding.

    Args:
        log_factor: λ, from points ``(n, 3)`` of the unit sphere to values ``(n,)``.
        center: let the solvers work in Hersch-centred coordinates. The points that you pass
            and get are those of your own sphere either way.

    Raises:
        InputError: if the factor is not finite and positive everywhere.
    """

    name = "ConformalMetric"
    embedded = False

    def __init__(self, log_factor: PointFunction, *, center: bool = True) -> None:
        self._log_factor = log_factor
        self._factor(first_look()[0])  # the axes are where formulas break down
        self._measure(center)

    def _factor(self, x: Array) -> Array:
        log_factor = sample_scalars("log_factor", self._log_factor, x)
        largest = np.abs(log_factor).max(initial=0)
        if largest > 100:
            raise InputError(
                f"|log_factor| reaches {largest:.3g}, where the factor exp(2λ) and its products "
                "are not finite in double precision. Pass λ, not the factor, within ±100."
            )
        return np.exp(2 * log_factor)


class ParametrizedSurface(SmoothSurface):
    """The image of a conformal map Φ of the unit sphere into space. No derivatives are needed.

    Args:
        phi: Φ, from points ``(n, 3)`` of the unit sphere to points ``(n, 3)``.
        center: let the solvers work in Hersch-centred coordinates.

    Raises:
        InputError: if Φ is not finite, is degenerate, or has σ₁/σ₂ − 1 above 1e-6 somewhere.
    """

    name = "ParametrizedSurface"

    def __init__(self, phi: PointFunction, *, center: bool = True) -> None:
        self._phi = phi
        self._embed(first_look()[0])
        self._factor(projected_rule(icosphere(1).corners, 3).points)  # a quick first look
        self._measure(center)

    def _embed(self, x: Array) -> Array:
        return sample_vectors("phi", self._phi, x)

    def _factor(self, x: Array) -> Array:
        a, b = derivative(self._embed, x, tangent_frame(x))
        factor = norm(np.cross(a, b))
        if not np.all(factor > 0):
            raise InputError(
                "phi is degenerate, so not conformal: it maps part of the sphere to a curve or a "
                "point (infinite distortion). It must be a smooth one-to-one map."
            )
        squares = dot(a, a), dot(b, b)
        largest = (sum(squares) + np.hypot(squares[0] - squares[1], 2 * dot(a, b))) / 2
        ratio = float(np.max(largest / factor, initial=1))
        if ratio - 1 > MAX_DISTORTION:
            raise InputError(
                f"phi is not conformal: its distortion σ₁/σ₂ reaches {ratio:.7g}, where 1 is "
                f"conformal and 1 + {MAX_DISTORTION:g} is allowed. Describe the shape as a "
                "SurfaceOfRevolution or a MeshSurface, which find a conformal map themselves."
            )
        self._distortion = max(self._distortion, ratio - 1)
        return factor
