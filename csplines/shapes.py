"""The surfaces of the paper's experiments (Section 7), each at its own size, and the ellipsoid."""

from functools import partial
from typing import Any

import numpy as np

from csplines.charts.parametrized import ParametrizedSurface
from csplines.charts.revolution import Curve, SurfaceOfRevolution
from csplines.core.smooth import SmoothSurface
from csplines.errors import check_positive
from csplines.numerics.arrays import Array

RED_CELL = (
    lambda eta: 3.91 * np.sin(eta),
    lambda eta: np.cos(eta) * (0.81 + 7.83 * np.sin(eta) ** 2 - 4.39 * np.sin(eta) ** 4) / 2,
)


class RoundSphere(SmoothSurface):
    """The unit sphere, with Φ the identity and w = 1 exactly."""

    name = "sphere"
    area = 4 * np.pi

    def _factor(self, x: Array) -> Array:
        return np.ones(x.shape[:-1])


def _named(name: str, r: Curve, z: Curve) -> SurfaceOfRevolution:
    surface = SurfaceOfRevolution(r, z)
    surface.name = name
    return surface


def radial_graph(pinch: float) -> tuple[Any, Any]:
    """r and z for the radius R = 1 − pinch · sin²ψ."""
    r, z = (lambda t, of=of: (1 - pinch * np.sin(t) ** 2) * of(t) for of in (np.sin, np.cos))
    return r, z


def sphere() -> SmoothSurface:
    """The unit sphere. Its eigenvalues are ℓ(ℓ + 1), each 2ℓ + 1 times."""
    return RoundSphere()


def spheroid(c: float = 1.5) -> SurfaceOfRevolution:
    """The spheroid x² + y² + (z/c)² = 1: prolate for c > 1, oblate for c < 1."""
    c = check_positive("c", c)
    return _named("spheroid", np.sin, lambda eta: c * np.cos(eta))


def ellipsoid(a: float, b: float, c: float) -> ParametrizedSurface:
    """The ellipsoid with semi-axes a, b and c along x, y and z."""
    axes = np.array([check_positive("a", a), check_positive("b", b), check_positive("c", c)])
    surface = ParametrizedSurface(partial(np.multiply, axes), center=False)
    surface.name = "ellipsoid"
    return surface


def dumbbell() -> SurfaceOfRevolution:
    """Two bulbs and a neck of radius ¼: the radial graph R = 1 − ¾ sin²ψ."""
    return _named("dumbbell", *radial_graph(0.75))


def red_blood_cell() -> SurfaceOfRevolution:
    """The biconcave red cell that Evans and Fung (1972) measured, in micrometres."""
    return _named("red_blood_cell", *RED_CELL)
