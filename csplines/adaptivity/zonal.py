"""A first guess at the modes of a zonal factor, which split by azimuthal order.

Each order is a small problem in Legendre functions. One inverse iteration from its solutions
then does the work of Lanczos.
"""

from collections.abc import Callable

import numpy as np
from scipy.special import roots_legendre

from csplines.core.smooth import SmoothSurface
from csplines.numerics.arrays import Array, chunks

Guess = Callable[[Array], Array]  # from points (n, 3) of the centred sphere to values (n, k)
MAX_FUNCTIONS = 160  # for each order


def zonal_modes(surface: SmoothSurface, k: int, rtol: float) -> tuple[Guess | None, int]:
    """The first ``k`` modes past the constant, if all are surely resolved, and by what degree."""
    around = surface.centered_factor(np.r_[np.eye(3), -np.eye(3)]) * 4 * np.pi / surface.area
    if np.ptp(around[[0, 1, 3, 4]]) > 1e-11 * around[0]:
        return None, MAX_FUNCTIONS
    count = int(2.1 * np.sqrt(k * max(1, *around)) - 2 * np.log10(rtol))
    while count <= MAX_FUNCTIONS:
        z, weights = roots_legendre(2 * count)
        across = np.sqrt(1 - z**2) * np.exp(1j * np.arange(7.0))[:, None]
        meridians = np.stack(np.broadcast_arrays(across.real, across.imag, z), axis=-1)
        factor = surface.centered_factor(meridians) / surface.area
        if np.any(np.abs(factor / factor[0] - 1) > 1e-11):
            break
        guess, tail = _solve(z, weights, factor[0], count, k)
        # The area shows a feature that lies between the nodes.
        if tail < rtol and abs(2 * np.pi * weights @ factor[0] - 1) < rtol / 100:
            return guess, count
        count += count // 2
    return None, MAX_FUNCTIONS


def _legendre(z: Array, orders: int, count: int) -> Array:
    """``(orders, count, n)`` the functions of order m and degree m + j, orthonormal on [−1, 1]."""
    m, j = np.arange(orders)[:, None], np.arange(1, count)[:, None, None]
    steps = np.sqrt(j * (j + 2 * m) / (4 * (j + m) ** 2 - 1))
    table = np.empty((count, orders, len(z)))
    sizes = np.cumprod(np.r_[0.5, 1 + 0.5 / m[1:, 0]])[:, None]
    table[0] = np.sqrt(sizes * (1 - z**2).clip(0) ** m)
    table[1] = z * table[0] / steps[0]
    for n in range(2, count):
        table[n] = (z * table[n - 1] - steps[n - 2] * table[n - 2]) / steps[n - 1]
    return np.moveaxis(table, 0, 1)


def _solve(z: Array, weights: Array, factor: Array, count: int, k: int) -> tuple[Guess, float]:
    """The modes, and the largest share of energy in the last two functions of an order."""
    widest = np.max(factor * (1 - z**2))  # order m has no eigenvalue below m² over this
    orders = int(np.sqrt(4 * np.pi * (1.3 * k + 10) * widest)) + 1  # by Weyl's law
    table, degrees = _legendre(z, orders, count), np.arange(orders)[:, None] + np.arange(count)
    mass = table * (weights * factor) @ table.mT
    mass[0] -= np.outer(mass[0, 0], mass[0, 0]) / mass[0, 0, 0]  # this deflates the constant
    scale = np.maximum(degrees * (degrees + 1), 1)[..., None] ** -0.5
    inverses, vectors = np.linalg.eigh(scale * mass * scale.mT)
    both = np.concatenate([inverses, inverses[1:]])  # with cos mφ, and with sin mφ
    rows, numbers = np.divmod(np.argsort(-both, axis=None)[:k], count)
    sine = rows >= orders
    m, first = rows - sine * (orders - 1), numbers.min()
    complete = inverses[m[-1], numbers[-1]] * orders**2 > widest
    lowest = (scale * vectors)[: m.max() + 1, :, first:].mT.copy()

    def guess(y: Array) -> Array:
        values = np.empty((len(y), k))
        for part in chunks(len(y), len(lowest) * count // 2):
            profiles = lowest @ _legendre(y[part, 2], len(lowest), count)
            angles = np.outer(np.arange(orders), np.arctan2(y[part, 1], y[part, 0]))
            waves = np.concatenate([np.cos(angles), np.sin(angles[1:])])
            values[part] = (profiles[m, numbers - first] * waves[rows]).T
        return values

    return guess, np.sum(vectors[m, -2:, numbers] ** 2, axis=1).max() if complete else np.inf
