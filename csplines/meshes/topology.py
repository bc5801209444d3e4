"""How triangles join, and the checks that they make a sphere.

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
        """The half-edges in order of their edge's key, and those keys."""
        keys = np.minimum(self.tails, self.heads) << 32 | np.maximum(self.tails, self.heads)
        order = np.argsort(keys)
        return order, keys[order]

    @cached_property
    def paired(self) -> bool:
        """Whether every edge has exactly two faces."""
        _, keys = self._sorted
        even, odd = keys[::2], keys[1::2]
        return np.array_equal(even, odd) and bool((even[1:] != even[:-1]).all())

    @cached_property
    def face_counts(self) -> np.ndarray:
        """The number of faces on each half-edge's edge, (3 m,)."""
        order, keys = self._sorted
        lengths = np.diff(np.flatnonzero(np.diff(keys, prepend=-1, append=-1)))
        counts = np.empty_like(order)
        counts[order] = np.repeat(lengths, lengths)
        return counts

    @property
    def boundary(self) -> np.ndarray:
        """The half-edges that have no face on their other side."""
        return np.flatnonzero(self.face_counts == 1)

    @cached_property
    def twins(self) -> np.ndarray:
        """The other half of each half-edge, (3 m,), in a mesh that is ``paired``."""
        order, _ = self._sorted
        twins = np.empty_like(order)
        twins[order[::2]], twins[order[1::2]] = order[1::2], order[::2]
        return twins

    @cached_property
    def is_one_sheet(self) -> bool:
        """Whether the mesh is ``paired``, and any face is reached from any other across edges."""
        return self.paired and _label_neighbors(self.twins // 3)[0] == 1


def _label_neighbors(neighbors: np.ndarray) -> tuple[int, np.ndarray]:
    """Label the components of a symmetric graph given by three neighbors a node, end to end."""
    size = len(neighbors) // 3
    graph = sparse.csr_array(
        (np.ones(3 * size), neighbors.astype(np.int32), np.arange(size + 1, dtype=np.int32) * 3),
        shape=(size, size),
    )
    return connected_components(graph, directed=False)


def check_closed(vertices: np.ndarray, edges: Edges) -> None:
    """Raise an ``InputError`` unless every edge has exactly two faces."""
    if edges.paired:
        return
    boundary = edges.boundary
    crowded = np.flatnonzero(edges.face_counts > 2)
    if len(crowded):
        number = round((1 / edges.face_counts[crowded]).sum())
        first = crowded[0]
        also = f" It also has {counted(len(boundary), 'boundary edge')}." if len(boundary) else ""
        raise InputError(
            f"The mesh has {counted(number, 'non-manifold edge')}, where more than two faces meet; "
            f"the first joins {place(vertices, edges.tails[first], edges.heads[first])}.{also} "
            "Remove the extra faces or separate the sheets in a mesh editor."
        )
    tails, heads = edges.tails[boundary], edges.heads[boundary]
    rim = np.union1d(tails, heads)
    groups = len(np.unique(label_groups(len(vertices), tails, heads)[1][rim]))
    holes = len(boundary) - len(rim) + groups  # independent cycles, so that holes may touch
    raise InputError(
        f"The mesh is not closed: it has {counted(holes, 'hole')}, with "
        f"{counted(len(boundary), 'boundary edge')}; the first joins "
        f"{place(vertices, tails[0], heads[0])}. Close the surface in a mesh editor or, if its "
        "file was cut off, copy it again."
    )


def check_sphere(vertices: np.ndarray, edges: Edges, vertex_count: int) -> np.ndarray:
    """Check that a closed, connected mesh on ``vertex_count`` vertices is a sphere.

    Returns the mask (m,) of the faces that are oriented against face 0. Raises an ``InputError``
    for a non-manifold vertex, a one-sided surface or a handle.
    """
    euler = vertex_count - len(edges.faces) // 2
    # Pulling a pinched vertex apart raises the Euler characteristic, and one sheet has at most 2.
    if euler != 2 or not edges.is_one_sheet:
        _check_vertices(vertices, edges)
    against = _orient(edges)
    if euler != 2:
        genus = (2 - euler) // 2
        raise InputError(
            f"The mesh has genus {genus}: it has {counted(genus, 'handle')} (Euler characteristic "
            f"{euler}). Only genus zero maps to the sphere: cut or fill each handle first."
        )
    if vertex_count < 4:
        raise InputError("The mesh is one triangle, back to back with itself: it encloses nothing.")
    return against


def _check_vertices(vertices: np.ndarray, edges: Edges) -> None:
    """Raise an ``InputError`` if the faces around some vertex make more than one fan."""
    twins = edges.twins
    following = twins - twins % 3 + (twins + 1) % 3
    beside = np.where(edges.tails[twins] == edges.tails, twins, following)
    corners = np.arange(len(twins))
    after = corners - corners % 3 + (corners + 1) % 3
    fans, labels = label_groups(
        len(twins), np.r_[corners, after], np.r_[beside, twins + following - beside]
    )
    centers = np.empty(fans, dtype=np.int64)
    centers[labels] = edges.tails
    pinched = np.flatnonzero(np.bincount(centers) > 1)
    if len(pinched):
        number = counted(len(pinched), "non-manifold vertex", "non-manifold vertices")
        raise InputError(
            f"The mesh has {number}, where separate sheets touch in a point; the first is "
            f"{place(vertices, pinched[0])}. Give each sheet its own vertex in a mesh editor."
        )


def _orient(edges: Edges) -> np.ndarray:
    """Find the faces oriented against face 0, from the graph of the two sides of all faces."""
    size = len(edges.faces)
    clash = edges.tails[edges.twins] == edges.tails
    if not clash.any():
        return np.zeros(size, dtype=bool)
    across = edges.twins // 3
    sides, labels = _label_neighbors(np.r_[across + size * clash, across + size * ~clash])
    if sides == 1:
        raise InputError(
            "The mesh is not orientable: like a Klein bottle it has one side only, so it cannot "
            "be mapped to the sphere."
        )
    return labels[:size] != labels[0]
