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
SQUARE = 175  # degrees; a blunter tip than this is taken to be the error of an interpolant
CAP = 1e-3  # in η, how far from such a tip the curve is changed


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
        super().__init__(_squared_off(table), unit, level)
        self._check_joints()
        necks = self.offset.x  # which crowd where the curve is thinnest
        _check_clear_of_axis(necks, self.table(necks)[:, 0], 100)

    def _check_joints(self) -> None:
        joints = self.table.x[1:-1]
        jumps = np.abs(self.table(joints + 2e-9) - self.table(joints - 2e-9)).max(axis=1)
        if jumps.max() > 1e-4:
            raise InputError(
                f"The curve jumps, or its speed is infinite, at η = {joints[jumps.argmax()]:.6g}. "
                "r and z must be continuous, with finite slopes."
            )


def _squared_off(table: PPoly) -> PPoly:
    """Check how the curve meets the axis, and level it there if it is nearly square."""
    ends = np.array([0, np.pi])
    girths, slopes, widths = table(ends)[:, 0], table(ends, 1)[:, 1], np.diff(table.x)[[0, -1]]
    tilted = (np.abs(slopes) > np.maximum(1e-6 * np.abs(girths), 1e-9)) & (widths > 1e-8)
    for end, name in enumerate("0π"):
        angle = 2 * np.degrees(np.arctan2(abs(girths[end]), abs(slopes[end])))
        if tilted[end] and angle < SQUARE:
            raise InputError(
                f"The curve meets the axis in a cone of {angle:.5g}° at η = {name}. It must "
                "arrive at a right angle, with dz/dη = 0. Round the tip, or use a MeshSurface; "
                "pass a measured profile to SurfaceOfRevolution.from_points."
            )
        if girths[end] < 1e-7 or widths[end] <= 1e-8:
            raise InputError(
                f"The curve's speed is zero or infinite at the axis, at η = {name}. Choose η so "
                "that r starts and ends like a multiple of sin η."
            )

    def levelled(eta: Array) -> Array:
        away = eta[:, None] - ends
        return table(eta) - np.outer(away * np.exp(-((away / CAP) ** 2)) @ slopes, [0, 1])

    caps = np.union1d(table.x, [6 * CAP, np.pi - 6 * CAP])
    return chebyshev.fit(levelled, caps) if tilted.any() else table


def _check_clear_of_axis(eta: Array, radii: Array, size: float) -> None:
    inside = (eta > 1e-3) & (eta < np.pi - 1e-3)  # the poles have a check of their own
    bad = np.flatnonzero(inside & (radii <= 1e-12 * size))
    if bad.size:
        raise InputError(
            f"The curve crosses or touches the axis near η = {eta[bad[0]]:.4g}. r must be "
            "positive for 0 < η < π."
        )
