"""Matrices Zᵀ diag(blocks) Z: their products, their assembly and their factorization."""

from collections.abc import Callable

import numpy as np
from scipy import sparse

from csplines.numerics.arrays import Array
from csplines.numerics.dissection import DissectionSolver, padded_lists
from csplines.numerics.linalg import Elimination, factorize, pinned
from csplines.running import check_memory


def _only_numbers(basis: sparse.csr_array) -> bool:
    """Whether Z just copies each unknown to its coefficients, as it does for C⁰ spaces."""
    return bool(np.all(np.diff(basis.indptr) == 1) and np.all(basis.data == 1))


def assemble(blocks: Array, basis: sparse.csr_array) -> sparse.csr_array:
    """Zᵀ diag(blocks) Z for ``(T, n, n)`` element matrices."""
    n_blocks, size, _ = blocks.shape
    if _only_numbers(basis):
        numbers = basis.indices.astype(np.int32).reshape(n_blocks, size)
        where = np.repeat(numbers, size), np.tile(numbers, size).ravel()
        return sparse.csr_array((blocks.ravel(), where), shape=(basis.shape[1],) * 2)
    columns = np.tile(np.arange(n_blocks * size, dtype=np.int32).reshape(n_blocks, size), size)
    starts = np.arange(0, blocks.size + 1, size, dtype=np.int32)
    broken = sparse.csr_array((blocks.ravel(), columns.ravel(), starts))
    return sparse.csr_array(basis.T) @ (broken @ basis)


class Reduced:
    """Zᵀ diag(blocks) Z, kept as its ``(T, n, n)`` element matrices and the sparse basis Z."""

    def __init__(self, blocks: Array, basis: sparse.csr_array) -> None:
        self.blocks, self.basis, self.transpose = blocks, basis, basis.T

    def _broken(self, vectors: Array) -> Array:
        return (self.basis @ vectors).reshape(*self.blocks.shape[:2], vectors.size // len(vectors))

    def __matmul__(self, vectors: Array) -> Array:
        products = self.blocks @ self._broken(vectors)
        return self.transpose @ products.reshape(self.basis.shape[0], *vectors.shape[1:])

    def forms(self, vectors: Array) -> Array:
        """``(T, k)`` each element's part of the quadratic form of each column."""
        broken = self._broken(vectors)
        return np.einsum("tak,tak->tk", broken, self.blocks @ broken)

    def toarray(self) -> Array:
        return assemble(self.blocks, self.basis).toarray()


def _skeleton_solver(
    blocks: Array, basis: sparse.csr_array, constant: Array, centers: Array | None, definite: bool
) -> Callable[[Array], Array]:
    (count, width, _), size = blocks.shape, len(constant)
    if centers is not None:
        if _only_numbers(basis):
            numbers = basis.indices.reshape(count, width)
            return DissectionSolver(blocks, numbers, centers, constant, definite)
        entries = basis.tocoo()
        triangles, rows = np.divmod(entries.row.astype(np.int64), width)
        pairs, pair_of = np.unique(triangles * size + entries.col, return_inverse=True)
        numbers, columns = padded_lists(pairs // size, pairs % size, count, size)
        if numbers.shape[1] <= 3 * width:  # else the space has no local basis
            local = np.zeros((count, width, numbers.shape[1]))
            local[triangles, rows, columns[pair_of]] = entries.data
            return DissectionSolver(local.mT @ blocks @ local, numbers, centers, constant, definite)
    matrix = assemble(blocks, basis)
    return factorize(pinned(matrix, int(np.abs(constant).argmax())) if constant.any() else matrix)


class CondensedSolver:
    """Solve ZᵀKZ x = b, for loads b that are orthogonal to the constant.

    The coefficients inside a triangle belong to it alone, and at high degree they are most of
    the unknowns. They are eliminated triangle by triangle in dense arithmetic (static
    condensation), and only the skeleton along the edges is factorized.

    Args:
        blocks: ``(T, n, n)`` element stiffness matrices.
        basis: Z, with the interior unknowns last, triangle by triangle.
        interior: ``(n,)`` mask of the coefficients that no condition touches.
        constant: the kernel: the unknowns of the function 1, or zero if there is none.
        centers: ``(T, 3)`` of the triangles, if cutting by planes gives short borders, as it does
            on the sphere. Without them the skeleton goes to a general sparse solver.
        definite: false if there may be negative eigenvalues, which needs dissection.
    """

    def __init__(
        self,
        blocks: Array,
        basis: sparse.csr_array,
        interior: Array,
        constant: Array,
        centers: Array | None,
        definite: bool = True,
    ) -> None:
        check_memory(2 * blocks.nbytes, f"Factorizing {len(constant):,} unknowns")
        inner, outer = np.flatnonzero(interior), np.flatnonzero(~interior)
        self.interior, self.centers = interior, centers
        self._size = basis.shape[1] - len(blocks) * len(inner)
        self._spread = basis[np.flatnonzero(np.tile(~interior, len(blocks)))][:, : self._size]
        self._collect = sparse.csr_array(self._spread.T)
        pivots, borders, complements = (
            blocks.reshape(len(blocks), -1).take(rows[:, None] * len(interior) + columns, axis=1)
            for rows, columns in ((inner, inner), (inner, outer), (outer, outer))
        )
        self.inside = inside = Elimination(pivots, borders, definite)
        if inner.size:
            complements -= inside.coupling.mT @ inside.signed_coupling
        constant = constant[: self._size]
        self.skeleton = _skeleton_solver(complements, self._spread, constant, centers, definite)
        self.negatives = inside.negatives + getattr(self.skeleton, "negatives", 0)

    def __call__(self, loads: Array) -> Array:
        """One solution, up to a constant, for each column of ``(dim,)`` or ``(dim, k)`` loads."""
        columns = loads.reshape(len(loads), loads.size // len(loads))
        if self._size == len(loads) or not loads.size:
            return self.skeleton(columns).reshape(loads.shape) if loads.size else loads
        shape = (len(self.inside.root), -1, columns.shape[1])
        kept, passed_on = self.inside.forward(columns[self._size :].reshape(shape))
        skeleton = self.skeleton(columns[: self._size] - self._collect @ passed_on)
        inner = self.inside.backward(kept, (self._spread @ skeleton).reshape(shape))
        return np.concatenate([skeleton, inner.reshape(-1, shape[2])]).reshape(loads.shape)
