"""Print the first Laplace-Beltrami eigenvalues of mesh files as CSV."""

import argparse
import csv
import io
import os
import sys
from collections.abc import Iterable, Iterator
from contextlib import nullcontext
from pathlib import Path

from csplines.commands.cohort import Outcome, Task, solve_all
from csplines.commands.output_folder import TABLE_NAME, OutputFolder
from csplines.errors import InputError, check_integer, check_positive, require

COLUMNS = ("file", "index", "eigenvalue", "error_estimate", "method")
_DECISIVE = ("k", "rtol", "method", "component", "normalize", "boundary", "mask")  # for the results


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument(
        "files",
        nargs="+",
        metavar="FILE",
        help="a mesh: OBJ, OFF, PLY, STL, VTK, GIfTI, FreeSurfer, MNI or a shape model",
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
        choices=("area", "volume"),
        help="print the spectrum at unit area or at unit volume, as in Shape-DNA",
    )
    parser.add_argument(
        "--mask",
        metavar="FILE",
        help="the vertices to keep: text or GIfTI with 0 or 1 for each, or a FreeSurfer label; "
        "{folder} in the name stands for each mesh's folder",
    )
    parser.add_argument(
        "--boundary",
        choices=("neumann", "dirichlet"),
        help="the condition at the edge of a mask or a hole (default neumann)",
    )
    parser.add_argument(
        "--component",
        type=_component,
        metavar="C",
        help="the piece of a disconnected mesh to use: largest, its number by area from 0, or all",
    )
    parser.add_argument(
        "--out",
        type=Path,
        metavar="DIR",
        help=f"also save each file's modes (.npz) and {TABLE_NAME} here; nothing is overwritten",
    )
    parser.add_argument(
        "--resume",
        action="store_true",
        help="skip files that --out holds, unchanged and with the same options; redo the others",
    )
    parser.add_argument(
        "--jobs", type=int, metavar="J", help="files at a time (default 1; -1 for one a core)"
    )
    parser.epilog = (
        f"The columns are {','.join(COLUMNS)}, and component with --component all. Progress and "
        "notices go to standard error. The exit status is 0 if every file was solved, 1 if any "
        "failed, and 2 for bad arguments."
    )


def _component(text: str) -> str | int:
    if text not in ("largest", "all") and not text.isdecimal():
        raise argparse.ArgumentTypeError(f"use largest, all or a number from 0, not {text!r}")
    return int(text) if text.isdecimal() else text


def run(args: argparse.Namespace) -> int:
    """Solve every file, in the joblib backend that is active, and return the exit status."""
    _check(args)
    options = argparse.Namespace(**{name: getattr(args, name) for name in _DECISIVE})
    tasks: dict[Path, Task] = {}
    for name in args.files:
        task = Task(name, options)
        if tasks.setdefault(task.path, task) is not task:
            _notify(f"{name}: given more than once, and solved once.")
    cohort = list(tasks.values())
    columns = (*COLUMNS, "component") if options.component == "all" else COLUMNS
    folder = OutputFolder(args.out, cohort, args.resume) if args.out else None
    with folder.drafting() if folder else nullcontext():
        _print(_as_csv([columns]))
        failed = 0
        for number, (task, outcome) in enumerate(_in_order(cohort, args.jobs, folder), start=1):
            _print(_as_csv((_as_text(task.name), *row) for row in outcome.rows))
            failed += bool(outcome.errors)
            status = [f"error: {error}" for error in outcome.errors] or ["done"]
            for line in (*outcome.notices, *status):
                _notify(f"[{number}/{len(cohort)}] {task.name}: {line}")
        if failed and len(cohort) > 1:
            _notify(f"{failed} of {len(cohort)} files failed.")
        if folder and (rows := [(_as_text(name), *row) for name, row in folder.rows()]):
            folder.write_table(_as_csv([columns, *rows]))
    return 1 if failed else 0


def _check(args: argparse.Namespace) -> None:
    check_integer("-k", args.k, 1)
    if args.rtol is not None:
        check_positive("--rtol", args.rtol, below=1)
    if args.jobs not in (None, -1):
        check_integer("--jobs", args.jobs, 1)
    if args.resume and not args.out:
        raise InputError("--resume needs --out, the folder of the run to complete.")
    if args.mask and "{folder}" not in args.mask and not Path(args.mask).expanduser().is_file():
        raise InputError(f"--mask {args.mask}: There is no such file.")
    require("joblib", "mesh")


def _in_order(
    tasks: list[Task], jobs: int | None, folder: OutputFolder | None
) -> Iterator[tuple[Task, Outcome]]:
    """The outcomes in the order of the tasks. Each is saved as soon as it is known."""
    known = dict(folder.done) if folder else {}
    finishing = solve_all([task for task in tasks if task.path not in known], jobs)
    for task in tasks:
        while task.path not in known:
            finished, outcome = next(finishing)
            known[finished.path] = folder.keep(finished, outcome) if folder else outcome
        yield task, known.pop(task.path)
    next(finishing, None)  # joblib warns of a generator that is dropped before its end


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
