"""Solving many mesh files through joblib, so that a failure stays with its own file."""

from __future__ import annotations

import os
import threading
import uuid
import warnings
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any, NamedTuple

import csplines as cs
from csplines.errors import InputError, MissingExtraError, require
from csplines.meshes.reading import read_raw, repaired

# Python's warning filters belong to the process, so threads take turns at recording them.
_RECORDING = threading.Lock()


class Options(NamedTuple):
    """The command's options that decide the results."""

    k: int
    rtol: float | None
    method: str
    component: str | int | None
    normalize: str | None
    boundary: str | None
    mask: str | None


class Task:
    """One file's work. The paths are absolute, as a worker may start in another folder."""

    def __init__(self, name: str, options: Options) -> None:
        self.name, self.options, self.path = name, options, absolute(name)
        mask = (options.mask or "").replace("{folder}", str(self.path.parent))
        self.mask = Path(mask).expanduser().absolute() if mask else None
        self.drafts: Path | None = None  # the folder to save its modes in, under any name


@dataclass
class Outcome:
    """What became of a task. ``saved`` has its drafts, by the endings of their final names."""

    rows: list[list[Any]] = field(default_factory=list)
    notices: list[str] = field(default_factory=list)
    errors: list[str] = field(default_factory=list)
    saved: dict[str, Path] = field(default_factory=dict)


def absolute(name: str | Path) -> Path:
    return Path(os.path.abspath(os.path.expanduser(name)))


def solve_all(tasks: list[Task], jobs: int | None) -> Iterator[tuple[Task, Outcome]]:
    """Each task with its outcome, as they finish.

    A killed worker breaks off joblib's whole call, without a word on whose file it held. The files
    that were running are then tried in ever smaller groups, until one fails alone.
    """
    joblib = require("joblib", "mesh")
    streams = joblib.parallel.get_active_backend()[0].supports_return_generator
    returns = "generator_unordered" if streams else "list"
    groups = [tasks]
    while groups:
        group = groups.pop()
        left = {task.path: task for task in group}
        try:
            parallel = joblib.Parallel(n_jobs=jobs, return_as=returns, batch_size=1)
            for path, outcome in parallel(joblib.delayed(_solve)(task) for task in group):
                yield left.pop(path), outcome
        except Exception as error:  # each backend has its own; _solve itself raises none
            rest = list(left.values())
            if len(group) == len(rest) == 1:
                cause = f"Its worker died ({type(error).__name__}), perhaps for lack of memory."
                yield rest[0], Outcome(errors=[f"{cause} Lower -k, or raise --rtol."])
                continue
            running = min(joblib.effective_n_jobs(jobs), len(rest))
            groups += filter(
                None, (rest[running:], rest[running // 2 : running], rest[: running // 2])
            )


def _solve(task: Task) -> tuple[Path, Outcome]:
    outcome, options = Outcome(), task.options
    with _RECORDING, _reported(outcome):
        raw = read_raw(task.path)
        _add_spectrum(
            cs.MeshSurface.from_clean(repaired(raw, options.component)), None, task, outcome
        )
    return task.path, outcome


def _add_spectrum(surface: cs.MeshSurface, piece: int | None, task: Task, outcome: Outcome) -> None:
    options = task.options
    outcome.notices += [f"repair: {sentence}" for sentence in surface.repairs]
    scale = surface.area if options.normalize == "area" else 1.0
    modes = cs.eigenmodes(surface, options.k, rtol=options.rtol, method=options.method)
    column = [] if piece is None else [piece]
    outcome.rows += [
        [index, float(value * scale), f"{estimate:.2e}", modes.method, *column]
        for index, (value, estimate) in enumerate(
            zip(modes.values, modes.error_estimate, strict=True)
        )
    ]
    if task.drafts:
        modes.save(draft := task.drafts / uuid.uuid4().hex)
        outcome.saved[".npz" if piece is None else f".component{piece}.npz"] = draft


@contextmanager
def _reported(outcome: Outcome, prefix: str = "") -> Iterator[None]:
    """Put warnings and errors into the outcome."""
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always", UserWarning)
        try:
            yield
        except (InputError, MissingExtraError) as error:
            outcome.errors.append(f"{prefix}{error}")
        except Exception as error:  # whatever goes wrong with one file, the others go on
            outcome.errors.append(f"{prefix}{type(error).__name__}: {error}")
    outcome.notices += dict.fromkeys(f"warning: {prefix}{warning.message}" for warning in caught)
