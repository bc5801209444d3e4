"""The surfaces of the paper's experiments (Section 7), each at its own size, and the ellipsoid."""

from functools import partial

import numpy as np

from csplines.charts.parametrized import ParametrizedSurface
from csplines.charts.revolution import Curve, SurfaceOfRevolution
from csplines.core.smooth import SmoothSurface
from csplines.errors import check_positive
from csplines.numerics.arrays import Array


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

    def radius(psi: Array) -> Array:
        return 1 - 0.75 * np.sin(psi) ** 2

    return _named(
        "dumbbell", lambda psi: radius(psi) * np.sin(psi), lambda psi: radius(psi) * np.cos(psi)
    )


def red_blood_cell() -> SurfaceOfRevolution:
    """The biconcave red cell that Evans and Fung (1972) measured, in micrometres."""

    def height(eta: Array) -> Array:
        square = np.sin(eta) ** 2
        return np.cos(eta) * (0.81 + 7.83 * square - 4.39 * square**2) / 2

    return _named("red_blood_cell", lambda eta: 3.91 * np.sin(eta), height)
