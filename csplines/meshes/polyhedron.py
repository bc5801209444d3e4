"""A mesh of flat triangles in space, and refinements that keep its shape."""

from collections.abc import Callable
from functools import cached_property
from weakref import WeakValueDictionary

import numpy as np
from scipy import sparse
from scipy.spatial import KDTree

from csplines.numerics.arrays import Array, chunks, dot, norm, unit
from csplines.numerics.linalg import factorize, pinned
from csplines.numerics.topology import Topology

_SOLVERS: WeakValueDictionary["Polyhedron", Callable[[Array], Array]] = WeakValueDictionary()


class Polyhedron:
    """Flat triangles in one manifold sheet, consistently oriented.

    Refinement appends vertices on edges, so the first vertices stay the original ones.

    Attributes:
        vertices: ``(V, 3)``.
        faces: ``(F, 3)``.
        prolongation: the sparse matrix that carries values at the original vertices, linearly,
            to all vertices.
        last_step: the same, from the vertices before the last refinement.
    """

    _uncapped = False

    def __init__(self, vertices: Array, faces: Array) -> None:
        self.vertices, self.faces = vertices, faces
        self.prolongation = self.last_step = sparse.eye_array(len(vertices), format="csr")

    @cached_property
    def topology(self) -> Topology:
        return Topology(self.faces)

    @cached_property
    def sides(self) -> Array:
        """``(F, 3, 3)`` the side opposite each corner, as a vector, counterclockwise."""
        corners = self.vertices.take(self.faces, axis=0)
        return corners.take([2, 0, 1], axis=1) - corners.take([1, 2, 0], axis=1)

    @cached_property
    def areas(self) -> Array:
        return norm(np.cross(self.sides[:, 0], self.sides[:, 1])) / 2

    @cached_property
    def diameters(self) -> Array:
        return norm(self.sides).max(axis=1)

    @cached_property
    def vertex_areas(self) -> Array:
        return np.bincount(self.faces.ravel(), np.repeat(self.areas / 3, 3))

    @cached_property
    def cotangents(self) -> Array:
        """``(F, 3)`` of the angle at each corner."""
        a, b, c = self.sides.transpose(1, 0, 2)
        return np.column_stack([dot(b, c), dot(c, a), dot(a, b)]) / (-2 * self.areas[:, None])

    @cached_property
    def gradients(self) -> Array:
        """``(F, 3, 3)`` the gradient of each barycentric coordinate."""
        normals = np.cross(self.sides[:, 0], self.sides[:, 1]) / (4 * self.areas[:, None] ** 2)
        return np.cross(normals[:, None], self.sides)

    def laplacian(self) -> sparse.csr_array:
        """The cotangent matrix: the stiffness of linear elements."""
        faces = self.faces.astype(np.int32)
        where = faces[:, [1, 2, 0]].ravel(), faces[:, [2, 0, 1]].ravel()
        half = sparse.csr_array((self.cotangents.ravel() / -2, where), (len(self.vertices),) * 2)
        coupling = half + half.T
        return sparse.csr_array(coupling - sparse.diags_array(coupling.sum(axis=1)))

    def solver(self) -> Callable[[Array], Array]:
        """Its factorization, which is shared for as long as any caller holds it."""
        solve = _SOLVERS.get(self) or factorize(pinned(self.laplacian(), 0))
        return _SOLVERS.setdefault(self, solve)

    def _with(self, edges: Array, fractions: Array, faces: Array) -> "Polyhedron":
        weights = np.column_stack([1 - fractions, fractions]).ravel()
        starts = np.arange(0, edges.size + 1, 2)
        new = sparse.csr_array((weights, edges.ravel(), starts), (len(edges), len(self.vertices)))
        step = sparse.vstack([sparse.eye_array(len(self.vertices), format="csr"), new], "csr")
        finer = Polyhedron(step @ self.vertices, faces)
        finer.last_step, finer.prolongation = step, step @ self.prolongation
        return finer

    def bisected(self, marked: Array) -> "Polyhedron":
        """Halve the triangles in the mask ``marked`` at their longest edges, conformingly."""
        tail, head = self.vertices[self.topology.edges.T]
        edges, faces = self.topology.bisect(norm(head - tail), marked)
        return self._with(edges, np.full(len(edges), 0.5), faces)

    def without_caps(self) -> "Polyhedron":
        """Remove the triangles with an angle near 180°, and keep the shape.

        Such an angle stiffens any piecewise polynomial, and bisection removes it only slowly. In
        a flat region an edge flip mends it. Elsewhere the triangle is cut along its height, into
        two right triangles, which are thin but do no harm.
        """
        limit = -1.0 if len(self.faces) < 50_000 else -8.0  # cotangents of 135° and 173°
        mesh = self
        for _ in range(0 if self._uncapped else 6):
            for _ in range(max(3, 2_000_000 // len(self.faces))):
                if (flipped := mesh._flipped(limit)) is mesh:
                    break
                mesh = flipped
            if not (cut := mesh._capped_edges(limit)).any():
                break
            topology = mesh.topology
            sides = topology.sides[cut]
            caps = sides[np.arange(len(sides)), mesh.cotangents.ravel()[sides].argmin(axis=1)]
            tail, head = mesh.vertices[topology.edges[cut].T]
            tips = mesh.vertices[mesh.faces.ravel()[caps]]
            fractions = dot(tips - tail, head - tail) / dot(head - tail, head - tail)
            apex = np.where(cut[topology.face_edges], mesh.cotangents, np.inf).argmin(axis=1)
            mesh = mesh._with(topology.edges[cut], fractions, topology.split(cut, apex))
        mesh._uncapped = True
        return mesh

    def _capped_edges(self, limit: float) -> Array:
        """Mask of the edges that face too wide an angle and are far from Delaunay."""
        if self.cotangents.min() >= limit:
            return np.zeros(0, dtype=bool)
        left, right = self.cotangents.ravel()[self.topology.sides.T]
        return (np.minimum(left, right) < limit) & (left + right < limit / 2)

    def _flipped(self, limit: float) -> "Polyhedron":
        """Flip capped edges whose two faces are coplanar, as many as share no face."""
        edges = np.flatnonzero(self._capped_edges(limit))
        if not edges.size:
            return self
        topology, count = self.topology, len(self.vertices)
        sides = topology.sides[edges]
        normals = unit(np.cross(self.sides[sides // 3, 0], self.sides[sides // 3, 1]))
        keys = np.sort(self.faces.ravel()[sides], axis=1) @ [count, 1]
        present = topology.edges @ [count, 1]  # ascending
        taken = present.take(np.searchsorted(present, keys), mode="clip") == keys
        coplanar = norm(normals[:, 0] - normals[:, 1]) < 1e-4
        edges = edges[coplanar & ~taken & ~topology.on_boundary[edges]]
        if not edges.size:
            return self
        edges = np.random.default_rng(0).permutation(edges)
        beside, ranks = topology.sides[edges] // 3, np.arange(len(edges))[:, None]
        first = np.full(len(self.faces), len(edges))
        np.minimum.at(first, beside, ranks)
        edges = edges[(first[beside] == ranks).all(axis=1)]
        tips = self.faces.ravel()[topology.sides[edges]]
        distinct = np.unique(np.sort(tips, axis=1) @ [count, 1], return_index=True)[1]
        (a, b), (c, d) = topology.edges[edges[distinct]].T, tips[distinct].T
        faces = self.faces.copy()
        faces[topology.sides[edges[distinct]].T // 3] = np.array([[c, a, d], [d, b, c]]).mT
        flipped = Polyhedron(self.vertices, faces)
        flipped.prolongation = self.prolongation
        return flipped

    def refines(self, other: "Polyhedron") -> bool:
        """Whether this is ``other`` or a refinement of it."""
        original = self.vertices[: self.prolongation.shape[1]]
        same_area = np.isclose(self.areas.sum(), other.areas.sum(), rtol=1e-7, atol=0)
        return np.array_equal(original, other.vertices) and bool(same_area)

    def points(self, faces: Array, coordinates: Array) -> Array:
        """``(n, 3)`` the points with these barycentric coordinates in these faces."""
        return np.einsum("nm,nmi->ni", coordinates, self.vertices[self.faces[faces]])

    @cached_property
    def _tree(self) -> KDTree:
        return KDTree(self.vertices[self.faces].mean(axis=1))

    def locate(self, points: Array) -> tuple[Array, Array, Array]:
        """For ``(n, 3)`` points: a nearest face, the coordinates in it, and the distance."""
        faces, coordinates = np.zeros(len(points), dtype=np.int64), np.zeros_like(points)
        distances = np.full(len(points), np.inf)
        reach, near = self.diameters.max(), 1e-7 * np.sqrt(self.areas.sum())
        open_, count = np.arange(len(points)), 2
        while open_.size:
            count = min(count, len(self.faces))
            for part in chunks(len(open_), 9 * count):
                these = open_[part]
                spans, tried = self._tree.query(points[these], k=count)
                offsets = points[these, None] - self.vertices[self.faces[tried, 0]]
                weights = np.einsum("nkmi,nki->nkm", self.gradients[tried], offsets) + [1, 0, 0]
                weights = weights.clip(0) / weights.clip(0).sum(axis=2, keepdims=True)
                found = np.einsum("nkm,nkmi->nki", weights, self.vertices[self.faces[tried]])
                misses = norm(found - points[these, None])
                best = np.arange(len(these)), misses.argmin(axis=1)
                faces[these], coordinates[these] = tried[best], weights[best]
                distances[these] = misses[best]
                open_[part] = np.where((misses[best] <= near) | (spans[:, -1] > reach), -1, these)
            open_ = open_[open_ >= 0] if count < len(self.faces) else open_[:0]
            count *= 4
        return faces, coordinates, distances
