"""What makes the search for a space short: a zonal guess, a good start, and giving up in time."""

import numpy as np
import pytest

import csplines as cs
from csplines.adaptivity import eigen_estimate, refining
from csplines.adaptivity.zonal import zonal_modes
from csplines.reference import harmonic_eigenvalues
from csplines.reference.battery import battery


@pytest.mark.parametrize("name", ["spheroid 1.5", "neck 0.25", "red cell", "no symmetry 1"])
def test_the_first_space_holds_and_a_zonal_one_needs_no_lanczos(name, capsys, monkeypatch):
    make, spectrum = battery()[name]
    if "symmetry" not in name:
        monkeypatch.delattr(eigen_estimate, "eigenpairs")
    modes = cs.eigenmodes(make(), 50, rtol=1e-8, progress=True)
    assert capsys.readouterr().err.count("error about") == 1
    errors = np.abs(modes.values[1:] / spectrum(50)[1:] - 1)
    assert np.all(errors <= modes.error_estimate[1:] + 1e-12) and modes.error_estimate.max() < 1e-8


@pytest.mark.parametrize(
    "log_factor",
    [
        lambda x: 1e-6 * (x[:, 0] ** 3 * x[:, 1] - x[:, 0] * x[:, 1] ** 3),  # zero on the axes
        lambda x: np.exp(2e4 * (x @ [0.48, 0.64, 0.6] - 1)),  # a spike between the meridians
    ],
)
def test_a_factor_that_only_looks_zonal_gets_no_guess(log_factor):
    assert zonal_modes(cs.ConformalMetric(lambda x: 0 * x[:, 0]), 10, 1e-8)[0] is not None
    assert zonal_modes(cs.ConformalMetric(log_factor, center=False), 10, 1e-8)[0] is None


@pytest.mark.parametrize("seed", range(4))
def test_the_guess_loses_no_mode_of_a_random_zonal_factor(seed):
    random = np.random.default_rng(seed)
    series, k = np.polynomial.Legendre(random.normal(0, 0.2, 5)), int(random.integers(2, 40))
    surface = cs.ConformalMetric(lambda x: series(x[:, 2]))
    modes = cs.eigenmodes(surface, k, rtol=1e-6)
    errors = np.abs(modes.values[1:] / harmonic_eigenvalues(surface, k)[1:] - 1)
    assert np.all(errors <= modes.error_estimate[1:] + 1e-12) and errors.max() < 1e-6


def test_refinement_that_cannot_arrive_ends_early(monkeypatch):
    monkeypatch.setattr(refining, "CHEAP", 3000)
    kinked = cs.ConformalMetric(lambda x: np.abs(x @ [0.3, 0.5, 0.8] - 0.2) / 2)
    with pytest.warns(cs.AccuracyWarning, match="converges too slowly"):
        modes = cs.eigenmodes(kinked, 2, rtol=1e-13, max_unknowns=100_000)
    assert modes.space.dim < 25_000


@pytest.mark.slow
@pytest.mark.parametrize("name", ["spheroid 1.5", "Möbius 1"])
def test_modes_that_fill_several_windows_are_orthonormal_and_judged_honestly(name):
    make, spectrum = battery()[name]
    modes = cs.eigenmodes(make(), 230, rtol=1e-6)
    errors = np.abs(modes.values[1:] / spectrum(230)[1:] - 1)
    assert np.all(errors <= modes.error_estimate[1:] + 1e-12) and errors.max() < 1e-6
    assert np.allclose(modes.project(modes[200]), np.eye(230)[200], atol=1e-9)
