import re

import numpy as np
import pytest
from scipy.integrate import solve_ivp
from scipy.linalg import expm
from scipy.special import eval_legendre, j1

import csplines as cs
from tests.equations import meshes

pytestmark = pytest.mark.filterwarnings("error")
SPHERE = cs.sphere()
AXIS = np.array([0.3, 0.5, 0.81]) / np.linalg.norm([0.3, 0.5, 0.81])
SMALL = cs.SplineSpace(cs.icosphere(0), 4)
DEGREES = np.arange(60)


def zonal(coefficients):
    return lambda p: np.polynomial.legendre.legval(p @ AXIS, coefficients)


def assert_honest(u, exact, rtol):
    error = u.l2_error(exact) / u.l2_error(0)
    assert error <= u.error_estimate <= rtol


def by_legendre(initial, times, diffusivity, reaction):
    """Legendre coefficients of zonal species on the sphere, by SciPy's integrator."""
    z, weights = np.polynomial.legendre.leggauss(150)
    table = eval_legendre(DEGREES, z[:, None])
    analysis = table * weights[:, None] * (DEGREES + 0.5)
    decay = -np.outer(diffusivity, DEGREES * (DEGREES + 1))

    def rate(_, c):
        c = c.reshape(decay.shape)
        return (decay * c + np.array(reaction(*c @ table.T)) @ analysis).ravel()

    start = np.ravel([f(z[:, None] * AXIS) @ analysis for f in initial])
    found = solve_ivp(rate, (0, times[-1]), start, "DOP853", times, rtol=1e-10, atol=1e-12)
    return found.y.T.reshape(len(times), *decay.shape)


@pytest.mark.parametrize("rtol, times", [(1e-3, [0.01, 0.2, 1e9]), (1e-8, [0, 0.1, 0.5])])
def test_harmonics_decay(rtol, times):
    start = np.array([1.0, 0, 2, 3])
    run = cs.evolve(SPHERE, zonal(start), times, diffusivity=0.7, rtol=rtol)
    assert len(run) == 3 and list(run.times) == times and run.error_estimate <= rtol
    for time, u in zip(times, run, strict=True):
        assert_honest(u, zonal(start * np.exp(-0.7 * time * np.array([0, 2, 6, 12]))), rtol)
        assert u.integral() == pytest.approx(4 * np.pi, rel=1e-12)


def test_two_species_agree_with_an_independent_integrator():
    def brusselator(u, v):
        return 1 - 4 * u + u * u * v, 3 * u - u * u * v

    initial, times, a = [zonal([1, 0.4]), zonal([2.5, 0, 0.5])], [0.5, 2], [0.1, 0.4]
    run = cs.evolve(SPHERE, initial, times, diffusivity=a, reaction=brusselator, rtol=1e-3)
    for found, exact in zip(run, by_legendre(initial, times, a, brusselator), strict=True):
        for u, coefficients in zip(found, exact, strict=True):
            assert_honest(u, zonal(coefficients), 1e-3)


@pytest.mark.slow
def test_steps_tighten_where_the_reaction_magnifies_errors():
    """From just above the unstable state 1, an error grows a thousandfold."""
    run = cs.evolve(SPHERE, 1.001, 7, reaction=lambda u: u - 1, space=SMALL, rtol=1e-7)
    assert_honest(run[0], 1 + np.exp(7) / 1000, 1e-7)


@pytest.mark.slow
def test_a_long_step_does_not_pass_over_a_faint_instability():
    run = cs.evolve(SPHERE, 1 + 1e-9, 20, reaction=lambda u: u - 1, space=SMALL, rtol=1e-2)
    assert_honest(run[0], 1 + np.exp(20) * 1e-9, 1e-2)


def test_rounding_is_not_taken_for_a_blow_up():
    space = cs.SplineSpace(cs.icosphere(0), 10)
    with pytest.warns(cs.AccuracyWarning):
        run = cs.evolve(
            SPHERE,
            0.5,
            0.1,
            reaction=lambda u: u - u * u,
            space=space,
            rtol=1e-14,
            max_unknowns=1100,
        )
    assert_honest(run[0], 1 / (1 + np.exp(-0.1)), 1e-10)


def test_an_exchange_conserves_mass_and_a_species_may_start_at_zero_and_stay_put():
    run = cs.evolve(
        SPHERE,
        (zonal([1, 0, 1]), 0),
        [0, 1],
        diffusivity=(0.5, 0),
        reaction=lambda u, v: (v - 2 * u, 2 * u - v),
        space=SMALL,
    )
    mean, wave = (expm([[-2 - decay, 1], [2, -1]])[:, 0] for decay in (0, 3))
    assert run.space is SMALL and sum(u.integral() for u in run[-1]) == pytest.approx(4 * np.pi)
    for j, u in enumerate(run[-1]):
        assert_honest(u, zonal([mean[j], 0, wave[j]]), 1e-5)


@pytest.mark.parametrize(
    "surface, a",
    [
        (cs.spheroid(), lambda p: 2 + p[:, 2]),
        (cs.ConformalMetric(lambda x: 0.3 * x[:, 0]), 1),
        (cs.ellipsoid(1, 1.5, 2), 0.5),
    ],
)
def test_a_mode_decays_on_every_smooth_surface(surface, a):
    modes = cs.eigenmodes(surface, 2, diffusivity=a, rtol=1e-9)
    run = cs.evolve(surface, modes[1], 0.5, diffusivity=a, rtol=1e-3)
    assert_honest(run[0], modes.reconstruct([0, np.exp(-modes.values[1] / 2)]), 1e-3)


