"""The lowest eigenpairs of the pencil (K, M), by block Lanczos.

The iteration applies K⁺M, with the kernel deflated. That is shift-and-invert at zero, so it
needs only the factorization of K, and no shift that would depend on the units. Working on blocks
turns the work into dense matrix products, and it finds the members of a multiple eigenvalue,
which single-vector Lanczos can skip.
"""

from collections.abc import Callable

import numpy as np
from scipy import linalg

from csplines.errors import InputError
from csplines.numerics.arrays import Array
from csplines.numerics.factorization import Reduced
from csplines.numerics.linalg import SINGULAR, singular_as_input_error
from csplines.running import check_memory, report

MAX_BASIS_ENTRIES = 600_000_000  # 10 GB, for V and MV
BASIS_PER_MODE = 4


class Pencil:
    """K x = μ M x, with the solver for K and its ``kernel``, ``(dim, 1)`` or ``(dim, 0)``."""

    def __init__(
        self, stiffness: Reduced, mass: Reduced, solve: Callable[[Array], Array], kernel: Array
    ) -> None:
        self.stiffness, self.mass, self.solve, self.dim = stiffness, mass, solve, len(kernel)
        weighted = mass @ kernel
        lengths = np.sqrt(np.sum(kernel * weighted, axis=0))
        self.kernel, self.mean = kernel / lengths, weighted / lengths

    def deflate(self, vectors: Array) -> Array:
        """Remove, in place, the part of each column that lies in the kernel."""
        for constant, mean in zip(self.kernel.T, self.mean.T, strict=True):
            vectors -= constant[:, None] * (mean @ vectors)
        return vectors

    def smooth_noise(self, count: int) -> Array:
        """``(dim, count)`` white noise in the norm of M, smoothed by one solve."""
        noise = np.random.default_rng(0).standard_normal((self.dim, count))
        diagonal = self.mass.transpose @ np.einsum("taa->ta", self.mass.blocks).ravel()
        noise *= np.sqrt(diagonal.clip(0))[:, None]
        return self.deflate(self.solve(noise - self.mean @ (self.kernel.T @ noise)))

    def lowest(self, k: int, tolerance: float = 1e-7) -> tuple[Array, Array]:
        """The first ``k`` eigenvalues and M-orthonormal eigenvectors ``(dim, k)``, kernel first.

        ``tolerance`` is on the relative residuals. The eigenvalues are good to about its square.
        """
        if self.dim * min(self.dim, BASIS_PER_MODE * k) > MAX_BASIS_ENTRIES:
            most = MAX_BASIS_ENTRIES // (BASIS_PER_MODE * self.dim)
            raise InputError(
                f"k = {k:,} is past the limit of {most:,} modes for {self.dim:,} unknowns. Ask for "
                "fewer modes or use a smaller space."
            )
        check_memory(8 * self.dim * min(self.dim, 6 * k), f"Finding {k:,} modes")
        known = self.kernel.shape[1]
        vectors = np.empty((self.dim, 0)) if k == known else None
        block = min(k + 2, 8 if k <= 100 else 16)
        while vectors is None:
            if self.dim < 3 * k + 16 * block:
                vectors = self._dense(k)
            else:
                vectors = _block_lanczos(self, k - known, block, tolerance)
                block *= 2
        # Rayleigh quotients suit all modes; the iteration's values for the lowest only.
        masses = self.mass.forms(vectors).sum(axis=0)
        values = self.stiffness.forms(vectors).sum(axis=0) / masses
        order = np.argsort(values)
        vectors = np.column_stack([self.kernel, (vectors / masses**0.5)[:, order]])
        return np.r_[np.zeros(known), values[order]], vectors

    def _dense(self, k: int) -> Array:
        """From M x = θ (K + σM) x, with a shift σ of the size of the lowest eigenvalues."""
        low, mass = self.smooth_noise(1), self.mass.toarray()
        shift = self.stiffness.forms(low).sum() / self.mass.forms(low).sum()
        with singular_as_input_error():
            inverses, vectors = linalg.eigh(mass, self.stiffness.toarray() + shift * mass)
        if inverses[-k] <= 1e-15 * inverses[-1]:
            raise InputError(SINGULAR)
        return self.deflate(vectors[:, ::-1][:, self.kernel.shape[1] : k].copy())


