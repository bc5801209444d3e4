"""Slender, measured and interpolated profiles, against one-dimensional solves."""

import numpy as np
import pytest
from scipy.interpolate import CubicSpline, PchipInterpolator
from scipy.optimize import brentq
from scipy.special import j0, j1

import csplines as cs
from csplines.numerics.arrays import norm, unit
from csplines.reference.battery import CURVES
from csplines.reference.meridian import meridian_eigenvalues

X = np.r_[unit(np.random.default_rng(0).standard_normal((200, 3))), np.eye(3), -np.eye(3)]
from_points = cs.SurfaceOfRevolution.from_points


def error(surface, name, rtol=1e-7):
    values = cs.eigenmodes(surface, 4, rtol=rtol).values
    return np.abs(values[1:] / meridian_eigenvalues(*CURVES[name], 4, 60)[1:] - 1).max()


def measured(name, count, noise=0.0):
    eta = np.linspace(0, np.pi, count)
    scatter = noise * np.random.default_rng(1).standard_normal((2, count))
    return np.float32([f(eta) for f in CURVES[name]] + scatter)


def test_a_slender_spheroid():
    surface = cs.spheroid(30)
    modes = cs.eigenmodes(surface, 4, rtol=1e-6, max_unknowns=20_000)
    assert np.allclose(modes.values[1:], [0.003949746212, 0.013485864656, 0.028509321441], 1e-6, 0)
    points, step = X * [1, 1, 30], 1e-4 * np.cross(X, [0.6, 0, 0.8])
    ahead, behind = (unit(X + s) * [1, 1, 30] for s in (step, -step))
    change = (modes[2].gradient(points) * (ahead - behind)).sum(axis=1)
    assert np.allclose(modes[2](ahead) - modes[2](behind), change, rtol=0, atol=1e-9)


def test_a_slender_shape_keeps_its_conformal_map():
    surface = cs.SurfaceOfRevolution(CURVES["pear 0.3"][0], lambda t: 20 * np.cos(t) + 5)
    surface = surface.normalized()
    assert surface.distorted and surface.conformal.area == pytest.approx(4 * np.pi)
    assert np.allclose(surface.to_sphere(surface.embed(X)), X, rtol=0, atol=1e-9)
    along = unit(np.cross(X[:200], [0.6, 0, 0.8])) * 1e-6
    chords = norm(surface.embed(X[:200] + along) - surface.embed(X[:200] - along))
    assert np.allclose((chords / 2e-6) ** 2, surface.factor(X[:200]), rtol=1e-6)
    with pytest.raises(cs.InputError, match="too slender"):
        cs.spheroid(300).factor(X)


@pytest.mark.parametrize(
    "name, count, noise, bound",
    [
        ("pear 0.3", 20, 0, 1e-5),
        ("red cell", 20, 0, 1e-5),
        ("neck 0.5", 10_000, 0, 3e-7),
        ("red cell", 300, 1e-3, 3e-4),
        ("pear 0.3", 3000, 1e-2, 2e-3),
    ],
)
def test_measured_profiles(name, count, noise, bound):
    assert error(from_points(*measured(name, count, noise)), name) < bound


def test_direction_repeats_units_and_missing_poles_do_not_matter():
    r, z = measured("pear 0.3", 60).astype(float)
    points = from_points(r, z).embed(X)
    assert np.allclose(from_points(r[::-1], z[::-1]).embed(X), points, rtol=0, atol=1e-12)
    assert np.allclose(from_points(r.repeat(2), z.repeat(2)).embed(X), points, rtol=0, atol=1e-12)
    assert np.allclose(from_points(r * 1e-6, z * 1e-6).embed(X) * 1e6, points, rtol=0, atol=1e-9)
    assert np.allclose(from_points(r[1:-1], z[1:-1]).embed(X), points, rtol=0, atol=1e-4)


def test_smoothing_is_the_distance_allowed():
    eta = np.linspace(0, np.pi, 400)
    r, z = (1 + 0.01 * np.cos(24 * eta)) * [np.sin(eta), np.cos(eta)]
    for smoothing, ripple in ((None, 0.01), (0, 0.01), (1e-4, 0.01), (0.01, 0)):
        radii = norm(from_points(r, z, smoothing=smoothing).embed(X))
        assert np.ptp(radii) / 2 == pytest.approx(ripple, abs=1e-3)


@pytest.mark.parametrize("kind, bound", [(CubicSpline, 1e-6), (PchipInterpolator, 1e-4)])
def test_interpolants_that_are_nearly_square_at_the_poles(kind, bound):
    eta = np.linspace(0, np.pi, 41)
    surface = cs.SurfaceOfRevolution(*(kind(eta, f) for f in measured("spheroid 1.5", 41)))
    assert error(surface, "spheroid 1.5", 1e-6) < bound
    assert np.allclose(surface.embed(X[-4::3]), [[0, 0, 1.5], [0, 0, -1.5]], rtol=0, atol=1e-9)
    assert np.allclose(surface.factor(X), cs.spheroid().factor(X), rtol=1e-2)


@pytest.mark.slow
def test_a_cylinder_with_corners_ends_with_the_cause():
    """Its first mode is J₀(kr) on the lids and sin kz on the side, so J₁(k) tan k = J₀(k)."""
    knots = [0, 0.8, 2.3, np.pi]
    can = cs.SurfaceOfRevolution(
        lambda t: np.interp(t, knots, [0, 1, 1, 0]), lambda t: np.interp(t, knots, [1, 1, -1, -1])
    )
    with pytest.warns(cs.AccuracyWarning, match="corners"):
        modes = cs.eigenmodes(can, 2)
    exact = brentq(lambda k: j1(k) * np.tan(k) - j0(k), 0.5, 1.5) ** 2
    assert abs(modes.values[1] / exact - 1) < modes.error_estimate[1] < 2e-5
    assert modes.space.dim < 40_000


@pytest.mark.parametrize(
    "change, cause",
    [
        (lambda r, z: (r[:4], z[:4]), "different points"),
        (lambda r, z: ([], []), "different points"),
        (lambda r, z: (r[1:], z), "one shape"),
        (lambda r, z: (r, np.where(r > 0.9, np.nan, z)), "finite"),
        (lambda r, z: (r[:20], z[:20]), "from the axis to the axis"),
        (lambda r, z: (z, r), "from the axis to the axis"),
        (lambda r, z: (r * (z + 0.3), z), "crosses"),
    ],
)
def test_bad_profiles_are_named(change, cause):
    with pytest.raises(cs.InputError, match=cause):
        from_points(*change(*measured("pear 0.3", 40)))
