import numpy as np
import pytest

import csplines as cs
from csplines.numerics.arrays import tangent_frame
from csplines.paper.experiments import (
    elements,
    faults,
    manufactured,
    poisson,
    spectra,
)
from csplines.paper.experiments.setup import Sweep, instance, with_rates
from csplines.paper.tables import Table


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


def test_a_sweep_reads_what_papermill_passes():
    sweep = Sweep("spheroid", "[[4,0]]", 2, 12)
    assert (sweep.surfaces, sweep.degrees, sweep.levels) == (["spheroid"], [[4, 0]], [2])
    assert Sweep("sphere, spheroid(c=2)", [[2, 0]], "[2,1]", 12).levels == [1, 2]


@pytest.mark.parametrize("text", ["spheroid(1+1)", "spheroid(print(2))", "spheroid(2).area", "(("])
def test_a_shape_is_never_evaluated(text, capsys):
    with pytest.raises(cs.InputError, match="no surface"):
        instance(text)
    assert not capsys.readouterr().out


def test_a_level_that_is_asked_for_is_run():
    asked, printed = (Sweep("dumbbell", [[4, 0]], levels, 12) for levels in (3, "paper"))
    assert [row["level"] for row in spectra.sphere_rows(asked)] == [3]
    assert [row["level"] for row, _ in printed.spaces(spectra.SPHERE_FINEST)] == [1, 2]
    rows = elements.race(Sweep("spheroid", [[6, 1]], 1, 12))
    assert {row["level"] for row in rows if row["method"] == "spline (6,1)"} == {0, 1}
    with pytest.raises(cs.InputError, match="past the limit"):
        Sweep("sphere", [[16, 0]], 6, 17)


def test_a_shape_with_arguments_has_a_column_and_no_verdict():
    sweep = Sweep("spheroid(1.5)", [[2, 0]], 2, 12)
    table = Table("table-1", poisson.side_by_side(poisson.manufactured_rows(sweep)))
    assert table.rows[0]["l2_spheroid(1.5)"] == pytest.approx(2.09e-3, rel=0.01)
    second = Table("table-8", poisson.physical_rows(sweep))
    assert second.rows[0]["l2"] == pytest.approx(7.87e-4, rel=0.01)
    assert "<small>" not in table._repr_html_() + second._repr_html_()


def test_a_timing_is_a_median(monkeypatch):
    clock = iter([0, 0.09, 1, 1.01, 2, 2.02])
    monkeypatch.setattr(elements, "perf_counter", lambda: next(clock))
    assert elements._timed(lambda: "done", level=3) == ("done", pytest.approx(0.02))
