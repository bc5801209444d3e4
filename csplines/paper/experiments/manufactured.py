"""The exact solution of Test 1, u = exp(x₁) x₂ + x₁ x₃³, at points of the unit sphere."""

from collections.abc import Callable
from typing import Any

import numpy as np

from csplines.numerics.arrays import Array, dot


def solution(x: Array) -> Array:
    return np.exp(x[..., 0]) * x[..., 1] + x[..., 0] * x[..., 2] ** 2 * x[..., 2]


def gradient(x: Array) -> Array:
    """The tangential gradient on the sphere."""
    a, b, c = np.moveaxis(x, -1, 0)
    rise, square = np.exp(a), c * c
    ambient = np.stack([rise * b + square * c, rise, 3 * a * square], axis=-1)
    return ambient - dot(ambient, x)[..., None] * x


def minus_laplacian(x: Array) -> Array:
    """−Δu on the sphere, from Δ = Δ_ℝ³ − ∂²_ρ − 2∂_ρ."""
    a, b, c = np.moveaxis(x, -1, 0)
    return np.exp(a) * b * (a * a + 4 * a + 1) + a * c * (20 * c * c - 6)


def source(surface: Any) -> Callable[[Array], Array]:
    """f = −Δ_M u = −Δu / w."""
    return lambda x: minus_laplacian(x) / surface.factor(x)
