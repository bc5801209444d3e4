"""−div(a∇u) + Vu, against closed forms, invariances and a one-dimensional solve."""

import numpy as np
import pytest
from numpy.polynomial import legendre
from scipy import linalg

import csplines as cs

from . import meshes

pytestmark = pytest.mark.filterwarnings("error::csplines.AccuracyWarning")
ROUND = np.repeat([0.0, 2, 6], [1, 3, 5])


def zonal_spectrum(a, potential, k, breaks=(-1, 1), degree=150):
    """On the unit sphere, for coefficients that depend on z: Galerkin, order by order."""
    nodes, weights = legendre.leggauss(2 * degree)
    half = np.diff(breaks)[:, None] / 2
    z, weights = (
        (np.array(breaks[:-1])[:, None] + half * (nodes + 1)).ravel(),
        (half * weights).ravel(),
    )
    found = []
    for m in range(4):
        table = legendre.legvander(z, degree)
        slopes = table[:, :-1] @ legendre.legder(np.eye(degree + 1))
        power = (1 - z[:, None] ** 2) ** (m / 2)
        u, du = power * table, power * (slopes - m * (z / (1 - z**2))[:, None] * table)
        stiffness = (du.T * weights * a(z) * (1 - z**2)) @ du
        stiffness += (u.T * weights * (a(z) * m**2 / (1 - z**2) + potential(z))) @ u
        values = linalg.eigh(stiffness, (u.T * weights) @ u, eigvals_only=True)[:k]
        found += [*values] * (2 if m else 1)
    return np.sort(found)[:k]


def of_z(function):
    return lambda p: function(p[..., 2])


@pytest.mark.parametrize("a, potential", [(3, 0), (1e-9, 5e-9), (2, -4), (1e6, -1e9)])
def test_constants_scale_and_shift_the_spectrum(a, potential):
    modes = cs.eigenmodes(cs.sphere(), 9, diffusivity=a, potential=potential)
    assert np.allclose(modes.values, a * ROUND + potential, rtol=1e-8, atol=1e-10 * a)


@pytest.mark.parametrize(
    "a, potential, rtol",
    [
        (lambda z: 2 + np.cos(3 * z), lambda z: 0 * z, 1e-9),
        (lambda z: np.exp(z), lambda z: 40 * z**2 - 25, 1e-9),
        (lambda z: 1 + 0 * z, lambda z: -300 * np.exp(50 * (z - 1)), 1e-6),
        (lambda z: 1 + 0 * z, lambda z: 30.0 * (z < 0.3), 1e-3),
    ],
    ids=["membrane", "both", "deep well", "step"],
)
def test_the_estimate_holds_against_a_solve_in_one_variable(a, potential, rtol):
    modes = cs.eigenmodes(cs.sphere(), 6, diffusivity=of_z(a), potential=of_z(potential), rtol=rtol)
    exact = zonal_spectrum(a, potential, 6, breaks=(-1, 0.3, 1))
    assert np.all(np.abs(modes.values - exact) <= 2 * modes.error_estimate * abs(exact) + 1e-9)
    assert modes.error_estimate.max() <= rtol


def test_a_given_space_and_per_vertex_coefficients():
    sphere, exact = cs.sphere(), zonal_spectrum(lambda z: 2 + z, lambda z: 3 * z, 5)
    options = {"diffusivity": lambda p: 2 + p[:, 2], "potential": lambda p: 3 * p[:, 2]}
    modes = cs.eigenmodes(sphere, 5, space=cs.SplineSpace(cs.icosphere(1), 4), **options)
    assert np.allclose(modes.error_estimate, np.abs(modes.values / exact - 1), rtol=0.5)
    options = {name: function(sphere.vertices) for name, function in options.items()}
    assert np.allclose(cs.eigenmodes(sphere, 5, **options).values, exact, atol=2e-3)


