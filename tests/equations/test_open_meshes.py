"""Masks, holes, handles and pinches."""

import warnings

import numpy as np
import pytest
from skimage.measure import marching_cubes

import csplines as cs

from . import meshes

pytestmark = pytest.mark.filterwarnings("error")
BOUNDARIES = ["neumann", "dirichlet"]


def sums_of_squares(first, second, k):
    return np.sort(np.add.outer(np.square(first), np.square(second)).ravel())[:k]


def errors(modes, exact):
    return np.abs(modes.values - exact) / np.where(np.abs(exact) > 1e-9, exact, np.inf)


@pytest.mark.parametrize("rtol", [None, 1e-6])
@pytest.mark.parametrize("boundary", BOUNDARIES)
def test_the_tube_has_its_exact_spectrum(boundary, rtol):
    modes = cs.eigenmodes(cs.MeshSurface(*meshes.tube()), 16, boundary=boundary, rtol=rtol)
    exact = sums_of_squares(range(-9, 10), range(boundary == "dirichlet", 9), 16) * np.pi**2 / 9
    assert np.all(errors(modes, exact) <= modes.error_estimate)
    assert modes.error_estimate.max() <= (rtol or 5e-3)
    assert (modes.values[0] == 0) == (boundary == "neumann")


@pytest.mark.parametrize("rtol", [None, 1e-5])
@pytest.mark.parametrize("boundary, exact", [("neumann", 1.47562182), ("dirichlet", 9.63972384)])
def test_the_estimate_holds_at_a_reentrant_corner(boundary, exact, rtol):
    """The first eigenvalues of the L made of three unit squares are classical."""
    vertices, faces = meshes.square(4)
    corner = faces[(vertices[faces][..., :2].mean(axis=1) < 0.5).any(axis=1)]
    with warnings.catch_warnings(action="ignore", category=cs.RepairWarning):
        modes = cs.eigenmodes(cs.MeshSurface(2 * vertices, corner), 2, boundary=boundary, rtol=rtol)
    first = int(boundary == "neumann")
    assert 0 < modes.values[first] / exact - 1 <= modes.error_estimate[first] <= (rtol or 5e-3)


@pytest.mark.parametrize("boundary", BOUNDARIES)
def test_a_mask_keeps_the_numbering(boundary):
    vertices, faces = meshes.square(8)
    mask = vertices[:, 0] <= 0.75
    part = cs.MeshSurface(vertices, faces).restrict(mask)
    assert part.area == pytest.approx(0.75) and "63 of 81 vertices" in repr(part)
    modes = cs.eigenmodes(part, 4, boundary=boundary, rtol=1e-6)
    x, y, _ = np.pi * vertices.T
    exact = 2 * np.sin(x / 0.75) * np.sin(y) if boundary == "dirichlet" else 2**0.5 * np.cos(y)
    exact = np.where(mask, exact / 0.75**0.5, np.nan)
    index = int(boundary == "neumann")
    for values in (modes.at_vertices()[:, index], modes[index].at_vertices()):
        assert np.allclose(values, exact, atol=1e-3, equal_nan=True)
    assert np.allclose(modes.project(exact), np.eye(4)[index], atol=1e-3)
    cooled = modes.diffuse(exact, 0.05).at_vertices()
    assert np.allclose(
        cooled, np.exp(-0.05 * modes.values[index]) * exact, atol=1e-3, equal_nan=True
    )
    with pytest.raises(cs.InputError, match="away from the surface"):
        modes[1]([0.9, 0.5, 0])


@pytest.mark.parametrize("boundary, wave", [("neumann", np.cos), ("dirichlet", np.sin)])
def test_poisson_on_a_square(boundary, wave):
    def exact(p):
        return wave(np.pi * p[:, 0]) * wave(np.pi * p[:, 1])

    square = cs.MeshSurface(*meshes.square())
    u = cs.solve_poisson(square, lambda p: 2 * np.pi**2 * exact(p), boundary=boundary, rtol=1e-6)
    assert u.l2_error(exact) / 0.5 <= u.error_estimate <= 1e-6


