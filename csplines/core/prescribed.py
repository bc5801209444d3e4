"""A factor that the user supplies as a formula (the paper's Section 4.2)."""

import numpy as np

from csplines.core.quadrature import first_look
from csplines.core.smooth import SmoothSurface
from csplines.errors import InputError
from csplines.numerics.arrays import Array, PointFunction, sample_scalars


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
