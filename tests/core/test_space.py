import warnings
from math import comb

import numpy as np
import pytest

import csplines as cs
from csplines.core import bernstein
from csplines.core.triangulation import hull_faces
from csplines.numerics.arrays import unit


def hull(vertices):
    return cs.SphericalTriangulation(vertices, hull_faces(vertices))


def jittered(seed):
    vertices = cs.icosphere(0).vertices
    return hull(unit(vertices + 0.15 * np.random.default_rng(seed).standard_normal((12, 3))))


OCTAHEDRON = hull(np.concatenate([np.eye(3), -np.eye(3)]))


def quiet_space(*args, **options):
    with warnings.catch_warnings(action="ignore", category=cs.AccuracyWarning):
        return cs.SplineSpace(*args, **options)


def test_bernstein_polynomials_expand_the_power_of_a_sum():
    coordinates = np.random.default_rng(0).standard_normal((20, 3))
    assert np.allclose(bernstein.basis(7, coordinates).sum(axis=1), coordinates.sum(axis=1) ** 7)


@pytest.mark.parametrize("mesh", [OCTAHEDRON, cs.icosphere(0), jittered(1), jittered(2)])
@pytest.mark.parametrize("degree, smoothness", [(2, 0), (2, 1), (4, 1), (6, 1), (6, 2), (8, 2)])
def test_null_space_is_the_kernel_that_a_dense_svd_finds(mesh, degree, smoothness):
    space = quiet_space(mesh, degree, smoothness)
    conditions, basis = space.smoothness_matrix.toarray(), space.null_space.toarray()
    assert space.dim == conditions.shape[1] - np.linalg.matrix_rank(conditions, tol=1e-9)
    assert np.abs(conditions @ basis).max() < 1e-11
    assert np.array_equal(basis[space.determining_set], np.eye(space.dim))


@pytest.mark.parametrize("degree", [6, 8, 12])
def test_c1_dimension_follows_the_formula_and_singular_vertices_add_one(degree):
    assert cs.SplineSpace(cs.icosphere(1), degree, 1).dim == comb(degree - 1, 2) * 80 + 6
    assert cs.SplineSpace(OCTAHEDRON, degree, 1).dim == comb(degree - 1, 2) * 8 + 6 + 6


@pytest.mark.parametrize("smoothness", [0, 1, 2])
def test_random_members_have_the_stated_smoothness_and_no_more(smoothness):
    space = cs.SplineSpace(jittered(3), 8, smoothness)
    mesh = space.triangulation
    coefficients = space.expand(np.random.default_rng(0).standard_normal(space.dim))
    a, b = mesh.vertices[mesh.edges.T]
    jumps = []
    for step in (2e-3, 1e-3):  # the two pieces, continued across their edge, part like step^(r+1)
        points = unit(0.6 * a + 0.4 * b + step * np.cross(a, b))
        pieces = [
            (bernstein.basis(8, mesh.barycentric(side, points)) * coefficients[side]).sum(axis=1)
            for side in (mesh.topology.sides // 3).T
        ]
        jumps.append(np.linalg.norm(pieces[0] - pieces[1]))
    assert np.log2(jumps[0] / jumps[1]) == pytest.approx(smoothness + 1, abs=0.05)


@pytest.mark.parametrize("degree, smoothness", [(2, 0), (6, 1), (12, 2)])
def test_a_harmonic_has_its_exact_energy_and_mass(degree, smoothness):
    space = cs.SplineSpace(cs.icosphere(1), degree, smoothness)
    harmonic = space.unknowns(space.interpolate(lambda x: x[:, 0] * x[:, 1]))
    mass = harmonic @ space.apply(space.mass_blocks(), harmonic)
    assert mass == pytest.approx(4 * np.pi / 15, rel=1e-11)
    assert harmonic @ space.stiffness @ harmonic == pytest.approx(6 * mass, rel=1e-11)
    assert np.allclose(space.constant, space.interpolate(lambda x: 1.0), atol=1e-9)


@pytest.mark.parametrize("degree, smoothness", [(6, 1), (8, 2)])
def test_fill_does_not_grow_with_the_level(degree, smoothness):
    spaces = [cs.SplineSpace(cs.icosphere(level), degree, smoothness) for level in (3, 4)]
    coarse, fine = (space.null_space.nnz / space.dim for space in spaces)
    assert fine < 1.03 * coarse


@pytest.mark.parametrize("level, degree, smoothness", [(1, 2, 0), (0, 10, 0), (2, 6, 1)])
def test_the_factorization_solves_the_stiffness(level, degree, smoothness):
    space = cs.SplineSpace(cs.icosphere(level), degree, smoothness)
    loads = space.stiffness @ np.random.default_rng(0).standard_normal((space.dim, 3))
    assert np.allclose(space.stiffness @ space.solve(loads), loads, atol=1e-10)
    assert space.solve is space.solve


def test_bad_spaces_are_named():
    mesh = cs.icosphere(0)
    for arguments, options, cause in [
        ((mesh, 5), {}, "constant"),
        ((mesh, 40), {}, "limit"),
        ((mesh, 4, 4), {}, "smoothness"),
        ((mesh, 4, -1), {}, "smoothness"),
        ((2, 4), {}, "icosphere"),
        ((mesh, 4), {"pivot_tolerance": 0}, "pivot_tolerance"),
        ((mesh, 4), {"quadrature_order": 0}, "quadrature_order"),
        ((cs.icosphere(6), 16), {}, "limit"),
    ]:
        with pytest.raises(cs.InputError, match=cause):
            cs.SplineSpace(*arguments, **options)


def test_spaces_outside_the_theory_warn():
    with pytest.warns(cs.AccuracyWarning, match="3·smoothness"):
        cs.SplineSpace(cs.icosphere(0), 4, 1)
    with pytest.warns(cs.AccuracyWarning, match="quadrature_order"):
        cs.SplineSpace(cs.icosphere(0), 4, quadrature_order=3)
