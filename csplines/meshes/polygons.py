"""Polygon meshes as they arrive, their validation, and their triangulation."""

from __future__ import annotations

from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np

from csplines.errors import InputError
from csplines.meshes.limits import check_size
from csplines.meshes.wording import counted, place

_MISCOUNTED = "The file is cut off or damaged: its lists of corners do not match their counts."
_FLAT = 1e-6  # a triangle with less than this share of its polygon's area is avoided


@dataclass(frozen=True)
class Polygons:
    """Faces of any size: ``corners`` lists their vertex numbers end to end, ``sizes`` is (m,)."""

    corners: np.ndarray
    sizes: np.ndarray

    @classmethod
    def from_rows(cls, rows: np.ndarray) -> Polygons:
        """Wrap an (m, size) array."""
        return cls(rows.reshape(-1), np.full(len(rows), rows.shape[1]))

    @classmethod
    def from_runs(cls, values: np.ndarray, starts: np.ndarray, sizes: np.ndarray) -> Polygons:
        """Take face ``i`` from ``values[starts[i] : starts[i] + sizes[i]]``."""
        return cls(values[runs(starts, sizes)], sizes)

    @classmethod
    def from_counted(cls, values: np.ndarray, count: float) -> Polygons:
        """Read ``count`` faces, each led by its size. They must fill ``values`` exactly."""
        width = int(len(values) // count) if count > 0 else 0
        if width and width * count == len(values) and (values[::width] == width - 1).all():
            return cls.from_rows(values.reshape(-1, width)[:, 1:])
        listed, starts, position = values.tolist(), [], 0
        while position < len(listed) and listed[position] >= 0 and listed[position] % 1 == 0:
            starts.append(position)
            position += int(listed[position]) + 1
        if (len(starts), position) != (count, len(listed)):
            raise InputError(_MISCOUNTED)
        return cls.from_runs(values, np.array(starts, int) + 1, values[starts].astype(np.int64))

    @classmethod
    def from_ends(cls, corners: np.ndarray, ends: np.ndarray) -> Polygons:
        """Cut ``corners`` into faces at ``ends``, the last of which is their number."""
        sizes = np.diff(ends.astype(float), prepend=0)
        if not (sizes == abs(sizes.round())).all() or sizes.sum() != len(corners):
            raise InputError(_MISCOUNTED)
        return cls(corners, sizes.astype(np.int64))

    @classmethod
    def from_strips(cls, strips: Polygons) -> Polygons:
        """Unroll triangle strips, in which every three consecutive corners make a face."""
        counts = np.maximum(strips.sizes - 2, 0)
        first = runs(strips.starts, counts)
        odd = (first - np.repeat(strips.starts, counts)) % 2
        return cls.from_rows(strips.corners[np.stack([first + odd, first + 1 - odd, first + 2], 1)])

    @classmethod
    def join(cls, parts: list[Polygons]) -> Polygons:
        """Put several sets of faces end to end."""
        none = np.zeros(0, dtype=np.int64)
        corners = np.concatenate([none, *(part.corners for part in parts)])
        return cls(corners, np.concatenate([none, *(part.sizes for part in parts)]))

    @property
    def starts(self) -> np.ndarray:
        """Where each face begins in ``corners``, (m,)."""
        return np.cumsum(self.sizes) - self.sizes

    def select(self, chosen: np.ndarray) -> Polygons:
        """The faces that a mask or a list of numbers picks."""
        return self.from_runs(self.corners, self.starts[chosen], self.sizes[chosen])


class RawMesh(NamedTuple):
    """A mesh as a file or another library holds it, before any repair."""

    vertices: np.ndarray
    polygons: Polygons
    notes: tuple[str, ...] = ()  # what the reader had to mend, a sentence each
    structure: str | None = None  # GIfTI's AnatomicalStructurePrimary


def runs(starts: np.ndarray, sizes: np.ndarray, step: int = 1) -> np.ndarray:
    """Concatenate ``start + step * arange(size)`` over the pairs."""
    shifts = np.repeat(starts - step * (np.cumsum(sizes) - sizes), sizes)
    return shifts + step * np.arange(sizes.sum())


def checked_vertices(vertices: Any) -> np.ndarray:
    """Return finite float64 coordinates, (n, 3), or raise an ``InputError``."""
    try:
        points = np.asarray(vertices)
        if points.dtype.kind not in "fiuO":
            raise TypeError
        with np.errstate(invalid="ignore"):  # a signaling NaN is reported below
            points = np.ascontiguousarray(points, dtype=np.float64)
    except (TypeError, ValueError):
        raise InputError("vertices must be an array of real numbers of shape (n, 3).") from None
    if points.size == 0:
        raise InputError("The mesh is empty: it has no vertices.")
    if points.ndim != 2 or points.shape[1] != 3:
        raise InputError(f"vertices must have shape (n, 3), not {points.shape}.")
    check_size(vertices=len(points))
    if not np.isfinite(points).all():
        bad = np.flatnonzero(~np.isfinite(points).all(axis=1))
        raise InputError(
            f"The mesh has {counted(len(bad), 'vertex', 'vertices')} with a coordinate that is not "
            f"finite (NaN or infinite); the first is {place(points, bad[0])}. Export it again."
        )
    return points


def checked_polygons(faces: Any, vertex_count: int) -> Polygons:
    """Return an array or a ragged list of faces as int64 polygons, or raise an ``InputError``."""
    polygons = faces if isinstance(faces, Polygons) else _as_polygons(faces)
    corners, sizes = polygons.corners, polygons.sizes
    if len(sizes) == 0:
        raise InputError(
            "The mesh has no faces: it is a point cloud, or its file is cut off. "
            "A surface mesh is needed."
        )
    if sizes.min() < 3:
        face = int(np.argmax(sizes < 3))
        raise InputError(
            f"Face {face} (counting from 0) has {counted(sizes[face], 'corner')}; "
            "a face needs at least 3."
        )
    check_size(faces=len(corners) - 2 * len(sizes))
    kind = corners.dtype.kind
    if kind not in "iuf" or (kind == "f" and not (corners == np.round(corners)).all()):
        raise InputError("Faces must hold whole vertex numbers.")
    low, high = corners.min(), corners.max()
    if low < 0 or high >= vertex_count:
        bad = np.flatnonzero((corners < 0) | (corners >= vertex_count))
        face = int(np.searchsorted(np.cumsum(sizes), bad[0], side="right"))
        hint = " They seem to count from 1: subtract 1." if (low, high) == (1, vertex_count) else ""
        raise InputError(
            f"Face {face} refers to vertex {corners[bad[0]]:.0f} (both counting from 0), but the "
            f"vertex numbers run from 0 to {vertex_count - 1}.{hint}"
        )
    return Polygons(corners.astype(np.int64, copy=False), sizes)


def _as_polygons(faces: Any) -> Polygons:
    try:
        rows = np.asarray(faces)
    except ValueError:  # ragged
        rows = np.empty(1, dtype=object)
    if rows.size == 0:
        return Polygons.join([])
    if rows.dtype != object:
        if rows.ndim != 2:
            raise InputError(
                f"faces must have shape (m, 3), or be a list of polygons, not shape {rows.shape}."
            )
        if rows.shape[0] == 3 and rows.shape[1] > 4:
            raise InputError(f"faces has shape {rows.shape}: transpose it, to one face a row.")
        return Polygons.from_rows(rows)
    try:
        corners = np.array([corner for face in faces for corner in face])
        if corners.ndim != 1:
            raise ValueError
        return Polygons(corners, np.array([len(face) for face in faces]))
    except (TypeError, ValueError):
        raise InputError("faces must be a list of polygons: lists of vertex numbers.") from None


def triangulate(vertices: np.ndarray, polygons: Polygons) -> np.ndarray:
    """Split every polygon into triangles that stay inside it; returns (m, 3), in face order.

    A polygon becomes the fan from its first corner whenever that is a valid split.
    """
    if len(polygons.corners) == 3 * len(polygons.sizes):
        return polygons.corners.reshape(-1, 3)
    counts = polygons.sizes - 2
    triangles = np.empty((counts.sum(), 3), dtype=np.int64)
    starts, targets = polygons.starts, np.cumsum(counts) - counts
    for size in np.unique(polygons.sizes):
        chosen = polygons.sizes == size
        rings = polygons.corners[starts[chosen, None] + np.arange(size)]
        triangles[targets[chosen, None] + np.arange(size - 2)] = _split(vertices, rings)
    return triangles


def _split(vertices: np.ndarray, rings: np.ndarray) -> np.ndarray:
    """Triangulate polygons of one size, (m, size), into (m, size - 2, 3)."""
    size = rings.shape[1]
    fan = np.stack([np.zeros(size - 2, int), np.arange(1, size - 1), np.arange(2, size)], axis=1)
    triangles = rings[:, fan]
    if size == 3:
        return triangles
    pending = np.arange(len(rings))
    for apex in range(min(size, 6)):
        turned = np.roll(rings[pending], -apex, axis=1)
        spokes = vertices[turned[:, 1:]] - vertices[turned[:, :1]]
        normals = np.cross(spokes[:, :-1], spokes[:, 1:])
        total = normals.sum(axis=1, keepdims=True)
        forward = (normals * total).sum(axis=2) > _FLAT * (total * total).sum(axis=2)
        # A repeated corner, as in a triangle stored as a quad, gives a face that is dropped later.
        repeated = (turned[:, 1:-1] == turned[:, 2:]) | (turned[:, 2:] == turned[:, :1])
        valid = (forward | repeated).all(axis=1)
        triangles[pending[valid]] = turned[valid][:, fan]
        pending = pending[~valid]
    for polygon in pending:
        triangles[polygon] = rings[polygon][_clip_ears(vertices[rings[polygon]])]
    return triangles


def _clip_ears(points: np.ndarray) -> np.ndarray:
    """Triangulate one non-convex polygon, (size, 3); returns corner numbers, (size - 2, 3)."""
    points = points - points.mean(axis=0)
    x, y = np.linalg.svd(points, full_matrices=False)[2][:2] @ points.T
    ring = x + 1j * y
    area = (ring.conj() * np.roll(ring, -1)).imag.sum()
    if area < 0:
        ring = ring.conj()
    margin = _FLAT * abs(area) / len(ring)
    left, triangles, tip = list(range(len(ring))), [], 0
    while len(left) > 3:
        for _ in left:  # a polygon that crosses itself may have no ear: then any corner goes
            tip = (tip + 1) % len(left)
            ear = [left[tip - 1], left[tip], left[(tip + 1) % len(left)]]
            if _is_ear(ring[ear], ring[left], margin):
                break
        triangles.append(ear)
        del left[tip]
    return np.array([*triangles, left])


def _is_ear(ear: np.ndarray, ring: np.ndarray, margin: float) -> bool:
    """Whether a triangle in the complex plane turns left and holds no other corner."""
    sides = ear[[1, 2, 0]] - ear
    if (sides[0].conj() * sides[1]).imag <= margin:
        return False
    offsets = ring[:, None] - ear
    inside = ((sides.conj() * offsets).imag >= -margin).all(axis=1)
    return not (inside & (offsets != 0).all(axis=1)).any()
