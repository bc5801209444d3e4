"""Functions of one variable as piecewise polynomials that are accurate to rounding."""

from collections.abc import Callable
from functools import cache

import numpy as np
from numpy.polynomial import chebyshev
from scipy.interpolate import PPoly

from csplines.numerics.arrays import Array

NODES = 16
MAX_PANELS = 4000
GAUSS = np.polynomial.legendre.leggauss(NODES)


@cache
def _tables() -> tuple[Array, Array, Array]:
    """Nodes in (0, 1), and the matrices from values to Chebyshev and on to power coefficients."""
    nodes = chebyshev.chebpts1(NODES)
    powers = np.zeros((NODES, NODES))  # row n is T_n(2s − 1)
    powers[0, 0], powers[1, :2] = 1, (-1, 2)
    for n in range(2, NODES):
        powers[n] = 4 * np.roll(powers[n - 1], 1) - 2 * powers[n - 1] - powers[n - 2]
    return (nodes + 1) / 2, np.linalg.inv(chebyshev.chebvander(nodes, NODES - 1)), powers.T


def fit(function: Callable[[Array], Array], breaks: Array, rtol: float = 1e-15) -> PPoly:
    """Interpolate ``(n,) -> (n, m)`` at Chebyshev nodes, halving the panels that need it.

    Each of the m components is resolved relative to its own largest value, or to 1 if that is
    smaller. A panel is accepted too once halving stops paying, which is the function's noise.
    The ends of the interval are never sampled.
    """
    nodes, to_chebyshev, to_powers = _tables()
    starts, widths = breaks[:-1], np.diff(breaks)
    earlier = np.full(len(starts), np.inf)
    kept, scale, used = [], np.ones(1), 0
    while starts.size:
        values = function((starts[:, None] + widths[:, None] * nodes).ravel())
        scale = np.maximum(scale, np.abs(values).max(axis=0))
        values = values.reshape(len(starts), NODES, -1)
        middle = values[:, NODES // 2]  # taken out first, to keep its rounding out of the rest
        series = to_chebyshev @ (values - middle[:, None])
        series[:, 0] += middle
        tails = (np.abs(series[:, -2:]) / scale).max(axis=(1, 2))
        noise = (tails < 1e-11) & (tails > earlier / 3)
        used += len(starts)
        done = (tails <= rtol) | noise | (widths < 1e-9) | (used > MAX_PANELS)
        kept.append((starts[done], widths[done], series[done]))
        widths, earlier = np.tile(widths[~done] / 2, 2), np.tile(tails[~done], 2)
        starts = np.concatenate([starts[~done], starts[~done] + widths[: len(widths) // 2]])
    starts, widths, series = (np.concatenate(part) for part in zip(*kept, strict=True))
    order = np.argsort(starts)
    powers = to_powers @ series[order] / (widths[order, None] ** np.arange(NODES))[..., None]
    coefficients = np.ascontiguousarray(powers.transpose(1, 0, 2)[::-1])
    return PPoly.construct_fast(coefficients, np.append(starts[order], breaks[-1]))


def gauss_rule(breaks: Array) -> tuple[Array, Array]:
    """Nodes and weights of a Gauss rule on each panel."""
    nodes, weights = GAUSS
    widths = np.diff(breaks)[:, None]
    return (breaks[:-1, None] + widths * (nodes + 1) / 2).ravel(), (widths * weights / 2).ravel()