@pytest.mark.parametrize("boundary, wave", [("neumann", np.cos), ("dirichlet", np.sin)])
def test_a_square_with_an_edge(boundary, wave):
    def mode(p):
        return wave(np.pi * p[:, 0]) * wave(np.pi * p[:, 1])

    square = cs.MeshSurface(*meshes.square(2))
    run = cs.evolve(square, mode, [0, 0.1], reaction=lambda u: 5 * u, boundary=boundary, rtol=1e-3)
    assert_honest(run[1], lambda p: np.exp(0.5 - 0.2 * np.pi**2) * mode(p), 1e-3)


def test_vertex_data_on_a_mesh_by_both_methods():
    surface = cs.MeshSurface(*meshes.blob(3, amplitude=0.1))
    data = list(surface.vertices[:, 0] ** 2)
    exact = cs.evolve(surface, data, 0.2, method="fem", rtol=1e-3)[0]
    found = cs.evolve(surface, data, 0.2, method="spline", rtol=2e-2)[0]
    assert (exact.method, found.method) == ("fem", "spline")
    assert_honest(found, exact, 2e-2)
    assert exact.integral() == pytest.approx(surface.vertex_areas @ data, rel=1e-12)


def test_a_narrow_patch_holds_its_heat_and_only_time_zero_falls_short():
    def cap(p):
        return p @ AXIS > np.cos(0.01)

    with pytest.warns(cs.AccuracyWarning, match=r"too rough for run\[0\]"):
        run = cs.evolve(SPHERE, cap, [0, 0.1], rtol=1e-3)
    assert run[0].error_estimate > 0.5
    assert run[0].integral() == pytest.approx(2 * np.pi * (1 - np.cos(0.01)), rel=1e-4)
    start = -np.diff(eval_legendre([DEGREES - 1, DEGREES + 1], np.cos(0.01)), axis=0)[0] / 2
    assert_honest(run[1], zonal(start * np.exp(-0.1 * DEGREES * (DEGREES + 1))), 1e-3)


def test_a_narrow_patch_on_a_cube():
    center, k = np.array([0.71, 0.13, 1]), np.sqrt(2) * np.pi
    u = cs.evolve(meshes.cube(), lambda p: np.linalg.norm(p - center, axis=1) < 0.01, 0.1)[0]
    problem = u.discretization
    mode = np.cos(np.pi * problem.quadrature.points).prod(axis=-1)
    exact = np.cos(np.pi * center).prod() * 0.02 * np.pi * j1(k / 100) / k * np.exp(-0.1 * k**2)
    assert np.sum(problem.load(mode) * u.coefficients) == pytest.approx(exact, rel=5e-3)


@pytest.mark.parametrize(
    "reaction, end, rtol", [(np.square, 0.5, 1e-2), (lambda u: -1 + 0 * np.sqrt(u), 2, None)]
)
def test_blow_up_is_an_error_with_the_time(reaction, end, rtol):
    with pytest.raises(cs.InputError, match="blows up") as caught:
        cs.evolve(SPHERE, 2, [0.1, 3], reaction=reaction, space=SMALL, rtol=rtol)
    assert float(re.search(r"t = ([\d.]*\d)", str(caught.value))[1]) == pytest.approx(end, 1e-2)


@pytest.mark.slow
def test_an_overshoot_is_refined_away_and_not_reported_as_a_blow_up():
    """Fisher's equation stays within [0, 1], but runs away from any negative value."""
    arguments = SPHERE, lambda p: p @ AXIS > 0.8, 6
    options = {"diffusivity": 0.001, "reaction": lambda u: u - u * u, "space": SMALL}
    with pytest.raises(cs.InputError, match="blows up"):
        cs.evolve(*arguments, **options)
    values = cs.evolve(*arguments, **options, rtol=0.1)[0].at_vertices()
    assert values.min() > -0.2 and values.max() == pytest.approx(1, abs=0.1)


def test_a_tolerance_out_of_reach_gives_the_warning():
    with pytest.warns(cs.AccuracyWarning, match="max_unknowns"):
        run = cs.evolve(SPHERE, zonal([0] * 7 + [1]), 0.01, rtol=1e-8, max_unknowns=600)
    assert run.error_estimate > 1e-8


def test_frames_are_saved_and_animated(tmp_path):
    run = cs.evolve(SPHERE, [zonal([0, 1]), 1], [0, 0.5, 1], space=SMALL)
    run[-1][0].save(tmp_path / "u.npz")
    assert cs.load(tmp_path / "u.npz")(AXIS) == pytest.approx(run[-1][0](AXIS), abs=1e-9)
    film = run.animate(size=64, save=tmp_path / "u.gif")
    assert len(film.frames) == 3 and (tmp_path / "u.gif").stat().st_size > 0
    assert len(run[1:]) == 2 and "3 times" in repr(run)


@pytest.mark.parametrize(
    "change, message",
    [
        *[({"times": t}, "times must") for t in ([], [1, 1], [-1], [np.nan], [np.inf], [[1]])],
        ({"initial": np.zeros(500)}, "one value for each"),
        ({"initial": np.nan}, "not finite"),
        ({"diffusivity": -1}, "positive"),
        ({"diffusivity": lambda p: p[:, 0]}, "positive"),
        ({"diffusivity": [1, 2]}, "2 diffusivities for 1 species"),
        ({"reaction": 3}, "reaction"),
        ({"reaction": lambda u: u[:5]}, "reaction"),
        ({"reaction": np.sum}, "reaction"),
        ({"initial": [1, 2], "reaction": lambda u, v: u}, "reaction"),
        ({"boundary": "dirichlet"}, "closed"),
    ],
)
def test_bad_input(change, message):
    with pytest.raises(cs.InputError, match=message):
        cs.evolve(SPHERE, **{"initial": 1, "times": [1], "space": SMALL} | change)
