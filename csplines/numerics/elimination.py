"""A sparse basis Z of the kernel of J, by rank-revealing elimination (the paper's Appendix B).

Conditions are taken ring by ring, outwards from the vertices. Within a ring the conditions of
different vertices hardly meet, so each round eliminates thousands of pivots in one sparse
product, and the fill stays local however fine the mesh is.
"""

from collections.abc import Iterable

import numpy as np
from scipy import linalg, sparse

from csplines.errors import InputError
from csplines.numerics.arrays import Array

ROUNDOFF = 1e-14
THRESHOLD = 0.25  # a pivot is at least this fraction of the largest entry in its row
MAX_DENSE = 40_000_000  # entries of the last, dense block


def eliminate(
    basis: sparse.csr_array, stages: Iterable[sparse.csr_array], tolerance: float
) -> tuple[sparse.csr_array, Array]:
    """Restrict the columns of ``basis`` to the combinations that satisfy all conditions.

    Args:
        basis: ``(N, n)`` coefficients from unknowns.
        stages: blocks of conditions on the N coefficients, in the order to take them.
        tolerance: a row, scaled to largest entry one, that elimination brings below this
            depends on the earlier rows.

    Returns:
        The new basis, and which of the n unknowns are still free.
    """
    random = np.random.default_rng(0)
    free = np.ones(basis.shape[1], dtype=bool)
    for stage in stages:
        rows = sparse.csr_array(sparse.diags_array(1 / _row_maxima(stage)) @ stage @ basis)
        while np.any(large := _row_maxima(_without_roundoff(rows)) > tolerance):
            rows = rows[np.flatnonzero(large)]
            usage = np.bincount(basis.indices, minlength=len(free))
            # Weak rows wait: a small pivot would amplify the rounding in the strong ones.
            maxima = _row_maxima(rows)
            strong = np.flatnonzero(maxima >= 0.01 * maxima.max())
            chosen, pivots = _independent_pivots(rows[strong], usage, random)
            chosen = strong[chosen]
            if 50 * len(chosen) < len(strong):  # the rows all meet: sparsity is used up
                pivots, relations = _dense_relations(rows, tolerance)
                chosen = np.arange(rows.shape[0])
            else:
                relations = sparse.diags_array(1 / rows[chosen, pivots]) @ rows[chosen]
            substitution = _substitution(relations, pivots)
            rows = rows[np.delete(np.arange(rows.shape[0]), chosen)] @ substitution
            basis = _without_roundoff(basis @ substitution)
            free[pivots] = False
    return basis[:, free], free


def _row_maxima(rows: sparse.csr_array) -> Array:
    maxima = np.zeros(rows.shape[0])
    filled = np.diff(rows.indptr) > 0
    maxima[filled] = np.maximum.reduceat(np.abs(rows.data), rows.indptr[:-1][filled])
    return maxima


def _without_roundoff(matrix: sparse.csr_array) -> sparse.csr_array:
    matrix.data[np.abs(matrix.data) < ROUNDOFF] = 0
    matrix.eliminate_zeros()
    return matrix


def _independent_pivots(
    rows: sparse.csr_array, usage: Array, random: np.random.Generator
) -> tuple[Array, Array]:
    """Rows and pivot columns such that no chosen row holds another's pivot."""
    n_rows, n_columns = rows.shape
    lengths = np.diff(rows.indptr)
    row_of = np.repeat(np.arange(n_rows), lengths)
    sizes = np.abs(rows.data) / _row_maxima(rows)[row_of]
    # Markowitz's rule: of the entries that are large enough, take the one that fills least.
    fill = usage[rows.indices]
    cost = np.where(sizes >= THRESHOLD, fill - np.round(sizes, 6) / 2, np.inf)
    cheapest = np.flatnonzero(cost == np.minimum.reduceat(cost, rows.indptr[:-1])[row_of])
    best = cheapest[np.searchsorted(row_of[cheapest], np.arange(n_rows))]
    pivots = rows.indices[best]
    # Where two rows clash, the one that fills less goes first.
    rank = np.empty(n_rows, dtype=np.int64)
    rank[np.argsort(fill[best] * (lengths - 1) + random.random(n_rows))] = np.arange(n_rows)
    first_holder, first_claim = np.full((2, n_columns), n_rows)
    np.minimum.at(first_holder, rows.indices, rank[row_of])
    np.minimum.at(first_claim, pivots, rank)
    unclaimed = np.minimum.reduceat(first_claim[rows.indices], rows.indptr[:-1]) == rank
    chosen = np.flatnonzero(unclaimed & (first_holder[pivots] == rank))
    return chosen, pivots[chosen]


def _dense_relations(rows: sparse.csr_array, tolerance: float) -> tuple[Array, sparse.csr_array]:
    """Pivot columns and the reduced row echelon form, by QR with column pivoting."""
    columns = np.unique(rows.indices)
    if rows.shape[0] * len(columns) > MAX_DENSE:
        raise InputError(
            "The smoothness conditions couple the whole sphere and are too many to eliminate. "
            "Use a degree of at least 3·smoothness + 2, or a coarser triangulation."
        )
    upper, order = linalg.qr(rows[:, columns].toarray(), mode="r", pivoting=True)
    rank = int(np.sum(np.abs(np.diag(upper)) > tolerance))
    rest = linalg.solve_triangular(upper[:rank, :rank], upper[:rank, rank:])
    echelon = sparse.csr_array(np.hstack([np.eye(rank), rest]))
    relations = (echelon.data, columns[order][echelon.indices], echelon.indptr)
    return columns[order[:rank]], sparse.csr_array(relations, shape=(rank, rows.shape[1]))


def _substitution(relations: sparse.csr_array, pivots: Array) -> sparse.csr_array:
    """The square matrix that writes each pivot in the other unknowns, and keeps those."""
    size = relations.shape[1]
    terms = relations.tocoo()
    others = terms.col != pivots[terms.row]
    kept = np.delete(np.arange(size), pivots)
    entries = np.r_[np.ones(len(kept)), -terms.data[others]]
    where = np.r_[kept, pivots[terms.row[others]]], np.r_[kept, terms.col[others]]
    # Ties between pivots go by the order of storage, and SciPy 1.13 does not sort the entries.
    return sparse.csr_array((entries, where), shape=(size, size)).sorted_indices()
