import json
import os
import subprocess
import sys
import time

import nbformat
import psutil
import pytest

from csplines.book import site, sources
from csplines.commands import main

CELL = """
import csplines as cs
from csplines.paper import show_statements
show_statements("text-space", {"edges": len(cs.icosphere(level).edges) / divisor})
"""


def snapshot(folder):
    return {path: path.read_bytes() for path in folder.rglob("*") if path.is_file()}


@pytest.fixture
def reproduce(tmp_path, monkeypatch):
    """The command on a book of one tiny notebook. The real site has tests of its own."""
    parameters = nbformat.v4.new_code_cell("level = 1\ndivisor = 1")
    parameters.metadata["tags"] = ["parameters"]
    notebook = nbformat.v4.new_notebook(cells=[parameters, nbformat.v4.new_code_cell(CELL)])
    notebook.metadata["kernelspec"] = {"name": "python3", "language": "python", "display_name": ""}
    nbformat.write(notebook, tmp_path / "tiny.ipynb")
    monkeypatch.setattr(sources, "notebooks", lambda: {"tiny": tmp_path / "tiny.ipynb"})
    monkeypatch.setattr(site, "build", lambda stage, report: None)
    monkeypatch.setenv("CSPLINES_RENDERER", "matplotlib")
    return lambda *options: main(["reproduce", "--out", str(tmp_path / "out"), *options])


def test_failures_are_named_and_leave_the_last_good_run_whole(reproduce, tmp_path, capsys):
    out = tmp_path / "out"
    assert reproduce() == 0
    assert "finished tiny" in capsys.readouterr().err
    good = snapshot(out)

    assert reproduce("-p", "divisor", "0") == 1
    assert "Notebook tiny failed with ZeroDivisionError" in capsys.readouterr().err
    assert reproduce("-p", "level", "12") == 2
    assert "In notebook tiny: level = 12 is past the limit" in capsys.readouterr().err
    assert snapshot(out) == good

    assert reproduce("-p", "level", "2") == 1
    assert "edges at level 1: published 120, computed 480" in capsys.readouterr().out
    assert (out / "report.json").read_bytes() == good[out / "report.json"]
    assert json.loads((out / "disagreed/report.json").read_text())["summary"]["disagrees"] == 1


@pytest.mark.skipif(os.name != "posix", reason="SIGTERM cannot be caught on Windows")
def test_sigterm_ends_the_notebooks_too(reproduce, tmp_path):
    notebook, started = nbformat.read(tmp_path / "tiny.ipynb", 4), tmp_path / "started"
    notebook.cells[1].source = f"import time\nopen({str(started)!r}, 'w').close()\ntime.sleep(200)"
    nbformat.write(notebook, tmp_path / "tiny.ipynb")
    code = (
        "import pathlib; from csplines.book import sources; from csplines.commands import main; "
        "sources.notebooks = lambda: {'tiny': pathlib.Path('tiny.ipynb')}; main(['reproduce'])"
    )
    with subprocess.Popen([sys.executable, "-c", code], cwd=tmp_path) as process:
        while not started.exists() and process.poll() is None:
            time.sleep(0.1)
        children = psutil.Process(process.pid).children(recursive=True)
        process.terminate()
    assert process.returncode == 143 and len(children) >= 2
    assert not [child for child in children if child.is_running() and child.status() != "zombie"]
    assert not (tmp_path / "_build").exists()


@pytest.mark.parametrize(
    ("options", "cause"),
    [
        (["-p", "levles", "1"], "Did you mean 'levels'?"),
        (["-p", "levels", "12"], "past the limit"),
        (["-p", "levels", "1,1"], "no repeats"),
        (["-p", "levels", "two"], "whole number"),
        (["-p", "degrees", "[[3,0]]"], "must be even"),
        (["-p", "degrees", "4"], "pairs"),
        (["-p", "surfaces", "torus"], "no surface 'torus'"),
        (["-p", "surfaces", "dumbbell(2)"], "no surface 'dumbbell(2)'"),
        (["-p", "surfaces", "spheroid(-1)"], "positive"),
        (["-p", "quadrature_order", "high"], "takes a value like 12"),
        (["--only", "poison"], "Did you mean '03_poisson'?"),
    ],
)
def test_bad_input_gets_one_line_before_anything_runs(options, cause, tmp_path, capsys):
    assert main(["reproduce", "--out", str(tmp_path / "out"), *options]) == 2
    (line,) = capsys.readouterr().err.splitlines()
    assert cause in line
    assert not list(tmp_path.iterdir())


def test_a_folder_with_the_users_notebooks_is_refused(tmp_path, capsys):
    main(["notebooks", str(tmp_path / "notebooks")])
    before = snapshot(tmp_path)
    assert main(["reproduce", "--out", str(tmp_path)]) == 2
    assert "would be lost" in capsys.readouterr().err
    assert snapshot(tmp_path) == before


@pytest.mark.slow
def test_the_paper_profile_runs_every_number_and_none_disagrees(tmp_path):
    assert main(["reproduce", "--out", str(tmp_path)]) == 0
    report = json.loads((tmp_path / "report.json").read_text())
    assert report["summary"]["not run"] == report["summary"]["disagrees"] == 0
    assert all(report["tables"].values()) and all(report["figures"].values())
    tables = [cell for cell in report["cells"] if cell["item"] != "text"]
    bounds = ("timing", "roundoff", "fill")
    matched = [c for c in tables if c["rule"] not in bounds and float(c["published"]) > 1e-11]
    assert {cell["verdict"] for cell in matched} == {"agrees", "repeated"}
    assert report["summary"]["differs, see notes"] == 6
