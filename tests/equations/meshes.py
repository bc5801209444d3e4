"""Meshes made in code, each awkward in its own way."""

import numpy as np

import csplines as cs
from csplines.core.triangulation import hull_faces
from csplines.numerics.arrays import unit


def blob(level=2, seed=0, amplitude=0.25):
    mesh = cs.icosphere(level)
    waves = np.random.default_rng(seed).normal(0, 2, (3, 4))
    radii = np.exp(amplitude * np.sin(mesh.vertices @ waves + [0, 1, 2, 3]).sum(axis=1))
    return mesh.vertices * radii[:, None], mesh.faces


def tetrahedron():
    vertices = unit(np.array([[1.0, 1, 1], [1, -1, -1], [-1, 1, -1], [-1, -1, 1]]))
    return vertices * np.sqrt(3 / 8), hull_faces(vertices)


def tetrahedron_spectrum(k):
    """The regular tetrahedron with unit edges is a flat torus folded in two."""
    m, n = np.mgrid[-20:21, -20:21].reshape(2, -1)
    return 4 * np.pi**2 / 3 * np.sort(m * m + m * n + n * n)[::2][:k]


def box(*sides):
    vertices = unit(np.mgrid[-1:2:2, -1:2:2, -1:2:2].reshape(3, -1).T.astype(float))
    return vertices * sides, hull_faces(vertices)


def cube():
    vertices, faces = box(1, 1, 1)
    return cs.MeshSurface((vertices > 0) * 1.0, faces)


def slivery(seed=0, count=300):
    """Random points, whose triangles a stretch turns into needles and caps."""
    points = unit(np.random.default_rng(seed).standard_normal((count, 3)))
    return points * [1, 0.4, 2], hull_faces(points)


def crumpled(seed=0):
    mesh = cs.icosphere(3)
    radii = 1 + 0.06 * np.random.default_rng(seed).standard_normal(len(mesh.vertices))
    return mesh.vertices * radii[:, None], mesh.faces


def cylinder(segments=60, height=3.0):
    """As a CAD program writes it: long strips, and a fan on each lid."""
    angles = 2 * np.pi * np.arange(segments) / segments
    rings = [np.column_stack([np.cos(angles), np.sin(angles), 0 * angles + z]) for z in (0, height)]
    i = np.arange(segments)
    j, lid = (i + 1) % segments, np.column_stack([0 * i, i, i + 1])[1:-1]
    strips = [np.column_stack(f) for f in ((i, j, j + segments), (i, j + segments, i + segments))]
    return np.concatenate(rings), np.concatenate([*strips, lid[:, ::-1], lid + segments])


def finger(length=12.0):
    mesh = cs.graded(cs.spheroid(length), 400)
    return cs.spheroid(length).embed(mesh.vertices), mesh.faces


def needle(level, vertex, length):
    """A ball with one vertex pulled far out."""
    mesh = cs.icosphere(level)
    vertices = mesh.vertices.copy()
    vertices[vertex] *= length
    return vertices, mesh.faces


def grid(rows, columns, place, wrap=(False, False)):
    """Quads between the points ``place(s, t)`` of the unit square, whose sides may be joined."""
    i, j = np.mgrid[: rows + 1 - wrap[0], : columns + 1 - wrap[1]]
    numbers = np.pad(np.arange(i.size).reshape(i.shape), [(0, int(w)) for w in wrap], "wrap")
    quads = [numbers[:-1, :-1], numbers[1:, :-1], numbers[1:, 1:], numbers[:-1, 1:]]
    points = np.stack(place(i / rows, j / columns), axis=-1)
    return points.reshape(-1, 3), np.stack(quads, axis=-1).reshape(-1, 4)[
        :, [0, 1, 2, 0, 2, 3]
    ].reshape(-1, 3)


def square(size=1):
    return grid(size, size, lambda s, t: (s, t, 0 * s))


def tube():
    """The 1 × 2 × 3 box without its two smallest sides."""
    vertices, faces = box(*np.sqrt(3) / 2 * np.array([1, 2, 3]))
    return vertices, faces[np.ptp(vertices[faces][..., 2], axis=1) > 0]


def torus(rows=24, columns=10):
    def place(s, t):
        radius, angle = 2 + 0.7 * np.cos(2 * np.pi * t), 2 * np.pi * s
        return radius * np.cos(angle), radius * np.sin(angle), 0.7 * np.sin(2 * np.pi * t)

    return grid(rows, columns, place, (True, True))
