"""Surfaces of revolution, from a generating curve."""

from collections.abc import Callable
from functools import cached_property, partial
from typing import Self

import numpy as np
from numpy.typing import ArrayLike
from scipy.interpolate import PPoly

from csplines.charts.measured import fitted_curve
from csplines.charts.surface import ChartSurface
from csplines.charts.uniformizing import TOO_SLENDER
from csplines.core.revolution import MercatorSurface, Meridian
from csplines.errors import InputError
from csplines.numerics import chebyshev
from csplines.numerics.arrays import Array, dot, sample

Curve = Callable[[Array], ArrayLike]
SQUARE = 175  # degrees; a blunter tip than this passes, as an interpolant's may be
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
        self.curve = curve = _meridian(r, z)
        self.center = center
        self._range = float(np.ptp(curve.offset(curve.offset.x)))
        self.distorted = self._range > SLENDER
        if self.distorted:
            self._lookup = partial(_in_chart, curve)  # type: ignore[method-assign]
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

    @cached_property
    def jointed(self) -> bool:  # type: ignore[override]
        table = self.curve.table
        after, before = table.x[1:-1], np.nextafter(table.x[1:-1], 0)
        return any(np.abs(table(after, n) - table(before, n)).max() > 1e-3 for n in (1, 2))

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

    def differential(self, y: Array, directions: Array) -> Array:
        if not self.distorted:
            return super().differential(y, directions)
        eta, outward = _polar(y)
        girth, girth_slope, rise, _ = self.curve.derivatives(eta)
        southward = dot(directions, outward) * y[..., 2] - directions[..., 2] * np.sin(eta)
        images = girth[..., None] * directions + (girth_slope * southward)[..., None] * y
        images[..., 2] = rise * southward
        return self._scale * self.curve.unit * images


def _in_chart(curve: Meridian, y: Array) -> tuple[Array, Array, Array]:
    """√det g, the girth and z, where η is the colatitude."""
    eta = _polar(y)[0]
    girth, _, _, speed = curve.unit * np.array(curve.derivatives(eta))
    return girth * speed, girth, curve.unit * curve.table(eta)[..., 1] + curve.height


def _polar(y: Array) -> tuple[Array, Array]:
    """The colatitude of points of the sphere, and the level direction away from the axis."""
    across = np.hypot(y[..., 0], y[..., 1]) + 1e-300
    return np.arctan2(across, y[..., 2]), y * [1, 1, 0] / across[..., None]


def _meridian(r: Curve, z: Curve) -> Meridian:
    """The user's curve, checked and tabulated."""
    eta = np.linspace(0, np.pi, 257)
    radii, heights = sample("r", r, eta, eta.shape), sample("z", z, eta, eta.shape)
    unit, level = float(max(np.abs(radii).max(), np.ptp(heights) / 2)), float(heights.mean())
    gaps = radii[[0, -1]] * (np.abs(radii[[0, -1]]) > 1e-15 * unit)
    if np.abs(gaps).max() > 1e-6 * unit:
        raise InputError(
            f"The curve does not close on the axis: r(0) = {radii[0]:.3g} and r(π) = "
            f"{radii[-1]:.3g}. Both must be zero, with η running from 0 to π."
        )
    _check_clear_of_axis(eta[1:-1], radii[1:-1], unit)
    if np.ptp(heights) == 0:
        raise InputError("z is constant, so the surface is a flat disc. Give it some height.")

    def girth_and_height(eta: Array) -> Array:
        radii = sample("r", r, eta, eta.shape) - np.interp(eta, [0, np.pi], gaps)
        _check_clear_of_axis(eta, radii / np.sin(eta), unit)
        heights = sample("z", z, eta, eta.shape) - level
        return np.column_stack([radii / np.sin(eta), heights]) / unit

    table = chebyshev.fit(girth_and_height, np.linspace(0, np.pi, 9))
    _check_regular(table)
    curve = Meridian(table, unit, level)
    necks = curve.offset.x  # which crowd where the curve is thinnest
    _check_clear_of_axis(necks, table(necks)[:, 0], 100)
    return curve


def _check_regular(table: PPoly) -> None:
    """Check how the curve meets the axis, and that it is continuous."""
    for name, end, width in zip("0π", (0, np.pi), np.diff(table.x)[[0, -1]], strict=True):
        girth, slope = table(end)[0], abs(table(end, 1)[1])
        angle = 2 * np.degrees(np.arctan2(abs(girth), slope))
        if angle < SQUARE and slope > 1e-9 and width > 1e-8:
            raise InputError(
                f"The curve meets the axis in a cone of {angle:.5g}° at η = {name}. It must "
                "arrive at a right angle, with dz/dη = 0. Round the tip, or use a MeshSurface; "
                "pass a measured profile to SurfaceOfRevolution.from_points."
            )
        if girth < 1e-7 or width <= 1e-8:
            raise InputError(
                f"The curve's speed is zero or infinite at the axis, at η = {name}. Choose η so "
                "that r starts and ends like a multiple of sin η."
            )
    joints = table.x[1:-1]
    jumps = np.abs(table(joints + 2e-9) - table(joints - 2e-9)).max(axis=1)
    if jumps.max() > 1e-4:
        raise InputError(
            f"The curve jumps, or its speed is infinite, at η = {joints[jumps.argmax()]:.6g}. "
            "r and z must be continuous, with finite slopes."
        )


def _check_clear_of_axis(eta: Array, radii: Array, size: float) -> None:
    inside = (eta > 1e-3) & (eta < np.pi - 1e-3)  # the poles have a check of their own
    bad = np.flatnonzero(inside & (radii <= 1e-12 * size))
    if bad.size:
        raise InputError(
            f"The curve crosses or touches the axis near η = {eta[bad[0]]:.4g}. r must be "
            "positive for 0 < η < π."
        )
