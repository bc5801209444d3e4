"""A smooth surface whose chart may distort angles."""

from functools import cached_property
from typing import Self

import numpy as np
from numpy.typing import ArrayLike

from csplines.charts.discretization import ChartDiscretization
from csplines.charts.tabulated import TabulatedSurface
from csplines.charts.uniformizing import UniformizingMap
from csplines.core.smooth import SmoothSurface
from csplines.numerics.arrays import Array, norm, tangent_frame


class ChartSurface(SmoothSurface):
    """The paper's kind of surface, unless it is ``distorted``.

    Then the solvers' sphere, with points y, is a chart with a metric g, and ``centered_factor``
    is √det g. The public sphere, with points x, is still conformal: it is that of
    :attr:`conformal`, which is computed when first asked for.
    """

    jointed = False  # whether a generating curve's slope or curvature jumps
    _metric_error = 1e-14
    _with_metric = ChartDiscretization

    @property
    def uncertainty(self) -> float:
        return self._metric_error + self._area_error / 10 if self.distorted else super().uncertainty

    @cached_property
    def _map(self) -> UniformizingMap:
        return UniformizingMap(self)

    @cached_property
    def _uniformized(self) -> SmoothSurface:
        return self._map.surface(self)

    @property
    def conformal(self) -> SmoothSurface:
        return self._uniformized if self.distorted else self

    def to_conformal(self, y: Array) -> Array:
        """The points x that belong to points y of a distorted chart."""
        return self.mobius(self._map(y))

    def to_sphere(self, points: ArrayLike) -> Array:
        return (self.to_conformal if self.distorted else self.mobius)(self.to_centered(points))

    def _scaled(self, scale: float) -> Self:
        scaled = super()._scaled(scale)
        vars(scaled).pop("_uniformized", None)
        return scaled


class TabulatedChart(ChartSurface, TabulatedSurface):
    """A distorted chart from its table, whose derivatives are less accurate than its values."""

    distorted = True

    @cached_property
    def _metric_error(self) -> float:  # type: ignore[override]
        y = self.cloud.points
        stretched = norm(np.cross(*self.differential(y, tangent_frame(y))))
        return self.error + 4 * float(np.abs(stretched / self.centered_factor(y) - 1).mean())
