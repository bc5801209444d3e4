import subprocess
import sys

import pytest

from csplines.book import handouts, sources
from csplines.commands import main

WITHOUT_EXTRAS = """
import runpy, sys
for name in "matplotlib pyvista plotly papermill nbformat jupyter_book IPython yaml PIL".split():
    sys.modules[name] = None
runpy.run_module("csplines", run_name="__main__")
"""


def bare(*arguments, cwd):
    command = [sys.executable, "-c", WITHOUT_EXTRAS, *arguments]
    return subprocess.run(command, cwd=cwd, capture_output=True, text=True)


def test_help_needs_no_extra(tmp_path):
    result = bare("--help", cwd=tmp_path)
    assert result.returncode == 0
    assert all(name in result.stdout for name in ("reproduce", "notebooks", "spectrum"))


def test_student_copies_need_no_extra(tmp_path):
    assert bare("notebooks", "--student", "course", cwd=tmp_path).returncode == 0
    assert '"solution"' not in (tmp_path / "course/03_poisson.ipynb").read_text(encoding="utf-8")


def test_a_missing_extra_is_one_line_with_the_install_command(tmp_path):
    result = bare("reproduce", cwd=tmp_path)
    (line,) = result.stderr.splitlines()
    assert result.returncode == 2 and 'pip install ".[book]"' in line
    assert not list(tmp_path.iterdir())


def test_notebooks_are_copied_and_nothing_is_overwritten(tmp_path, capsys):
    (tmp_path / "03_poisson.ipynb").write_text("my homework")
    assert main(["notebooks", str(tmp_path)]) == 0
    assert capsys.readouterr().out.count("already there") == 1
    for name, source in sources.notebooks().items():
        expected = b"my homework" if name == "03_poisson" else handouts.handout(source).encode()
        assert (tmp_path / source.name).read_bytes() == expected


@pytest.mark.parametrize("command", [["notebooks"], ["reproduce", "--out"]])
def test_a_file_is_not_a_folder(command, tmp_path, capsys):
    (tmp_path / "file").write_text("mine")
    assert main([*command, str(tmp_path / "file")]) == 2
    assert "folder" in capsys.readouterr().err
    assert (tmp_path / "file").read_text() == "mine"
