import numpy as np
import pytest

import csplines as cs
from csplines.core.triangulation import hull_faces, spherical_areas
from csplines.meshes.polyhedron import Polyhedron
from csplines.numerics.arrays import unit


def random_points(seed, count):
    return unit(np.random.default_rng(seed).standard_normal((count, 3)))


@pytest.mark.parametrize("level", range(4))
def test_icosphere_obeys_euler_and_covers_the_sphere(level):
    mesh = cs.icosphere(level)
    assert len(mesh.faces) == 20 * 4**level == 2 * len(mesh.vertices) - 4
    assert len(mesh.edges) == 3 * len(mesh.vertices) - 6
    assert spherical_areas(mesh.corners).sum() == pytest.approx(4 * np.pi, rel=1e-14)
    cs.SphericalTriangulation(mesh.vertices, mesh.faces)


def test_icosahedron_has_its_known_edge_and_angle():
    assert cs.icosphere(0).mesh_size == pytest.approx(np.arctan(2))
    assert cs.icosphere(0).smallest_angle == pytest.approx(2 * np.pi / 5)


@pytest.mark.parametrize("seed", range(4))
def test_points_are_located_in_any_triangulation(seed):
    vertices = random_points(seed, 60)
    mesh = cs.SphericalTriangulation(vertices, hull_faces(vertices)[:, ::-1])
    points = np.concatenate([random_points(seed + 9, 500), vertices])
    triangles, coordinates = mesh.locate(points)
    assert coordinates.min() > -1e-11
    assert np.allclose(np.einsum("nm,nmi->ni", coordinates, mesh.corners[triangles]), points)


@pytest.mark.parametrize("seed", range(3))
def test_bisection_stays_conforming_and_shape_regular(seed):
    mesh, target = cs.icosphere(1), random_points(seed, 1)
    # Rivara's bound is for flat triangles, whose angles are below the spherical ones.
    start = np.arctan2(1, Polyhedron(mesh.vertices, mesh.faces).cotangents.max())
    for _ in range(40):
        marked = np.arange(len(mesh.faces)) == mesh.locate(target)[0]
        mesh = mesh.refine(marked)
    cs.SphericalTriangulation(mesh.vertices, mesh.faces)
    assert mesh.edge_lengths.min() < 1e-5
    assert mesh.smallest_angle >= start / 2


def test_bad_triangulations_are_named():
    mesh = cs.icosphere(1)
    vertices, faces = mesh.vertices, mesh.faces
    folded = vertices.copy()
    folded[0] = unit(vertices[0] + 2.5 * (vertices[12] - vertices[0]) + [0.01, 0.02, 0.03])
    a, b = mesh.edges[0]
    with_midpoint = np.concatenate([vertices, unit(vertices[[a]] + vertices[[b]])])
    cases = [
        (vertices, faces[1:], "gaps"),
        (vertices, np.concatenate([faces, faces[:1]]), "overlap"),
        (folded, faces, "overlap"),
        (np.tile(vertices, (2, 1)), np.concatenate([faces, faces + 42]), "2 times"),
        (with_midpoint, np.concatenate([faces, [[a, 42, b]]]), "flat"),
        (with_midpoint, faces, "unused"),
        (2 * vertices, faces, "unit sphere"),
        (vertices, faces + 1, "from 0 to 41"),
        (vertices * np.nan, faces, "finite"),
        (vertices, faces[:, :2], "shape"),
    ]
    for points, triangles, cause in cases:
        with pytest.raises(cs.InputError, match=cause):
            cs.SphericalTriangulation(points, triangles)


@pytest.mark.parametrize("level", [12, -1, 1.5, "2", True])
def test_bad_levels_are_refused(level):
    with pytest.raises(cs.InputError, match="level"):
        cs.icosphere(level)
