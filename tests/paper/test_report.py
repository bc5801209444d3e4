import csv
import json

import pytest

from csplines.book import scorecard
from csplines.paper import show_statements, show_table
from csplines.paper.record import RESULTS_VARIABLE
from csplines.paper.report import build_report
from csplines.paper.tables import Table

ROW = {"d": 2, "r": 0, "level": 1, "dim": 162, "even": 1e-14, "odd": 0.049412345678}


@pytest.fixture
def results(tmp_path, monkeypatch):
    monkeypatch.setenv(RESULTS_VARIABLE, str(tmp_path))
    return tmp_path


def judged(report):
    return {c["cell"]: c["verdict"] for c in report["cells"] if c["verdict"] != "not run"}


def test_with_no_results_nothing_agrees(results):
    report = build_report(results)
    assert report["summary"]["not run"] == len(report["cells"]) > 650
    assert not any(report["tables"].values()) and not any(report["figures"].values())


def test_only_computed_cells_are_judged_and_each_is_named(results):
    show_table("table-4", [ROW | {"dim": 163}, ROW | {"d": 8}])
    show_statements("text-space", {"edges": 120})
    assert judged(build_report(results)) == {
        "Table 4 [d=2, r=0, level=1] dim": "disagrees",
        "Table 4 [d=2, r=0, level=1] even": "agrees",
        "Table 4 [d=2, r=0, level=1] odd": "agrees",
        "Appendix D: edges at level 1": "agrees",
    }


def test_nan_disagrees_and_the_report_stays_valid_json(results):
    show_table("table-4", [ROW | {"odd": float("nan")}])
    report = build_report(results, profile="quick", notebooks={}, renderer="matplotlib")
    json.dumps(report, allow_nan=False)
    assert report["summary"]["disagrees"] == 1
    assert "Table 4 [d=2, r=0, level=1] odd" in scorecard.page(report)


def test_files_hold_the_computed_values_and_not_the_published(results):
    show_table("table-4", [ROW | {"odd": 0.0712345678}])
    (row,) = csv.DictReader((results / "tables/table-4.csv").read_text().splitlines())
    assert float(row["odd"]) == 0.0712345678 and row["odd_rate"] == ""
    latex = (results / "tables/table-4.tex").read_text()
    assert r"2 & 0 & 1 & 162 & $1.0\times10^{-14}$ & $7.12\times10^{-2}$ &  \\" in latex
    assert "4.94" not in latex


def test_html_marks_each_cell():
    html = Table("table-4", [ROW | {"odd": 0.07}])._repr_html_()
    assert "7.00×10<sup>−2</sup><br><small>4.94×10<sup>−2</sup> ✗</small>" in html
    assert "162<br><small>162 ✓</small>" in html


def test_a_misspelt_statement_is_an_error(results):
    with pytest.raises(KeyError, match="egdes"):
        show_statements("text-space", {"egdes": 120})
