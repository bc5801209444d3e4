"""Charts that are not conformal, against harmonic Galerkin values, closed forms and invariance."""

import pickle
import re

import numpy as np
import pytest
from scipy.spatial.transform import Rotation

import csplines as cs
from csplines.core.mobius import Mobius
from csplines.numerics.arrays import dot, norm, unit

X = unit(np.random.default_rng(0).standard_normal((200, 3)))
AXES = np.array([1, 1.5, 2])
ELLIPSOID = [0.6790634698, 0.964721174, 1.148795159, 2.1397335316]
TURN = Rotation.from_rotvec([0.3, -0.5, 0.4]).as_matrix()


def dziuk(x):
    return x + np.outer(x[:, 2] ** 2, [1, 0, 0])


def crooked(x):
    """The unit sphere, in a chart with no symmetry."""
    return unit(x * [1, 1.6, 0.8] + 0.2 * np.sin(2 * x[:, [1, 2, 0]] + 1))


@pytest.fixture(scope="module")
def ellipsoid():
    return cs.ellipsoid(*AXES)


@pytest.mark.parametrize(
    "phi, area, values",
    [
        (lambda x: x * AXES, 27.8864424735026, ELLIPSOID),
        (lambda x: Mobius(np.ones(3))(x) * AXES @ TURN * [1, 1, -1], 27.8864424735026, ELLIPSOID),
        (dziuk, 13.6083496744096, [1.6746269538, 1.7032299366, 2.0859577452, 4.7699139158]),
    ],
)
def test_ten_digits(phi, area, values):
    surface = cs.ParametrizedSurface(phi)
    assert surface.area == pytest.approx(area, rel=1e-12)
    assert np.allclose(cs.eigenmodes(surface, 5, rtol=1e-10).values[1:], values, 1e-10, 1e-10)
    assert "_map" not in vars(surface)


@pytest.mark.parametrize("shift, rtol", [(0, 1e-5), (0, 1e-10), (1e5, 1e-6)])
def test_the_estimate_holds_on_a_disguised_sphere(shift, rtol):
    modes = cs.eigenmodes(cs.ParametrizedSurface(lambda x: crooked(x) + shift), 9, rtol=rtol)
    errors = np.abs(modes.values[1:] / np.repeat([2, 6], [3, 5]) - 1)
    assert np.all(errors <= modes.error_estimate[1:]) and modes.error_estimate.max() <= rtol


def test_a_narrow_swirl_that_keeps_all_areas_is_seen():
    def swirl(x):
        offsets = x - TURN[2]
        angles = np.exp(-dot(offsets, offsets) / 0.05**2)[:, None]
        along = np.outer(x @ TURN[2], TURN[2])
        return along + np.cos(angles) * (x - along) + np.sin(angles) * np.cross(TURN[2], x)

    modes = cs.eigenmodes(cs.ParametrizedSurface(swirl), 4, rtol=1e-6)
    assert np.all(np.abs(modes.values[1:] / 2 - 1) < modes.error_estimate[1:])
    assert modes.error_estimate.max() < 1e-6


def test_noisy_derivatives_are_in_the_estimate():
    surface = cs.ParametrizedSurface(lambda x: x * AXES + 1e6)
    with pytest.warns(cs.AccuracyWarning, match="derivatives"):
        modes = cs.eigenmodes(surface, 5, rtol=1e-9)
    assert np.all(np.abs(modes.values[1:] / ELLIPSOID - 1) < modes.error_estimate[1:])


def test_poisson_values_and_gradients(ellipsoid):
    """Δz = −H n_z, for the sum H of the principal curvatures."""

    def normal(p):
        return unit(p / AXES**2)

    def f(p):
        curvature = (AXES**-2).sum() - normal(p) ** 2 @ AXES**-2
        return curvature / norm(p / AXES**2) * normal(p)[:, 2]

    u, points = cs.solve_poisson(ellipsoid, f, rtol=1e-10), X * AXES
    assert u.l2_error(lambda p: p[:, 2]) < 1e-10 * u.l2_error(0)
    assert np.allclose(u(points), points[:, 2], rtol=0, atol=1e-9)
    exact = [0, 0, 1] - normal(points) * normal(points)[:, 2:]
    assert np.allclose(u.gradient(points), exact, rtol=0, atol=1e-8)
    assert u.h1_error(lambda p: 0 * p + [0, 0, 1]) < 1e-8
    assert np.array_equal(
        pickle.loads(pickle.dumps(u.discretization)).areas, u.discretization.areas
    )


def test_coefficients(ellipsoid):
    options = {"diffusivity": lambda p: 2 + np.cos(p[:, 2]), "potential": lambda p: p[:, 0] ** 2}
    values = cs.eigenmodes(ellipsoid, 4, rtol=1e-9, **options).values
    assert np.allclose(values, [0.3728778441, 2.0608662057, 2.6451014778, 3.4762167676], 1e-9, 0)


