"""The lowest eigenpairs of the pencil (ZᵀKZ, ZᵀM_wZ), by block Lanczos.

The iteration applies K⁺M, with the constant deflated. That is shift-and-invert at zero, so it
needs only the factorization that the space already has, and no shift that would depend on the
surface's size. Working on blocks turns the work into dense matrix products, and it finds the
members of a multiple eigenvalue, which single-vector Lanczos can skip.
"""

from __future__ import annotations

from functools import partial

import numpy as np
from scipy import linalg

from csplines.errors import InputError
from csplines.geometry.arrays import Array
from csplines.splines.broken import SINGULAR, BrokenSpace

MAX_BASIS_ENTRIES = 600_000_000  # 10 GB, for V and MV
BASIS_PER_MODE = 4


def lowest_eigenpairs(
    space: BrokenSpace, mass_blocks: Array, k: int, tolerance: float = 1e-7
) -> tuple[Array, Array]:
    """The first ``k`` eigenvalues and M-orthonormal eigenvectors ``(dim, k)``, from the constant.

    Args:
        tolerance: on the relative residuals. The eigenvalues are good to about its square.
    """
    if space.dim * min(space.dim, BASIS_PER_MODE * k) > MAX_BASIS_ENTRIES:
        most = MAX_BASIS_ENTRIES // (BASIS_PER_MODE * space.dim)
        raise InputError(
            f"k = {k:,} is past the limit of {most:,} modes for {space.dim:,} unknowns. Ask for "
            "fewer modes or use a smaller space."
        )
    constant = space.unknowns(space.constant)
    constant = constant / np.sqrt(constant @ space.apply(mass_blocks, constant))
    vectors = np.empty((space.dim, 0)) if k == 1 else None
    block = min(k + 2, 8 if k <= 100 else 16)
    while vectors is None:
        if space.dim < 3 * k + 16 * block:
            vectors = _dense(space, mass_blocks, constant, k - 1)
        else:
            vectors = _block_lanczos(space, mass_blocks, constant, k - 1, block, tolerance)
            block *= 2
    # Rayleigh quotients are accurate for every mode; the iteration's values only for the lowest.
    broken = space.expand(vectors)
    masses = np.einsum("tak,tak->k", broken, mass_blocks @ broken)
    values = np.einsum("tak,tak->k", broken, space.stiffness_blocks @ broken) / masses
    order = np.argsort(values)
    return np.r_[0, values[order]], np.column_stack([constant, (vectors / masses**0.5)[:, order]])


def _dense(space: BrokenSpace, mass_blocks: Array, constant: Array, k: int) -> Array:
    mass = space.assemble(mass_blocks).toarray()
    weights = mass @ constant
    # M x = θ (K + σM) x, with the shift σ = 4π / area of the size of μ₁.
    shift = 4 * np.pi * float(np.mean(constant**2) / np.mean(space.unknowns(space.constant) ** 2))
    try:
        inverses, vectors = linalg.eigh(mass, space.stiffness.toarray() + shift * mass)
    except np.linalg.LinAlgError as error:
        raise InputError(SINGULAR) from error
    if inverses[-k - 1] <= 1e-15 * inverses[-1]:
        raise InputError(SINGULAR)
    vectors = vectors[:, ::-1][:, 1 : k + 1]
    return vectors - np.outer(constant, weights @ vectors)


class _Basis:
    """M-orthonormal blocks V, all orthogonal to the constant, and the products MV.

    Each is stored in the layout that BLAS is quickest with for the one product it serves.
    """

    def __init__(
        self, space: BrokenSpace, mass_blocks: Array, constant: Array, block: int, capacity: int
    ) -> None:
        self.apply_mass = partial(space.apply, mass_blocks)
        self.constant, self.mean = constant[:, None], self.apply_mass(constant)
        self.block, self.size = block, 0
        self.rows = np.empty((capacity * block, space.dim))
        self.weighted = np.empty((capacity, space.dim, block))

    def without_constant(self, vectors: Array) -> Array:
        vectors -= self.constant * (self.mean @ vectors)
        return vectors

    def project_out(self, vectors: Array, last: int | None = None) -> Array:
        """Remove, in place, the parts along all blocks or the ``last`` few; return their sizes."""
        start = 0 if last is None else max(0, self.size - last * self.block)
        blocks = self.weighted[start // self.block : self.size // self.block]
        parts = (blocks.mT @ self.without_constant(vectors)).reshape(-1, self.block)
        vectors -= (parts.T @ self.rows[start : self.size]).T
        return parts

    def append(self, vectors: Array) -> Array:
        """Orthonormalize and add a block; return R, where the block times R is ``vectors``."""
        factor = np.eye(self.block)
        for _ in range(4):
            self.project_out(vectors)
            weighted = self.apply_mass(vectors)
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


def _block_lanczos(
    space: BrokenSpace, mass_blocks: Array, constant: Array, k: int, block: int, tolerance: float
) -> Array | None:
    """The ``k`` lowest nonconstant eigenvectors, or None if ``block`` may be too narrow."""
    # Weyl's law makes all spectra alike, so the number of steps can be foreseen.
    steps_per_digit = max(1, k / block) ** 0.28
    check = round(2 * k / block + (1.2 - np.log10(tolerance)) * steps_per_digit)
    basis = _Basis(space, mass_blocks, constant, block, check + 4)

    # White noise in L², smoothed by one solve, starts the iteration.
    noise = np.random.default_rng(0).standard_normal((space.dim, block))
    noise *= np.sqrt(space.reduce(np.einsum("taa->ta", mass_blocks)).clip(0))[:, None]
    basis.append(
        basis.without_constant(space.solve(noise - np.outer(basis.mean, constant @ noise)))
    )

    diagonal: list[Array] = []
    below: list[Array] = []
    while basis.size + block < space.dim:
        image = space.solve(basis.newest_load)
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
