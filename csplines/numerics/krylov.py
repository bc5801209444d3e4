"""Block Lanczos for A⁻¹M, where A is the stiffness, perhaps shifted.

Working on blocks turns the work into dense matrix products, and it finds the members of a
multiple eigenvalue, which single-vector Lanczos can skip.
"""

from collections.abc import Callable

import numpy as np

from csplines.numerics.arrays import Array
from csplines.numerics.factorization import Reduced
from csplines.running import report


class Operator:
    """A⁻¹M, from the solver for A, with A's ``kernel``, ``(dim, 1)`` or ``(dim, 0)``, deflated."""

    def __init__(self, mass: Reduced, solve: Callable[[Array], Array], kernel: Array) -> None:
        self.mass, self.solve, self.dim = mass, solve, len(kernel)
        weighted = mass @ kernel
        lengths = np.sqrt(np.sum(kernel * weighted, axis=0))
        self.kernel, self.mean = kernel / lengths, weighted / lengths

    def deflate(self, vectors: Array) -> Array:
        """Remove, in place, the part of each column that lies in the kernel."""
        vectors -= np.dot(self.kernel, self.mean.T @ vectors)
        return vectors

    def smooth_noise(self, count: int) -> Array:
        """``(dim, count)`` white noise in the norm of M, smoothed by one solve."""
        noise = np.random.default_rng(0).standard_normal((self.dim, count))
        diagonal = self.mass.transpose @ np.einsum("taa->ta", self.mass.blocks).ravel()
        noise *= np.sqrt(diagonal.clip(0))[:, None]
        return self.deflate(self.solve(noise - self.mean @ (self.kernel.T @ noise)))


class _Basis:
    """M-orthonormal blocks, stored as rows, and the products of the last two with M."""

    def __init__(self, operator: Operator, capacity: int) -> None:
        self.operator, self.size = operator, 0
        self.rows = np.empty((capacity, operator.dim))
        self.loads: list[Array] = []

    def append(self, vectors: Array) -> Array:
        """Orthonormalize and add a block; return R, where the block times R is ``vectors``."""
        rows, block = self.rows[: self.size], vectors.shape[1]
        factor = np.eye(block)
        for _ in range(5):
            weighted = self.operator.mass @ self.operator.deflate(vectors)
            parts = weighted.T @ rows.T
            vectors -= (parts @ rows).T
            removed, squares = np.abs(parts).max(initial=0), vectors.T @ weighted
            if removed**2 > 1e-14 * squares.diagonal().min():  # else the product with M still holds
                weighted = self.operator.mass @ vectors
                squares = vectors.T @ weighted
            squares, axes = np.linalg.eigh(squares)
            lengths = np.sqrt(np.maximum(squares, 1e-16 * squares[-1]))
            vectors, factor = vectors @ (axes / lengths), (axes * lengths).T @ factor
            if lengths[0] > 0.02 * max(lengths[-1], removed):  # else rounding has been magnified
                break
        if self.size == len(self.rows):
            self.rows = np.concatenate([self.rows, np.empty_like(self.rows)])
        self.rows[self.size : self.size + block] = vectors.T
        self.size += block
        self.loads = [*self.loads[-1:], weighted @ (axes / lengths)]
        return factor


def extreme_vectors(
    operator: Operator, positive: int, negative: int, block: int, tolerance: float
) -> Array | None:
    """Eigenvectors for so many of the largest and of the most negative eigenvalues.

    None means that ``block`` may be too narrow for a multiple eigenvalue.
    """
    # Weyl's law makes all spectra alike, so the number of steps can be foreseen.
    blocks = (positive + negative) / block
    steps_per_digit = max(1, blocks) ** 0.28
    check = foreseen = round(2 * blocks + (1.2 - np.log10(tolerance)) * steps_per_digit)
    basis = _Basis(operator, (check + 4) * block)
    basis.append(operator.smooth_noise(block))
    columns: list[Array] = []  # of the projected operator, from the diagonal down
    while (size := basis.size) + block < operator.dim:
        report(f"Lanczos step {len(columns) + 1} of about {check}")
        image = operator.deflate(operator.solve(basis.loads[-1]))
        parts = np.concatenate([load.T @ image for load in basis.loads])
        image -= basis.rows[size - len(parts) : size].T @ parts
        columns.append(np.concatenate([parts[-block:], basis.append(image)]))
        if len(columns) >= check:
            matrix = np.zeros((size + block, size))
            for start, column in zip(range(0, size, block), columns, strict=True):
                matrix[start : start + 2 * block, start : start + block] = column
            values, ritz = np.linalg.eigh(matrix[:size])
            ends = values[::-1][: positive + block], -values[: negative and negative + block]
            if any(_fills_block(end, block, tolerance) for end in ends):
                return None
            wanted = np.r_[:negative, size - 1 : size - 1 - positive : -1]
            values, ritz = np.abs(values[wanted]), ritz[:, wanted]
            residual = np.max(np.linalg.norm(matrix[size:] @ ritz, axis=0) / values)
            if residual <= tolerance:
                return basis.rows[:size].T @ ritz
            missing = np.log10(residual / tolerance) * steps_per_digit
            check += int(np.ceil(max(missing, (check - foreseen) / 2)))  # a check is dear too
    return None


def _fills_block(values: Array, block: int, tolerance: float) -> bool:
    """Whether some cluster of the descending Ritz values is as large as the block.

    A random block of b vectors finds min(b, multiplicity) members of each eigenvalue. So if all
    clusters are smaller than b, none has a member missing.
    """
    width = np.clip(100 * tolerance, 1e-6, 1e-2)
    return bool(np.any(values[block - 1 :] >= (1 - width) * values[: 1 - block]))
