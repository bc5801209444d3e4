"""The prose pages: their examples run, and the reference is complete."""

import re
from statistics import median

import pytest

import csplines
from csplines.book import performance, sources

BOOK = sources.root() / "book"


@pytest.mark.parametrize("name", ["index.md", "own_surface.md", "../README.md"])
def test_examples_print_what_the_page_says(name, tmp_path, monkeypatch, capsys):
    monkeypatch.chdir(tmp_path)
    monkeypatch.setattr("csplines.plotting.functions.has_screen", lambda: False)
    text = (BOOK / name).read_text(encoding="utf-8")
    blocks = re.findall(r"```python\n(.*?)```(?:\n\n```text\n(.*?)```)?", text, re.S)
    assert any(printed for _, printed in blocks)
    namespace = {}
    for code, printed in blocks:
        exec(code, namespace)
        assert capsys.readouterr().out == printed


def test_the_reference_covers_every_public_name():
    text = (BOOK / "api.md").read_text(encoding="utf-8")
    assert ".. automodule:: csplines\n" in text
    assert all(getattr(csplines, name).__doc__ for name in csplines.__all__ if name[0] != "_")


def test_the_readme_repeats_the_stored_ratios():
    text = (BOOK.parent / "README.md").read_text(encoding="utf-8")
    rows = performance.results()["rows"]
    for work in ("nothing", "sweep", "poisson", "automatic", "cortex", "cortex default"):
        ratios = [f"{performance.ratio(row):.1f}" for row in rows if row["work"] == work]
        assert f"| {' | '.join(ratios)} |" in text
    limbs = [row for row in rows if row["work"] == "limbs"]
    for key, digits in (("seconds", 2), ("error", 0)):
        ratios = [row["peer"][key] / row["ours"][key] for row in limbs]
        cells = [f"{pick(ratios):.{digits}f}" for pick in (min, median, max)]
        assert f"| {' | '.join(cells)} |" in text
