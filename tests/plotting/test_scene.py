import os
import subprocess
import sys
import warnings

import numpy as np
import pytest

import csplines as cs
from csplines import plotting
from csplines.plotting import opengl
from csplines.plotting.scene import Scene, draw, nodal_segments
from csplines.plotting.style import panels

BALL = cs.icosphere(3)


@pytest.fixture(params=["pyvista", "matplotlib"])
def backend(request, monkeypatch, need):
    if request.param == "pyvista":
        need(opengl.renderer() == "pyvista", "no OpenGL: install EGL or OSMesa")
    monkeypatch.setenv(opengl.VARIABLE, request.param)


@pytest.fixture(scope="module")
def modes():
    return cs.eigenmodes(cs.spheroid(), k=4, space=cs.SplineSpace(cs.icosphere(1), 4))


def image_of(scene):
    _, (axes,) = panels()
    draw(axes, scene, size=200)
    return np.asarray(axes.images[0].get_array(), dtype=int)


def test_the_zero_set_of_a_plane_is_its_circle():
    segments = nodal_segments(BALL.vertices, BALL.faces, BALL.vertices[:, 2] - 0.6)
    assert np.allclose(segments[..., 2], 0.6)
    length = np.linalg.norm(segments[:, 1] - segments[:, 0], axis=1).sum()
    assert length == pytest.approx(2 * np.pi * 0.8, rel=0.01)


def test_a_ball_is_a_disk_with_its_high_values_on_top(backend):
    image = image_of(Scene(BALL.vertices, BALL.faces, BALL.vertices[:, 2], view=(0, 0)))
    assert np.mean(image.min(axis=2) < 240) == pytest.approx(np.pi / 4 / 1.04**2, abs=0.02)
    assert image[20, 100, 1] > image[180, 100, 1] + 80


def test_the_near_side_hides_the_far_side(backend):
    behind = np.array([[[-0.95, -0.3, 0], [-0.95, 0.3, 0]]])
    plain, hidden, shown = (
        image_of(Scene(BALL.vertices, BALL.faces, None, segments, view=(0, 0)))
        for segments in (behind[:0], behind, behind * [-1.06, 1, 1])
    )
    assert np.abs(hidden - plain).max() < 10 and np.abs(shown - plain).max() > 100


@pytest.mark.parametrize("index", [0, 3])
def test_plot_saves_a_picture(backend, modes, tmp_path, index):
    picture = modes[index].plot(save=tmp_path / "mode.PNG", title="a mode")
    assert (tmp_path / "mode.PNG").read_bytes().startswith(b"\x89PNG")
    assert "a mode" in picture.alt


def test_a_stray_vertex_of_a_mesh_is_left_out(backend):
    mesh = cs.icosphere(2)
    with warnings.catch_warnings(action="ignore"):
        surface = cs.MeshSurface(np.r_[[[50, 0, 0]], mesh.vertices], mesh.faces + 1)
        mode = cs.eigenmodes(surface, k=2, method="fem", rtol=1e-2)[1]
    image = plotting.gallery({"": mode}).figure.axes[0].images[0].get_array()
    assert np.mean(np.ptp(np.asarray(image), axis=2) > 20) > 0.6


def test_bad_input(modes, tmp_path):
    with pytest.raises(cs.InputError, match="end it in .png"):
        modes[1].plot(save=tmp_path / "mode.vtk")
    assert not list(tmp_path.iterdir())
    with pytest.raises(cs.InputError, match="solution or a mode"):
        plotting.plot(modes.values)
    other = cs.eigenmodes(cs.sphere(), k=2, space=modes.space)
    with pytest.raises(cs.InputError, match="same surface"):
        plotting.rotatable({"a": modes[1], "b": other[1]})


def test_a_probe_that_crashes_means_matplotlib():
    code = (
        "from csplines.plotting import opengl; opengl._PROBE = 'import os; os.abort()'; "
        "print(opengl.renderer())"
    )
    environment = os.environ | {opengl.VARIABLE: ""}
    result = subprocess.run([sys.executable, "-c", code], env=environment, capture_output=True)
    assert result.stdout.split() == [b"matplotlib"]


def test_a_rotatable_view_holds_the_surface_and_the_mode(modes):
    (mesh,) = plotting.rotatable({"axial": modes[1], "other": modes[2]}).figure.data
    assert np.ptp(mesh.z) / np.ptp(mesh.x) == pytest.approx(1.5, rel=1e-3)
    assert abs(np.corrcoef(mesh.z, mesh.intensity)[0, 1]) > 0.98


def test_the_sliders_recompute():
    mode, shape, degree, caption, image = plotting.explore_modes().children
    before = bytes(image.value)
    shape.value, mode.value = 0, 4
    assert caption.value == "μ = 6.00000000 with 642 unknowns"
    degree.value = 2
    assert caption.value == "μ = 6.00000000 with 162 unknowns"
    assert bytes(image.value) != before
