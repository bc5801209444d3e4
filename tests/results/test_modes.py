"""What is done with modes: projecting, diffusing, comparing."""

import numpy as np
import pytest

import csplines as cs

from ..equations import meshes


@pytest.fixture(scope="module", params=["smooth", "metric", "spline", "fem"])
def modes(request):
    if request.param == "smooth":
        return cs.eigenmodes(cs.red_blood_cell(), 12, rtol=1e-6)
    if request.param == "metric":
        return cs.eigenmodes(cs.ConformalMetric(lambda x: x[:, 0] / 2), 12, rtol=1e-6)
    return cs.eigenmodes(cs.MeshSurface(*meshes.blob()), 12, method=request.param)


def test_a_sum_of_modes_comes_back_from_a_function_and_from_vertex_data(modes):
    weights = np.random.default_rng(0).standard_normal(12)
    function = modes.reconstruct(weights)
    assert np.allclose(function.at_vertices(), modes.at_vertices() @ weights)
    assert np.allclose(modes.project(function), weights, atol=1e-8)
    assert np.allclose(modes.project(function.at_vertices()), weights, atol=1e-8)
    assert np.allclose(function(modes.surface.vertices[:50]), function.at_vertices()[:50])


def test_heat_is_conserved_and_ends_uniform(modes):
    surface = modes.surface
    data = np.random.default_rng(0).random(len(surface.vertices))
    heat = surface.vertex_areas @ data
    assert modes.diffuse(data, 0.1).integral() == pytest.approx(heat, rel=1e-6)
    assert np.allclose(modes.diffuse(data, 1e4).at_vertices(), heat / surface.area, rtol=1e-6)


def test_heat_on_the_sphere_follows_the_closed_form():
    modes = cs.eigenmodes(cs.sphere(), 9)
    later = modes.diffuse(lambda p: p[:, 0] + p[:, 1] * p[:, 2], 0.3)
    exact = later.l2_error(lambda p: np.exp(-0.6) * p[:, 0] + np.exp(-1.8) * p[:, 1] * p[:, 2])
    assert exact < 1e-6
    assert np.allclose(modes.shape_dna(), 4 * np.pi * np.array([2] * 3 + [6] * 5))


def test_shape_distance_ignores_size_and_sees_shape():
    first, small, other = (
        cs.eigenmodes(surface, 10)
        for surface in (cs.spheroid(), cs.spheroid().normalized(1e-8), cs.spheroid(1.6))
    )
    assert cs.shape_distance(first, small) < 1e-5 < 1 < cs.shape_distance(first, other)
    with pytest.raises(cs.InputError, match="equally many"):
        cs.shape_distance(first, other[:5])


def test_alignment_follows_modes_through_a_crossing():
    prolate, oblate = cs.eigenmodes(cs.spheroid(1.1), 9), cs.eigenmodes(cs.spheroid(0.9), 9)
    aligned, x = cs.align_modes(oblate, prolate), cs.icosphere(2).vertices
    assert aligned.values[1] == oblate.values[3]
    for i in range(1, 9):
        assert np.corrcoef(aligned[i].on_sphere(x), prolate[i].on_sphere(x))[0, 1] > 0.98


def test_bad_arguments_are_named(modes):
    for call, cause in [
        (lambda: modes.project(np.ones(3)), "one value for each"),
        (lambda: modes.project(np.full(len(modes.surface.vertices), np.nan)), "not finite"),
        (lambda: modes.reconstruct(np.ones(13)), "at most 12"),
        (lambda: modes.diffuse(lambda p: 1, -1), "time"),
        (lambda: cs.align_modes(modes, modes, [0, 1]), "correspondence"),
        (lambda: cs.align_modes(modes[:3], modes), "cannot match"),
        (lambda: cs.shape_distance(modes, modes.values), "eigenmodes"),
    ]:
        with pytest.raises(cs.InputError, match=cause):
            call()


def stretched(scales):
    ball = cs.icosphere(2)
    return cs.eigenmodes(cs.MeshSurface(ball.vertices * scales, ball.faces), 12)


def test_gaps_are_left_out_of_a_projection():
    modes, random = stretched([1, 1.2, 1.5]), np.random.default_rng(0)
    weights = random.standard_normal((12, 4))
    series = modes.at_vertices() @ weights
    gaps = random.random(series.shape) < 0.3
    gaps[:, 2], gaps[:, 3] = gaps[:, 1], False
    for data in (np.where(gaps, np.nan, series), np.ma.array(series + 99 * gaps, mask=gaps)):
        assert np.allclose(modes.project(data), weights, atol=1e-10)
        assert np.allclose(modes.project(data[:, 0]), weights[:, 0], atol=1e-10)
        for call in (modes[1].l2_error, lambda f: cs.solve_poisson(modes.surface, f)):
            with pytest.raises(cs.InputError, match=f"at {gaps[:, 0].sum()} vertices"):
                call(data[:, 0])
        with pytest.raises(cs.InputError, match=f"at {gaps[:, 0].sum()} vertices"):
            modes.diffuse(data[:, 0], 1)
    heights = modes.surface.vertices[:, 2]
    with pytest.raises(cs.InputError, match="too little is left"):
        modes.project(np.where(heights > 1.4, heights, np.nan))
    with pytest.warns(cs.AccuracyWarning, match="too little is left"):
        modes.project(np.where(heights > 0.5, heights, np.nan))


def test_nothing_depends_on_the_order_of_the_modes():
    first, second = stretched([1, 1.2, 1.5]), stretched([1.5, 1.2, 1.05])
    aligned, data = cs.align_modes(second, first), second.surface.vertices[:, 0] ** 2
    assert np.any(np.diff(aligned.values) < 0)
    for other in (aligned, second[::-1], second[np.random.default_rng(0).permutation(12)]):
        assert cs.shape_distance(first, other) == cs.shape_distance(first, second)
        assert other.diffuse(data, 0.1).l2_error(second.diffuse(data, 0.1)) < 1e-3


def test_modes_are_selected_by_lists_masks_and_slices():
    modes = stretched([1, 1.2, 1.5])
    for index in ([1, 2], np.array([-1, 3]), modes.values > 3, slice(2, 9, 3), []):
        assert np.array_equal(modes[index].values, modes.values[index])
        assert np.array_equal(modes[index].error_estimate, modes.error_estimate[index])
        assert np.allclose(modes[index].at_vertices(), modes.at_vertices()[:, index])
    with pytest.raises(IndexError):
        modes[[1, 12]]


def test_a_mode_that_vanishes_at_every_vertex_survives_its_sign():
    cube = meshes.cube()
    modes = cs.eigenmodes(cube.restrict(cube.vertices[:, 2] > 0.5), 3, boundary="dirichlet")
    heat = 64 / np.pi**4 * np.exp(-0.2 * np.pi**2)
    assert modes.diffuse(1, 0.1).integral() == pytest.approx(heat, rel=1e-3)
