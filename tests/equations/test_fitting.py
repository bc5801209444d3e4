import numpy as np
import pytest
from scipy.special import spence

import csplines as cs
from csplines.numerics.arrays import unit
from tests.equations import meshes

pytestmark = pytest.mark.filterwarnings("error")
SPHERE = cs.sphere()
SPACE = cs.SplineSpace(cs.icosphere(1), 6, 1)


def signal(p):
    return np.sin(3 * p[:, 0]) + p[:, 1] * p[:, 2]


def measured(count, noise=0.1):
    random = np.random.default_rng(count)
    points = unit(random.normal(size=(count, 3)))
    return points, signal(points) + noise * random.normal(size=count)


def kernel(t):
    """Σ (2l + 1) P_l(t) / (4π l²(l + 1)²), which is a dilogarithm."""
    return (spence(np.clip((1 - t) / 2, 0, 1)) + 1 - np.pi**2 / 6) / (4 * np.pi)


def weights_of(points, smoothing):
    """The matrix from values to the kernels' weights and the constant."""
    bordered = np.pad(kernel(points @ points.T) + smoothing * np.eye(len(points)), (0, 1))
    bordered[-1, :-1] = bordered[:-1, -1] = 1
    return np.linalg.inv(bordered)[:, :-1]


def test_the_kernel_is_the_series():
    n = np.arange(1.0, 3000)
    series = np.r_[0, (2 * n + 1) / (4 * np.pi * n**2 * (n + 1) ** 2)]
    assert kernel(0.3) == pytest.approx(np.polynomial.legendre.legval(0.3, series))


@pytest.mark.parametrize(
    "count, smoothing, options, most",
    [
        (6, 1e-9, {"rtol": 3e-3}, 3e-3),
        (200, 1e-2, {}, 1e-3),
        (200, 1e8, {}, 1e-3),
        (50, 0.1, {"space": SPACE}, 1e-2),
    ],
)
def test_the_sphere_gives_the_sum_of_kernels(count, smoothing, options, most):
    points, values = measured(count)
    u = cs.fit(SPHERE, points, values, smoothing=smoothing, **options)
    *weights, constant = weights_of(points, smoothing) @ values
    others = measured(3000)[0]
    exact = kernel(others @ points.T) @ weights + constant
    error = np.sqrt(np.mean((u(others) - exact) ** 2)) / exact.std()
    assert u.space.smoothness == 1 and error <= u.error_estimate <= min(most, 4 * error)


def test_cross_validation_finds_the_exact_minimum():
    points, values = measured(150)

    def score(smoothing):
        residuals = weights_of(points, smoothing)[:-1]
        return np.sum((residuals @ values) ** 2) / np.trace(residuals) ** 2

    best = min(np.geomspace(1e-4, 1, 41), key=score)
    assert cs.fit(SPHERE, points, values, space=SPACE).smoothing == pytest.approx(best, rel=0.3)


def test_a_hundred_thousand_points_average_the_noise_away():
    assert cs.fit(SPHERE, *measured(100_000), space=SPACE).l2_error(signal) < 0.02


@pytest.mark.parametrize("surface", [cs.spheroid(), cs.ellipsoid(1, 1.2, 1.4)])
def test_the_minimum_is_stationary_in_the_direction_of_each_mode(surface):
    """For −Δφ = μφ that says Σ (y − u) φ = αμ² ∫ uφ, which tests the factor in the energy."""
    points, values = surface.vertices[::150], measured(len(surface.vertices))[1][::150]
    u = cs.fit(surface, points, values, smoothing=0.5, space=SPACE)
    modes = cs.eigenmodes(surface, 5, rtol=1e-7)
    pulls = (values - u.at_vertices()[::150]) @ modes.at_vertices()[::150]
    assert pulls == pytest.approx(0.5 * modes.values**2 * modes.project(u), abs=1e-3)


def test_gaps_repeats_and_constants(tmp_path):
    points, values = measured(30)
    once = cs.fit(SPHERE, points, values, smoothing=0.1, space=SPACE)
    masked = np.ma.array([values, values + 1e3, values], mask=np.outer([0, 1, 0], values))
    twice = cs.fit(SPHERE, [points] * 3, masked, smoothing=0.2, space=SPACE)
    assert twice.l2_error(once) < 1e-9
    once.save(tmp_path / "fit.npz")
    assert cs.load(tmp_path / "fit.npz")(points) == pytest.approx(once(points))
    assert cs.fit(SPHERE, points, np.full(30, 0.1)).l2_error(0.1) < 1e-12
    assert cs.fit(SPHERE, points[0], 3, smoothing=1).l2_error(3) < 1e-12


@pytest.mark.parametrize(
    "change, message",
    [
        ({"surface": meshes.cube()}, "smooth surface"),
        ({"space": cs.SplineSpace(cs.icosphere(0), 6)}, "C¹"),
        ({"points": 2 * np.eye(3)}, "away from the surface"),
        ({"values": [1, 2]}, "shape"),
        ({"values": [1, 2, np.inf]}, "finite"),
        ({"values": [1, 2, np.nan]}, "at least 3"),
        ({"smoothing": 0}, "smoothing"),
        ({"smoothing": 1e-20}, "at least"),
    ],
)
def test_bad_input(change, message):
    with pytest.raises(cs.InputError, match=message):
        cs.fit(**{"surface": SPHERE, "points": np.eye(3), "values": [1, 2, 3]} | change)
