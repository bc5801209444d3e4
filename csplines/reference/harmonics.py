"""Galerkin's method in spherical harmonics, where the stiffness is diagonal: ℓ(ℓ + 1).

It shares only the factor with the splines. For a smooth factor it converges faster than any
power of the highest degree L, so two values of L show how many digits are right.
"""

import warnings
from collections.abc import Callable

import numpy as np
from numpy.typing import ArrayLike
from scipy import fft, linalg

from csplines.core.smooth import SmoothSurface
from csplines.core.surface import Surface
from csplines.errors import AccuracyWarning, InputError, check_integer
from csplines.numerics.arrays import Array, as_sphere_points, dot, sample_scalars, tangent_frame
from csplines.reference.expansion import Expansion, Grid
from csplines.reference.inputs import chart, check_smooth, right_hand_side

MAX_DEGREE = 1000
MAX_DENSE_DEGREE = 90  # (L + 1)² unknowns: a matrix of 550 MB
_MAX_GRID = 1024  # to resolve the data; one meridian of a zonal factor may have 16 times more


def round_spectrum(k: int) -> Array:
    """The first ``k`` eigenvalues of the unit sphere."""
    degrees = np.floor(np.sqrt(np.arange(k)))
    return degrees * (degrees + 1)


def harmonic_eigenvalues(surface: Surface, k: int = 16, *, degree: int | None = None) -> Array:
    """The first ``k`` eigenvalues, ``(k,)`` ascending from 0; each is an upper bound.

    A factor that depends on z alone couples only harmonics of one azimuthal order, and the orders
    are solved one by one. Any other factor gives one dense matrix.

    Args:
        degree: L, at most 1000 for a zonal factor and 90 for any other. By default it is raised
            until the eigenvalues settle to 1e-12, with an :class:`AccuracyWarning` if they do not.

    Raises:
        InputError: for a mesh, a degree past the limit, or ``k`` above (L + 1)².
    """
    smooth = check_smooth(surface)
    k = check_integer("k", k, 1)
    probe = smooth.centered_factor(Grid(200, 199).points)
    zonal = bool(np.all(np.ptp(probe, axis=1) <= 1e-12 * probe.max()))
    limit = MAX_DEGREE if zonal else MAX_DENSE_DEGREE
    name = "degree" if zonal else "degree (for a factor that is not zonal)"
    highest = limit if degree is None else check_integer(name, degree, 1, limit)
    if k > (highest + 1) ** 2:
        raise InputError(
            f"k = {k:,} is above the {(highest + 1) ** 2:,} harmonics up to degree {highest}."
        )
    solve = _zonal_eigenvalues if zonal else _dense_eigenvalues
    if degree is not None:
        return solve(smooth, k, highest)
    degree = min(int(1.5 * np.sqrt(k)) + 12, limit - 1)
    values, change = solve(smooth, k, degree), np.inf
    while change > 1e-12 and degree < limit:
        degree = min(3 * degree // 2 if zonal else degree + 10, limit)
        previous, values = values, solve(smooth, k, degree)
        change = np.abs(previous[1:] / values[1:] - 1).max(initial=0)
    if change > 1e-12:
        message = f"At the highest degree, {limit}, the eigenvalues still change by {change:.1e}."
        warnings.warn(message, AccuracyWarning, stacklevel=2)
    return values


def _resolving_grid(
    integrand: Callable[[Grid], Array], degree: int, longitudes: int | None = None
) -> Grid:
    """A grid that integrates ``integrand`` times polynomials of a degree."""
    size, previous = 64, np.inf
    while True:
        grid = Grid(size, longitudes)
        tail = grid.tail(integrand(grid))
        # A factor from difference quotients has a floor of noise, which no grid removes.
        if tail < 1e-14 or previous / 8 < tail < 1e-11:
            break
        if 2 * size > _MAX_GRID * (16 if longitudes else 1):
            message = f"The data are not smooth: their harmonics fall only to {tail:.0e}."
            warnings.warn(message, AccuracyWarning, stacklevel=4)
            break
        size, previous = 2 * size, tail
    return Grid(fft.next_fast_len(size + degree), longitudes)


def _lowest(mass: Array, degrees: Array, count: int) -> Array:
    """The lowest nonzero eigenvalues of diag(ℓ(ℓ + 1)) against ``mass``, which is overwritten.

    They are found as the largest of the inverse problem, which keeps their relative accuracy at
    any L. The constant is eliminated first.
    """
    if degrees[0] == 0:
        mass[1:, 1:] -= np.outer(mass[1:, 0], mass[1:, 0] / mass[0, 0])
        mass, degrees = mass[1:, 1:], degrees[1:]
    roots = np.sqrt(degrees * (degrees + 1.0))
    mass /= roots
    mass /= roots[:, None]
    inverses = linalg.eigh(mass, eigvals_only=True, overwrite_a=True, check_finite=False)
    return 1 / inverses[::-1][:count].clip(np.finfo(float).tiny)


def _zonal_eigenvalues(surface: SmoothSurface, k: int, degree: int) -> Array:
    grid = _resolving_grid(lambda grid: surface.centered_factor(grid.points), 2 * degree, 1)
    factor = surface.centered_factor(grid.points)
    values = np.zeros(1)
    for order in range(degree + 1):
        table = grid.legendre(order, degree) * np.sqrt(grid.z_weights * factor[:, 0])
        found = _lowest(table @ table.T, np.arange(order, degree + 1), k)
        if order and len(values) == k and found[0] > values[-1]:
            break  # every higher order starts higher still
        values = np.sort(np.r_[values, np.repeat(found, 2 if order else 1)])[:k]
    return values


def _dense_eigenvalues(surface: SmoothSurface, k: int, degree: int) -> Array:
    grid = _resolving_grid(lambda grid: surface.centered_factor(grid.points), 2 * degree)
    factor = surface.centered_factor(grid.points)
    orders = [0, *(sign * m for m in range(1, degree + 1) for sign in (1, -1))]
    tables = [grid.legendre(order, degree) for order in orders]
    circles = np.array([grid.circle(order) for order in orders])
    weights = factor * grid.z_weights[:, None] * (2 * np.pi / len(grid.longitudes))
    sizes = [len(table) for table in tables]
    stacked, ends = np.vstack(tables), np.cumsum(sizes)
    mass = np.zeros((ends[-1], ends[-1]))
    for table, circle, end in zip(tables, circles, ends, strict=True):  # the lower triangle
        around = np.repeat(circles @ (weights * circle).T, sizes, axis=0)
        mass[end - len(table) : end, :end] = table @ (around[:end] * stacked[:end]).T
    degrees = np.concatenate([np.arange(abs(order), degree + 1) for order in orders])
    return np.r_[0, _lowest(mass, degrees, k - 1)]


class HarmonicFunction:
    """A sum of spherical harmonics on a surface. Call it with points ``(..., 3)`` of the surface.

    The errors of a spline ``u`` against it are ``u.l2_error(v.on_sphere, coordinates="sphere")``
    and ``u.h1_error(v.sphere_gradient, coordinates="sphere")``.

    Attributes:
        expansion: its coefficients, on the surface's centred sphere.
        degree: L.
    """

    def __init__(self, surface: SmoothSurface, expansion: Expansion, degree: int) -> None:
        self.surface, self.expansion, self.degree = surface, expansion, degree

    def __repr__(self) -> str:
        return f"HarmonicFunction(on {self.surface!r}, degree {self.degree})"

    def _values(self, y: Array) -> Array:
        return self.expansion.values(y.reshape(-1, 3)).reshape(y.shape[:-1])

    def _gradient(self, y: Array, differential: Callable[[Array, Array], Array]) -> Array:
        """The gradient carried along a conformal map of the centred sphere."""
        flat = y.reshape(-1, 3)
        frame = tangent_frame(flat)
        images = differential(flat, frame)
        weights = dot(frame, self.expansion.gradients(flat)) / dot(images, images)
        return (weights[..., None] * images).sum(axis=0).reshape(y.shape)

    def __call__(self, points: ArrayLike) -> Array:
        return self._values(self.surface.to_centered(points))

    def on_sphere(self, x: ArrayLike) -> Array:
        """Values ``(...)`` at points ``(..., 3)`` of the parameter sphere."""
        return self._values(self.surface.mobius.inverse(as_sphere_points(x)))

    def gradient(self, points: ArrayLike) -> Array:
        """The surface gradient ``(..., 3)`` at points of the surface."""
        y, surface = self.surface.to_centered(points), self.surface
        gradient = self._gradient(y, surface.differential)
        if surface.embedded:
            return gradient
        return gradient / surface.factor(points)[..., None]

    def sphere_gradient(self, x: ArrayLike) -> Array:
        """The round gradient ``(..., 3)`` of :meth:`on_sphere`."""
        mobius = self.surface.mobius
        return self._gradient(mobius.inverse(as_sphere_points(x)), mobius.differential)


def harmonic_poisson(
    surface: Surface,
    f: Callable[[Array], ArrayLike],
    *,
    degree: int = 200,
    coordinates: str = "surface",
    remove_mean: bool = False,
) -> HarmonicFunction:
    """Solve −Δ_M u = f with zero mean, in the harmonics up to ``degree`` (at most 1000).

    For any factor the solution is the transform of w f divided by ℓ(ℓ + 1), plus a constant. The
    other arguments are those of :func:`csplines.solve_poisson`, with ``f`` a function.

    Raises:
        InputError: for a mesh, a degree past the limit, or an ``f`` whose mean is not zero.
    """
    smooth = check_smooth(surface)
    degree = check_integer("degree", degree, 1, MAX_DEGREE)

    def both(grid: Grid) -> Array:
        """A function that is as hard to resolve as the harder of w and w f."""
        source = sample_scalars("f", f, chart(smooth, grid.points, coordinates))
        return smooth.centered_factor(grid.points) * (2 + source / (np.abs(source).max() or 1.0))

    grid = _resolving_grid(both, 2 * degree)  # the orders up to L must fit around the axis
    factor = smooth.centered_factor(grid.points)
    areas = factor * grid.z_weights[:, None]
    source = right_hand_side(smooth, f, grid.points, areas, coordinates, remove_mean)
    area = grid.integrate(factor)
    load = grid.analyze(factor * (source - grid.integrate(factor * source) / area), degree)
    terms = {0: np.zeros(degree + 1)}
    for order, coefficients in load.terms.items():
        degrees = np.arange(abs(order), degree + 1)
        terms[order] = coefficients / np.where(degrees, degrees * (degrees + 1.0), np.inf)
    weights = grid.analyze(factor, degree).terms
    mean = sum(terms[order] @ weights[order] for order in terms if order in weights) / area
    terms[0][0] = -mean * np.sqrt(4 * np.pi)
    return HarmonicFunction(smooth, Expansion(terms).trimmed(), degree)
