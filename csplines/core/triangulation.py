"""Triangulations of the unit sphere (the paper's Section 3.1)."""

from functools import cached_property

import numpy as np
from numpy.typing import ArrayLike
from scipy.spatial import ConvexHull, KDTree

from csplines.errors import InputError, check_integer
from csplines.numerics import arrays
from csplines.numerics.arrays import Array, chunks, dot, frozen, norm, unit
from csplines.numerics.topology import Topology, check_closed

MAX_LEVEL = 7
MIN_DIAMETER = 1e-12  # a triangle any smaller is lost in the rounding of its corners


def determinants(corners: Array) -> Array:
    """det V of ``(T, 3, 3)`` corners, from differences so that tiny triangles keep their digits."""
    (x, y, z), (u, v, w) = (corners[:, 1] - corners[:, 0]).T, (corners[:, 2] - corners[:, 0]).T
    return dot(corners[:, 0], np.stack([y * w - z * v, z * u - x * w, x * v - y * u], axis=1))


def spherical_areas(corners: Array) -> Array:
    """Signed areas of spherical triangles (Van Oosterom and Strackee's formula)."""
    cosines = dot(corners, corners[:, [1, 2, 0]]).sum(axis=1)
    return 2 * np.arctan2(determinants(corners), 1 + cosines)


def hull_faces(vertices: Array) -> Array:
    """The Delaunay triangles of points on the sphere, counterclockwise from outside."""
    return _outward(vertices, ConvexHull(vertices).simplices.astype(np.int64))


def _outward(vertices: Array, faces: Array) -> Array:
    return np.where(determinants(vertices[faces])[:, None] < 0, faces[:, ::-1], faces)


class SphericalTriangulation:
    """Spherical triangles that cover the unit sphere exactly once.

    Args:
        vertices: ``(V, 3)`` points of the unit sphere.
        faces: ``(T, 3)`` vertex numbers from 0, in either orientation.

    Raises:
        InputError: for gaps, overlaps, flat triangles or unused vertices.
    """

    def __init__(self, vertices: ArrayLike, faces: ArrayLike) -> None:
        points = arrays.as_sphere_points(vertices, "vertices")
        numbers = arrays.as_real("faces", faces)
        if points.ndim != 2 or numbers.ndim != 2 or numbers.shape[1] != 3 or not numbers.size:
            raise InputError(
                "vertices must have shape (V, 3) and faces shape (T, 3), not "
                f"{points.shape} and {numbers.shape}."
            )
        if not np.all((numbers == np.round(numbers)) & (numbers >= 0) & (numbers < len(points))):
            raise InputError(f"faces must hold whole vertex numbers from 0 to {len(points) - 1}.")
        self.vertices = frozen(points)
        self.faces = frozen(_outward(points, numbers.astype(np.int64)))
        _check_cover(self.vertices, self.faces)

    @classmethod
    def trusted(cls, vertices: Array, faces: Array) -> "SphericalTriangulation":
        """Wrap arrays that are a counterclockwise triangulation by construction, unchecked."""
        self = cls.__new__(cls)
        self.vertices, self.faces = frozen(vertices), frozen(faces)
        return self

    def __repr__(self) -> str:
        return (
            f"SphericalTriangulation({len(self.vertices):,} vertices, {len(self.faces):,} "
            f"triangles, mesh size {self.mesh_size:.3g})"
        )

    @cached_property
    def topology(self) -> Topology:
        return Topology(self.faces)

    @property
    def edges(self) -> Array:
        """``(E, 2)`` vertex numbers."""
        return self.topology.edges

    @cached_property
    def corners(self) -> Array:
        """``(T, 3, 3)``: ``corners[t, m]`` is corner ``m`` of triangle ``t``, so Vᵀ."""
        return self.vertices[self.faces]

    @cached_property
    def barycentric_matrices(self) -> Array:
        """``(T, 3, 3)`` the matrices V⁻¹ that take a point to its barycentric coordinates."""
        after, before = self.corners[:, [1, 2, 0]], self.corners[:, [2, 0, 1]]
        return np.cross(after, before - after) / determinants(self.corners)[:, None, None]

    @cached_property
    def edge_lengths(self) -> Array:
        """``(E,)`` geodesic lengths."""
        a, b = self.vertices[self.edges.T]
        return 2 * np.arctan2(norm(a - b), norm(a + b))

    @property
    def diameters(self) -> Array:
        """``(T,)`` the longest edge of each triangle."""
        return self.edge_lengths[self.topology.face_edges].max(axis=1)

    @property
    def mesh_size(self) -> float:
        """The longest geodesic edge, the paper's ``|△|``."""
        return float(self.edge_lengths.max())

    @property
    def smallest_angle(self) -> float:
        """The smallest angle of any triangle, in radians."""
        normals = unit(self.barycentric_matrices)
        return float(np.arccos(np.max(-dot(normals, normals[:, [1, 2, 0]]))))

    def refine(self, marked: Array | None = None) -> "SphericalTriangulation":
        """Cut every triangle in four, or bisect those in the mask ``marked``, conformingly."""
        if marked is None:
            edges, faces = self.edges, self.topology.quarter()
        elif np.shape(marked) != (len(self.faces),) or np.asarray(marked).dtype != bool:
            raise InputError(f"marked must be {len(self.faces)} booleans, one for each triangle.")
        else:
            edges, faces = self.topology.bisect(self.edge_lengths, marked)
        midpoints = unit(self.vertices[edges].sum(axis=1))
        return self.trusted(np.concatenate([self.vertices, midpoints]), faces)

    def barycentric(self, triangles: Array, points: Array) -> Array:
        """``(n, 3)`` spherical barycentric coordinates b = V⁻¹x of point i in triangle i."""
        offsets = points - self.vertices[self.faces[triangles, 0]]
        coordinates = np.einsum("nij,nj->ni", self.barycentric_matrices[triangles], offsets)
        coordinates[:, 0] += 1
        return coordinates

    @cached_property
    def _tree(self) -> KDTree:
        return KDTree(unit(self.corners.sum(axis=1)))

    def locate(self, points: Array) -> tuple[Array, Array]:
        """The triangle that holds each of ``(n, 3)`` points, and the coordinates in it.

        All points walk at once from the nearest centroid, across the side they lie beyond.
        """
        triangles = self._tree.query(points)[1]
        coordinates = self.barycentric(triangles, points)
        lost = np.arange(len(points))
        for _ in range(60):
            lost = lost[coordinates[lost].min(axis=1, initial=0) < -1e-12]
            if not lost.size:
                return triangles, coordinates
            beyond = coordinates[lost].argmin(axis=1)
            triangles[lost] = self.topology.neighbors[triangles[lost], beyond]
            coordinates[lost] = self.barycentric(triangles[lost], points[lost])
        # A walk can circle in a mesh that is not Delaunay: try every triangle instead.
        for part in chunks(len(lost), self.faces.size):
            everywhere = self.barycentric_matrices @ points[lost[part]].T
            triangles[lost[part]] = everywhere.min(axis=1).argmax(axis=0)
        return triangles, self.barycentric(triangles, points)


