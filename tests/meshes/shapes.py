"""Small meshes made in code, and a check of a clean mesh that shares no code with the package."""

from collections import Counter

import numpy as np
from scipy.spatial import ConvexHull


def blob(count=60, seed=0):
    """A bumpy star-shaped surface with outward faces."""
    points = np.random.default_rng(seed).normal(size=(count, 3))
    points /= np.linalg.norm(points, axis=1, keepdims=True)
    faces = ConvexHull(points).simplices.astype(np.int64)
    inward = np.linalg.det(points[faces]) < 0
    faces[inward] = faces[inward, ::-1]
    return points * (1 + 0.2 * np.sin(3 * points[:, :1])) * [1.0, 1.2, 1.5], faces


def prism(outline):
    """A prism of height 1 over a counterclockwise outline, as ragged polygons."""
    size = len(outline)
    vertices = np.array([[x, y, z] for z in (0, 1) for x, y in outline], dtype=float)
    walls = [[i, (i + 1) % size, (i + 1) % size + size, i + size] for i in range(size)]
    return vertices, [list(range(size))[::-1], list(range(size, 2 * size)), *walls]


def cube():
    return prism([(0, 0), (1, 0), (1, 1), (0, 1)])


def torus(size=8, twisted=False):
    """Quads on a torus or, glued with a reflection, on a Klein bottle."""
    u, v = 2 * np.pi * np.indices((size, size)).reshape(2, -1) / size
    vertices = np.c_[(2 + np.cos(v)) * np.cos(u), (2 + np.cos(v)) * np.sin(u), np.sin(v)]

    def number(i, j):
        return i % size * size + (-j if twisted and i == size else j) % size

    return vertices, [
        [number(i, j), number(i + 1, j), number(i + 1, j + 1), number(i, j + 1)]
        for i in range(size)
        for j in range(size)
    ]


def join(*meshes):
    offsets = np.cumsum([0] + [len(vertices) for vertices, _ in meshes])
    faces = [faces + offset for (_, faces), offset in zip(meshes, offsets, strict=False)]
    return np.vstack([vertices for vertices, _ in meshes]), np.vstack(faces)


def soup(vertices, faces):
    return vertices[faces].reshape(-1, 3), np.arange(faces.size).reshape(-1, 3)


def with_cap(vertices, faces, face, share):
    """Split a face at a point of its first edge, and fill the crack with a flat triangle."""
    (a, b, c), new = faces[face], len(vertices)
    point = (1 - share) * vertices[a] + share * vertices[b]
    added = [[a, new, c], [new, b, c], [a, b, new]]
    return np.vstack([vertices, point]), np.vstack([np.delete(faces, face, axis=0), added])


def doubled_areas(vertices, faces):
    a, b, c = vertices[faces].transpose(1, 0, 2)
    return np.linalg.norm(np.cross(b - a, c - a), axis=1)


def area(vertices, faces):
    return doubled_areas(vertices, faces).sum() / 2


def volume(vertices, faces):
    return np.linalg.det((vertices - vertices.mean(axis=0))[faces]).sum() / 6


def face_set(faces):
    """Oriented faces, whatever their order and first corner."""
    return {tuple(np.roll(face, -np.argmin(face))) for face in np.asarray(faces)}


def assert_clean(mesh):
    vertices, faces = mesh.vertices, mesh.faces
    edges = Counter((f[i - 1], f[i]) for f in faces.tolist() for i in range(3))
    assert all(count == 1 and edges[b, a] == 1 for (a, b), count in edges.items())
    assert set(faces.ravel()) == set(range(len(vertices)))
    assert len(faces) == 2 * len(vertices) - 4
    assert volume(vertices, faces) > 0
    longest = np.linalg.norm(vertices[faces] - vertices[faces[:, [1, 2, 0]]], axis=2).max(axis=1)
    assert (doubled_areas(vertices, faces) > 0.99e-6 * longest**2).all()
