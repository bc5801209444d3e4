"""Linear modes corrected in quadratics, and the choice of that way."""

import numpy as np
import pytest

import csplines as cs
from csplines.meshes import polyhedron, surface
from csplines.meshes.flat import FlatSpace
from csplines.meshes.hierarchy import Hierarchy, QuadraticModes
from csplines.numerics import linalg

from ..equations import meshes

pytestmark = pytest.mark.filterwarnings("error")


def ring(radius):
    def place(s, t):
        return *(np.maximum(s, radius) * wave(2 * np.pi * t) for wave in (np.cos, np.sin)), 0 * s

    return meshes.grid(3, 8, place, (False, True))


def slit():
    vertices, faces = meshes.square(8)
    above = vertices[faces][..., 1].mean(axis=1, keepdims=True) > 0.5
    moved = above & (vertices[faces][..., 1] == 0.5) & (vertices[faces][..., 0] < 0.5)
    used, faces = np.unique(faces + len(vertices) * moved, return_inverse=True)
    return np.r_[vertices, vertices + [0, 0.01, 0]][used], faces.reshape(-1, 3)


CASES = {
    "slivers": (meshes.slivery, "neumann"),
    "needle": (lambda: meshes.needle(2, 18, 6), "neumann"),
    "torus": (meshes.torus, "neumann"),
    "slit": (slit, "neumann"),
    "fixed slit": (slit, "dirichlet"),
    "fixed pinhole": (lambda: ring(1e-3), "dirichlet"),
    "fixed strip": (lambda: meshes.grid(60, 1, lambda s, t: (60 * s, t, 0 * s)), "dirichlet"),
}


@pytest.mark.parametrize("case", CASES)
def test_the_estimate_covers_the_error_and_the_modes_are_what_they_claim(case, monkeypatch):
    monkeypatch.setattr("csplines.adaptivity.meshes.TINY", 0)
    shape, options = (
        cs.MeshSurface(*CASES[case][0]()),
        {"boundary": CASES[case][1], "method": "fem"},
    )
    modes, exact = (cs.eigenmodes(shape, 6, rtol=rtol, **options) for rtol in (None, 9e-5))
    assert modes.space.degree == 2 < exact.space.degree and modes.error_estimate.max() <= 5e-3
    assert np.all(np.abs(modes.values - exact.values) <= modes.error_estimate * exact.values)
    problem, vectors = modes.discretization, modes.unknowns
    for blocks, diagonal in (
        (problem.mass_blocks, [1] * 6),
        (problem.stiffness_blocks, modes.values),
    ):
        gram = vectors.T @ modes.space.apply(blocks, vectors)
        assert np.allclose(gram, np.diag(diagonal), rtol=1e-9, atol=1e-9)


def test_a_mesh_may_be_too_large_for_a_space_of_cubics(monkeypatch):
    monkeypatch.setattr("csplines.adaptivity.meshes.TINY", 0)
    shape = cs.MeshSurface(*meshes.torus())
    expected = cs.eigenmodes(shape, 6, boundary="neumann")
    monkeypatch.setattr("csplines.core.broken.MAX_MATRIX_ENTRIES", 50 * expected.space.shape[0])
    assert np.allclose(cs.eigenmodes(shape, 6, boundary="neumann").values, expected.values)


def test_the_cubics_gain_nothing_where_quadratics_are_exact():
    """On a flat square x(1 − x) solves −Δu = 2, so its residual vanishes on every level."""
    mesh = cs.MeshSurface(*meshes.square(5)).polyhedron
    levels, x = Hierarchy(FlatSpace(mesh, 2)), mesh.vertices[:, 0]
    bumps = np.ptp(x[mesh.topology.edges], axis=1) ** 2 / 2
    forces = levels.matrix(2, 0) @ (x - x * x) + levels.matrix(2, 1) @ bumps
    assert np.allclose(forces, levels.matrix(2, 0, mass=True) @ np.full(len(x), 2), atol=1e-14)


def test_further_sweeps_approach_the_direct_solve():
    shape = cs.MeshSurface(*meshes.blob(3))
    space = FlatSpace(shape.polyhedron, 2)
    direct = cs.eigenmodes(shape, 8, space=space).values
    assert np.allclose(QuadraticModes(space, 8, 1e-5).values[:8], direct, rtol=6e-6)


@pytest.mark.parametrize("k", [1, 2, 150])
def test_few_and_many_modes_of_the_tetrahedron(k):
    modes = cs.eigenmodes(cs.MeshSurface(*meshes.tetrahedron()), k, method="fem")
    exact = meshes.tetrahedron_spectrum(k)
    assert np.all(np.abs(modes.values - exact) <= modes.error_estimate * exact)
    assert modes.error_estimate.max() <= 5e-3


def test_a_limb_costs_one_factorization_and_no_map(monkeypatch):
    sizes = []
    monkeypatch.setattr(surface, "conformal_map", None)
    monkeypatch.setattr(
        polyhedron, "factorize", lambda a: sizes.append(a.shape) or linalg.factorize(a)
    )
    vertices, faces = meshes.blob(4, amplitude=0)
    limb = cs.MeshSurface(vertices * [1, 1, 7], faces)
    assert cs.eigenmodes(limb, 4).method == "fem" and len(sizes) == 1
