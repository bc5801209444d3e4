"""Slices of the spectrum, and the count that shows that no eigenvalue is lost between them."""

import numpy as np
import pytest
from scipy import linalg

import csplines as cs
from csplines.core import bernstein
from csplines.numerics import lanczos
from csplines.numerics.factorization import CondensedSolver, Reduced

SKEW = cs.ConformalMetric(lambda x: 0.4 * x[:, 0] * x[:, 1] + 0.3 * np.sin(x @ [1, 0.5, 2]))


def pencil_of(surface, degree, smoothness=0):
    problem = surface.discretize(cs.SplineSpace(cs.icosphere(1), degree, smoothness))
    blocks = problem.stiffness_blocks, problem.mass_blocks
    stiffness, mass = (Reduced(each, problem.space.null_space) for each in blocks)
    return lanczos.Pencil(stiffness, mass, problem.solve, problem.kernel)


@pytest.mark.parametrize("degree, smoothness", [(4, 0), (6, 1)])
def test_the_factorization_counts_the_eigenvalues_below_a_shift(degree, smoothness):
    pencil = pencil_of(SKEW, degree, smoothness)
    stiffness, mass = pencil.stiffness.toarray(), pencil.mass.toarray()
    values = linalg.eigh(stiffness, mass, eigvals_only=True)
    interior = bernstein.multi_indices(degree).min(axis=1) > smoothness
    loads = np.random.default_rng(1).standard_normal((pencil.dim, 2))
    for shift in (0.7, 93.1, 2000.3):
        blocks, zero = pencil.stiffness.blocks - shift * pencil.mass.blocks, np.zeros(pencil.dim)
        solve = CondensedSolver(
            blocks, pencil.mass.basis, interior, zero, pencil.solve.centers, definite=False
        )
        assert solve.negatives == np.sum(values < shift)
        assert np.allclose((stiffness - shift * mass) @ solve(loads), loads, atol=1e-6)


@pytest.mark.parametrize("surface, degree", [(SKEW, 4), (SKEW, 8), (cs.sphere(), 8)])
def test_slices_agree_with_one_run(surface, degree, monkeypatch):
    pencil = pencil_of(surface, degree)
    whole = pencil.lowest(101)[0]
    monkeypatch.setattr(lanczos, "SLICE", 32)
    values, vectors = pencil._sliced(100, 1e-7)
    assert np.allclose(values, whole[1:], rtol=1e-11, atol=0)
    assert np.allclose(vectors.T @ (pencil.mass @ vectors), np.eye(100), atol=1e-10)


@pytest.mark.parametrize("careless_slice", [0, 1, 2, 3])
@pytest.mark.parametrize("column", [2, -7])
def test_a_lost_mode_is_noticed(careless_slice, column, monkeypatch):
    pencil, nearest, calls = pencil_of(SKEW, 4), lanczos.Pencil._nearest, []
    whole = pencil.lowest(101)[0]

    def careless(*arguments):
        calls.append(vectors := nearest(*arguments))
        return np.delete(vectors, column, axis=1) if len(calls) == careless_slice + 1 else vectors

    monkeypatch.setattr(lanczos, "SLICE", 32)
    monkeypatch.setattr(lanczos.Pencil, "_nearest", careless)
    assert np.allclose(pencil.lowest(101)[0], whole, rtol=1e-11, atol=0)
    assert len(calls) > careless_slice
