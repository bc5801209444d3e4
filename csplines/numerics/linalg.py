"""Dense and sparse kernels for symmetric matrices that are positive, but for a constant."""

from collections.abc import Callable, Iterator
from contextlib import contextmanager
from functools import partial

import numpy as np
from scipy import sparse
from scipy.sparse.csgraph import reverse_cuthill_mckee
from scipy.sparse.linalg import spilu, splu

from csplines.errors import InputError
from csplines.numerics.arrays import Array, dot
from csplines.running import check_memory, report

Solve = Callable[[Array], Array]  # from loads to unknowns
SINGULAR = (
    "The matrices of this space are singular in double precision. Raise quadrature_order, lower "
    "the degree, or use triangles of a better shape."
)


@contextmanager
def singular_as_input_error() -> Iterator[None]:
    """Turn the breakdown of a factorization into an error that names the way out."""
    try:
        yield
    except np.linalg.LinAlgError as error:
        raise InputError(SINGULAR) from error


def inverse_cholesky(matrices: Array) -> Array:
    """L⁻¹ for symmetric positive definite matrices ``(..., n, n)`` = LLᵀ.

    NumPy has no triangular inverse. SciPy's runs on a second copy of BLAS, whose threads then
    compete with NumPy's for the cores, so this one is built from matrix products.
    """

    def invert(lower: Array) -> Array:
        half = lower.shape[-1] // 2
        if half < 8:
            return np.linalg.inv(lower)
        inverse = np.zeros_like(lower)
        inverse[..., :half, :half] = first = invert(lower[..., :half, :half])
        inverse[..., half:, half:] = second = invert(lower[..., half:, half:])
        inverse[..., half:, :half] = -second @ (lower[..., half:, :half] @ first)
        return inverse

    return invert(np.linalg.cholesky(matrices))


class Elimination:
    """Gauss's step on matrices [A, B; Bᵀ, C], by A⁻¹ = RᵀSR with a diagonal S of signs.

    Roots, not inverses: they lose half as many digits. ``negatives`` counts the signs that are −1.
    """

    def __init__(self, pivots: Array, borders: Array, definite: bool) -> None:
        if definite:
            self.root = self._signed_root = inverse_cholesky(pivots)
            self.coupling = self.signed_coupling = self.root @ borders
            self.negatives = 0
        else:
            values, axes = np.linalg.eigh(pivots)
            signs, self.negatives = np.sign(values)[..., None], int(np.sum(values < 0))
            self.root = axes.mT / np.sqrt(np.abs(values))[..., None]
            self.coupling = self.root @ borders
            self._signed_root, self.signed_coupling = signs * self.root, signs * self.coupling

    def forward(self, loads: Array) -> tuple[Array, Array]:
        """Rb, to keep for the way back, and BᵀA⁻¹b, with all the matrices' rows in one list."""
        kept = self.root @ loads
        return kept, (self.signed_coupling.mT @ kept).reshape(-1, loads.shape[2])

    def backward(self, kept: Array, outer: Array) -> Array:
        """A⁻¹(b − Bx), for the values x of the other unknowns."""
        return self._signed_root.mT @ (kept - self.coupling @ outer)


def factorize(matrix: sparse.csr_array) -> Solve:
    """The solution operator of a sparse symmetric positive definite matrix."""
    # SuperLU's minimum degree is sensitive to the numbering, and its relaxed supernodes to the
    # result: on a subdivided mesh the defaults take forty times as long as this.
    order = reverse_cuthill_mckee(sparse.csr_array(matrix), symmetric_mode=True)
    options = {"relax": 1, "options": {"SymmetricMode": True}}
    # splu reserves 700 bytes an entry. spilu, told to drop nothing, is slower but thrifty.
    lu = splu if matrix.nnz < 2e6 else partial(spilu, drop_tol=0, drop_rule="basic")
    banded = sparse.csr_array(matrix)[order][:, order].T
    report(f"factorizing {len(order):,} unknowns")
    check_memory(40 * matrix.nnz, f"Factorizing {len(order):,} unknowns")
    try:
        factors = lu(banded, permc_spec="MMD_AT_PLUS_A", diag_pivot_thresh=0, **options)
    except (RuntimeError, SystemError) as error:  # SuperLU has three ways to run out of memory
        if "singular" in str(error):
            raise InputError(SINGULAR) from error
        raise MemoryError(str(error)) from error
    report()
    restore = np.argsort(order)
    return lambda loads: factors.solve(loads[order])[restore]


def pinned(matrix: sparse.csr_array, pin: int) -> sparse.csr_array:
    """Make a matrix with a one-dimensional kernel definite by doubling one diagonal entry.

    For a load orthogonal to the kernel, the solution is the one with unknown ``pin`` zero.
    """
    return matrix + sparse.csr_array(([matrix[pin, pin]], ([pin], [pin])), shape=matrix.shape)


def rayleigh_ritz(stiffness: Array, mass: Array) -> tuple[Array, Array]:
    """Ascending eigenvalues and mass-orthonormal eigenvectors of a small, dense pencil."""
    root = inverse_cholesky(mass).T
    vectors = root @ np.linalg.eigh(root.T @ (stiffness + stiffness.T) @ root)[1]
    return np.einsum("ik,ik->k", vectors, stiffness @ vectors), vectors


def remove_constant_energy(blocks: Array, constant: Array) -> None:
    """Project ``constant`` out of element stiffness matrices, in place.

    K_T c₁ = 0 holds under any quadrature, but for rounding. That rounding is alike on all
    triangles, as they share one table, so it would add up in the low eigenvalues.
    """
    direction = constant / dot(constant, constant)[:, None]
    defect = (blocks @ constant[..., None])[..., 0]
    defect -= direction * dot(defect, constant)[:, None] / 2
    blocks -= np.stack([defect, direction], axis=2) @ np.stack([direction, defect], axis=1)
