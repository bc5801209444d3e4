import numpy as np
import pytest
from numpy.testing import assert_allclose

import csplines as cs
from csplines import reference

from .problems import round_spectrum

SOLVERS = [
    reference.bordered_poisson,
    reference.saddle_point_poisson,
    reference.augmented_lagrangian_poisson,
]
OCTAHEDRON = cs.SphericalTriangulation(
    np.vstack([np.eye(3), -np.eye(3)]), [[x, y, z] for x in (0, 3) for y in (1, 4) for z in (2, 5)]
)
SPACES = {
    "C0": cs.SplineSpace(cs.icosphere(1), 2, 0),
    "C1": cs.SplineSpace(cs.icosphere(1), 6, 1),
    "C2": cs.SplineSpace(cs.icosphere(0), 8, 2),
    "singular vertices": cs.SplineSpace(OCTAHEDRON, 6, 1),
}
spaces = pytest.mark.parametrize("space", SPACES.values(), ids=SPACES)


def wave(x):
    return np.sin(x @ [1.0, 2.0, 3.0] + 1)


@spaces
def test_the_independent_rows_have_the_rank_of_all_rows(space):
    rows = reference.independent_smoothness_rows(space)
    assert rows.shape[0] == rows.shape[1] - space.dim
    assert np.linalg.eigvalsh((rows @ rows.T).toarray())[0] > 1e-6


@spaces
@pytest.mark.parametrize("solve", SOLVERS)
@pytest.mark.parametrize("area", [1e-12, 1e12])
def test_every_route_gives_the_null_space_solution(solve, space, area):
    surface = cs.spheroid().normalized(area)
    options = {"space": space, "coordinates": "sphere", "remove_mean": True}
    expected, u = (method(surface, wave, **options) for method in (cs.solve_poisson, solve))
    assert_allclose(u.coefficients / area, expected.coefficients / area, rtol=0, atol=1e-12)
    assert u.residual < 1e-12 and u.jumps[-1] < 1e-13
    assert u.raw_residual > 0.1


@pytest.mark.parametrize("solve", SOLVERS)
def test_the_multiplier_is_the_mean_of_the_source(solve):
    u = solve(cs.spheroid(), lambda p: p[:, 0] + 1e-8, space=SPACES["C1"])
    assert u.multiplier == pytest.approx(1e-8, abs=1e-15)
    with pytest.raises(cs.InputError, match="mean 2"):
        solve(cs.spheroid(), lambda p: p[:, 0] + 2, space=SPACES["C1"])
    with pytest.raises(cs.InputError, match="SplineSpace"):
        solve(cs.spheroid(), wave, space=2)


def test_each_augmented_lagrangian_step_gains_in_proportion_to_epsilon():
    gains = []
    for epsilon in (1e-2, 1e-3):
        with pytest.warns(cs.AccuracyWarning, match="After 2 steps"):
            u = reference.augmented_lagrangian_poisson(
                cs.sphere(), lambda p: p[:, 0], space=SPACES["C1"], epsilon=epsilon, max_steps=2
            )
        gains.append(u.jumps[1] / u.jumps[0])
    assert gains[0] / gains[1] == pytest.approx(10, rel=0.1)


@spaces
@pytest.mark.parametrize("surface", [cs.sphere(), cs.dumbbell().normalized(1e-10)], ids=repr)
def test_the_saddle_point_pencil_has_the_reduced_spectrum(surface, space):
    modes = reference.saddle_point_modes(surface, 16, space=space)
    expected = cs.eigenmodes(surface, 16, space=space).values
    assert_allclose(modes.values, expected, rtol=1e-12, atol=1e-12 * expected[1])
    assert_allclose(modes.project(modes[5]), np.eye(16)[5], atol=1e-9)


def test_the_saddle_point_pencil_drops_no_member_of_a_cluster():
    values = reference.saddle_point_modes(cs.sphere(), 49, space=SPACES["C2"]).values
    assert_allclose(values, round_spectrum(49), rtol=1e-3, atol=1e-12)
