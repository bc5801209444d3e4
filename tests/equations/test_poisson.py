import numpy as np
import pytest

import csplines as cs
from csplines.numerics.arrays import unit

SPACE = cs.SplineSpace(cs.icosphere(2), 6, 1)
X = unit(np.random.default_rng(0).standard_normal((4, 25, 3)))
AXIS = np.array([0.6, -0.48, 0.64])


def bump(sharpness):
    """u = exp(κ(x·a − 1)) and −Δu on the round sphere."""

    def solution(x):
        return np.exp(sharpness * (x @ AXIS - 1))

    def source(x):
        t = x @ AXIS
        return solution(x) * sharpness * (2 * t - sharpness * (1 - t * t))

    return solution, source


def relative_error(u, exact):
    error = u.l2_error(exact, coordinates="sphere", remove_mean=True)
    return error / u.l2_error(lambda p: 0)


def test_a_harmonic_in_the_space_is_reproduced_with_its_gradient():
    u = cs.solve_poisson(cs.sphere(), lambda p: 6 * p[..., 0] * p[..., 1], space=SPACE)
    gradient = X[..., [1, 0, 2]] * [1, 1, 0] - 2 * X[..., :1] * X[..., 1:2] * X
    assert np.allclose(u(X), X[..., 0] * X[..., 1], rtol=0, atol=1e-13)
    assert np.allclose(u.gradient(X), gradient, rtol=0, atol=1e-11)
    assert max(abs(u.multiplier), u.residual, abs(u.integral())) < 1e-13
    assert u(X[0, 0]).shape == () and u(np.empty((0, 3))).shape == (0,)


def test_mean_curvature_recovers_the_height_of_a_spheroid():
    """−Δz = 2H n_z, all in the surface's own coordinates."""
    c, axes = 1.5, np.array([1, 1, 1.5**2])

    def source(p):
        length = np.linalg.norm(p / axes, axis=-1)
        return (2 + c * c - (p * p).sum(axis=-1)) / (c * c * length**4) * p[..., 2] / c**2

    surface = cs.spheroid(c)
    u = cs.solve_poisson(surface, source, rtol=1e-9)
    points = surface.embed(X)
    normals = unit(points / axes)
    assert np.allclose(u(points), points[..., 2], rtol=0, atol=1e-7)
    assert np.allclose(u.on_sphere(X), u(points), rtol=0, atol=1e-11)
    assert np.allclose(u.gradient(points), [0, 0, 1] - normals[..., 2:] * normals, atol=1e-5)
    assert u.h1_error(lambda p: np.broadcast_to([0.0, 0, 1], p.shape)) < 1e-6


@pytest.mark.parametrize("degree, smoothness", [(2, 0), (4, 0), (6, 1)])
def test_errors_fall_at_the_expected_rates_and_are_estimated(degree, smoothness):
    surface, (exact, source) = cs.ConformalMetric(lambda x: 0.5 * x[:, 2]), bump(1)
    errors = []
    for level in (1, 2):
        space = cs.SplineSpace(cs.icosphere(level), degree, smoothness)
        u = cs.solve_poisson(surface, lambda x: source(x) / surface.factor(x), space=space)
        errors.append(relative_error(u, exact))
        assert errors[-1] / 2 < u.error_estimate < 10 * errors[-1]
    assert np.log(errors[0] / errors[1]) / np.log(0.628 / 0.326) > degree + 0.5


@pytest.mark.parametrize("sharpness, rtol", [(1, 1e-10), (300, 1e-8), (1e4, 1e-4), (2e5, 1e-6)])
def test_a_sharp_source_draws_the_refinement(sharpness, rtol):
    surface, (exact, source) = cs.dumbbell(), bump(sharpness)
    u = cs.solve_poisson(
        surface, lambda x: source(x) / surface.factor(x), rtol=rtol, coordinates="sphere"
    )
    assert relative_error(u, exact) <= min(rtol, 2 * u.error_estimate)
    assert u.error_estimate <= rtol and u.space.dim < 60_000


def test_refinement_keeps_the_smoothness_of_a_given_space():
    exact, source = bump(200)
    u = cs.solve_poisson(
        cs.sphere(), source, space=cs.SplineSpace(cs.icosphere(1), 6, 1), rtol=1e-5
    )
    assert u.space.smoothness == 1 and relative_error(u, exact) < 1e-5
    assert np.abs(u.space.smoothness_matrix @ u.coefficients.ravel()).max() < 1e-11


def test_a_mean_is_reported_or_removed():
    def source(p):
        return p[..., 0] + 0.25

    with pytest.raises(cs.InputError, match=r"0\.25.*remove_mean=True"):
        cs.solve_poisson(cs.sphere(), source, space=SPACE)
    u = cs.solve_poisson(cs.sphere(), source, space=SPACE, remove_mean=True)
    assert u.l2_error(lambda p: p[..., 0] / 2) < 1e-7
    assert not cs.solve_poisson(cs.dumbbell(), lambda p: 3.0, remove_mean=True).coefficients.any()


def test_a_coarse_rule_is_not_mistaken_for_a_mean():
    u = cs.solve_poisson(cs.sphere(), bump(300)[1], space=cs.SplineSpace(cs.icosphere(0), 2))
    assert abs(u.multiplier) > 1e-6 and u.error_estimate > 0.3


@pytest.mark.parametrize(
    "source, options, cause",
    [
        (lambda p: p, {}, "shape"),
        (lambda p: np.log(p[:, 0]), {}, "not finite"),
        (lambda p: max(p[:, 0], 0), {}, "NumPy"),
        ("x", {}, "real numbers"),
        (np.ones(5), {}, "one value for each"),
        (1.0, {}, "mean"),
        (lambda p: p[:, 0], {"coordinates": "polar"}, "coordinates"),
    ],
)
def test_bad_sources_are_named(source, options, cause):
    with pytest.raises(cs.InputError, match=cause):
        cs.solve_poisson(cs.sphere(), source, space=SPACE, **options)
