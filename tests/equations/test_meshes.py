"""Spectra and Poisson solves on meshes, by both methods."""

import json
import os
import warnings
from functools import cache
from pathlib import Path

import numpy as np
import pytest
from scipy.spatial.transform import Rotation

import csplines as cs
from csplines.reference.battery import CURVES
from csplines.reference.meridian import meridian_eigenvalues

from . import meshes

METHODS = ["spline", "fem"]
SHAPES = {
    "icosphere": lambda: meshes.blob(3, amplitude=0),
    "blob": meshes.blob,
    "box": lambda: meshes.box(1, 2, 3),
    "plate": lambda: meshes.box(1, 1, 0.02),
    "slivers": meshes.slivery,
    "crumpled": meshes.crumpled,
    "cylinder": lambda: meshes.cylinder(40, 2),
}
EXTRA = Path(os.environ.get("CSPLINES_EXTRA_MESHES") or "no folder of extra meshes")


@cache
def accurate(name):
    return cs.eigenmodes(
        cs.MeshSurface(*SHAPES[name]()), 20, method="fem", rtol=2e-4 if name == "crumpled" else 9e-5
    )


def errors(modes, exact):
    return np.abs(modes.values[1:] / np.asarray(exact)[1 : len(modes)] - 1)


@pytest.mark.parametrize("method, rtol", [("spline", None), ("fem", None), ("auto", 1e-6)])
def test_the_tetrahedron_has_its_exact_spectrum(method, rtol):
    modes = cs.eigenmodes(cs.MeshSurface(*meshes.tetrahedron()), 30, method=method, rtol=rtol)
    assert modes.method == method.replace("auto", "fem")
    assert modes.error_estimate.max() <= (rtol or 5e-3)
    assert np.all(errors(modes, meshes.tetrahedron_spectrum(30)) <= 2 * modes.error_estimate[1:])


@pytest.mark.parametrize("name", SHAPES)
def test_splines_agree_with_fine_elements_within_the_estimate(name):
    exact = accurate(name)
    checks = exact.surface.diagnostics()
    assert checks.folds == 0 and checks.hersch_residual < 1e-9 and checks.distortion < 0.1
    modes = cs.eigenmodes(exact.surface, 20)
    assert modes.method == "spline"
    assert np.all(errors(modes, exact.values) <= 2 * modes.error_estimate[1:])


def test_the_estimate_in_a_users_space_includes_the_map():
    exact = accurate("blob")
    for space in (cs.SplineSpace(cs.icosphere(0), 4), cs.SplineSpace(cs.icosphere(1), 8, 1)):
        modes = cs.eigenmodes(exact.surface, 20, space=space)
        assert modes.space is space
        assert np.all(errors(modes, exact.values) <= 2 * modes.error_estimate[1:])


def test_a_long_protrusion_goes_to_finite_elements():
    surface = cs.MeshSurface(*meshes.finger())
    modes = cs.eigenmodes(surface, 10)
    assert modes.method == "fem" and modes.error_estimate.max() < 5e-3


def test_the_estimate_allows_for_a_needles_mode_changing_its_place():
    needle = cs.MeshSurface(*meshes.needle(level=3, vertex=466, length=3))
    exact = cs.eigenmodes(needle, 30, method="fem", rtol=1e-4).values
    with pytest.warns(cs.AccuracyWarning, match="too distorted"):
        modes = cs.eigenmodes(needle, 30, method="spline")
    assert np.all(np.abs(modes.values[1:] / exact[1:] - 1) < 2 * modes.error_estimate[1:])


def test_splines_refuse_modes_that_the_map_crushes():
    needle = cs.MeshSurface(*meshes.needle(level=4, vertex=1718, length=3))
    with pytest.raises(cs.InputError, match="method='fem'"):
        cs.eigenmodes(needle, 10, method="spline")
    assert cs.eigenmodes(needle, 10).method == "fem"


def test_splines_say_when_the_map_limits_them():
    with pytest.warns(cs.AccuracyWarning, match="map of the mesh.*fem"):
        cs.eigenmodes(cs.MeshSurface(*meshes.blob()), 4, method="spline", rtol=1e-7)


@pytest.mark.parametrize("method", METHODS)
@pytest.mark.parametrize("seed, scale", [(0, 1e-6), (1, 1e6)])
def test_motion_renumbering_and_units_change_nothing(method, seed, scale):
    random = np.random.default_rng(seed)
    vertices, faces = meshes.blob()
    order = random.permutation(len(vertices))
    moved = scale * (
        Rotation.random(None, np.random.default_rng(seed)).apply(vertices[order]) + [30, -20, 10]
    )
    other = cs.MeshSurface(moved, random.permutation(np.argsort(order)[faces]))
    first = cs.eigenmodes(cs.MeshSurface(vertices, faces), 12, method=method)
    second = cs.eigenmodes(other, 12, method=method)
    assert np.all(errors(second, first.values / scale**2) <= second.error_estimate[1:])
    assert np.allclose(
        scale * second.at_vertices()[:, :4], first.at_vertices()[order, :4], atol=0.01
    )
    aligned = cs.align_modes(second, first[:8]).at_vertices()
    assert np.allclose(scale * aligned, first.at_vertices()[order, :8], atol=0.02)


