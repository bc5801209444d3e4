"""Sizes of triangles, and the test for one that is flat."""

from dataclasses import dataclass

import numpy as np

from csplines.numerics.arrays import chunks, dot, norm

FLATNESS = 1e-6  # height over longest edge, below which a triangle is flat
_NEVER_FLAT = 1e-3  # the same ratio, above which it is not, however coarse the coordinates
SPECK = 1e-8  # a height, against the whole mesh, below which a triangle of any shape is flat


@dataclass(frozen=True)
class Frame:
    """A mesh moved to the origin and scaled to about unit size.

    ``points`` is (n, 3), ``unit`` is the length that became 1, and ``rounding`` is the distance,
    in that unit, that storing the coordinates as float32 may have moved a point from an edge.
    """

    points: np.ndarray
    unit: float
    rounding: float

    @classmethod
    def around(cls, vertices: np.ndarray, faces: np.ndarray) -> "Frame":
        """Fit the frame to the vertices that the faces use."""
        used = np.zeros(len(vertices), dtype=bool)
        used[faces] = True
        columns = np.ascontiguousarray((vertices if used.all() else vertices[used]).T)
        low, high = columns.min(axis=1) / 2, columns.max(axis=1) / 2
        unit = float((high - low).max()) or 1.0
        with np.errstate(over="ignore"):
            single = np.array_equal(columns.astype(np.float32), columns)
            points = (vertices - (low + high)) / unit
        reach = float(np.abs(columns).max()) / unit
        precision = float(np.finfo(np.float32).eps)
        return cls(points, unit, 2 * max(precision, reach * (precision if single else 2.0**-52)))

    def flat_height(self, longest: np.ndarray) -> np.ndarray:
        """The height up to which a triangle with this longest edge counts as flat."""
        rounded = np.minimum(self.rounding, _NEVER_FLAT * longest)
        return np.maximum(np.maximum(FLATNESS * longest, rounded), SPECK)


@dataclass(frozen=True)
class Measures:
    """Per face, (m,): area, signed volume of the cone from the origin, and whether it is flat."""

    areas: np.ndarray
    volumes: np.ndarray
    flat: np.ndarray


def measure(frame: Frame, faces: np.ndarray) -> Measures:
    """Measure triangles (m, 3) in the frame's unit."""
    doubled, volumes, longest = np.empty((3, len(faces)))
    for part in chunks(len(faces), 24):
        a, b, c = frame.points.take(faces[part].T, axis=0)
        u, v = b - a, c - a
        normal = np.cross(u, v)
        doubled[part], volumes[part] = norm(normal), dot(normal, a) / 6
        longest[part] = np.max([norm(side) for side in (u, v, u - v)], axis=0)
    return Measures(doubled / 2, volumes, doubled <= frame.flat_height(longest) * longest)
