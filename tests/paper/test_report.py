import csv
import json

import pytest

from csplines.book import scorecard
from csplines.paper import published, show_statements, show_table
from csplines.paper.experiments.setup import with_rates
from csplines.paper.record import RESULTS_VARIABLE
from csplines.paper.report import build_report
from csplines.paper.statements import Statements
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
        "Table 4 [d=2, r=0, level=1] even": "consistent",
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


def test_a_number_that_is_printed_twice_counts_once(results):
    for label in ("table-2", "table-8"):
        rows = [
            {k: int(v) if v.isdigit() else v for k, v in (p.split("=") for p in key.split(", "))}
            | {name: json.loads(value) for name, value in cells.items()}
            for key, cells in published.table(label).items()
        ]
        rows[0]["l2"] *= 2 if label == "table-2" else 1
        show_table(label, rows)
    show_statements("text-poisson", {"dumbbell_l2_rate_2_0_3": 2.15})
    report = build_report(results)
    extract = [cell["verdict"] for cell in report["cells"] if cell["item"] == "table-2"]
    assert sorted(extract) == ["disagrees"] + ["repeated"] * 59
    # Table 8 has 64 errors, 40 rates, and the dimensions of 8 spaces.
    assert report["summary"]["agrees"] == 64 + 40 + 8


def test_only_the_papers_conditions_are_judged(results):
    fine = ROW | {"level": 3, "dim": 2562, "odd": 2.18e-4, "h": 0.165}
    rows = with_rates([ROW | {"h": 0.628}, fine], "odd")
    show_table("table-4", [*rows, ROW | {"level": 2, "order": 3}])
    found = judged(build_report(results))
    assert len(found) == 6 and not any("rate" in name or "level=2" in name for name in found)
    assert "4.06" in Table("table-4", rows)._repr_html_()


def test_the_papers_column_holds_only_what_it_prints():
    html = Statements("", {"reference_share": 3e5, "even_worst": 1e-12})._repr_html_()
    assert "<td><i>a factor of a few</i></td><td>read as ≤ 10<br>pinned at 3×10" in html
    assert "<td>2.5×10<sup>−13</sup></td><td></td>" in html


def test_an_empty_table_says_why():
    assert "among the parameters" in Table("table-9", [])._repr_html_()
