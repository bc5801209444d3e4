"""Surfaces whose spectra are known independently of the splines, to test error estimates on."""

from collections.abc import Callable
from functools import cache, partial

import numpy as np

from csplines.charts.revolution import SurfaceOfRevolution
from csplines.core.mobius import Mobius
from csplines.core.prescribed import ConformalMetric
from csplines.core.smooth import SmoothSurface
from csplines.numerics.arrays import Array
from csplines.reference.harmonics import harmonic_eigenvalues
from csplines.reference.meridian import meridian_eigenvalues
from csplines.shapes import sphere

Function = Callable[[Array], Array]


def _spheroid(c: float) -> tuple[Function, Function]:
    return np.sin, lambda t: c * np.cos(t)


def _pear(taper: float) -> tuple[Function, Function]:
    return lambda t: np.sin(t) * (1 + taper * np.cos(t)), lambda t: 1.3 * np.cos(t)


def _neck(width: float) -> tuple[Function, Function]:
    def radius(t: Array) -> Array:
        return 1 - (1 - width) * np.sin(t) ** 2

    return lambda t: radius(t) * np.sin(t), lambda t: radius(t) * np.cos(t)


def _cup(depth: float) -> tuple[Function, Function]:
    return np.sin, lambda t: 0.4 * np.cos(t) + depth * np.sin(t) ** 2


CURVES: dict[str, tuple[Function, Function]] = {
    **{f"spheroid {c:g}": _spheroid(c) for c in (0.2, 0.5, 1.5, 3, 5)},
    **{f"pear {taper:g}": _pear(taper) for taper in (0.3, 0.7)},
    **{f"neck {width:g}": _neck(width) for width in (0.5, 0.25, 0.1)},
    **{f"cup {depth:g}": _cup(depth) for depth in (0.5, 1)},
    "red cell": (
        lambda t: 3.91 * np.sin(t),
        lambda t: np.cos(t) * (0.81 + 7.83 * np.sin(t) ** 2 - 4.39 * np.sin(t) ** 4) / 2,
    ),
}

LOG_FACTORS: dict[str, Function] = {
    "prescribed": lambda x: 0.6 * (x[:, 0] ** 2 - x[:, 1] ** 2) - 0.4 * x[:, 2] ** 2,
    "no symmetry 1": lambda x: 0.4 * x[:, 0] * x[:, 1] + 0.3 * np.sin(x @ [1, 0.5, 2] + 0.4),
    "no symmetry 2": lambda x: 0.5 * x.prod(axis=1) + 0.3 * np.cos(x @ [2, -1, 0] + 1) * x[:, 2],
}


def _disguised(factor: Function, size: float) -> SmoothSurface:
    """The same geometry, pulled off centre along an oblique axis by a Möbius map."""
    mobius = Mobius(size * np.array([0.6, -0.48, 0.64]))
    return ConformalMetric(lambda x: np.log(factor(mobius(x)) * mobius.stretch(x) ** 2) / 2)


def _round_spectrum(k: int) -> Array:
    degrees = np.floor(np.sqrt(np.arange(k)))
    return degrees * (degrees + 1)


def _harmonic_spectrum(log_factor: Function, k: int) -> Array:
    return harmonic_eigenvalues(ConformalMetric(log_factor), k)


def _moved_curve(name: str) -> SmoothSurface:
    return _disguised(SurfaceOfRevolution(*CURVES[name]).factor, 2)


def battery() -> dict[str, tuple[Callable[[], SmoothSurface], Callable[[int], Array]]]:
    """By name: a function that makes the surface, and one that gives its first k eigenvalues."""
    cases: dict[str, tuple[Callable[[], SmoothSurface], Callable[[int], Array]]] = {}
    for name, curve in CURVES.items():
        spectrum = cache(partial(meridian_eigenvalues, *curve, degree=170))  # for the neck of 0.1
        cases[name] = partial(SurfaceOfRevolution, *curve), spectrum
    for name, function in LOG_FACTORS.items():
        cases[name] = (
            partial(ConformalMetric, function),
            cache(partial(_harmonic_spectrum, function)),
        )
    for name in ("pear 0.7", "neck 0.25"):
        cases[f"{name}, moved"] = partial(_moved_curve, name), cases[name][1]
    for size in (1, 30, 1000):
        cases[f"Möbius {size}"] = partial(_disguised, sphere().factor, size), _round_spectrum
    return cases
