import numpy as np
import pytest

import csplines as cs
from csplines.numerics.arrays import tangent_frame
from csplines.paper.experiments import faults, manufactured, spectra
from csplines.paper.experiments.setup import Sweep, with_rates


def test_the_manufactured_derivatives_match_differences_along_great_circles():
    x, step = cs.icosphere(1).vertices, 1e-4
    frame = tangent_frame(x)
    ahead, behind = (
        manufactured.solution(np.cos(s) * x + np.sin(s) * frame) for s in (step, -step)
    )
    gradient = np.sum((ahead - behind)[..., None] * frame, axis=0) / (2 * step)
    laplacian = np.sum(ahead + behind - 2 * manufactured.solution(x), axis=0) / step**2
    assert np.allclose(manufactured.gradient(x), gradient, atol=1e-6)
    assert np.allclose(manufactured.minus_laplacian(x), -laplacian, atol=1e-5)


def test_rates_are_taken_within_a_method():
    rows = [{"d": d, "h": h, "l2": 7 * h ** (d + 1)} for h in (0.6, 0.25) for d in (2, 4)]
    rates = [row.get("l2_rate") for row in with_rates(rows, "l2")]
    assert rates == [None, None, pytest.approx(3), pytest.approx(5)]


def test_each_fault_leaves_its_own_mark():
    def errors(**fault):
        return spectra.parity_errors(faults.spectrum(2, 0, 1, **fault))

    assert errors()["even"] < 1e-12
    assert errors(quadrature_order=3)["even"] > 1e-8
    assert errors(drop_layer=0)["below"] > 1e-2


def test_parameters_are_checked_in_a_notebook_too():
    with pytest.raises(cs.InputError, match="past the limit"):
        Sweep(["sphere"], [[2, 0]], [1, 12], 12)
