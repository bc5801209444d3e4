"""The transcription, checked against identities that the printed numbers must satisfy."""

import math
import re
from pathlib import Path

import pytest

import csplines.paper.experiments
from csplines.book import sources
from csplines.paper import published
from csplines.paper.comparison import RULES
from csplines.paper.layouts import TABLES

MESH_SIZE = {1: 0.6283, 2: 0.3264, 3: 0.1648, 4: 0.0826}


def test_every_row_of_the_paper_is_there():
    rows = [len(published.table(label)) for label in TABLES]
    assert rows == [9, 12, 12, 7, 14, 4, 4, 4, 32, 12]


@pytest.mark.parametrize("label", ["table-1", "table-4", "table-5", "table-8", "table-9"])
def test_dimensions_follow_the_closed_forms(label):
    for key, cells in published.table(label).items():
        d, r, level = map(int, re.search(r"d=(\d), r=(\d), level=(\d)", key).groups())
        triangles = 20 * 4**level
        assert int(cells["dim"]) == (
            math.comb(d - 1, 2) * triangles + 6 if r else d * d * triangles // 2 + 2
        )


@pytest.mark.parametrize("label", ["table-8", "table-9"])
def test_rates_follow_from_the_errors(label):
    rows = list(published.table(label).items())
    for (_, coarse), (key, fine) in zip(rows, rows[1:], strict=False):
        level = int(key[-1])
        for norm in ("l2", "h1") if level > 1 else ():
            gain = math.log(float(coarse[norm]) / float(fine[norm]))
            rate = gain / math.log(MESH_SIZE[level - 1] / MESH_SIZE[level])
            assert rate == pytest.approx(float(fine[f"{norm}_rate"]), abs=0.02)


def test_table_2_is_part_of_table_8():
    full = published.table("table-8")
    assert all(full[key] == cells for key, cells in published.table("table-2").items())


def test_statements_have_rules_and_their_notes_exist():
    notes = sources.notebooks()["notes_on_the_paper"].read_text(encoding="utf-8")
    for statement in published.statements().values():
        assert statement.rule in RULES
        assert statement.note.replace("-", " ") in notes.lower()


def test_no_experiment_can_read_a_published_value():
    for path in Path(csplines.paper.experiments.__file__).parent.glob("*.py"):
        imports = re.findall(r"^\s*(?:from|import) (csplines\.paper\S*)", path.read_text(), re.M)
        assert all(
            re.match(r"csplines.paper.(experiments|listing|parameters)", n) for n in imports
        ), path
