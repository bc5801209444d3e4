"""Edges of a triangle mesh, and its refinement, on the sphere or in space."""

from functools import cached_property

import numpy as np

from csplines.errors import InputError
from csplines.numerics.arrays import Array


class Topology:
    """Who touches whom in a manifold, consistently oriented triangle mesh.

    Side ``3 * t + m`` is the side of triangle ``t`` that lies opposite its corner ``m``.

    Attributes:
        faces: ``(T, 3)`` vertex numbers.
        edges: ``(E, 2)`` vertex numbers, the smaller first.
        sides: ``(E, 2)`` the two sides that make each edge; the first runs along it. An edge of
            the boundary has its one side twice.
        on_boundary: ``(E,)`` the mask of those edges.
        face_edges: ``(T, 3)`` the edge opposite each corner.
    """

    def __init__(self, faces: Array) -> None:
        tail, head = faces[:, [1, 2, 0]].ravel(), faces[:, [2, 0, 1]].ravel()
        self.faces = faces
        self.n_vertices = int(faces.max()) + 1
        keys = np.minimum(tail, head, dtype=np.int64) * self.n_vertices + np.maximum(tail, head)
        order = np.argsort(2 * keys + (tail > head))
        starts = np.flatnonzero(np.diff(keys[order], prepend=-1, append=-1))
        self.sides = np.column_stack([order[starts[:-1]], order[starts[1:] - 1]])
        self.on_boundary = np.diff(starts) == 1
        self.edges = np.column_stack(np.divmod(keys[self.sides[:, 0]], self.n_vertices))
        face_edges = np.empty(faces.size, dtype=np.int64)
        face_edges[self.sides] = np.arange(len(self.sides))[:, None]
        self.face_edges = face_edges.reshape(-1, 3)

    @cached_property
    def neighbors(self) -> Array:
        """``(T, 3)`` the triangle across the side opposite each corner."""
        neighbors = np.empty(self.faces.size, dtype=np.int64)
        neighbors[self.sides] = self.sides[:, ::-1] // 3
        return neighbors.reshape(-1, 3)

    def quarter(self) -> Array:
        """Faces after cutting every triangle in four. New vertex ``e`` halves edge ``e``."""
        a, b, c = self.faces.T
        bc, ca, ab = (self.n_vertices + self.face_edges).T
        return np.stack([a, ab, ca, b, bc, ab, c, ca, bc, ab, bc, ca], axis=1).reshape(-1, 3)

    def bisect(self, lengths: Array, marked: Array) -> tuple[Array, Array]:
        """Halve the marked triangles at their longest edges, and neighbours until all conform.

        Longest-edge bisection (Rivara) never takes an angle below half the smallest one
        that the mesh started with.

        Args:
            lengths: ``(E,)`` edge lengths.
            marked: ``(T,)`` mask of the triangles to halve.

        Returns:
            The edges to put a new vertex on, as vertex pairs, and the new faces.
        """
        apex = lengths[self.face_edges].argmax(axis=1)
        longest = self.face_edges[np.arange(len(apex)), apex]
        cut = np.zeros(len(self.edges), dtype=bool)
        new = longest[marked]
        while new.size:
            cut[new] = True
            wanted = longest[self.sides[new].ravel() // 3]
            new = np.unique(wanted[~cut[wanted]])
        return self.edges[cut], self.split(cut, apex)

    def split(self, cut: Array, apex: Array) -> Array:
        """Faces after a vertex is put on each ``cut`` edge, numbered in the edges' order.

        A triangle with any cut edge must have the one opposite its corner ``apex`` cut.
        """
        turn = (apex[:, None] + np.arange(3)) % 3
        middle = np.where(cut, self.n_vertices + np.cumsum(cut) - 1, -1)
        a, b, c = np.take_along_axis(self.faces, turn, axis=1).T
        bc, ca, ab = middle[np.take_along_axis(self.face_edges, turn, axis=1)].T
        pieces = [
            ((a, b, c), bc < 0),
            ((a, b, bc), (bc >= 0) & (ab < 0)),
            ((a, ab, bc), ab >= 0),
            ((ab, b, bc), ab >= 0),
            ((a, bc, c), (bc >= 0) & (ca < 0)),
            ((a, bc, ca), ca >= 0),
            ((ca, bc, c), ca >= 0),
        ]
        return np.concatenate([np.column_stack(corners)[keep] for corners, keep in pieces])


def check_closed(faces: Array, count: int) -> None:
    """Check that each edge is run once in each direction, and all ``count`` vertices are used."""
    tail, head = faces.ravel(), faces[:, [1, 2, 0]].ravel()
    keys, counts = np.unique(tail * count + head, return_counts=True)
    if counts.max() > 1:
        a, b = divmod(int(keys[counts.argmax()]), count)
        raise InputError(
            f"Triangles overlap: two lie on the same side of {np.sum(counts > 1)} edge(s), first "
            f"the edge from vertex {a} to {b}. Remove repeated triangles and undo folds."
        )
    alone = np.flatnonzero(~np.isin(head * count + tail, keys))
    if alone.size:
        raise InputError(
            f"The triangulation has gaps: {alone.size} edge(s) belong to one triangle only, first "
            f"the edge from vertex {tail[alone[0]]} to {head[alone[0]]}. Fill the gaps, and let "
            "neighbouring triangles share whole edges and their vertex numbers."
        )
    unused = np.flatnonzero(np.bincount(tail, minlength=count) == 0)
    if unused.size:
        raise InputError(f"{unused.size} vertices are unused, such as {unused[0]}. Remove them.")
