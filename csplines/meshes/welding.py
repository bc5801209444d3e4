"""Closing the gaps that have no area: seams of duplicate vertices, and cracks."""

import numpy as np
from scipy.spatial import KDTree

from csplines.meshes.measures import Frame
from csplines.meshes.topology import Edges, label_groups

_GAPS = (1e-6, 1e-5, 2e-4)  # tried in turn, in units of half the mesh's extent
_EDGE_SHARE = 0.05  # a gap is also small against the edges beside it, so a small hole stays one
_NEIGHBORS = 8
_STITCH_ROUNDS = 32  # each one halves the cracked edges


def first_equal_row(rows: np.ndarray) -> np.ndarray:
    """For each row of an (n, k) array, the number of the first row equal to it, (n,)."""
    order = np.lexsort(rows.T)
    ordered = rows[order]
    new = np.ones(len(rows), dtype=bool)
    new[1:] = (ordered[1:] != ordered[:-1]).any(axis=1)
    first = np.empty_like(order)
    first[order] = order[new][np.cumsum(new) - 1]
    return first


def proper_faces(faces: np.ndarray) -> np.ndarray:
    """Drop the triangles that name a vertex twice."""
    a, b, c = faces.T
    proper = (a != b) & (b != c) & (c != a)
    return faces if proper.all() else faces[proper]


def distinct_faces(faces: np.ndarray) -> np.ndarray:
    """Drop the triangles that have the vertices of an earlier one, in any order."""
    distinct = first_equal_row(np.sort(faces, axis=1)) == np.arange(len(faces))
    return faces if distinct.all() else faces[distinct]


def weld(frame: Frame, edges: Edges) -> tuple[Edges, np.ndarray]:
    """Merge the boundary vertices that coincide, exactly or up to rounding.

    Returns the welded mesh, and for each vertex the earliest one that it was merged with, (n,).
    Vertices off the boundary are left alone, so sheets that merely touch stay apart.
    """
    target = np.arange(len(frame.points))
    for gap in (0.0, *_GAPS):
        boundary = edges.boundary
        if len(boundary) == 0:
            break
        ends = np.stack([edges.tails[boundary], edges.heads[boundary]])
        rim = np.flatnonzero(np.bincount(ends.reshape(-1)))
        if gap == 0:
            first = first_equal_row(frame.points[rim])
        else:
            lengths = np.linalg.norm(frame.points[ends[0]] - frame.points[ends[1]], axis=1)
            longest = np.zeros(len(target))
            np.maximum.at(longest, ends.reshape(-1), np.tile(lengths, 2))
            reach = np.clip(_EDGE_SHARE * longest[rim], _GAPS[0], max(gap, frame.rounding))
            first = _first_nearby(frame.points[rim], reach)
        if (first != np.arange(len(rim))).any():
            step = np.arange(len(target))
            step[rim] = rim[first]
            target = step[target]
            edges = Edges(proper_faces(step[edges.faces]))
    return edges, target


def _first_nearby(points: np.ndarray, reach: np.ndarray) -> np.ndarray:
    """For each point, the first of the cluster of points within each other's reach."""
    tree = KDTree(points)
    distances, neighbors = tree.query(points, _NEIGHBORS, distance_upper_bound=reach.max())
    rows, columns = np.nonzero(distances <= reach[:, None])
    others = neighbors[rows, columns]
    mutual = distances[rows, columns] <= reach[others]
    labels = label_groups(len(points), rows[mutual], others[mutual])[1]
    return np.unique(labels, return_index=True)[1][labels]


def stitch(frame: Frame, edges: Edges) -> Edges:
    """Split the faces whose boundary edge runs through another boundary vertex (a T-junction)."""
    points = frame.points
    for _ in range(_STITCH_ROUNDS):
        boundary = edges.boundary
        if len(boundary) == 0:
            break
        tails, heads = edges.tails[boundary], edges.heads[boundary]
        rim = np.union1d(tails, heads)
        middles, sides = (points[tails] + points[heads]) / 2, points[heads] - points[tails]
        lengths = np.linalg.norm(sides, axis=1, keepdims=True)
        distances, nearest = KDTree(points[rim]).query(middles, k=min(_NEIGHBORS, len(rim)))
        rows, columns = np.nonzero(distances < lengths / 2 - frame.flat_height(lengths))
        inner, lengths = rim[nearest[rows, columns]], lengths[rows, 0]
        doubled = np.linalg.norm(np.cross(points[inner] - middles[rows], sides[rows]), axis=1)
        on_edge = doubled <= frame.flat_height(lengths) * lengths
        on_edge &= (edges.faces[boundary[rows] // 3] != inner[:, None]).all(axis=1)
        split, first = np.unique(boundary[rows[on_edge]] // 3, return_index=True)
        if len(split) == 0:
            break
        corner, inner = boundary[rows[on_edge]][first] % 3, inner[on_edge][first]
        faces, halves = edges.faces.copy(), edges.faces[split]
        faces[split, corner] = halves[np.arange(len(split)), (corner + 1) % 3] = inner
        edges = Edges(np.vstack([faces, halves]))
    return edges
