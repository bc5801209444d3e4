"""Print the first Laplace-Beltrami eigenvalues of mesh files as CSV."""

import argparse
import csv
import io
import os
import sys
import tempfile
import threading
import warnings
from collections.abc import Iterable, Iterator
from concurrent.futures import BrokenExecutor
from dataclasses import dataclass, field
from pathlib import Path

import csplines as cs
from csplines.errors import InputError, MissingExtraError, check_integer, check_positive, require
from csplines.results.atomic import writing

COLUMNS = ("file", "index", "eigenvalue", "error_estimate", "method")
TABLE_NAME = "spectrum.csv"

# Python's warning filters belong to the process, so threads take turns at recording them.
_RECORDING = threading.Lock()


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument(
        "files",
        nargs="+",
        metavar="FILE",
        help="a closed genus-zero mesh: OBJ, OFF, PLY, STL, VTK, VTP, GIfTI or FreeSurfer",
    )
    parser.add_argument(
        "-k", type=int, required=True, metavar="N", help="how many eigenvalues, counting the zero"
    )
    parser.add_argument(
        "--rtol", type=float, metavar="R", help="the relative error to aim for in each eigenvalue"
    )
    parser.add_argument(
        "--method",
        choices=("auto", "spline", "fem"),
        default="auto",
        help="auto (the default) uses splines where they meet the tolerance, else finite elements",
    )
    parser.add_argument(
        "--normalize",
        choices=("area",),
        help="print eigenvalue times area: the spectrum at unit area, as in Shape-DNA",
    )
    parser.add_argument(
        "--component",
        type=_component,
        metavar="C",
        help="the piece of a disconnected mesh to use: largest, or its number by area from 0",
    )
    parser.add_argument(
        "--out",
        type=Path,
        metavar="DIR",
        help=f"also save each file's modes (.npz) and {TABLE_NAME} here; nothing is overwritten",
    )
    parser.add_argument(
        "--jobs", type=int, metavar="J", help="files at a time (default 1; -1 for one a core)"
    )
    parser.epilog = (
        f"The columns are {','.join(COLUMNS)}. Progress and notices go to standard error. The exit "
        "status is 0 if every file was solved, 1 if any failed, and 2 for bad arguments."
    )


def _component(text: str) -> str | int:
    if text != "largest" and not text.isdecimal():
        raise argparse.ArgumentTypeError(f"use largest or a number from 0, not {text!r}")
    return text if text == "largest" else int(text)


@dataclass(frozen=True)
class _Task:
    """One file's work. The paths are absolute, as a worker may start in another folder."""

    path: Path
    saved: Path | None
    k: int
    rtol: float | None
    method: str
    component: str | int | None
    unit_area: bool


@dataclass
class _Outcome:
    rows: list[tuple[int, float, str, str]] = field(default_factory=list)
    notices: list[str] = field(default_factory=list)
    error: str | None = None


def run(args: argparse.Namespace) -> int:
    """Solve every file, in the joblib backend that is active, and return the exit status."""
    check_integer("-k", args.k, 1)
    if args.rtol is not None:
        check_positive("--rtol", args.rtol, below=1)
    if args.jobs not in (None, -1):
        check_integer("--jobs", args.jobs, 1)
    names: dict[Path, str] = {}
    for name in args.files:
        path = Path(os.path.abspath(os.path.expanduser(name)))
        if path in names:
            _notify(f"{name}: given more than once, and solved once.")
        names.setdefault(path, name)
    require("joblib", "mesh")
    out = args.out and args.out.expanduser().absolute()
    saved = _prepare_folder(out, list(names)) if out else {}
    settings = args.k, args.rtol, args.method, args.component, args.normalize == "area"
    outcomes = _solve_all([_Task(path, saved.get(path), *settings) for path in names], args.jobs)

    table, failed = [_as_csv([COLUMNS])], 0
    _print(table[0])
    for number, (name, outcome) in enumerate(zip(names.values(), outcomes, strict=True), start=1):
        table.append(_as_csv((_as_text(name), *row) for row in outcome.rows))
        _print(table[-1])
        failed += outcome.error is not None
        status = "done" if outcome.error is None else f"error: {outcome.error}"
        for line in (*outcome.notices, status):
            _notify(f"[{number}/{len(names)}] {name}: {line}")
    if failed and len(names) > 1:
        _notify(f"{failed} of {len(names)} files failed.")
    if out and failed < len(names):
        with writing(out / TABLE_NAME, overwrite=False) as draft:
            draft.write_bytes("".join(table).encode())
    return 1 if failed else 0