def test_only_neumann_has_a_condition_on_the_mean():
    tube = cs.MeshSurface(*meshes.tube())
    for f in (2, np.full(8, 2.0), lambda p: 2.0):
        u = cs.solve_poisson(tube, f, boundary="dirichlet")
        assert u.l2_error(lambda p: 2.25 - p[:, 2] ** 2) < 1e-10
        with pytest.raises(cs.InputError, match="mean of f"):
            cs.solve_poisson(tube, f, boundary="neumann")


def test_a_space_keeps_its_boundary_condition():
    tube = cs.MeshSurface(*meshes.tube())
    first = cs.eigenmodes(tube, 4, boundary="dirichlet")
    again = cs.eigenmodes(tube, 4, space=first.space)
    assert np.allclose(again.values, first.values, rtol=1e-3) and again.error_estimate.max() < 5e-3
    with pytest.raises(cs.InputError, match="boundary='dirichlet'"):
        cs.eigenmodes(tube, 4, space=first.space, boundary="neumann")


def test_a_torus_approaches_the_smooth_one():
    """Its first mode is f(t) cos s. Fourier collocation gives f, from a problem in t alone."""
    t = 2 * np.pi * np.arange(31) / 31
    waves = np.fft.fftfreq(31, 1 / 31)[:, None]
    slope, radius = (
        np.fft.ifft(1j * waves * np.fft.fft(np.eye(31), axis=0), axis=0).real,
        2 + 0.7 * np.cos(t),
    )
    operator = slope.T * radius @ slope / 0.7**2 + np.diag(1 / radius)
    exact = np.linalg.eigvals(operator / radius[:, None]).real.min()
    gaps = [
        cs.eigenmodes(cs.MeshSurface(*meshes.torus(2 * n, n)), 3, boundary="neumann").values[1]
        / exact
        - 1
        for n in (12, 24)
    ]
    assert gaps[0] / gaps[1] == pytest.approx(4, rel=0.1) and gaps[1] < 1e-2


def test_one_warning_names_holes_and_handles_unless_they_are_meant():
    vertices, faces = meshes.torus()
    surface = cs.MeshSurface(vertices, np.delete(faces, [0, 250], axis=0))
    assert surface.holes[0] in faces[0] and surface.holes[1] in faces[250]
    text = "2 holes .vertex {} at .*vertex {} at .*and 1 handle .vertex".format(*surface.holes)
    for solve in (cs.eigenmodes, lambda s: cs.solve_poisson(s, vertices[:, 0], remove_mean=True)):
        with pytest.warns(cs.TopologyWarning, match=text) as caught:
            solve(surface)
        assert [each.filename for each in caught] == [__file__]
    cs.eigenmodes(surface, 3, boundary="neumann")
    cs.eigenmodes(surface.restrict(vertices[:, 0] < 2.5).normalized(), 3)
    for refused in (
        lambda: cs.eigenmodes(surface, method="spline"),
        lambda: cs.eigenmodes(surface, space=cs.SplineSpace(cs.icosphere(1))),
        surface.diagnostics,
    ):
        with pytest.raises(cs.InputError, match=text):
            refused()


@pytest.mark.parametrize("seed", range(6))
def test_each_tunnel_through_a_slab_is_found(seed):
    rng = np.random.default_rng(seed)
    tunnels = 8 + 10 * np.column_stack(np.divmod(rng.choice(16, 5, replace=False), 4))
    slab = np.pad(np.ones((46, 46, 2)), 1)
    slab[*tunnels.T] = 0
    vertices, faces, *_ = marching_cubes(slab, 0.5)
    order = rng.permutation(len(vertices))
    surface = cs.MeshSurface(vertices[order], np.argsort(order)[faces[seed % 2 :, ::-1]])
    places = surface.vertices[surface.handles, :2]
    assert len(places) == 5 and len(surface.holes) == seed % 2
    assert np.linalg.norm(places - tunnels[:, None], axis=2).min(axis=1).max() < 2.5


