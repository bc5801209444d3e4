"""The lowest eigenpairs of the pencil (ZᵀKZ, ZᵀM_wZ), by block Lanczos.

The iteration applies K⁺M, with the constant deflated. That is shift-and-invert at zero, so it
needs only the factorization that the space already has, and no shift that would depend on the
surface's size. Working on blocks turns the work into dense matrix products, and it finds the
members of a multiple eigenvalue, which single-vector Lanczos can skip.
"""

from __future__ import annotations

import numpy as np
from scipy import linalg

from csplines.errors import InputError
from csplines.geometry.arrays import Array
from csplines.splines.broken import BrokenSpace

MAX_BASIS_ENTRIES = 1_000_000_000  # 8 GB
BASIS_PER_MODE = 4


def lowest_eigenpairs(
    space: BrokenSpace, mass_blocks: Array, k: int, tolerance: float = 1e-8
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
    vectors = linalg.eigh(mass, space.stiffness.toarray() + shift * mass)[1][:, ::-1][:, 1 : k + 1]
    return vectors - np.outer(constant, weights @ vectors)


def _block_lanczos(
    space: BrokenSpace, mass_blocks: Array, constant: Array, k: int, block: int, tolerance: float
) -> Array | None:
    """The ``k`` lowest nonconstant eigenvectors, or None if ``block`` may be too narrow."""

    def orthonormalize(vectors: Array) -> tuple[Array, Array, Array]:
        """V, MV and R with V R = vectors."""
        weighted = space.apply(mass_blocks, vectors)
        squares, axes = np.linalg.eigh(vectors.T @ weighted)
        lengths = np.sqrt(np.maximum(squares, 1e-16 * squares[-1]))
        return vectors @ (axes / lengths), weighted @ (axes / lengths), (axes * lengths).T

    mean = space.apply(mass_blocks, constant)
    basis = np.empty((min(space.dim, BASIS_PER_MODE * k + 24 * block), space.dim))
    basis[0] = constant
    diagonal: list[Array] = []
    below: list[Array] = []

    # White noise in L², smoothed by one solve, starts the iteration.
    start = np.random.default_rng(0).standard_normal((space.dim, block))
    start *= np.sqrt(space.reduce(np.einsum("taa->ta", mass_blocks)).clip(0))[:, None]
    new = space.solve(start - np.outer(mean, constant @ start))
    size, next_check = 1, 2 * k + 4 * block
    while size + block <= space.dim:
        new -= np.outer(constant, mean @ new)
        new, weighted, first = orthonormalize(new)
        new -= basis[:size].T @ (basis[:size] @ weighted)
        new, weighted, second = orthonormalize(new)
        if np.abs(np.einsum("ij,ij->i", second, second) - 1).max() > 0.5:  # lost in rounding
            new, weighted, _ = orthonormalize(new - basis[:size].T @ (basis[:size] @ weighted))
        if diagonal:
            below.append(second @ first)
        if size > next_check:
            values, ritz = np.linalg.eigh(_block_tridiagonal(diagonal, below))
            values, ritz = values[::-1], ritz[:, ::-1][:, :k]
            residuals = np.linalg.norm(below[-1] @ ritz[-block:], axis=0) / values[:k]
            if _fills_block(values[: k + block], block, tolerance):
                return None
            if residuals.max() <= tolerance:
                return basis[1:size].T @ ritz
            steps = np.log10(residuals.max() / tolerance) * (0.7 + 0.2 * np.sqrt(k / block))
            next_check = size + block * int(steps)
        if size + block > len(basis):
            basis = np.concatenate([basis, np.empty((len(basis) // 2, space.dim))])
        basis[size : size + block] = new.T
        size += block
        image = space.solve(weighted)
        image -= np.outer(constant, mean @ image)
        diagonal.append(weighted.T @ image)
        recent = np.vstack([below[-1].T, diagonal[-1]]) if below else diagonal[-1]
        new = image - basis[size - len(recent) : size].T @ recent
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
