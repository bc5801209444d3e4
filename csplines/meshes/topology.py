"""How triangles join, and the checks that they make a surface.

Half-edge ``3 f + c`` runs from corner ``c`` of face ``f`` to the next corner.
"""

from functools import cached_property

import numpy as np
from scipy import sparse
from scipy.sparse.csgraph import connected_components

from csplines.errors import InputError
from csplines.meshes.wording import counted, place


def label_groups(size: int, first: np.ndarray, second: np.ndarray) -> tuple[int, np.ndarray]:
    """Count and label the groups of ``size`` items when ``first[i]`` is tied to ``second[i]``."""
    ties = sparse.coo_array((np.ones(len(first), dtype=bool), (first, second)), shape=(size, size))
    return connected_components(ties, directed=False)


class Edges:
    """The half-edges of triangles (m, 3), grouped into edges by one sort."""

    def __init__(self, faces: np.ndarray) -> None:
        self.faces = faces
        self.tails = faces.reshape(-1)
        self.heads = faces[:, [1, 2, 0]].reshape(-1)

    @cached_property
    def _sorted(self) -> tuple[np.ndarray, np.ndarray]:
        """The half-edges in order of their edge, and where in that order each edge starts."""
        keys = np.minimum(self.tails, self.heads) << 32 | np.maximum(self.tails, self.heads)
        order = np.argsort(keys)
        return order, np.flatnonzero(np.diff(keys[order], prepend=-1, append=-1))

    @cached_property
    def paired(self) -> bool:
        """Whether every edge has exactly two faces."""
        return bool(np.all(np.diff(self._sorted[1]) == 2))

    @property
    def manifold(self) -> bool:
        """Whether no edge has more."""
        return bool(np.all(np.diff(self._sorted[1]) <= 2))

    @cached_property
    def face_counts(self) -> np.ndarray:
        """The number of faces on each half-edge's edge, (3 m,)."""
        order, starts = self._sorted
        counts = np.empty_like(order)
        counts[order] = np.repeat(np.diff(starts), np.diff(starts))
        return counts

    @property
    def boundary(self) -> np.ndarray:
        """The half-edges that have no face on their other side."""
        return np.flatnonzero(self.face_counts == 1)

    @cached_property
    def twins(self) -> np.ndarray:
        """The next half-edge on the same edge, in a cycle, (3 m,): on the boundary, itself."""
        order, starts = self._sorted
        twins = np.empty_like(order)
        twins[order] = np.roll(order, -1)
        twins[order[starts[1:] - 1]] = order[starts[:-1]]
        return twins

    @cached_property
    def sheets(self) -> tuple[int, np.ndarray]:
        """Count and label, (m,), the groups of faces that are joined across edges."""
        return label_groups(len(self.faces), np.arange(self.faces.size) // 3, self.twins // 3)

    @property
    def is_one_sheet(self) -> bool:
        """Whether the mesh is ``paired``, and any face is reached from any other across edges."""
        return self.paired and self.sheets[0] == 1


def check_manifold(vertices: np.ndarray, edges: Edges, given: Edges) -> None:
    """Refuse an edge with over two faces. The message counts in the mesh as it was ``given``."""
    if edges.manifold:
        return
    first = int(np.argmax(edges.face_counts > 2))
    counts, when = given.face_counts, ""
    if given.manifold:
        counts, when = edges.face_counts, " once its seams are closed"
    number, boundary = round((1 / counts[counts > 2]).sum()), np.sum(counts == 1)
    also = f" It also has {counted(boundary, 'boundary edge')}." if boundary else ""
    raise InputError(
        f"The mesh has {counted(number, 'non-manifold edge')}{when}, where more than two faces "
        f"meet; one joins {place(vertices, edges.tails[first], edges.heads[first])}.{also} "
        "Remove the extra faces or separate the sheets in a mesh editor."
    )


def split_pinches(edges: Edges, count: int) -> tuple[np.ndarray, np.ndarray]:
    """Give each further fan of faces around a vertex a new vertex, numbered from ``count``.

    Returns the new faces, and the vertex that each new one copies.
    """
    twins, corners = edges.twins, np.arange(edges.faces.size)
    after = corners - corners % 3 + (corners + 1) % 3
    beside = np.where(edges.tails[twins] == edges.tails, twins, after[twins])
    ties = np.r_[corners, after], np.r_[beside, twins + after[twins] - beside]
    fans, labels = label_groups(len(twins), *ties)
    centers = np.empty(fans, dtype=np.int64)
    centers[labels] = edges.tails
    further = np.delete(np.arange(fans), np.unique(centers, return_index=True)[1])
    copied, centers[further] = centers[further], count + np.arange(len(further))
    return centers[labels].reshape(-1, 3), copied


def against_first(edges: Edges) -> np.ndarray:
    """Find the faces oriented against face 0, from the graph of the two sides of all faces."""
    size = len(edges.faces)
    clash = (edges.tails[edges.twins] == edges.tails) & (edges.twins != np.arange(3 * size))
    if not clash.any():
        return np.zeros(size, dtype=bool)
    across = edges.twins // 3
    beside = np.r_[across + size * clash, across + size * ~clash]
    sides, labels = label_groups(2 * size, np.arange(6 * size) // 3, beside)
    if sides == 1:
        raise InputError(
            "The mesh is not orientable: like a Möbius band or a Klein bottle it has one side "
            "only. Look in a mesh editor for sheets that were joined with a twist."
        )
    return labels[:size] != labels[0]


def check_closed(vertices: np.ndarray, edges: Edges) -> None:
    """Raise an ``InputError`` unless every edge has exactly two faces."""
    check_manifold(vertices, edges, edges)
    if not edges.paired:
        raise InputError(f"There is a hole at {place(vertices, edges.tails[edges.boundary[0]])}.")


def check_sphere(vertices: np.ndarray, edges: Edges, vertex_count: int) -> np.ndarray:
    """`against_first`, for a closed mesh that must be a sphere."""
    if not edges.is_one_sheet or vertex_count - len(edges.faces) // 2 != 2:
        raise InputError("The mesh is no sphere: it has a handle, or a pinched vertex.")
    return against_first(edges)
