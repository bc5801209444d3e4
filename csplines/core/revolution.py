"""Surfaces of revolution, mapped to the sphere by Mercator matching (the paper's Section 4.2).

A zonal factor is a function of one variable. The matching equation is solved once, at Chebyshev
nodes in the sphere's Mercator coordinate t = ln tan(Θ/2), and interpolated from then on.
"""

from collections.abc import Callable

import numpy as np
from numpy.typing import ArrayLike
from scipy.optimize import brentq

from csplines.core.smooth import SmoothSurface
from csplines.errors import InputError
from csplines.numerics import chebyshev
from csplines.numerics.arrays import Array, sample

Curve = Callable[[Array], ArrayLike]
MAX_OFFSET = 200  # of the Mercator coordinates; e^(2·200) is still a double


class SurfaceOfRevolution(SmoothSurface):
    """The surface swept by the curve (r(η), z(η)), 0 ≤ η ≤ π, about the z-axis.

    The curve need not be star-shaped or symmetric, and no derivatives are needed. η = 0 maps to
    the north pole of the sphere.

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
        curve = _GeneratingCurve(r, z)
        self._unit, self._height = curve.unit, curve.height
        eta, weights = chebyshev.gauss_rule(curve.offset.x)
        areas = 2 * np.pi * weights * curve.radius_and_speed(eta).prod(axis=0)
        self.area = float(areas.sum() * curve.unit**2)

        # A conformal map differs from the next by a shift of t. Hersch's condition picks one.
        guide = np.log(np.tan(eta / 2))
        mercator = guide + curve.offset(eta)[:, 0]
        shift = curve.offset(np.pi / 2)[0]
        if center:
            ends = mercator[[0, -1]]
            shift = brentq(lambda s: areas @ np.tanh(mercator - s), *ends, xtol=1e-16, rtol=1e-15)

        def stretch_and_height(t: Array) -> Array:
            u = curve.solve_mercator(t + shift, guide, mercator)
            girth, height = curve.table(2 * np.arctan(np.exp(u))).T
            # √w = r / sin Θ, with sin η = 1 / cosh u and sin Θ = 1 / cosh t: exact at the poles.
            return np.column_stack([np.log(girth * np.cosh(t) / np.cosh(u)), height])

        tails = np.array([0.4, 0.8, 1.3, 2, 3, 4.5, 7, 11, 18, 38])
        inner = mercator[chebyshev.NODES :: chebyshev.NODES] - shift
        breaks = np.concatenate([inner[0] - tails[::-1], inner, inner[-1] + tails])
        self._table = chebyshev.fit(stretch_and_height, breaks)

    def _lookup(self, x: Array) -> tuple[Array, Array]:
        """√w and z at points of the sphere."""
        across = np.sqrt(x[..., 0] ** 2 + x[..., 1] ** 2 + 1e-300)
        t = np.clip(np.arcsinh(-x[..., 2] / across), self._table.x[0], self._table.x[-1])
        values = self._table(t)
        return self._unit * np.exp(values[..., 0]), self._unit * values[..., 1] + self._height

    def _factor(self, x: Array) -> Array:
        return self._lookup(x)[0] ** 2

    def _embed(self, x: Array) -> Array:
        return self.centered_both(x)[1] / self._scale

    def centered_both(self, y: Array) -> tuple[Array, Array]:
        stretch, height = (self._scale * part for part in self._lookup(y))
        points = np.stack([stretch * y[..., 0], stretch * y[..., 1], height])
        return stretch**2, np.moveaxis(points, 0, -1)


class _GeneratingCurve:
    """The user's curve, checked and tabulated at unit size.

    Attributes:
        table: the girth s = r / sin η, which is positive at the poles too, and z.
        offset: G(η), the difference between the Mercator coordinates of the surface and of a
            sphere with colatitude η.
    """

    def __init__(self, r: Curve, z: Curve) -> None:
        eta = np.linspace(0, np.pi, 257)
        radii, heights = sample("r", r, eta, eta.shape), sample("z", z, eta, eta.shape)
        self.unit = float(max(np.abs(radii).max(), np.ptp(heights) / 2))
        self.height = float(heights.mean())
        if np.abs(radii[[0, -1]]).max() > 1e-12 * self.unit:
            raise InputError(
                f"The curve does not close on the axis: r(0) = {radii[0]:.3g} and r(π) = "
                f"{radii[-1]:.3g}. Both must be zero, with η running from 0 to π."
            )
        _check_clear_of_axis(eta[1:-1], radii[1:-1], self.unit)
        if np.ptp(heights) == 0:
            raise InputError("z is constant, so the surface is a flat disc. Give it some height.")

        def girth_and_height(eta: Array) -> Array:
            radii = sample("r", r, eta, eta.shape)
            _check_clear_of_axis(eta, radii / np.sin(eta), self.unit)
            heights = sample("z", z, eta, eta.shape) - self.height
            return np.column_stack([radii / np.sin(eta), heights]) / self.unit

        self.table = chebyshev.fit(girth_and_height, np.linspace(0, np.pi, 9))
        self._slopes = self.table.derivative()
        self._check_poles()
        self._check_joints()
        self.offset = chebyshev.fit(self._offset_slope, self.table.x, 1e-13).antiderivative()
        if not np.ptp(self.offset(self.offset.x)) < MAX_OFFSET:
            raise InputError(
                "The curve touches the axis, or is so slender that its conformal factor leaves "
                "double precision. Widen its thinnest part."
            )

    def _check_poles(self) -> None:
        ends = np.array([0, np.pi])
        for end, girth, slope, width in zip(
            ("0", "π"),
            self.table(ends)[:, 0],
            self._slopes(ends)[:, 1],
            np.diff(self.table.x)[[0, -1]],
            strict=True,
        ):
            if abs(slope) > 1e-6 * abs(girth) and abs(slope) > 1e-9 and width > 1e-8:
                angle = 2 * np.degrees(np.arctan2(abs(girth), abs(slope)))
                raise InputError(
                    f"The curve meets the axis in a cone of {angle:.5g}° at η = {end}. It must "
                    "arrive at a right angle, with dz/dη = 0. Round the tip, or use a MeshSurface."
                )
            if girth < 1e-7 or width <= 1e-8:
                raise InputError(
                    f"The curve's speed is zero or infinite at the axis, at η = {end}. Choose η so "
                    "that r starts and ends like a multiple of sin η."
                )

    def _check_joints(self) -> None:
        joints = self.table.x[1:-1]
        jumps = np.abs(self.table(joints + 2e-9) - self.table(joints - 2e-9)).max(axis=1)
        if jumps.max() > 1e-4:
            raise InputError(
                f"The curve jumps, or its speed is infinite, at η = {joints[jumps.argmax()]:.6g}. "
                "r and z must be continuous, with finite slopes."
            )

    def _derivatives(self, eta: Array) -> tuple[Array, Array, Array, Array]:
        girth, (girth_slope, rise) = self.table(eta)[:, 0], self._slopes(eta).T
        speed = np.hypot(girth_slope * np.sin(eta) + girth * np.cos(eta), rise)
        return girth, girth_slope, rise, speed

    def radius_and_speed(self, eta: Array) -> Array:
        girth, _, _, speed = self._derivatives(eta)
        return np.stack([girth * np.sin(eta), speed])

    def _offset_slope(self, eta: Array) -> Array:
        """G' = speed/r − 1/sin η, with the cancellation at the poles done by hand."""
        s, ds, rise, speed = self._derivatives(eta)
        sine = np.sin(eta)
        excess = (ds**2 - s**2) * sine + 2 * s * ds * np.cos(eta) + rise**2 / sine
        return (excess / (s * (speed + s)))[:, None]

    def solve_mercator(self, t: Array, guide: Array, mercator: Array) -> Array:
        """u = ln tan(η/2) with u + G(η) = t, by Newton's method.

        The solutions ``guide`` for the values ``mercator`` give the start and the safeguard.
        """
        bounds = np.r_[-np.inf, guide, np.inf]
        place = np.searchsorted(mercator, t)
        u = t - np.interp(t, mercator, mercator - guide)
        for _ in range(30):
            eta = 2 * np.arctan(np.exp(u))
            slope = 1 + self.offset(eta, 1)[:, 0] / np.cosh(u)
            step = (u + self.offset(eta)[:, 0] - t) / np.maximum(slope, 1e-9)
            u = np.clip(u - step, bounds[place], bounds[place + 1])
            if np.abs(step).max() < 1e-9:
                break
        return u


def _check_clear_of_axis(eta: Array, radii: Array, size: float) -> None:
    inside = (eta > 1e-3) & (eta < np.pi - 1e-3)  # the poles have a check of their own
    bad = np.flatnonzero(inside & (radii <= 1e-12 * size))
    if bad.size:
        raise InputError(
            f"The curve crosses or touches the axis near η = {eta[bad[0]]:.4g}. r must be "
            "positive for 0 < η < π."
        )
