"""Nested dissection in dense arithmetic: static condensation, repeated on ever larger patches.

Neighbouring triangles are merged into patches, and the unknowns that only one patch sees are
eliminated. Then patches are merged, until one is left. All patches of a level are padded to one
size, so a level is a few batched matrix products, and so is a solve with many right-hand sides.
"""

import numpy as np
from scipy import sparse

from csplines.numerics.arrays import Array
from csplines.numerics.linalg import Elimination


def halving_labels(points: Array, depth: int) -> Array:
    """Halve a set of points ``depth`` times, across its widest direction; one bit a cut."""
    labels = np.zeros(len(points), dtype=np.int64)
    for level in range(depth):
        counts = np.bincount(labels, minlength=2**level)
        offsets = points - _sums(labels, points)[labels] / counts[labels, None]
        spreads = _sums(labels, (offsets[:, :, None] * offsets[:, None]).reshape(-1, 9))
        axes = np.linalg.eigh(spreads.reshape(-1, 3, 3))[1][..., -1]
        order = np.lexsort((np.einsum("ni,ni->n", offsets, axes[labels]), labels))
        ranks = np.empty_like(order)
        ranks[order] = _ranks(labels[order])
        labels = 2 * labels + (2 * ranks >= counts[labels])
    return labels


def _sums(labels: Array, values: Array) -> Array:
    return np.column_stack([np.bincount(labels, column) for column in values.T])


def _ranks(groups: Array) -> Array:
    """0, 1, 2, ... within each run of a sorted array."""
    return np.arange(len(groups)) - np.searchsorted(groups, groups)


def padded_lists(groups: Array, items: Array, count: int, padding: int) -> tuple[Array, Array]:
    """A table with the items of each of ``count`` sorted groups, and each item's column in it."""
    columns = _ranks(groups)
    table = np.full((count, columns.max(initial=-1) + 1), padding)
    table[groups, columns] = items
    return table, columns


class _Level(Elimination):
    """Merge blocks into patches, and eliminate what is inside each.

    The number ``size`` stands for padding; vectors carry one extra, zero row for it.
    """

    def __init__(
        self, blocks: Array, numbers: Array, patches: Array, constant: Array, definite: bool
    ) -> None:
        size, count = len(constant), int(patches.max()) + 1
        pairs, pair_of = np.unique(patches[:, None] * (size + 1) + numbers, return_inverse=True)
        patch, unknown = np.divmod(pairs, size + 1)
        inside = (np.bincount(unknown)[unknown] == 1) & (unknown < size)
        shared = ~inside & (unknown < size)
        places = np.zeros(len(pairs), dtype=np.int64)  # padding is zero, and may go anywhere
        self.inner, places[inside] = padded_lists(patch[inside], unknown[inside], count, size)
        self.outer, places[shared] = padded_lists(patch[shared], unknown[shared], count, size)
        split = self.inner.shape[1]
        width = split + self.outer.shape[1]
        places[shared] += split

        local = places[pair_of].reshape(numbers.shape)
        where = ((patches[:, None] * width + local) * width)[:, :, None] + local[:, None]
        fronts = np.bincount(where.ravel(), blocks.ravel(), count * width**2)
        fronts = fronts.reshape(count, width, width)
        empty_patch, empty = np.nonzero(self.inner == size)
        fronts[empty_patch, empty, empty] = 1
        if count == 1 and constant.any():  # the constant is in the kernel: pin an unknown
            pin = np.abs(constant[self.inner[0]]).argmax()
            fronts[0, pin, pin] *= 2

        super().__init__(fronts[:, :split, :split], fronts[:, :split, split:], definite)
        self.complements = fronts[:, split:, split:] - self.coupling.mT @ self.signed_coupling
        self.targets, rows = np.unique(self.outer.ravel(), return_inverse=True)
        entries = np.ones(len(rows)), (rows, np.arange(len(rows)))
        self.collect = sparse.csr_array(entries, shape=(len(self.targets), len(rows)))


class DissectionSolver:
    """Solve with Σ blocks, up to the constant, for ``(size, k)`` loads orthogonal to it.

    Args:
        blocks: ``(T, m, m)`` element matrices.
        numbers: ``(T, m)`` their unknowns, padded with ``size``.
        centers: ``(T, 3)`` where the elements are.
        constant: ``(size,)`` the kernel, or zero if there is none.
        definite: if not, ``negatives`` is the number of negative eigenvalues (Sylvester's law).
    """

    def __init__(
        self, blocks: Array, numbers: Array, centers: Array, constant: Array, definite: bool = True
    ) -> None:
        # An odd depth ends with two halves, whose common border is the shortest last system.
        depth = max(1, int(np.log2(len(blocks) * numbers.shape[1] / 100)) - 1 | 1)
        depth = min(depth, int(np.log2(len(blocks))) - 1 | 1)
        patches = halving_labels(centers, depth)
        self._levels: list[_Level] = []
        while numbers.size:
            self._levels.append(level := _Level(blocks, numbers, patches, constant, definite))
            blocks, numbers = vars(level).pop("complements"), level.outer
            patches = np.arange(len(blocks)) // 4
        self.negatives = sum(level.negatives for level in self._levels)

    def __call__(self, loads: Array) -> Array:
        values = np.concatenate([loads, np.zeros_like(loads[:1])])
        passed = []
        for level in self._levels:
            kept, changes = level.forward(values[level.inner])
            passed.append(kept)
            values[level.targets] -= level.collect @ changes
        for level in reversed(self._levels):
            values[level.inner] = level.backward(passed.pop(), values[level.outer])
        return values[:-1]
