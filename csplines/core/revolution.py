"""Surfaces of revolution, mapped to the sphere by Mercator matching (the paper's Section 4.2).

A zonal factor is a function of one variable. The matching equation is solved once, at Chebyshev
nodes in the sphere's Mercator coordinate t = ln tan(Θ/2), and interpolated from then on.
"""

from functools import cached_property

import numpy as np
from scipy.interpolate import PPoly
from scipy.optimize import brentq

from csplines.core.smooth import SmoothSurface
from csplines.numerics import chebyshev
from csplines.numerics.arrays import Array


class MercatorSurface(SmoothSurface):
    """The surface that a curve sweeps about the z-axis, with its conformal map."""

    def __init__(self, curve: "Meridian", center: bool) -> None:
        self.curve = curve
        eta, areas = curve.rings()
        self.area = float(areas.sum() * curve.unit**2)

        # A conformal map differs from the next by a shift of t. Hersch's condition picks one.
        guide = np.log(np.tan(eta / 2))
        mercator = guide + curve.offset(eta)[:, 0]
        shift = curve.offset(np.pi / 2)[0]
        if center:
            ends = mercator[[0, -1]]
            shift = brentq(lambda s: areas @ np.tanh(mercator - s), *ends, xtol=1e-16, rtol=1e-15)
        self.shift = shift

        def stretch_and_height(t: Array) -> Array:
            u = curve.solve_mercator(t + shift, guide, mercator)
            girth, height = curve.table(2 * np.arctan(np.exp(u))).T
            # √w = r / sin Θ, with sin η = 1 / cosh u and sin Θ = 1 / cosh t: exact at the poles.
            return np.column_stack([np.log(girth * np.cosh(t) / np.cosh(u)), height])

        tails = np.array([0.4, 0.8, 1.3, 2, 3, 4.5, 7, 11, 18, 38])
        inner = mercator[chebyshev.NODES :: chebyshev.NODES] - shift
        breaks = np.concatenate([inner[0] - tails[::-1], inner, inner[-1] + tails])
        self._table = chebyshev.fit(stretch_and_height, breaks)

    def _lookup(self, x: Array) -> tuple[Array, Array, Array]:
        """w, r / sin Θ and z at points of the sphere."""
        across = np.sqrt(x[..., 0] ** 2 + x[..., 1] ** 2 + 1e-300)
        t = np.clip(np.arcsinh(-x[..., 2] / across), self._table.x[0], self._table.x[-1])
        values = self._table(t)
        stretch = self.curve.unit * np.exp(values[..., 0])
        return stretch**2, stretch, self.curve.unit * values[..., 1] + self.curve.height

    def _factor(self, x: Array) -> Array:
        return self._lookup(x)[0]

    def _embed(self, x: Array) -> Array:
        return self.centered_both(x)[1] / self._scale

    def centered_both(self, y: Array) -> tuple[Array, Array]:
        factor, stretch, height = self._lookup(y)
        points = self._scale * np.stack([stretch * y[..., 0], stretch * y[..., 1], height])
        return self._scale**2 * factor, np.moveaxis(points, 0, -1)


class Meridian:
    """A generating curve (r(η), z(η)), 0 ≤ η ≤ π, of size ``unit`` about the level ``height``.

    Attributes:
        table: at unit size, the girth s = r / sin η, which is positive at the poles too, and z.
    """

    def __init__(self, table: PPoly, unit: float, height: float) -> None:
        self.table, self.unit, self.height = table, unit, height
        self.slopes = table.derivative()

    @cached_property
    def offset(self) -> PPoly:
        """G(η): the surface's Mercator coordinate less that of a sphere with colatitude η."""
        return chebyshev.fit(self._offset_slope, self.table.x, 1e-13).antiderivative()

    def derivatives(self, eta: Array) -> tuple[Array, Array, Array, Array]:
        """s, its slope, that of z, and the curve's speed."""
        girth, (girth_slope, rise) = self.table(eta)[..., 0], np.moveaxis(self.slopes(eta), -1, 0)
        speed = np.hypot(girth_slope * np.sin(eta) + girth * np.cos(eta), rise)
        return girth, girth_slope, rise, speed

    def rings(self) -> tuple[Array, Array]:
        """Gauss nodes η, and the area at unit size that each stands for."""
        eta, weights = chebyshev.gauss_rule(self.offset.x)
        girth, _, _, speed = self.derivatives(eta)
        return eta, 2 * np.pi * weights * (girth * np.sin(eta) * speed)

    def _offset_slope(self, eta: Array) -> Array:
        """G' = speed/r − 1/sin η, with the cancellation at the poles done by hand."""
        s, ds, rise, speed = self.derivatives(eta)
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
