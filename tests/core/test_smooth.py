import subprocess
import sys

import numpy as np
import pytest
from scipy.integrate import quad

import csplines as cs
from csplines.core.mobius import Mobius
from csplines.numerics.arrays import unit

X = np.concatenate(
    [unit(np.random.default_rng(0).standard_normal((200, 3))), np.eye(3), -np.eye(3)]
)


def pear(**options):
    return cs.SurfaceOfRevolution(lambda t: np.sin(t) * (1 + 0.5 * np.cos(t)), np.cos, **options)


def test_the_core_loads_numpy_and_scipy_only():
    code = "import sys, csplines; print(*sys.modules)"
    loaded = subprocess.check_output([sys.executable, "-c", code], text=True).split()
    assert not {"matplotlib", "pyvista", "nibabel", "joblib", "csplines.paper"} & set(loaded)


@pytest.mark.parametrize("c", [0.2, 1.5, 5])
def test_spheroid_has_its_closed_form_area_and_lies_on_itself(c):
    e = np.sqrt(1 - 1 / c**2 + 0j)
    surface = cs.spheroid(c)
    assert surface.area == pytest.approx(2 * np.pi * (1 + c * np.arcsin(e) / e).real, rel=1e-13)
    assert np.allclose(((surface.embed(X) / [1, 1, c]) ** 2).sum(axis=1), 1, rtol=0, atol=1e-13)
    assert surface.diagnostics().area_defect < 1e-13


def test_a_sphere_in_a_crooked_parametrization_has_factor_one():
    def angle(t):
        return t + 0.4 * np.sin(t) + 0.1 * np.sin(2 * t)

    surface = cs.SurfaceOfRevolution(lambda t: np.sin(angle(t)), lambda t: np.cos(angle(t)))
    assert np.allclose(surface.factor(X), 1, rtol=0, atol=1e-11)
    assert np.allclose(surface.embed(X), X, rtol=0, atol=1e-11)


@pytest.mark.parametrize("make", [cs.dumbbell, cs.red_blood_cell, pear])
def test_the_map_is_conformal_centered_and_invertible(make):
    surface = make()
    differenced = cs.ParametrizedSurface(surface.embed)
    assert differenced.diagnostics().distortion < 1e-10
    assert np.allclose(differenced.factor(X), surface.factor(X), rtol=1e-10)
    assert surface.diagnostics().hersch_residual < 1e-13
    assert np.allclose(surface.to_sphere(surface.embed(X)), X, rtol=0, atol=1e-11)


def test_centering_can_be_left_out():
    assert pear(center=False).diagnostics().hersch_residual > 1e-2
    assert pear(center=False).embed([1, 0, 0]) == pytest.approx([1, 0, 0], abs=1e-13)


def test_a_prescribed_factor_keeps_the_users_coordinates():
    metric = cs.ConformalMetric(lambda x: 0.7 * x[:, 2])
    assert np.allclose(metric.factor(X), np.exp(1.4 * X[:, 2]), rtol=1e-14)
    assert metric.area == pytest.approx(2 * np.pi * quad(lambda z: np.exp(1.4 * z), -1, 1)[0])
    assert metric.diagnostics().hersch_residual < 1e-12


def test_normalizing_scales_everything_and_leaves_the_original():
    surface = cs.red_blood_cell()
    points, scaled = surface.vertices, surface.normalized()
    ratio = 4 * np.pi / surface.area
    assert scaled.area == pytest.approx(4 * np.pi) and surface.area > 100
    assert np.allclose(scaled.factor(X), ratio * surface.factor(X))
    assert np.allclose(scaled.vertices, np.sqrt(ratio) * points)


@pytest.mark.parametrize(
    "make, cause",
    [
        (lambda: cs.SurfaceOfRevolution(lambda t: np.sin(t) + 0.1, np.cos), "does not close"),
        (lambda: cs.SurfaceOfRevolution(lambda t: np.sin(2 * t), np.cos), "crosses"),
        (lambda: cs.SurfaceOfRevolution(lambda t: np.sin(t) * (t - 1) ** 2, np.cos), "touches"),
        (lambda: cs.SurfaceOfRevolution(np.sin, lambda t: t), "cone of 90"),
        (lambda: cs.SurfaceOfRevolution(lambda t: np.sin(t) ** 2, np.cos), "speed"),
        (lambda: cs.SurfaceOfRevolution(np.sin, lambda t: np.cos(t) + (t > 1)), "jumps"),
        (lambda: cs.SurfaceOfRevolution(np.sin, np.log), "not finite"),
        (lambda: cs.SurfaceOfRevolution(np.sin, 3), "function"),
        (lambda: cs.ConformalMetric(lambda x: np.log(x[:, 2])), "not finite"),
        (lambda: cs.ConformalMetric(lambda x: 1 / (1 - x[:, 2])), "not finite"),
        (lambda: cs.ConformalMetric(lambda x: 1e3 * x[:, 2]), "not finite"),
        (lambda: cs.ConformalMetric(lambda x: x), "shape"),
        (lambda: cs.ConformalMetric(lambda x: 1j * x[:, 0]), "real"),
        (lambda: cs.ParametrizedSurface(lambda x: 0 * x), "degenerate"),
        (lambda: cs.spheroid(-1), "positive"),
        (lambda: cs.spheroid().to_sphere([0, 0, 1]), "away from the surface"),
        (lambda: cs.spheroid().factor([0, 0, 1.5]), "unit sphere"),
    ],
)
def test_bad_surfaces_are_named(make, cause):
    with pytest.raises(cs.InputError, match=cause):
        make()


def test_a_mobius_image_of_the_sphere_is_the_sphere():
    surface = cs.ParametrizedSurface(Mobius(np.array([3.0, -2, 1])))
    assert surface.area == pytest.approx(4 * np.pi, rel=1e-11)
    assert surface.diagnostics().oscillation < 1e-9


def test_factor_and_points_share_one_mobius_map(monkeypatch):
    surface, y = cs.ConformalMetric(lambda x: 0.8 * x[:, 0]), cs.icosphere(1).vertices
    apart = surface.centered_factor(y), surface.centered_embed(y)
    calls, apply = [], Mobius.__call__
    monkeypatch.setattr(Mobius, "__call__", lambda self, x: calls.append(x) or apply(self, x))
    assert all(map(np.array_equal, surface.centered_both(y), apart))
    assert surface.mobius and len(calls) == 1