def _solve_all(tasks: list[_Task], jobs: int | None) -> Iterator[_Outcome]:
    """The outcomes in the order of the tasks, each as soon as it is known."""
    joblib = require("joblib", "mesh")
    streams = joblib.parallel.get_active_backend()[0].supports_return_generator
    parallel = joblib.Parallel(n_jobs=jobs, return_as="generator" if streams else "list")
    finished = 0
    try:
        for outcome in parallel(joblib.delayed(_solve)(task) for task in tasks):
            finished += 1
            yield outcome
    except BrokenExecutor:
        for _ in tasks[finished:]:
            yield _Outcome(error="A worker was killed, perhaps for lack of memory. Lower --jobs.")


def _solve(task: _Task) -> _Outcome:
    outcome = _Outcome()
    with _RECORDING, warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always", UserWarning)
        warnings.simplefilter("ignore", cs.RepairWarning)
        try:
            surface = cs.read_surface(task.path, component=task.component)
            outcome.notices += [f"repair: {sentence}" for sentence in surface.repairs]
            modes = cs.eigenmodes(surface, task.k, rtol=task.rtol, method=task.method)
            values = modes.values * (surface.area if task.unit_area else 1.0)
            outcome.rows = [
                (index, float(value), f"{estimate:.2e}", modes.method)
                for index, (value, estimate) in enumerate(
                    zip(values, modes.error_estimate, strict=True)
                )
            ]
            if task.saved:
                task.saved.parent.mkdir(parents=True, exist_ok=True)
                modes.save(task.saved)
        except (InputError, MissingExtraError) as error:
            outcome.error = str(error).removeprefix(f"{task.path}: ")
        except Exception as error:  # whatever goes wrong with one file, the others go on
            outcome.error = f"{type(error).__name__}: {error}"
    outcome.notices += dict.fromkeys(f"warning: {warning.message}" for warning in caught)
    return outcome


def _prepare_folder(out: Path, paths: list[Path]) -> dict[Path, Path]:
    """Name each input's output after its path below the inputs' common folder, and check them."""
    common = os.path.commonpath([path.parent for path in paths])
    saved = {path: out / f"{path.relative_to(common)}.npz" for path in paths}
    taken = [path for path in (out / TABLE_NAME, *saved.values()) if os.path.lexists(path)]
    if taken:
        more = f" (and {len(taken) - 1} more)" if len(taken) > 1 else ""
        raise InputError(
            f"{taken[0]}{more} already exists, and nothing is overwritten. Give --out a new folder."
        )
    try:
        out.mkdir(parents=True, exist_ok=True)
        tempfile.TemporaryFile(dir=out).close()
    except OSError as error:
        raise InputError(f"--out {out} is not a folder to write in: {error.strerror}.") from None
    return saved


def _as_text(name: str) -> str:
    """Keep a spreadsheet from running a file name as a formula."""
    risky = name.lstrip().startswith(("=", "+", "-", "@")) or name.startswith(("\t", "\r", "\n"))
    return "'" * risky + name.encode(errors="backslashreplace").decode()


def _as_csv(rows: Iterable[Iterable[object]]) -> str:
    text = io.StringIO()
    csv.writer(text, lineterminator="\n").writerows(rows)
    return text.getvalue()


def _print(text: str) -> None:
    encoding = sys.stdout.encoding or "utf-8"
    try:
        print(text.encode(encoding, "backslashreplace").decode(encoding), end="", flush=True)
    except BrokenPipeError:  # a reader such as head has seen enough; files are still saved
        os.dup2(os.open(os.devnull, os.O_WRONLY), sys.stdout.fileno())


def _notify(line: str) -> None:
    print(line, file=sys.stderr, flush=True)
