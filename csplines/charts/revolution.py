"""Surfaces of revolution, from a generating curve."""

from functools import cached_property
from typing import Self

import numpy as np
from numpy.typing import ArrayLike

from csplines.charts.measured import fitted_curve
from csplines.charts.profile import Curve, Profile
from csplines.charts.surface import ChartSurface
from csplines.charts.uniformizing import TOO_SLENDER
from csplines.core.revolution import MercatorSurface
from csplines.errors import InputError
from csplines.numerics.arrays import Array, dot

# Ranges of the offset between the Mercator coordinates of the surface and of its curve's chart.
SLENDER = 26  # beyond it the factor is too steep to resolve; a spheroid reaches it at c = 10.5
MAX_OFFSET = 200  # e^(2·200) is still a double


class SurfaceOfRevolution(ChartSurface, MercatorSurface):
    """The surface swept by the curve (r(η), z(η)), 0 ≤ η ≤ π, about the z-axis.

    The curve need not be star-shaped or symmetric, and no derivatives are needed. η = 0 maps to
    the north pole of the sphere. A slender shape, whose tips a conformal map would shrink to
    almost nothing, is solved in the chart that has η as its colatitude.

    Args:
        r: distance from the axis, from an array of η to an array. It is zero at both ends, with
            a slope that is finite and not zero, like sin η, and positive in between.
        z: height, likewise. It is level at both ends, like cos η.
        center: Hersch-centre the map. Otherwise η = π/2 maps to the equator.

    Raises:
        InputError: if the curve does not close on the axis, crosses it or meets it in a cone.
    """

    name = "SurfaceOfRevolution"

    def __init__(self, r: Curve, z: Curve, *, center: bool = True) -> None:
        curve = Profile(r, z)
        self.curve, self.center = curve, center
        self._range = float(np.ptp(curve.offset(curve.offset.x)))
        self.distorted = self._range > SLENDER
        if self.distorted:
            eta, areas = curve.rings()
            girth, _, _, speed = curve.derivatives(eta)
            self._distortion = float(np.expm1(np.abs(np.log(speed / girth)).max()))
            self.area = float(areas.sum() * curve.unit**2)
        else:
            MercatorSurface.__init__(self, curve, center)

    @classmethod
    def from_points(cls, r: ArrayLike, z: ArrayLike, *, smoothing: float | None = None) -> Self:
        """The surface of a measured profile, closed smoothly at the poles.

        Args:
            r: ``(n,)`` distances from the axis, in order from either pole to the other.
            z: ``(n,)`` heights.
            smoothing: how far the curve may pass from the points, as a root mean square in their
                unit. By default that is their scatter, which cross-validation estimates.

        Raises:
            InputError: if the points are too few, are not finite or stop short of the axis.
        """
        return cls(*fitted_curve(r, z, smoothing))

    @property
    def uncertainty(self) -> float:
        return 1e-14 if self.distorted else super().uncertainty

    @cached_property
    def _uniformized(self) -> MercatorSurface:
        if not self._range < MAX_OFFSET:
            raise InputError(TOO_SLENDER.format(self))
        surface = MercatorSurface(self.curve, self.center)._scaled(self._scale)
        surface.name = self.name
        return surface

    def to_conformal(self, y: Array) -> Array:
        eta, outward = _polar(y)
        t = np.log(np.tan(eta / 2)) + self.curve.offset(eta)[..., 0] - self._uniformized.shift
        return outward / np.cosh(t.clip(-700, 700))[..., None] - np.tanh(t)[..., None] * [0, 0, 1]

    def _lookup(self, x: Array) -> tuple[Array, Array]:
        if not self.distorted:
            return super()._lookup(x)
        girth, height = np.moveaxis(self.curve.unit * self.curve.table(_polar(x)[0]), -1, 0)
        return girth, height + self.curve.height

    def _factor(self, x: Array) -> Array:
        if not self.distorted:
            return super()._factor(x)
        girth, _, _, speed = self.curve.derivatives(_polar(x)[0])
        return self.curve.unit**2 * girth * speed

    def centered_both(self, y: Array) -> tuple[Array, Array]:
        factor, points = super().centered_both(y)
        return self.centered_factor(y) if self.distorted else factor, points

    def differential(self, y: Array, directions: Array) -> Array:
        if not self.distorted:
            return super().differential(y, directions)
        eta, outward = _polar(y)
        girth, girth_slope, rise, _ = self.curve.derivatives(eta)
        southward = dot(directions, outward) * y[..., 2] - directions[..., 2] * np.sin(eta)
        images = girth[..., None] * directions + (girth_slope * southward)[..., None] * y
        images[..., 2] = rise * southward
        return self._scale * self.curve.unit * images


def _polar(y: Array) -> tuple[Array, Array]:
    """The colatitude of points of the sphere, and the level direction away from the axis."""
    across = np.hypot(y[..., 0], y[..., 1]) + 1e-300
    return np.arctan2(across, y[..., 2]), y * [1, 1, 0] / across[..., None]
