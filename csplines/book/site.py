"""Assemble the book's sources and build the static site with Jupyter Book."""

import re
import shutil
import subprocess
import sys
from importlib.util import find_spec
from pathlib import Path
from typing import Any

from csplines.book import chapters, handouts, performance, scorecard, sources
from csplines.book.execute import BuildError
from csplines.core import algorithm
from csplines.errors import require

# Scripts that the site serves itself: the package that ships each, and its name there.
_SCRIPTS = {"sphinx-mathjax-offline": "tex-svg-full.js", "plotly": "plotly.min.js"}


def check_tools() -> None:
    """Name a missing extra now, rather than after the notebooks have run."""
    for module in ("papermill", "jupyter_book", "ipykernel", "matplotlib", *_SCRIPTS):
        if find_spec(module) is None:
            require(module, "book")


def _assemble(stage: Path, report: dict[str, Any]) -> Path:
    folder = stage / "source"
    ignore = shutil.ignore_patterns("_build", ".*")
    shutil.copytree(sources.root() / "book", folder, ignore=ignore, copy_function=shutil.copyfile)
    folder.chmod(0o755)
    for entry in ("notebooks", "handouts", "student"):
        (folder / entry).mkdir()
    for name, stored in sources.notebooks().items():
        executed = name in report["notebooks"]
        source = stage / "notebooks" / stored.name if executed else stored
        chapters.prepare(source, folder / "notebooks" / stored.name, executed=executed)
        for entry in ("handouts", "student"):
            text = handouts.handout(stored, student=entry == "student")
            (folder / entry / stored.name).write_text(text, encoding="utf-8")
    for entry in ("tables", "figures"):
        if (stage / entry).exists():
            shutil.copytree(stage / entry, folder / entry)
    shutil.copyfile(stage / "report.json", folder / "report.json")
    shutil.copyfile(sources.root() / "CITATION.cff", folder / "CITATION.cff")
    shutil.copyfile(algorithm.__file__, folder / "algorithm.py")  # code.md prints from it
    (folder / "scorecard.md").write_text(scorecard.page(report), encoding="utf-8")
    (folder / "performance.md").write_text(performance.page(folder), encoding="utf-8")
    return folder


def build(stage: Path, report: dict[str, Any]) -> None:
    """Build ``stage/html`` from the run in ``stage``. Any warning is an error."""
    folder = _assemble(stage.resolve(), report)
    # Sphinx would spend a third of its time on collecting garbage, of which it makes little.
    program = "import gc; gc.disable(); from jupyter_book.cli.main import main; main()"
    command = [sys.executable, "-X", "utf8", "-c", program]
    command += ["build", str(folder), "--warningiserror", "--keep-going", "--quiet"]
    result = subprocess.run(command, cwd=folder, capture_output=True, encoding="utf-8")
    if result.returncode:
        log = re.sub(r"\x1b\[[\d;]*m", "", result.stdout + result.stderr)
        lines = log.replace(str(folder), "book").splitlines()
        warnings = [line for line in lines if "WARNING" in line or "ERROR" in line]
        raise BuildError("The site did not build:\n" + "\n".join(warnings or lines[-30:]))
    html = stage / "html"
    (folder / "_build" / "html").rename(html)
    (html / "_static" / "vendor").mkdir(exist_ok=True)
    for package, name in _SCRIPTS.items():
        script = next(Path(require(package, "book").__path__[0]).rglob(name))
        shutil.copyfile(script, html / "_static" / "vendor" / name)