def check_triangulation(value: object) -> None:
    if not isinstance(value, SphericalTriangulation):
        raise InputError(f"Pass a SphericalTriangulation, such as icosphere(2), not {value!r:.60}.")


def _check_cover(vertices: Array, faces: Array) -> None:
    corners = vertices[faces]
    longest = norm(corners - corners[:, [1, 2, 0]]).max(axis=1)
    flat = np.flatnonzero(determinants(corners) <= 1e-9 * longest**2)
    if flat.size:
        raise InputError(
            f"{flat.size} triangle(s) are flat, first triangle {flat[0]}: its corners lie on one "
            "great circle. Move a vertex or flip an edge."
        )
    check_closed(faces, len(vertices))
    covers = round(spherical_areas(corners).sum() / (4 * np.pi))
    if covers != 1:
        raise InputError(f"Triangles overlap: they cover the sphere {covers} times, not once.")


def icosphere(level: int) -> SphericalTriangulation:
    """The icosahedron with its triangles cut in four ``level`` times: 20·4^level triangles.

    Raises:
        InputError: unless ``level`` is a whole number from 0 to 7.
    """
    level = check_integer("level", level, 0, MAX_LEVEL)
    golden = (1 + np.sqrt(5)) / 2
    rectangle = np.array([[a, b, 0] for b in (golden, -golden) for a in (-1, 1)])
    vertices = unit(np.concatenate([np.roll(rectangle, turn, axis=1) for turn in range(3)]))
    faces = hull_faces(vertices)
    # A fixed order of faces and corners, so that nothing depends on Qhull's.
    turn = (faces.argmin(axis=1)[:, None] + np.arange(3)) % 3
    faces = np.unique(np.take_along_axis(faces, turn, axis=1), axis=0)
    triangulation = SphericalTriangulation.trusted(vertices, faces)
    for _ in range(level):
        triangulation = triangulation.refine()
    return triangulation