@pytest.mark.parametrize("potential", [None, 4.0, -3.5])
def test_a_manufactured_solution(potential):
    """u = z and a = 2 + z, so −div(a∇u) = 3z² + 4z − 1. With V = −3.5 it is indefinite."""
    f = of_z(lambda z: 3 * z**2 + 4 * z - 1 + (potential or 0) * (z + 1))
    options = {"diffusivity": lambda p: 2 + p[:, 2], "potential": potential}
    for space in (None, cs.SplineSpace(cs.icosphere(1), 6)):
        u = cs.solve_poisson(cs.sphere(), f, space=space, **options)
        error = u.l2_error(lambda p: p[:, 2] + bool(potential)) / u.l2_error(0)
        assert error < 2 * u.error_estimate < (1e-4 if space else 2e-8)


def test_a_jump_in_the_diffusivity_is_in_the_estimate():
    """With f = 2z the flux is that of u = z, so u′ = 1 / a."""
    a = of_z(lambda z: np.where(z > 0.3, 10.0, 1.0))
    u = cs.solve_poisson(cs.sphere(), lambda p: 2 * p[:, 2], diffusivity=a, rtol=2e-2)
    exact = of_z(lambda z: np.minimum(z, 0.27 + z / 10))
    assert u.l2_error(exact, remove_mean=True) / u.l2_error(0) < 2 * u.error_estimate


@pytest.mark.parametrize("rough", [False, True])
def test_splines_and_elements_agree_on_a_mesh(rough):
    ball = cs.icosphere(3)
    egg = cs.MeshSurface(ball.vertices * [1, 1.2, 1.5], ball.faces)
    noise = np.random.default_rng(0).uniform(-0.5, 0.5, len(egg.vertices))
    options = {"diffusivity": 2 + egg.vertices[:, 2] / 2 + rough * noise, "potential": of_z(np.sin)}
    exact = cs.eigenmodes(egg, 8, method="fem", rtol=1e-4, **options)
    for method in ("spline", "fem"):
        modes = cs.eigenmodes(egg, 8, method=method, rtol=5e-3, **options)
        error = np.abs(modes.values / exact.values - 1)
        assert np.all(error < modes.error_estimate + exact.error_estimate)
        u = cs.solve_poisson(egg, exact[3], method=method, rtol=2e-2, **options)
        misfit = u.l2_error(exact.reconstruct([0, 0, 0, 1 / exact.values[3]])) / u.l2_error(0)
        assert misfit < 2 * u.error_estimate + 1e-3


def test_results_with_coefficients_are_stored_and_diffuse(tmp_path):
    modes = cs.eigenmodes(cs.sphere(), 4, potential=-2, rtol=1e-6)
    modes.save(tmp_path / "modes.npz")
    heat = cs.load(tmp_path / "modes.npz").diffuse(1 + cs.sphere().vertices[:, 2], 0.5)
    assert heat.l2_error(lambda p: np.e + p[:, 2]) < 1e-3


@pytest.mark.parametrize(
    "options, cause",
    [
        ({"diffusivity": 0}, "must be positive"),
        ({"diffusivity": lambda p: p[:, 0]}, "must be positive"),
        ({"diffusivity": lambda p: 1.0 - 2 * (p[:, 2] > 0.9999)}, "must be positive"),
        ({"diffusivity": np.arange(10242.0)}, "at vertex 0"),
        ({"potential": np.nan}, "not finite"),
        ({"potential": "x"}, "real numbers"),
        ({"potential": 0}, "mean of f"),
        ({"potential": -2}, "singular"),
        ({"potential": -2, "space": cs.SplineSpace(cs.icosphere(1), 4)}, "singular"),
        ({"potential": -6, "space": cs.SplineSpace(cs.icosphere(1), 4)}, "singular"),
        ({"potential": 1e-15}, "singular"),
    ],
)
def test_bad_coefficients_are_named(options, cause):
    with pytest.raises(cs.InputError, match=cause):
        cs.solve_poisson(cs.sphere(), lambda p: 1 + p[:, 2], **options)


def test_a_singular_problem_on_a_polyhedron():
    with pytest.raises(cs.InputError, match="singular"):
        cs.solve_poisson(meshes.cube(), lambda p: p[:, 0], potential=-2 * np.pi**2)
