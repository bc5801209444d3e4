import pickle

import numpy as np
import pytest
from scipy import linalg

import csplines as cs
from csplines.reference.meridian import meridian_eigenvalues

SPACE = cs.SplineSpace(cs.icosphere(1), 8)


def round_spectrum(k):
    degrees = np.floor(np.sqrt(np.arange(k)))
    return degrees * (degrees + 1)


@pytest.mark.parametrize("k", [1, 2, 3, 4, 9, 10, 26, 49, 50, 81, 130])
def test_no_member_of_a_multiple_eigenvalue_is_dropped(k):
    values = cs.eigenmodes(cs.sphere(), k, space=SPACE).values
    assert values[0] == 0
    assert np.allclose(values, round_spectrum(k), rtol=1e-6)


@pytest.mark.parametrize("k", [20, 60, 642])
def test_lanczos_agrees_with_a_dense_solver(k):
    space, surface = cs.SplineSpace(cs.icosphere(1), 4), cs.dumbbell()
    mass = space.assemble(space.mass_blocks(surface.factor(space.quadrature.points)))
    dense = linalg.eigvalsh(space.stiffness.toarray(), mass.toarray())
    modes = cs.eigenmodes(surface, k, space=space)
    assert np.allclose(modes.values[1:], dense[1:k], rtol=1e-10)
    assert np.allclose(modes.unknowns.T @ mass @ modes.unknowns, np.eye(k), atol=1e-9)


@pytest.mark.parametrize("scale", [1e-9, 1e-6, 1e6])
def test_units_scale_the_spectrum(scale):
    scaled = cs.SurfaceOfRevolution(lambda t: scale * np.sin(t), lambda t: 1.5 * scale * np.cos(t))
    expected = cs.eigenmodes(cs.spheroid(), 12, space=SPACE).values
    assert np.allclose(cs.eigenmodes(scaled, 12, space=SPACE).values * scale**2, expected, 1e-11)


def test_eigenvalues_converge_from_above_at_twice_the_degree():
    exact = meridian_eigenvalues(np.sin, lambda t: 1.5 * np.cos(t), 9)
    spaces = [cs.SplineSpace(cs.icosphere(level), 4) for level in (1, 2)]
    errors = [(cs.eigenmodes(cs.spheroid(), 9, space=space).values - exact)[1:] for space in spaces]
    assert min(error.min() for error in errors) > 0
    rate = np.log(errors[0].max() / errors[1].max()) / np.log(0.628 / 0.326)
    assert rate == pytest.approx(8, abs=0.5)


def test_modes_are_normalized_functions_with_a_fixed_sign():
    surface = cs.SurfaceOfRevolution(lambda t: np.sin(t) * (1 + 0.5 * np.cos(t)), np.cos)
    first = cs.eigenmodes(surface, 9, space=SPACE)
    second = cs.eigenmodes(surface, 12, space=cs.SplineSpace(cs.icosphere(2), 6, 1))
    simple = [i for i in range(8) if np.sum(np.isclose(second.values, second.values[i])) == 1]
    assert len(simple) >= 3
    for i in simple:
        assert first[i].l2_error(lambda p: 0) == pytest.approx(1, rel=1e-10)
        assert first[i].h1_error(lambda p: 0) ** 2 == pytest.approx(first.values[i], abs=1e-8)
        assert first[i].l2_error(second[i]) < 1e-3


def test_modes_behave_like_a_sequence_and_travel_between_processes():
    modes = cs.eigenmodes(cs.sphere(), 5, space=SPACE)
    assert len(modes) == len(list(modes)) == 5
    assert np.array_equal(modes[1:3].values, modes.values[1:3])
    assert np.array_equal(modes[1:3].error_estimate, modes.error_estimate[1:3])
    assert np.array_equal(pickle.loads(pickle.dumps(modes)).at_vertices(), modes.at_vertices())
    assert "<table>" in modes._repr_html_() and "\n" not in repr(modes)
    with pytest.raises(IndexError, match="k = 5"):
        modes[5]


@pytest.mark.parametrize(
    "options, cause",
    [
        ({"k": 43, "space": cs.SplineSpace(cs.icosphere(0), 2)}, "dimension of the space, 42"),
        ({"k": 0}, "at least 1"),
        ({"k": 2.5}, "whole number"),
        ({"k": 10**6}, "limit"),
        ({"rtol": 0}, "rtol"),
        ({"rtol": float("nan")}, "rtol"),
        ({"space": cs.icosphere(1)}, "SplineSpace"),
        ({"method": "fem"}, "needs a mesh"),
        ({"method": "fast"}, "method"),
        ({"max_unknowns": 10}, "max_unknowns"),
    ],
)
def test_bad_requests_are_named(options, cause):
    with pytest.raises(cs.InputError, match=cause):
        cs.eigenmodes(cs.sphere(), **options)


@pytest.mark.filterwarnings("ignore::csplines.AccuracyWarning")
@pytest.mark.parametrize("level", [0, 2])
def test_a_rule_too_weak_for_the_matrices_is_named(level):
    space = cs.SplineSpace(cs.icosphere(level), 6, quadrature_order=1)
    with pytest.raises(cs.InputError, match="quadrature_order"):
        cs.eigenmodes(cs.sphere(), 100, space=space)
