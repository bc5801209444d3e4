"""Run notebooks with papermill, two at a time, each in a process of its own."""

import json
import os
import subprocess
import sys
import tempfile
import time
from collections.abc import Callable, Mapping
from contextlib import suppress
from pathlib import Path
from typing import Any

from csplines.errors import InputError, require
from csplines.paper.record import RESULTS_VARIABLE
from csplines.running import QUIET_VARIABLE

_THREAD_VARIABLES = ("OPENBLAS_NUM_THREADS", "OMP_NUM_THREADS", "MKL_NUM_THREADS")
_SHORT = ("01", "02", "algorithm")  # run last, so that both processes end together


class BuildError(RuntimeError):
    """A notebook or the site failed to build."""


def _environment(scratch: Path, results: Path) -> dict[str, str]:
    """One thread, as in the paper's timings, and a kernel that is certainly this Python."""
    kernel = scratch / "kernels" / "python3"
    kernel.mkdir(parents=True)
    command = [sys.executable, "-m", "ipykernel_launcher", "-f", "{connection_file}"]
    spec = {"argv": command, "display_name": "Python 3", "language": "python"}
    (kernel / "kernel.json").write_text(json.dumps(spec), encoding="utf-8")
    environment = {key: value for key, value in os.environ.items() if key != "MPLBACKEND"}
    environment["TMPDIR"] = str(scratch)  # so that a stopped notebook leaves nothing behind
    environment |= dict.fromkeys((*_THREAD_VARIABLES, "PYTHONUTF8", QUIET_VARIABLE), "1")
    return environment | {"JUPYTER_PATH": str(scratch), RESULTS_VARIABLE: str(results)}


def _failure(name: str, executed: Path, log: Path) -> Exception:
    """The error that stopped a notebook, without its traceback."""
    cells = json.loads(executed.read_text(encoding="utf-8"))["cells"] if executed.exists() else []
    for cell in cells:
        for output in cell.get("outputs", []):
            if output["output_type"] == "error":
                if output["ename"] == "InputError":
                    return InputError(f"In notebook {name}: {output['evalue']}")
                return BuildError(
                    f"Notebook {name} failed with {output['ename']}: {output['evalue']}\n"
                    f"in the cell\n{''.join(cell['source'])}"
                )
    tail = log.read_text(encoding="utf-8", errors="replace").strip().splitlines()[-1:]
    return BuildError(f"Notebook {name} stopped (is memory short?): {''.join(tail)}")


def tidy(path: Path) -> None:
    """Drop what papermill records about the machine: paths, clock times and widget state."""
    nbformat = require("nbformat", "book")
    notebook = nbformat.read(path, as_version=4)
    notebook.metadata = {
        "kernelspec": {"display_name": "Python 3", "language": "python", "name": "python3"},
        "language_info": {"name": "python", "pygments_lexer": "ipython3", "file_extension": ".py"},
    }
    for cell in notebook.cells:
        cell.metadata.pop("papermill", None)
        cell.metadata.pop("execution", None)
        if not cell.metadata.get("tags"):
            cell.metadata.pop("tags", None)
    nbformat.write(notebook, path)


def _stop(process: subprocess.Popen[bytes]) -> None:
    """End papermill and its kernel. A busy kernel would outlive papermill if that were asked."""
    psutil = require("psutil", "book")
    family = [] if process.poll() is not None else psutil.Process(process.pid).children(True)
    for member in (process, *family):
        with suppress(psutil.NoSuchProcess):
            member.kill()
    process.wait()
    psutil.wait_procs(family, timeout=1)


def execute(
    notebooks: Mapping[str, Path],
    parameters: Mapping[str, Mapping[str, Any]],
    results: Path,
    progress: Callable[[str], None],
) -> dict[str, float]:
    """Execute into ``results/notebooks``, and return the seconds that each notebook took."""
    require("papermill", "book")
    yaml = require("yaml", "book")
    folder = results.resolve() / "notebooks"
    folder.mkdir(parents=True)
    waiting = sorted(notebooks, key=lambda name: name.startswith(_SHORT))
    running: dict[str, tuple[subprocess.Popen[bytes], float]] = {}
    seconds: dict[str, float] = {}
    with tempfile.TemporaryDirectory(prefix="csplines-") as temporary:
        scratch = Path(temporary)
        settings = _environment(scratch, results.resolve())

        def start(name: str) -> subprocess.Popen[bytes]:
            command = [sys.executable, "-m", "papermill", "--no-progress-bar", "-k", "python3"]
            command += ["--no-request-save-on-cell-execute"]
            command += [str(notebooks[name].resolve()), str(folder / f"{name}.ipynb")]
            if parameters.get(name):
                command += ["-y", yaml.safe_dump(dict(parameters[name]))]
            with (scratch / f"{name}.log").open("wb") as log:
                return subprocess.Popen(command, cwd=scratch, env=settings, stdout=log, stderr=log)

        try:
            while waiting or running:
                while waiting and len(running) < min(2, os.cpu_count() or 1):
                    name = waiting.pop(0)
                    progress(f"running  {name}")
                    running[name] = (start(name), time.perf_counter())
                time.sleep(0.05)
                for name in [name for name in running if running[name][0].poll() is not None]:
                    process, began = running.pop(name)
                    if process.returncode:
                        raise _failure(name, folder / f"{name}.ipynb", scratch / f"{name}.log")
                    tidy(folder / f"{name}.ipynb")
                    seconds[name] = round(time.perf_counter() - began, 1)
                    count = f"{len(seconds)} of {len(notebooks)}"
                    progress(f"finished {name} in {seconds[name]:.0f} s ({count})")
        finally:
            for process, _ in running.values():
                _stop(process)
    return {name: seconds[name] for name in notebooks}
