"""Real spherical harmonics: Legendre tables, a product grid, and sums of harmonics.

The harmonic of degree ℓ and order m is Y_ℓm = P_ℓ|m|(z) t_m(φ), where P has unit norm on
[−1, 1] and t_m is cos mφ for m ≥ 0 and sin |m|φ for m < 0, with unit norm on the circle.
"""

from dataclasses import dataclass
from functools import cached_property

import numpy as np
from scipy import fft

from csplines.numerics.arrays import Array, dot

_BLOCK = 4096  # points at a time, so that a row of the recurrence stays in cache


def legendre_table(order: int, degree: int, z: Array) -> Array:
    """``(degree − order + 1, n)`` the polynomials P_ℓm(z) / sinᵐθ, for ℓ from ``order`` up.

    Without the power of sin θ nothing is singular at the poles, and nothing underflows.
    """
    table = np.empty((max(degree - order + 1, 0), len(z)))
    table[:1] = np.sqrt(np.prod(1 + 0.5 / np.arange(1, order + 1)) / 2)
    degrees = np.arange(order, degree + 1)
    # z P_ℓ = a_(ℓ+1) P_(ℓ+1) + a_ℓ P_(ℓ−1)
    a = np.sqrt((degrees**2 - order**2) / np.abs(4.0 * degrees**2 - 1))
    for row in range(1, len(table)):
        np.multiply(z, table[row - 1], out=table[row])
        if row > 1:
            table[row] -= a[row - 1] * table[row - 2]
        table[row] /= a[row]
    return table


def _circle_norm(order: int) -> float:
    return float(np.sqrt(np.pi if order else 2 * np.pi))


class Grid:
    """Equally spaced colatitudes and longitudes, with Fejér's first rule in z.

    It integrates polynomials of degree below ``size`` exactly. Unlike Gauss nodes, these nodes and
    weights are known to the last digit at any size.
    """

    def __init__(self, size: int, longitudes: int | None = None) -> None:
        colatitudes = np.pi * (np.arange(size) + 0.5) / size
        self.z, self.sines = np.cos(colatitudes), np.sin(colatitudes)
        self.longitudes = np.linspace(0, 2 * np.pi, longitudes or size, endpoint=False)
        moments = np.zeros(size)
        moments[::2] = 2 / (1 - np.arange(0, size, 2) ** 2.0)
        self.z_weights = fft.dct(moments, type=3) / size

    @cached_property
    def points(self) -> Array:
        """``(colatitudes, longitudes, 3)`` points of the sphere."""
        ring = np.outer(self.sines, np.exp(1j * self.longitudes))
        return np.stack([ring.real, ring.imag, np.broadcast_to(self.z[:, None], ring.shape)], -1)

    def integrate(self, values: Array) -> float:
        """The integral over the round sphere of values at ``points``."""
        return float(2 * np.pi * self.z_weights @ values.mean(axis=1))

    def legendre(self, order: int, degree: int) -> Array:
        """``(degree − |order| + 1, colatitudes)`` the functions P_ℓ|m|."""
        return legendre_table(abs(order), degree, self.z) * self.sines ** abs(order)

    def circle(self, order: int) -> Array:
        """``(longitudes,)`` the function t_m."""
        wave = np.cos if order >= 0 else np.sin
        return wave(abs(order) * self.longitudes) / _circle_norm(order)

    def tail(self, values: Array) -> float:
        """The size of the top fifth of the frequencies in ``values``, against the largest."""
        spectrum = fft.rfft(values, axis=1)
        # Odd orders are odd in the colatitude, so they have sine series.
        spectrum[:, ::2] = fft.dct(spectrum[:, ::2], axis=0)
        if spectrum.shape[1] > 1:
            spectrum[:, 1::2] = fft.dst(spectrum[:, 1::2], axis=0)
        sizes = np.abs(spectrum)
        rows, columns = (max(1, 4 * length // 5) for length in sizes.shape)
        top = max(sizes[rows:].max(), sizes[:, columns:].max(initial=0))
        return float(top / (sizes.max() or 1.0))

    def analyze(self, values: Array, degree: int) -> "Expansion":
        """The integrals of ``values`` against the harmonics, leaving out orders at roundoff."""
        waves = fft.rfft(values, axis=1)[:, : degree + 1] * (2 * np.pi / len(self.longitudes))
        floor = 4 * np.finfo(float).eps * np.abs(waves).max()
        terms = {}
        for order, wave in enumerate(waves.T):
            parts = {order: wave.real, -order: -wave.imag} if order else {0: wave.real}
            parts = {m: part for m, part in parts.items() if np.abs(part).max() > floor}
            if parts:
                table = self.legendre(order, degree) * (self.z_weights / _circle_norm(order))
                terms.update({m: table @ part for m, part in parts.items()})
        return Expansion(terms)


@dataclass(frozen=True)
class Expansion:
    """A sum of harmonics: ``terms[m]`` holds the coefficients of Y_ℓm for ℓ = |m|, |m| + 1, ..."""

    terms: dict[int, Array]

    def trimmed(self) -> "Expansion":
        """Without the orders, and the high degrees, that are lost in the rounding of the sum."""
        floor = 1e-17 * max(np.abs(series).max() for series in self.terms.values())
        kept = {m: np.flatnonzero(np.abs(series) > floor) for m, series in self.terms.items()}
        lengths = {abs(m): 0 for m in kept}
        for m, rows in kept.items():
            lengths[abs(m)] = max(lengths[abs(m)], rows.max(initial=-1) + 1)
        return Expansion({m: self.terms[m][: lengths[abs(m)]] for m in kept if lengths[abs(m)]})

    def values(self, x: Array) -> Array:
        """``(n,)`` values at ``(n, 3)`` points of the sphere."""
        values = np.zeros(len(x))
        for order, series in self._series.items():
            values += (_legendre_sum(order, series, x[:, 2]) * _around(x) ** order).real
        return values

    def gradients(self, x: Array) -> Array:
        """``(n, 3)`` tangential gradients on the round sphere."""
        ambient = np.zeros_like(x)
        around, z = _around(x), x[:, 2]
        for order, series in self._series.items():
            degrees = np.arange(order + 1, order + len(series))
            derivative = series[1:] * np.sqrt((degrees - order) * (degrees + order + 1))
            ambient[:, 2] += (_legendre_sum(order + 1, derivative, z) * around**order).real
            if order:
                slope = order * _legendre_sum(order, series, z) * around ** (order - 1)
                ambient[:, 0] += slope.real
                ambient[:, 1] -= slope.imag
        return ambient - dot(ambient, x)[:, None] * x

    @cached_property
    def _series(self) -> dict[int, Array]:
        """By |m|, the complex coefficients c that make the sum Re Σ c P_ℓm / sinᵐθ (x + iy)ᵐ."""
        series: dict[int, Array] = {}
        for order, coefficients in self.terms.items():
            scaled = coefficients / _circle_norm(order) * (1 + 0j if order >= 0 else -1j)
            series[abs(order)] = series.get(abs(order), 0) + scaled
        return series


def _around(x: Array) -> Array:
    return x[:, 0] + 1j * x[:, 1]


def _legendre_sum(order: int, series: Array, z: Array) -> Array:
    sums = np.empty(len(z), dtype=complex)
    parts = np.stack([series.real, series.imag])
    for start in range(0, len(z), _BLOCK):
        block = slice(start, start + _BLOCK)
        table = legendre_table(order, order + len(series) - 1, z[block])
        sums.real[block], sums.imag[block] = parts @ table
    return sums