@pytest.mark.parametrize("name", ["spheroid 1.5", "red cell"])
def test_sampled_meshes_converge_to_the_smooth_spectrum(name):
    surface, exact = cs.SurfaceOfRevolution(*CURVES[name]), meridian_eigenvalues(*CURVES[name], 12)
    found = []
    for level in (3, 4):
        mesh = cs.icosphere(level)
        sampled = cs.MeshSurface(surface.embed(mesh.vertices), mesh.faces)
        found.append(errors(cs.eigenmodes(sampled, 12, rtol=3e-4), exact).max())
    assert found[1] < found[0] / 3 and found[1] < 3e-3


def test_the_map_is_invertible_and_its_factor_integrates_to_the_area():
    surface = cs.MeshSurface(*meshes.blob())
    x, weights, _ = cs.SplineSpace(cs.icosphere(2)).quadrature
    assert np.sum(weights * surface.factor(x)) == pytest.approx(surface.area, rel=2e-3)
    assert np.allclose(surface.to_sphere(surface.embed(x[:, 0])), x[:, 0], rtol=0, atol=1e-10)
    assert surface.normalized(2).area == pytest.approx(2)
    with pytest.raises(cs.InputError, match="away from the surface"):
        surface.to_sphere([0, 0, 0])


@pytest.mark.parametrize("method", METHODS)
def test_poisson_recovers_a_mode_of_the_tetrahedron(method):
    """Unfolded, this mode is a sum of plane waves: cosines of the barycentric coordinates."""
    vertices, faces = meshes.tetrahedron()
    to_weights = np.linalg.inv(np.column_stack([vertices, np.ones(4)]))[:3]

    def mode(p):
        return np.cos(2 * np.pi * (p @ to_weights + 0.25)).sum(axis=1) - 1

    def gradient(p):
        return -2 * np.pi * np.sin(2 * np.pi * (p @ to_weights + 0.25)) @ to_weights.T

    surface, value = cs.MeshSurface(vertices, faces), 16 * np.pi**2 / 3
    u = cs.solve_poisson(surface, lambda p: value * mode(p), method=method)
    size = u.l2_error(lambda p: 0)
    assert u.l2_error(mode) / size <= 2 * u.error_estimate <= 1e-2
    assert u.h1_error(gradient) / (size * np.sqrt(value)) < 0.1
    points = np.random.default_rng(0).dirichlet(np.ones(3), (30, 1)) @ vertices[faces[0]]
    assert np.allclose(u(points[:, 0]), mode(points[:, 0]), atol=0.03)
    assert np.allclose(u.on_sphere(surface.to_sphere(points)), u(points), atol=1e-9)


@pytest.mark.parametrize("method", METHODS)
def test_vertex_data_and_results_follow_the_input_order(method):
    vertices, faces = meshes.blob()
    clean = cs.MeshSurface(vertices, faces)
    soup = np.concatenate([[[9.0, 9, 9]], vertices[faces].reshape(-1, 3)])
    with pytest.warns(cs.RepairWarning):
        messy = cs.MeshSurface(soup, 1 + np.arange(faces.size).reshape(-1, 3))
    expected = cs.solve_poisson(clean, lambda p: p[:, 0], remove_mean=True, method=method)
    u = cs.solve_poisson(messy, np.r_[np.nan, soup[1:, 0]], remove_mean=True, method=method)
    values, wanted = u.at_vertices(), expected.at_vertices()[faces.ravel()]
    assert np.isnan(values[0])
    assert np.abs(values[1:] - wanted).max() < 5e-3 * np.abs(wanted).max()
    with pytest.raises(cs.InputError, match="mean"):
        cs.solve_poisson(messy, soup[:, 0] + 1, method=method)


def extra_meshes():
    return [path for group in ("closed", "hard") for path in sorted((EXTRA / group).glob("*"))]


@pytest.mark.slow
@pytest.mark.skipif(not EXTRA.is_dir(), reason="CSPLINES_EXTRA_MESHES names no folder")
@pytest.mark.parametrize(
    "path", extra_meshes() or [None], ids=lambda path: getattr(path, "name", "")
)
def test_extra_meshes_beat_linear_elements_fivefold(path):
    reference = json.loads((EXTRA / "reference.json").read_text())[path.name]
    with warnings.catch_warnings(action="ignore", category=cs.RepairWarning):
        surface = cs.read_surface(path)
    for method in ("spline", "auto") if path.parent.name == "closed" else ("auto",):
        modes = cs.eigenmodes(surface, 50, method=method)
        found = errors(modes, reference["eigenvalues"])
        assert found.max() < reference["linear_fem_error"] / 5
        assert np.all(found <= 2 * modes.error_estimate[1:])