def test_a_mask_that_leaves_pieces_or_pinches():
    vertices, faces = meshes.square(6)
    whole, i = cs.MeshSurface(vertices, faces), np.arange(49) // 7
    with pytest.raises(cs.InputError, match="2 separate components.*component="):
        whole.restrict(i != 2)
    with pytest.warns(cs.RepairWarning, match="Dropped 1 other"):
        assert whole.restrict(i != 2, component=1).area == pytest.approx(1 / 6)
    # The stars of these two vertices touch at (3, 3), so the faces there make two fans.
    with pytest.warns(cs.RepairWarning, match="Split 1 pinched"):
        pinched = whole.restrict(~np.isin(np.arange(49), [2 * 7 + 2, 4 * 7 + 4]))
    assert len(pinched.holes) == 2 and pinched.vertex_areas.sum() == pytest.approx(pinched.area)
    u = cs.solve_poisson(pinched, vertices[:, 0], remove_mean=True)
    assert u.l2_error(cs.solve_poisson(pinched, lambda p: p[:, 0], remove_mean=True)) < 1e-4


def test_a_mask_on_a_welded_mesh_follows_the_input():
    vertices, faces = meshes.square(4)
    soup = vertices[faces].reshape(-1, 3)
    with pytest.warns(cs.RepairWarning, match="Merged"):
        surface = cs.MeshSurface(soup, np.arange(faces.size).reshape(-1, 3))
    part = surface.restrict(soup[:, 0] < 0.8).restrict(soup[:, 1] < 0.6)
    assert part.area == pytest.approx(0.375) and part.repairs == surface.repairs
    assert np.array_equal(part.vertex_areas > 0, (soup[:, 0] < 0.8) & (soup[:, 1] < 0.6))


@pytest.mark.parametrize(
    "mask, cause",
    [([0, 1, 2], "np.isin"), (np.arange(8), "only True and False"), (np.zeros(8), "No face")],
)
def test_a_bad_mask_is_refused(mask, cause):
    with pytest.raises(cs.InputError, match=cause):
        cs.MeshSurface(*meshes.tube()).restrict(mask)


def test_a_bad_boundary_is_refused():
    for closed in (cs.sphere(), cs.MeshSurface(*meshes.torus())):
        with pytest.raises(cs.InputError, match="this surface is closed"):
            cs.eigenmodes(closed, boundary="dirichlet")
    with pytest.raises(cs.InputError, match="boundary must be"):
        cs.eigenmodes(cs.sphere(), boundary="robin")


def test_volume_as_a_normalization():
    box = cs.MeshSurface(*meshes.box(*np.sqrt(3) / 2 * np.array([1, 2, 3])))
    assert box.volume == pytest.approx(6) and box.normalized(volume=48).area == pytest.approx(88)
    assert cs.spheroid(2).normalized(volume=np.pi / 3).area == pytest.approx(
        cs.spheroid(2).area / 4, 1e-9
    )
    ball, cube = cs.eigenmodes(cs.sphere().normalized(7), 3), cs.eigenmodes(box, 3)
    assert np.allclose(ball.shape_dna("volume"), 2 * (4 * np.pi / 3) ** (2 / 3))
    gap = ball.shape_dna("volume") - cube.values[1:] * 6 ** (2 / 3)
    assert cs.shape_distance(ball, cube, normalize="volume") == pytest.approx(np.hypot(*gap))
    for surface in (cs.MeshSurface(*meshes.tube()), cs.ConformalMetric(lambda x: x[:, 0])):
        with pytest.raises(cs.InputError, match="no volume"):
            surface.normalized(volume=1)
