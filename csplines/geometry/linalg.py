"""Direct solvers for the Laplacians of closed surfaces, whose kernel is the constant."""

from __future__ import annotations

from collections.abc import Callable

import numpy as np
from scipy import sparse
from scipy.linalg import lapack
from scipy.sparse.linalg import splu

from csplines.geometry.arrays import Array

DENSE_LIMIT = 700  # unknowns up to which dense products beat a sparse solve


def factorize(matrix: sparse.csr_array) -> Callable[[Array], Array]:
    """The solution operator of a sparse symmetric positive definite matrix."""
    if matrix.shape[0] <= DENSE_LIMIT:
        root = lapack.dtrtri(np.linalg.cholesky(matrix.toarray()).T)[0]
        return lambda loads: root @ (root.T @ loads)
    options = {"SymmetricMode": True}
    return splu(matrix.T, permc_spec="MMD_AT_PLUS_A", diag_pivot_thresh=0, options=options).solve


def pinned(matrix: sparse.csr_array, pin: int) -> sparse.csr_array:
    """Make a matrix with a one-dimensional kernel definite by doubling one diagonal entry.

    For a load orthogonal to the kernel, the solution is the one with unknown ``pin`` zero.
    """
    return matrix + sparse.csr_array(([matrix[pin, pin]], ([pin], [pin])), shape=matrix.shape)
