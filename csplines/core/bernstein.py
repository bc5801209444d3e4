"""Homogeneous Bernstein polynomials in three variables (the paper's Sections 3.2 and 3.3).

Coefficients are ordered (d,0,0), (d−1,1,0), (d−1,0,1), (d−2,2,0), ... Nothing here needs the
three coordinates to sum to one, so it serves flat and spherical triangles alike.
"""

from functools import cache
from math import isqrt

import numpy as np
from scipy import sparse
from scipy.special import binom

from csplines.numerics.arrays import Array, chunks, frozen


def count(degree: int) -> int:
    """The number of Bernstein polynomials of a degree."""
    return (degree + 1) * (degree + 2) // 2


def degree_of(size: int) -> int:
    """The degree that has ``size`` Bernstein polynomials."""
    return (isqrt(8 * size + 1) - 3) // 2


@cache
def multi_indices(degree: int) -> Array:
    """``(count, 3)`` all (i, j, k) with i + j + k = degree."""
    row, k = np.nonzero(np.tri(degree + 1))
    return frozen(np.column_stack([degree - row, row - k, k]))


def position(indices: Array) -> Array:
    """Where multi-indices ``(..., 3)`` stand in the list of their degree."""
    row = indices[..., 1] + indices[..., 2]
    return row * (row + 1) // 2 + indices[..., 2]


@cache
def multinomials(degree: int) -> Array:
    """``(count,)`` the numbers d! / (i! j! k!)."""
    i, j, k = multi_indices(degree).T
    return frozen(binom(degree, i).round() * binom(j + k, k).round())


def basis(degree: int, coordinates: Array) -> Array:
    """``(..., count)`` every Bernstein polynomial at barycentric coordinates ``(..., 3)``."""
    flat = coordinates.reshape(-1, 3).T
    powers = np.ones((degree + 1, *flat.shape))
    for n in range(degree):
        np.multiply(powers[n], flat, out=powers[n + 1])
    values = np.empty((count(degree), flat.shape[1]))
    for row in range(degree + 1):  # the polynomials with j + k = row
        block = values[count(row - 1) : count(row)]
        np.multiply(powers[row::-1, 1], powers[: row + 1, 2], out=block)
        block *= powers[degree - row, 0]
    values *= multinomials(degree)[:, None]
    return values.T.reshape(*coordinates.shape[:-1], count(degree))


def derivatives(coefficients: Array) -> Array:
    """Coefficients ``(T, 3, count(d−1))`` of the three partial derivatives of ``(T, count(d))``."""
    degree = degree_of(coefficients.shape[1])
    return degree * coefficients[:, _raised(degree - 1)]


def _raised(degree: int) -> Array:
    """``(3, count)`` the position of α + e_m."""
    return position(multi_indices(degree) + np.eye(3, dtype=int)[:, None])


@cache
def product_table(first: int, second: int) -> tuple[Array, Array]:
    """Positions and factors in B_α B_β = factor · B_(α+β), each ``(count, count)``."""
    where = position(multi_indices(first)[:, None] + multi_indices(second))
    factors = np.outer(multinomials(first), multinomials(second))
    return frozen(where), frozen(factors / multinomials(first + second)[where])


def multiply(coefficients: Array, other: Array) -> Array:
    """Multiply ``(T, count, ...)`` polynomials by one ``(T, count)`` of low degree a triangle."""
    first, second = degree_of(coefficients.shape[1]), degree_of(other.shape[1])
    where, factors = product_table(first, second)
    matrices = np.zeros((len(other), count(first + second), count(first)))
    matrices[:, where, np.arange(count(first))[:, None]] = factors * other[:, None, :]
    product = matrices @ coefficients.reshape(len(other), count(first), -1)
    return product.reshape(len(other), -1, *coefficients.shape[2:])


def mass_from_moments(moments: Array) -> Array:
    """Element matrices ∫ w B_α B_β from the ``(T, count(2d))`` moments ∫ w B_γ.

    This is the product-to-moment assembly of Ainsworth, Andriamaro and Davydov.
    """
    degree = degree_of(moments.shape[1]) // 2
    where, factors = product_table(degree, degree)
    blocks = np.take(moments, where, axis=1)
    blocks *= factors
    return blocks


@cache
def _energy_map(degree: int) -> tuple[sparse.csr_array, Array]:
    """The map from moments to a matrix's lower triangle, and each entry's place in that."""
    where, factors = product_table(degree - 1, degree - 1)
    size, moments = count(degree), count(2 * degree - 2)
    lowered = np.full((size, 3), len(where))  # the position of α − e_m, or past the end
    lowered[_raised(degree - 1), np.arange(3)[:, None]] = np.arange(len(where))
    first, second = np.tril_indices(size)
    pairs = (lowered[first, :, None] * (len(where) + 1) + lowered[second, None]).reshape(-1, 9)
    columns = np.pad(where, (0, 1)).take(pairs) + moments * np.arange(9)
    entries = np.pad(degree**2 * factors, (0, 1)).take(pairs)
    starts, shape = 9 * np.arange(len(pairs) + 1), (len(pairs), 9 * moments)
    matrix = sparse.csr_array((entries.ravel(), columns.ravel(), starts), shape=shape)
    matrix.eliminate_zeros()
    places = np.empty((size, size), dtype=int)
    places[first, second] = places[second, first] = np.arange(len(first))
    return matrix, places


def energy_from_moments(moments: Array) -> Array:
    """Element matrices ∫ Σ G_mn ∂_m B_α ∂_n B_β from the moments ∫ G_mn B_γ of degree 2d − 2.

    ``moments`` has shape ``(T, 3, 3, count(2d − 2))``, G is symmetric, and ∂_m is the derivative in
    the m-th barycentric coordinate.
    """
    degree = degree_of(moments.shape[-1]) // 2 + 1
    matrix, places = _energy_map(degree)
    flat = moments.reshape(len(moments), -1)
    blocks = np.empty((len(moments), *places.shape))
    for part in chunks(len(moments), places.size):
        (matrix @ flat[part].T).T.take(places, axis=1, out=blocks[part], mode="clip")
    return blocks
