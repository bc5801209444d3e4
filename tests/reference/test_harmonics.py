import numpy as np
import pytest
from numpy.testing import assert_allclose
from scipy.special import eval_legendre

import csplines as cs
from csplines.reference import harmonic_eigenvalues, harmonic_poisson
from csplines.reference.expansion import Grid, legendre_table

from .problems import disguised_sphere, exact, exact_gradient, round_spectrum, source, sphere_points


@pytest.mark.parametrize("order", [0, 1, 7, 250, 500])
def test_legendre_functions_are_orthonormal_at_high_degree(order):
    grid = Grid(1001)
    table = grid.legendre(order, 500)
    assert_allclose((table * grid.z_weights) @ table.T, np.eye(len(table)), atol=5e-13)


def test_legendre_polynomials_match_scipy():
    z, degrees = np.linspace(-1, 1, 9), np.arange(31)[:, None]
    expected = eval_legendre(degrees, z) * np.sqrt(degrees + 0.5)
    assert_allclose(legendre_table(0, 30, z), expected, atol=2e-13)


@pytest.mark.parametrize(
    ("center_of_mass", "degree"),
    [([0, 0, 0], 9), ([0, 0, 0.8], None), ([0, 0, -0.8], 400), ([0.1, -0.2, 0.1], None)],
)
def test_a_disguised_sphere_has_the_round_spectrum(center_of_mass, degree):
    values = harmonic_eigenvalues(disguised_sphere(center_of_mass), 40, degree=degree)
    assert_allclose(values, round_spectrum(40), rtol=1e-13)


def test_turning_a_zonal_factor_changes_the_solver_and_not_the_spectrum():
    def spectrum(axis):
        surface = cs.ConformalMetric(lambda x: 0.5 * np.sin(2 * x @ axis), center=False)
        return harmonic_eigenvalues(surface, 30, degree=12)

    assert_allclose(spectrum(np.array([2, -1, 2]) / 3), spectrum(np.array([0, 0, 1])), rtol=1e-13)


def test_eigenvalues_fall_with_the_degree_and_lie_below_the_splines():
    surface = cs.dumbbell()
    rough, fine, finest = (harmonic_eigenvalues(surface, degree=L) for L in (20, 150, 300))
    splines = cs.eigenmodes(surface, 16, space=cs.SplineSpace(cs.icosphere(2), 4)).values
    assert_allclose(fine, finest, rtol=1e-13)
    assert np.all(rough[1:] > fine[1:]) and np.all(splines[1:] > fine[1:])
    assert np.max(splines - fine) == pytest.approx(4.64e-3, rel=0.01)  # the paper's Table 5


def test_eigenvalues_scale_with_the_unit():
    surface = cs.red_blood_cell()
    small = surface.normalized(1e-12 * surface.area)
    assert_allclose(harmonic_eigenvalues(small), 1e12 * harmonic_eigenvalues(surface), rtol=1e-13)


@pytest.mark.parametrize(
    "surface", [cs.spheroid(), disguised_sphere([0.2, 0.1, -0.3], center=True)], ids=repr
)
def test_poisson_finds_a_known_solution(surface):
    u = harmonic_poisson(surface, source(surface), degree=60, coordinates="sphere")
    x, grid = sphere_points(), Grid(80)
    points = grid.points.reshape(-1, 3)
    mean = grid.integrate((surface.factor(points) * exact(points)).reshape(80, 80)) / surface.area
    gradient = exact_gradient(x) - np.sum(exact_gradient(x) * x, axis=1, keepdims=True) * x
    assert_allclose(u.on_sphere(x), exact(x) - mean, atol=1e-13)
    assert_allclose(u.sphere_gradient(x), gradient, atol=1e-12)
    assert_allclose(u(surface.embed(x)), exact(x) - mean, atol=1e-10)
    spline = cs.solve_poisson(
        surface, source(surface), space=cs.SplineSpace(cs.icosphere(2), 8), coordinates="sphere"
    )
    assert_allclose(u.gradient(surface.embed(x)), spline.gradient(surface.embed(x)), atol=1e-6)


def test_poisson_gives_the_papers_errors_for_test_2():
    surface = cs.dumbbell()
    u = cs.solve_poisson(surface, lambda p: p[:, 0], space=cs.SplineSpace(cs.icosphere(2), 6, 1))
    v = harmonic_poisson(surface, lambda p: p[:, 0], degree=300)
    assert u.l2_error(v.on_sphere, coordinates="sphere") == pytest.approx(8.46e-7, rel=0.01)
    assert u.h1_error(v.sphere_gradient, coordinates="sphere") == pytest.approx(2.79e-5, rel=0.01)


def test_the_mean_of_the_source():
    x = sphere_points()
    with pytest.raises(cs.InputError, match="mean 3.*remove_mean"):
        harmonic_poisson(cs.sphere(), lambda p: 3 + p[:, 2], degree=4)
    u = harmonic_poisson(cs.sphere(), lambda p: 3 + p[:, 2], degree=4, remove_mean=True)
    assert_allclose(u(x), x[:, 2] / 2, atol=1e-14)
    assert not harmonic_poisson(cs.sphere(), lambda p: 0, degree=4).on_sphere(x).any()


def test_a_kink_in_the_factor_is_reported():
    surface = cs.ConformalMetric(lambda x: np.abs(x[:, 2]), center=False)
    with pytest.warns(cs.AccuracyWarning, match="not smooth"):
        harmonic_eigenvalues(surface, 4, degree=5)


def test_bad_input():
    with pytest.raises(cs.InputError, match="above the 9 harmonics"):
        harmonic_eigenvalues(cs.sphere(), 10, degree=2)
    with pytest.raises(cs.InputError, match="not zonal.*at most 90"):
        harmonic_eigenvalues(disguised_sphere([0.1, 0, 0]), degree=300)
    with pytest.raises(cs.InputError, match="smooth surface"):
        harmonic_eigenvalues("sphere")
    with pytest.raises(cs.InputError, match="coordinates"):
        harmonic_poisson(cs.sphere(), exact, coordinates="plane")
