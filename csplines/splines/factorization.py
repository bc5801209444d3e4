"""Solving with the stiffness matrix: one factorization serves every surface."""

from __future__ import annotations

import numpy as np
from scipy import sparse

from csplines.geometry.arrays import Array
from csplines.geometry.linalg import factorize, pinned


def assemble(blocks: Array, basis: sparse.csr_array) -> sparse.csr_array:
    """Zᵀ diag(blocks) Z for ``(T, n, n)`` element matrices."""
    n_blocks, size, _ = blocks.shape
    if basis.nnz == basis.shape[0] and np.all(basis.data == 1):  # Z only numbers the unknowns
        numbers = basis.indices.astype(np.int32).reshape(n_blocks, size)
        where = np.repeat(numbers, size), np.tile(numbers, size).ravel()
        return sparse.csr_array((blocks.ravel(), where), shape=(basis.shape[1],) * 2)
    broken = sparse.bsr_array((blocks, np.arange(n_blocks), np.arange(n_blocks + 1)))
    return sparse.csr_array(basis.T) @ (broken.tocsr() @ basis)


class CondensedSolver:
    """Solve ZᵀKZ x = b, for loads b that are orthogonal to the constant.

    The coefficients inside a triangle belong to it alone, and at high degree they are most of
    the unknowns. They are eliminated triangle by triangle in dense arithmetic (static
    condensation), and only the skeleton along the edges is factorized.

    Args:
        blocks: ``(T, n, n)`` element stiffness matrices.
        basis: Z, with the interior unknowns last, triangle by triangle.
        interior: ``(n,)`` mask of the coefficients that no condition touches.
        constant: the unknowns of the function 1.
    """

    def __init__(
        self, blocks: Array, basis: sparse.csr_array, interior: Array, constant: Array
    ) -> None:
        inner, outer = np.flatnonzero(interior), np.flatnonzero(~interior)
        self._size = basis.shape[1] - len(blocks) * len(inner)
        self._spread = basis[np.flatnonzero(np.tile(~interior, len(blocks)))][:, : self._size]
        self._collect = sparse.csr_array(self._spread.T)
        # Inverse Cholesky factors, not inverses: they lose half as many digits.
        self._root = np.linalg.inv(np.linalg.cholesky(blocks[:, inner[:, None], inner]))
        self._coupling = self._root @ blocks[:, inner[:, None], outer]
        complements = blocks[:, outer[:, None], outer]
        if inner.size:
            complements -= self._coupling.mT @ self._coupling
        pin = int(np.abs(constant[: self._size]).argmax())
        self._skeleton = factorize(pinned(assemble(complements, self._spread), pin))

    def __call__(self, loads: Array) -> Array:
        """One solution, up to a constant, for each column of ``(dim,)`` or ``(dim, k)`` loads."""
        if self._size == len(loads):
            return self._skeleton(loads)
        columns = loads.reshape(len(loads), -1)
        shape = (len(self._root), -1, columns.shape[1])
        inner = self._root @ columns[self._size :].reshape(shape)
        passed_on = (self._coupling.mT @ inner).reshape(-1, shape[2])
        skeleton = self._skeleton(columns[: self._size] - self._collect @ passed_on)
        inner -= self._coupling @ (self._spread @ skeleton).reshape(shape)
        inner = (self._root.mT @ inner).reshape(-1, shape[2])
        return np.concatenate([skeleton, inner]).reshape(loads.shape)
