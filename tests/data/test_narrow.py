"""Data that are narrow against the space, against closed forms."""

import warnings

import numpy as np
import pytest
from scipy.special import j1

import csplines as cs
from csplines.numerics.arrays import norm, unit

from ..equations import meshes

AXIS = unit(np.array([0.3, 0.5, 0.81]))


def moment(u, function):
    problem = u.discretization
    return np.sum(problem.load(function(problem.quadrature.points)) * u.coefficients)


def cap(radius, axis=AXIS):
    return lambda p: (p @ axis > np.cos(radius)) * 1.0


@pytest.mark.parametrize("method, a", [("fem", 0.05), ("fem", 0.005), ("spline", 0.02)])
def test_a_patch_on_the_cube(method, a):
    c, k = np.array([0.71, 0.13, 1]), np.sqrt(2) * np.pi

    def mode(p):
        return np.cos(np.pi * p).prod(axis=-1)

    with warnings.catch_warnings(action="ignore", category=cs.AccuracyWarning):
        u = cs.solve_poisson(
            meshes.cube(), lambda p: norm(p - c) < a, remove_mean=True, method=method
        )
    exact = mode(c) * 2 * np.pi * a * j1(k * a) / k**3
    assert abs(moment(u, mode) / exact - 1) < 3 * u.error_estimate < 0.05


@pytest.mark.parametrize("background", [0, 1e-4])
def test_a_patch_on_the_sphere(background):
    """∫ u (x·axis) is half of ∫ f (x·axis)."""

    def f(p):
        return cap(0.01)(p) + background * p @ AXIS

    exact = np.pi * np.sin(0.01) ** 2 / 2 + background * 2 * np.pi / 3
    space = cs.SplineSpace(cs.icosphere(1), 4)
    options = {"space": space} if background else {"rtol": 1e-3}
    u = cs.solve_poisson(cs.sphere(), f, remove_mean=True, **options)
    assert abs(moment(u, lambda p: p @ AXIS) / exact - 1) < 3 * u.error_estimate


def test_a_given_space_sees_a_patch_and_its_mean():
    space = cs.SplineSpace(cs.icosphere(1), 4)
    u = cs.solve_poisson(cs.sphere(), cap(0.01), space=space, remove_mean=True)
    assert moment(u, lambda p: p @ AXIS) == pytest.approx(np.pi * np.sin(0.01) ** 2 / 2, rel=1e-3)
    for options in ({}, {"space": space}):
        with pytest.raises(cs.InputError, match="mean of f"):
            cs.solve_poisson(cs.sphere(), cap(0.01), **options)


def test_narrow_heat_is_kept_wherever_it_is():
    modes = cs.eigenmodes(cs.sphere(), 16, rtol=1e-5)
    axes = unit(np.random.default_rng(0).standard_normal((3, 3)))
    for radius, axis in zip([0.1, 0.02, 0.0072, 0.0072], [AXIS, *axes], strict=True):
        heat = modes.diffuse(cap(radius, axis), 0.1).integral()
        assert heat == pytest.approx(2 * np.pi * (1 - np.cos(radius)), rel=1e-4)
    spike = np.zeros(len(modes.surface.vertices))
    spike[77] = 1
    assert modes.diffuse(spike, 1).integral() == pytest.approx(modes.surface.vertex_areas[77])


def test_a_narrow_peak_is_projected_to_many_digits():
    modes = cs.eigenmodes(cs.sphere(), 4, rtol=1e-5)
    weights = modes.project(lambda p: np.exp(1e5 * (p @ AXIS - 1)))
    assert weights[0] * np.sqrt(4 * np.pi) == pytest.approx(2 * np.pi / 1e5, rel=1e-8)


def test_a_forgotten_axis_is_no_constant():
    modes = cs.eigenmodes(cs.sphere(), 4, rtol=1e-3)
    assert modes.project(lambda p: 1.0)[0] == pytest.approx(np.sqrt(4 * np.pi))
    for f in (lambda p: np.linalg.norm(p - 1), lambda p: np.max(p), lambda p: np.sum(p**2)):
        for call in (modes.project, modes[1].l2_error, cs.ConformalMetric):
            with pytest.raises(cs.InputError, match="axis=-1"):
                call(f)


def test_a_fast_smooth_source_is_left_to_the_spaces_own_rule():
    """Re (x + iy)^ℓ is a harmonic. The survey finds it rough, but must not limit the accuracy."""

    def harmonic(p):
        return ((p[:, 0] + 1j * p[:, 1]) ** 12).real

    with warnings.catch_warnings(action="error"):
        u = cs.solve_poisson(cs.sphere(), lambda p: 156 * harmonic(p), rtol=1e-8)
    assert u.l2_error(harmonic) < 1e-8 * u.l2_error(0)
