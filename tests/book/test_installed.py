"""The package outside its clone: from a wheel, and from a git URL."""

import json
import os
import subprocess
import sys
import venv

import pytest

from csplines.book import sources

pytestmark = pytest.mark.slow
ROOT = sources.root()


def call(*command, cwd, status=0, **variables):
    environment = {k: v for k, v in os.environ.items() if k != "CSPLINES_RENDERER"} | variables
    result = subprocess.run(command, cwd=cwd, env=environment, capture_output=True, text=True)
    assert result.returncode == status, result.stdout + result.stderr
    return result


def test_wheel_and_git_url(tmp_path):
    call(sys.executable, "-m", "build", "--outdir", tmp_path / "dist", cwd=ROOT)
    (wheel,) = (tmp_path / "dist").glob("*.whl")
    venv.create(tmp_path / "venv", with_pip=True)
    python, command = tmp_path / "venv/bin/python", tmp_path / "venv/bin/csplines"
    install = [python, "-m", "pip", "install", "--no-compile", "-c", ROOT / "constraints.txt"]
    empty = tmp_path / "empty"
    empty.mkdir()

    # The bare wheel needs NumPy and SciPy only, and names what else a command needs.
    call(*install, wheel, cwd=empty)
    listed = json.loads(call(python, "-m", "pip", "list", "--format=json", cwd=empty).stdout)
    assert {p["name"] for p in listed} - {"pip", "setuptools"} == {"csplines", "numpy", "scipy"}
    assert "reproduce" in call(command, "--help", cwd=empty).stdout
    (line,) = call(command, "reproduce", cwd=empty, status=2).stderr.splitlines()
    assert 'pip install ".[book]"' in line and not list(empty.iterdir())
    call(command, "notebooks", "course", cwd=empty)
    assert {path.stem for path in (empty / "course").iterdir()} == set(sources.notebooks())

    # With the extra it builds the book, here with empty files in place of the GL libraries.
    call(*install, f"{wheel}[book]", cwd=empty)
    quick = [command, "reproduce", "--profile", "quick"]
    for name in ("EGL.so", "EGL.so.1", "OSMesa.so", "OSMesa.so.6", "OSMesa.so.8"):
        (tmp_path / f"lib{name}").touch()
    blind = {"LD_LIBRARY_PATH": str(tmp_path), "DISPLAY": "", "WAYLAND_DISPLAY": ""}
    call(*quick, "--out", "wheel", cwd=empty, **blind)
    report = json.loads((empty / "wheel/report.json").read_text())
    assert report["renderer"] == "matplotlib" and all(report["figures"].values())
    assert sum(report["summary"][name] for name in ("agrees", "consistent", "repeated")) > 300
    assert report["summary"]["disagrees"] == 0 and (empty / "wheel/html/index.html").exists()

    call(python, "-m", "pip", "uninstall", "-y", "csplines", cwd=empty)
    call(*install, f"csplines[book] @ git+file://localhost{ROOT}", cwd=empty)
    call(*quick, "--only", "instances", "--out", "git", cwd=empty)
    report = json.loads((empty / "git/report.json").read_text())
    assert [label for label, made in report["tables"].items() if made] == ["table-7"]
    assert "not executed" in (empty / "git/html/notebooks/03_poisson.html").read_text()
