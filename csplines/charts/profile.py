"""The generating curve of a surface of revolution, as the user gave it."""

from collections.abc import Callable

import numpy as np
from numpy.typing import ArrayLike
from scipy.interpolate import PPoly

from csplines.core.revolution import Meridian
from csplines.errors import InputError
from csplines.numerics import chebyshev
from csplines.numerics.arrays import Array, sample

Curve = Callable[[Array], ArrayLike]
SQUARE = 175  # degrees; a blunter tip than this passes, as an interpolant's may be


class Profile(Meridian):
    """The user's curve, checked and tabulated."""

    def __init__(self, r: Curve, z: Curve) -> None:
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
        super().__init__(table, unit, level)
        _check_poles(table)
        _check_joints(table)
        necks = self.offset.x  # which crowd where the curve is thinnest
        _check_clear_of_axis(necks, self.table(necks)[:, 0], 100)


def _check_joints(table: PPoly) -> None:
    joints = table.x[1:-1]
    jumps = np.abs(table(joints + 2e-9) - table(joints - 2e-9)).max(axis=1)
    if jumps.max() > 1e-4:
        raise InputError(
            f"The curve jumps, or its speed is infinite, at η = {joints[jumps.argmax()]:.6g}. "
            "r and z must be continuous, with finite slopes."
        )


def _check_poles(table: PPoly) -> None:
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


def _check_clear_of_axis(eta: Array, radii: Array, size: float) -> None:
    inside = (eta > 1e-3) & (eta < np.pi - 1e-3)  # the poles have a check of their own
    bad = np.flatnonzero(inside & (radii <= 1e-12 * size))
    if bad.size:
        raise InputError(
            f"The curve crosses or touches the axis near η = {eta[bad[0]]:.4g}. r must be "
            "positive for 0 < η < π."
        )