class _Basis:
    """M-orthonormal blocks V, all orthogonal to the kernel, and the products MV.

    Each is stored in the layout that BLAS is quickest with for the one product it serves.
    """

    def __init__(self, pencil: Pencil, block: int, capacity: int) -> None:
        self.pencil, self.block, self.size = pencil, block, 0
        self.rows = np.empty((capacity * block, pencil.dim))
        self.weighted = np.empty((capacity, pencil.dim, block))

    def project_out(self, vectors: Array, last: int | None = None) -> Array:
        """Remove, in place, the parts along all blocks or the ``last`` few; return their sizes."""
        start = 0 if last is None else max(0, self.size - last * self.block)
        blocks = self.weighted[start // self.block : self.size // self.block]
        parts = (blocks.mT @ self.pencil.deflate(vectors)).reshape(-1, self.block)
        vectors -= (parts.T @ self.rows[start : self.size]).T
        return parts

    def append(self, vectors: Array) -> Array:
        """Orthonormalize and add a block; return R, where the block times R is ``vectors``."""
        factor = np.eye(self.block)
        for _ in range(4):
            self.project_out(vectors)
            weighted = self.pencil.mass @ vectors
            squares, axes = np.linalg.eigh(vectors.T @ weighted)
            lengths = np.sqrt(np.maximum(squares, 1e-16 * squares[-1]))
            vectors, weighted = vectors @ (axes / lengths), weighted @ (axes / lengths)
            factor = (axes * lengths).T @ factor
            if lengths[0] > 0.02 * lengths[-1]:  # else the scaling has magnified the rounding
                break
        if self.size == len(self.rows):
            self.rows, self.weighted = (
                np.concatenate([part, np.empty_like(part)]) for part in (self.rows, self.weighted)
            )
        self.rows[self.size : self.size + self.block] = vectors.T
        self.weighted[self.size // self.block] = weighted
        self.size += self.block
        return factor

    @property
    def newest_load(self) -> Array:
        return self.weighted[self.size // self.block - 1]


def _block_lanczos(pencil: Pencil, k: int, block: int, tolerance: float) -> Array | None:
    """The ``k`` lowest eigenvectors past the kernel, or None if ``block`` may be too narrow."""
    # Weyl's law makes all spectra alike, so the number of steps can be foreseen.
    steps_per_digit = max(1, k / block) ** 0.28
    check = round(2 * k / block + (1.2 - np.log10(tolerance)) * steps_per_digit)
    basis = _Basis(pencil, block, check + 4)
    basis.append(pencil.smooth_noise(block))
    diagonal: list[Array] = []
    below: list[Array] = []
    while basis.size + block < pencil.dim:
        report(f"Lanczos step {len(diagonal) + 1} of about {check}")
        image = pencil.solve(basis.newest_load)
        diagonal.append(basis.project_out(image, last=2)[-block:])
        below.append(basis.append(image))
        if len(diagonal) >= check:
            values, ritz = np.linalg.eigh(_block_tridiagonal(diagonal, below))
            values, ritz = values[::-1], ritz[:, ::-1][:, :k]
            if _fills_block(values[: k + block], block, tolerance):
                return None
            residual = np.max(np.linalg.norm(below[-1] @ ritz[-block:], axis=0) / values[:k])
            if residual <= tolerance:
                return basis.rows[: len(ritz)].T @ ritz
            check += int(np.ceil(np.log10(residual / tolerance) * steps_per_digit))
    return None


def _block_tridiagonal(diagonal: list[Array], below: list[Array]) -> Array:
    """The lower triangle of the projected operator."""
    block = len(diagonal[0])
    matrix = linalg.block_diag(*diagonal)
    matrix[block:, :-block] += linalg.block_diag(*below[:-1])
    return matrix


def _fills_block(values: Array, block: int, tolerance: float) -> bool:
    """Whether some cluster of the descending Ritz values is as large as the block.

    A random block of b vectors finds min(b, multiplicity) members of each eigenvalue. So if all
    clusters are smaller than b, none has a member missing.
    """
    width = np.clip(100 * tolerance, 1e-6, 1e-2)
    return bool(np.any(values[block - 1 :] >= (1 - width) * values[: 1 - block]))
