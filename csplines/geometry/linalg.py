"""Direct solvers for the Laplacians of closed surfaces, whose kernel is the constant."""

from __future__ import annotations

from collections.abc import Callable

import numpy as np
from scipy import sparse
from scipy.sparse.csgraph import reverse_cuthill_mckee
from scipy.sparse.linalg import splu

from csplines.geometry.arrays import Array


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


def factorize(matrix: sparse.csr_array) -> Callable[[Array], Array]:
    """The solution operator of a sparse symmetric positive definite matrix."""
    # SuperLU's minimum degree is sensitive to the numbering, and its relaxed supernodes to the
    # result: on a subdivided mesh the defaults take forty times as long as this.
    order = reverse_cuthill_mckee(sparse.csr_array(matrix), symmetric_mode=True)
    options = {"SymmetricMode": True}
    banded = sparse.csr_array(matrix)[order][:, order].T
    factors = splu(banded, "MMD_AT_PLUS_A", diag_pivot_thresh=0, relax=1, options=options)
    restore = np.argsort(order)
    return lambda loads: factors.solve(loads[order])[restore]


def pinned(matrix: sparse.csr_array, pin: int) -> sparse.csr_array:
    """Make a matrix with a one-dimensional kernel definite by doubling one diagonal entry.

    For a load orthogonal to the kernel, the solution is the one with unknown ``pin`` zero.
    """
    return matrix + sparse.csr_array(([matrix[pin, pin]], ([pin], [pin])), shape=matrix.shape)
