"""Tolerances and estimates, against spectra that owe nothing to the splines."""

import numpy as np
import pytest
from scipy.spatial.transform import Rotation

import csplines as cs
from csplines.core.mobius import Mobius
from csplines.reference import harmonic_eigenvalues
from csplines.reference.battery import CURVES, battery
from csplines.reference.meridian import meridian_eigenvalues

BATTERY = battery()


def errors(modes, exact):
    return np.abs(modes.values[1:] / exact[1 : len(modes)] - 1)


def assert_honest(modes, exact, slack=1e-12):
    """``slack`` is the accuracy of the reference."""
    assert np.all(errors(modes, exact) <= 2 * modes.error_estimate[1:] + slack)


def test_the_references_agree_with_each_other():
    expected = harmonic_eigenvalues(cs.dumbbell(), 20)
    assert np.allclose(meridian_eigenvalues(*CURVES["neck 0.25"], 20), expected, rtol=1e-11)


@pytest.mark.parametrize("name", BATTERY)
def test_estimates_hold_on_the_battery(name):
    make, spectrum = BATTERY[name]
    surface, exact = make(), spectrum(16)
    for rtol in (1e-3, 1e-7):
        modes = cs.eigenmodes(surface, 16, rtol=rtol)
        assert errors(modes, exact).max() <= rtol and modes.error_estimate.max() <= rtol
        assert_honest(modes, exact)
        assert modes.error_estimate.max() < 10 * errors(modes, exact).max() + 1e-11


@pytest.mark.parametrize("name, rtol", [("cup 0.5", 1e-8), ("cup 1", 1e-7), ("neck 0.1", 1e-10)])
def test_the_estimate_sees_a_quadrature_error_that_both_degrees_share(name, rtol):
    make, spectrum = BATTERY[name]
    modes = cs.eigenmodes(make(), 12, rtol=rtol)
    assert errors(modes, spectrum(12)).max() <= rtol
    assert_honest(modes, spectrum(12))


@pytest.mark.parametrize("name", ["spheroid 5", "neck 0.1", "cup 1"])
@pytest.mark.parametrize("level, degree, smoothness", [(0, 2, 0), (2, 4, 0), (1, 6, 1)])
def test_estimates_hold_in_a_space_that_is_far_too_coarse(name, level, degree, smoothness):
    make, spectrum = BATTERY[name]
    modes = cs.eigenmodes(make(), 8, space=cs.SplineSpace(cs.icosphere(level), degree, smoothness))
    assert_honest(modes, spectrum(8))


@pytest.mark.parametrize("name", ["spheroid 1.5", "neck 0.25", "red cell", "prescribed"])
def test_fifty_eigenvalues_of_the_papers_instances_to_ten_digits(name):
    make, spectrum = BATTERY[name]
    assert errors(cs.eigenmodes(make(), 50, rtol=1e-10), spectrum(50)).max() < 1e-10


@pytest.mark.slow
def test_five_hundred_eigenvalues_with_none_missing():
    exact = meridian_eigenvalues(*CURVES["spheroid 1.5"], 500)
    assert errors(cs.eigenmodes(cs.spheroid(), 500, rtol=1e-6), exact).max() < 1e-6


def test_grading_beats_the_uniform_mesh_a_hundredfold_on_the_dumbbell():
    space = cs.SplineSpace(cs.graded(cs.dumbbell(), 162), 4)
    values = cs.eigenmodes(cs.dumbbell(), 16, space=space).values
    assert space.dim == 2562
    assert np.abs(values - meridian_eigenvalues(*CURVES["neck 0.25"], 16)).max() < 5e-5


@pytest.mark.parametrize("c, count", [(1, 12), (0.2, 40), (3, 100), (5, 13), (5, 500), (20, 400)])
def test_graded_triangulations_are_valid_and_shape_regular(c, count):
    mesh = cs.graded(cs.spheroid(c), count)
    cs.SphericalTriangulation(mesh.vertices, mesh.faces)
    assert 0.85 * count <= len(mesh.vertices) <= count
    assert np.degrees(mesh.smallest_angle) >= 20
    assert cs.SplineSpace(mesh, 6, 1).dim >= 10 * len(mesh.faces) + 6


def test_c1_splines_refine_too():
    space = cs.SplineSpace(cs.graded(cs.dumbbell(), 40), 6, 1)
    modes = cs.eigenmodes(cs.dumbbell(), 10, space=space, rtol=1e-7)
    assert modes.space.smoothness == 1 and modes.space.dim > space.dim
    assert errors(modes, meridian_eigenvalues(*CURVES["neck 0.25"], 10)).max() < 1e-7


def test_a_narrow_bump_in_the_factor_is_not_overlooked():
    axis = Rotation.random(None, np.random.default_rng(1)).apply([0, 0, 1])

    def metric(axis):
        return cs.ConformalMetric(lambda x: 2 * np.exp(2e4 * (x @ axis - 1)))

    modes = cs.eigenmodes(metric(axis), 5, rtol=1e-6)
    exact = cs.eigenmodes(metric(cs.icosphere(0).vertices[0]), 5, rtol=1e-9).values
    assert 2 - exact[1] > 1e-4
    assert_honest(modes, exact, 1e-9)


def test_a_size_limit_gives_the_best_result_and_says_so(capsys):
    with pytest.warns(cs.AccuracyWarning, match=r"accuracy reached is about .*max_unknowns"):
        modes = cs.eigenmodes(cs.dumbbell(), 10, rtol=1e-12, max_unknowns=1500, progress=True)
    assert modes.space.dim <= 1500
    assert_honest(modes, meridian_eigenvalues(*CURVES["neck 0.25"], 10))
    assert "error about" in capsys.readouterr().err


def test_the_limits_of_double_precision_are_named():
    with pytest.warns(cs.AccuracyWarning, match="rounding"):
        cs.eigenmodes(cs.sphere(), 4, rtol=1e-16)
    mobius = Mobius(1e10 * np.array([0.6, -0.48, 0.64]))
    surface = cs.ConformalMetric(lambda x: np.log(mobius.stretch(x)))
    with pytest.warns(cs.AccuracyWarning, match="too concentrated"):
        modes = cs.eigenmodes(surface, 4, rtol=1e-10)
    assert_honest(modes, np.array([0, 2, 2, 2]))
