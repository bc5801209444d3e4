"""Where a polyhedron's holes and handles are."""

import numpy as np
from scipy import sparse
from scipy.sparse.csgraph import breadth_first_order, dijkstra, minimum_spanning_tree

from csplines.meshes.polyhedron import Polyhedron
from csplines.meshes.topology import label_groups
from csplines.numerics.arrays import Array, norm
from csplines.numerics.topology import Topology


def euler_characteristic(mesh: Polyhedron) -> int:
    """V − E + F, which is 2 less one for each hole and two for each handle."""
    return len(mesh.vertices) - len(mesh.topology.edges) + len(mesh.faces)


def _rims(topology: Topology) -> tuple[Array, Array, Array]:
    """The boundary's edges ``(b, 2)`` as their faces run them, each one's hole, and each hole's
    first edge."""
    faces, corners = np.divmod(topology.sides[topology.on_boundary, :1], 3)
    edges = topology.faces[faces, (corners + [1, 2]) % 3]
    labels = label_groups(topology.n_vertices, *edges.T)[1][edges[:, 0]]
    _, firsts, holes = np.unique(labels, return_index=True, return_inverse=True)
    return edges, holes, firsts


def holes(mesh: Polyhedron) -> Array:
    """A vertex on the rim of each hole."""
    edges, _, firsts = _rims(mesh.topology)
    return edges[firsts].min(axis=1)


def handles(mesh: Polyhedron) -> Array:
    """A vertex at each handle.

    Grow a disc from one vertex. At each handle its rim first meets itself and parts in two; the
    two join again later, perhaps far away. The meetings are the edges that are neither in the
    tree of shortest paths, nor crossed by the spanning tree of the faces that prefers far edges.
    """
    rims, hole, firsts = _rims(mesh.topology)
    count = len(mesh.vertices)
    if euler_characteristic(mesh) + len(firsts) == 2:
        return np.zeros(0, dtype=np.int64)
    closed = Topology(np.r_[mesh.faces, np.column_stack([rims[:, ::-1], count + hole])])
    (a, b), sides = closed.edges.T, closed.sides
    lengths = np.full(len(a), mesh.diameters.sum())  # no path goes over a hole's lid
    lengths[b < count] = norm(mesh.vertices[a[b < count]] - mesh.vertices[b[b < count]])
    paths = _graph(lengths, a, b, closed.n_vertices)
    distances, parents = dijkstra(paths, directed=False, indices=0, return_predecessors=True)
    in_tree = (parents[a] == b) | (parents[b] == a)
    others = np.flatnonzero(~in_tree)
    others = others[np.argsort(-(distances[a] + distances[b] + lengths)[others])]
    left, right = sides[others].T // 3
    dual = _graph(1.0 + np.arange(len(others)), left, right, len(closed.faces))
    meetings = np.delete(others, minimum_spanning_tree(dual).data.astype(np.int64) - 1)[::-1]
    return a[meetings[_partings(sides, in_tree, meetings)]]


def _graph(weights: Array, first: Array, second: Array, size: int) -> sparse.csr_array:
    ends = first.astype(np.int32), second.astype(np.int32)
    return sparse.csr_array((weights, ends), shape=(size, size))


def _partings(sides: Array, in_tree: Array, meetings: Array) -> list[int]:
    """Which of the meetings, taken in turn, part a rim in two; the rest join two rims."""
    every, across = np.arange(sides.size), np.empty(sides.size, dtype=np.int64)
    across[sides] = np.where(in_tree[:, None], sides, sides[:, ::-1])
    steps = _graph(np.ones(sides.size), every, across - across % 3 + (across + 1) % 3, sides.size)
    along = np.argsort(breadth_first_order(steps, 0, return_predecessors=False))  # round the tree
    rims = [np.argsort(along[sides[meetings]].ravel())]  # meeting m has the ends 2m and 2m + 1
    rim_of, partings = np.zeros(2 * len(meetings), dtype=np.int64), []
    for m in range(len(meetings)):
        first, second = (rims[rim_of[end]] for end in (2 * m, 2 * m + 1))
        i, j = np.argmax(first == 2 * m), np.argmax(second == 2 * m + 1)
        if first is second:
            partings.append(m)
            new = np.split(np.roll(first, -i), [(j - i) % len(first)])
        else:
            new = [np.r_[np.roll(first, -i), np.roll(second, -j)]]
        rims[rim_of[2 * m]] = rims[rim_of[2 * m + 1]] = first[:0]
        for rim in new:
            rim_of[rim] = len(rims)
            rims.append(rim.copy())
    return partings
