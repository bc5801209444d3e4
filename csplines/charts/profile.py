"""The generating curve of a surface of revolution, as the user gave it."""

from collections.abc import Callable

import numpy as np
from numpy.typing import ArrayLike

from csplines.core.revolution import Meridian
from csplines.errors import InputError
from csplines.numerics import chebyshev
from csplines.numerics.arrays import Array, sample

Curve = Callable[[Array], ArrayLike]


class Profile(Meridian):
    """The user's curve, checked and tabulated."""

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

        table = chebyshev.fit(girth_and_height, np.linspace(0, np.pi, 9))
        super().__init__(table, self.unit, self.height)
        self._check_poles()
        self._check_joints()

    def _check_poles(self) -> None:
        ends = np.array([0, np.pi])
        for end, girth, slope, width in zip(
            ("0", "π"),
            self.table(ends)[:, 0],
            self.slopes(ends)[:, 1],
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


def _check_clear_of_axis(eta: Array, radii: Array, size: float) -> None:
    inside = (eta > 1e-3) & (eta < np.pi - 1e-3)  # the poles have a check of their own
    bad = np.flatnonzero(inside & (radii <= 1e-12 * size))
    if bad.size:
        raise InputError(
            f"The curve crosses or touches the axis near η = {eta[bad[0]]:.4g}. r must be "
            "positive for 0 < η < π."
        )