def test_a_conformal_chart_shares_the_stiffness_and_a_nearly_conformal_one_does_not():
    space = cs.SplineSpace(cs.icosphere(1), 6)
    conformal = cs.ParametrizedSurface(Mobius(np.array([300.0, 0, 40])))
    assert conformal.discretize(space).solve is space.solve and conformal.conformal is conformal
    # To first order, stretching z by 1 + ε lowers the first eigenvalue by 12ε/5.
    first = cs.eigenmodes(cs.ellipsoid(1, 1, 1 + 1e-7), 2, rtol=1e-11).values[1]
    assert (2 - first) / 1e-7 == pytest.approx(12 / 5, rel=1e-3)


def test_the_papers_route_with_the_computed_factor_gives_the_same_spectrum(ellipsoid):
    metric = cs.ConformalMetric(lambda x: np.log(ellipsoid.factor(x)) / 2)
    values = cs.eigenmodes(metric, 5, space=cs.SplineSpace(cs.icosphere(1), 10)).values
    assert np.allclose(values[1:], ELLIPSOID, rtol=1e-9, atol=0)
    assert np.allclose(norm(ellipsoid.embed(X) / AXES), 1, rtol=0, atol=1e-9)
    assert np.allclose(ellipsoid.to_sphere(ellipsoid.embed(X)), X, rtol=0, atol=1e-9)
    assert np.allclose(ellipsoid.conformal.vertices, ellipsoid.vertices, rtol=0, atol=3e-8)
    doubled = ellipsoid.normalized(2 * ellipsoid.area)
    assert np.allclose(doubled.factor(X), 2 * ellipsoid.factor(X), rtol=1e-7)


def test_points_of_the_sphere_are_conformal_coordinates(ellipsoid):
    """Δ_M = Δ / w, so the source 2x₃ / w has the solution x₃."""
    space = cs.SplineSpace(cs.icosphere(1), 10)
    u = cs.solve_poisson(
        ellipsoid, lambda x: 2 * x[:, 2] / ellipsoid.factor(x), space=space, coordinates="sphere"
    )
    assert np.allclose(u.on_sphere(X), X[:, 2], rtol=0, atol=1e-7)
    assert u.h1_error(lambda x: 0 * x + [0, 0, 1], coordinates="sphere") < 1e-6


@pytest.mark.slow
def test_uniformizing_agrees_with_mercator_matching():
    chart, exact = cs.ellipsoid(1, 1, 1.3), cs.spheroid(1.3)
    assert np.allclose(chart.factor(X), exact.factor(X), rtol=3e-8, atol=0)
    assert np.allclose(chart.embed(X), exact.embed(X), rtol=0, atol=1e-9)


def turned(phi):
    """The fault of phi at the equator or the north pole, moved off every grid."""
    return lambda x: phi(x @ TURN.T)


POLE = np.array([0, 0, 1])


@pytest.mark.parametrize(
    "phi, height",
    [
        (lambda x: x ** [1, 1, 2], 0),
        (lambda x: x ** [1, 1, 3], 0),
        (lambda x: np.where(POLE, np.abs(x), x), 0),
        (lambda x: x + POLE * 0.1 * (x > 0.3), 0.3),
        (lambda x: (x - POLE) * dot(x - POLE, x - POLE)[:, None], 1),
        (lambda x: x / norm(x - POLE)[:, None], 1),
    ],
    ids=["fold", "standstill", "sharp fold", "tear", "singular point", "pole"],
)
def test_faults_are_placed(phi, height):
    with pytest.raises(cs.InputError, match="folds") as error:
        cs.ParametrizedSurface(turned(phi))
    place = np.array(re.search(r"\[(.*)\]", str(error.value))[1].split(), dtype=float)
    assert place @ TURN[2] == pytest.approx(height, abs=1e-3)


@pytest.mark.parametrize(
    "make, cause",
    [
        (lambda: cs.ParametrizedSurface(lambda x: x * [1, 1, 0]), "folds"),
        (lambda: cs.ParametrizedSurface(np.sqrt), r"not finite at \["),
        (lambda: cs.ParametrizedSurface(lambda x: np.float32(x * AXES)), "double precision"),
        (lambda: cs.ellipsoid(1, 0, 2), "b must be"),
        (lambda: cs.ellipsoid(1, 2, 3).to_centered([0, 0, 1]), "away from the surface"),
    ],
)
def test_bad_charts_are_named(make, cause):
    with pytest.raises(cs.InputError, match=cause):
        make()


@pytest.mark.parametrize("axes", [(1, 2, 0.01), (1, 2, 300), (1e-9, 2e-9, 3e-9), (1e9, 2e9, 3e9)])
def test_extreme_shapes_are_regular_and_their_points_are_found(axes):
    surface = cs.ellipsoid(*axes)
    assert np.allclose(surface.to_centered(X * axes), X, rtol=0, atol=1e-8)
