"""Surfaces whose spectra are known independently of the splines, to test error estimates on."""

from collections.abc import Callable
from functools import cache, partial

import numpy as np
from numpy import cos, sin

from csplines.charts.revolution import SurfaceOfRevolution
from csplines.core.mobius import Mobius
from csplines.core.prescribed import ConformalMetric
from csplines.core.smooth import SmoothSurface
from csplines.numerics.arrays import Array
from csplines.reference.harmonics import harmonic_eigenvalues, round_spectrum
from csplines.reference.meridian import meridian_eigenvalues
from csplines.shapes import RED_CELL, radial_graph, sphere

Function = Callable[[Array], Array]


_FAMILIES: dict[str, tuple[tuple[float, ...], Callable[[float], tuple[Function, Function]]]] = {
    "spheroid": ((0.2, 0.5, 1.5, 3, 5), lambda c: (sin, lambda t: c * cos(t))),
    "pear": ((0.3, 0.7), lambda a: (lambda t: sin(t) * (1 + a * cos(t)), lambda t: 1.3 * cos(t))),
    "neck": ((0.5, 0.25, 0.1), lambda a: radial_graph(1 - a)),
    "cup": ((0.5, 1), lambda a: (sin, lambda t: 0.4 * cos(t) + a * sin(t) ** 2)),
}
CURVES = {f"{name} {a:g}": curve(a) for name, (each, curve) in _FAMILIES.items() for a in each}
CURVES["red cell"] = RED_CELL

LOG_FACTORS: dict[str, Function] = {
    "prescribed": lambda x: 0.6 * (x[:, 0] ** 2 - x[:, 1] ** 2) - 0.4 * x[:, 2] ** 2,
    "no symmetry 1": lambda x: 0.4 * x[:, 0] * x[:, 1] + 0.3 * np.sin(x @ [1, 0.5, 2] + 0.4),
    "no symmetry 2": lambda x: 0.5 * x.prod(axis=1) + 0.3 * np.cos(x @ [2, -1, 0] + 1) * x[:, 2],
}


def _disguised(factor: Function, size: float) -> SmoothSurface:
    """The same geometry, pulled off centre along an oblique axis by a Möbius map."""
    mobius = Mobius(size * np.array([0.6, -0.48, 0.64]))
    return ConformalMetric(lambda x: np.log(factor(mobius(x)) * mobius.stretch(x) ** 2) / 2)


def battery() -> dict[str, tuple[Callable[[], SmoothSurface], Callable[[int], Array]]]:
    """By name: a function that makes the surface, and one that gives its first k eigenvalues."""
    cases: dict[str, tuple[Callable[[], SmoothSurface], Callable[[int], Array]]] = {}
    for name, curve in CURVES.items():
        spectrum = cache(partial(meridian_eigenvalues, *curve, degree=170))  # for the neck of 0.1
        cases[name] = partial(SurfaceOfRevolution, *curve), spectrum
    for name, function in LOG_FACTORS.items():
        spectrum = cache(lambda k, f=function: harmonic_eigenvalues(ConformalMetric(f), k))
        cases[name] = partial(ConformalMetric, function), spectrum
    for name in ("pear 0.7", "neck 0.25"):
        make, exact = cases[name]
        cases[f"{name}, moved"] = partial(lambda m: _disguised(m().factor, 2), make), exact
    for size in (1, 30, 1000):
        cases[f"Möbius {size}"] = partial(_disguised, sphere().factor, size), round_spectrum
    return cases
