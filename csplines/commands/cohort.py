"""Solving many mesh files through joblib, so that a failure stays with its own file."""

import os
import threading
import uuid
import warnings
from argparse import Namespace
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass, field
from functools import partial
from pathlib import Path
from typing import Any

import csplines as cs
from csplines.errors import InputError, MissingExtraError, require
from csplines.meshes.cleaning import CleanMesh, Components
from csplines.meshes.masks import read_mask
from csplines.meshes.reading import read_raw, repaired

# Python's warning filters belong to the process, so threads take turns at recording them.
_RECORDING = threading.Lock()


class Task:
    """One file's work. The paths are absolute, as a worker may start in another folder."""

    def __init__(self, name: str, options: Namespace) -> None:
        self.name, self.options, self.path = name, options, absolute(name)
        mask = (options.mask or "").replace("{folder}", str(self.path.parent))
        self.mask = Path(mask).expanduser().absolute() if mask else None
        self.drafts: Path | None = None  # the folder to save its modes in, under any name
        self.pid = os.getpid()  # other processes show no progress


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

    A killed worker breaks off the whole attempt, without a word on whose file it held. The files
    that were running are then tried in ever smaller groups, until one fails alone.
    """
    joblib, groups = require("joblib", "mesh"), [tasks]
    while groups:
        left = {task.path: task for task in groups.pop()}
        alone = len(left) == 1
        try:
            for path, outcome in _attempt(joblib, list(left.values()), jobs):
                yield left.pop(path), outcome
        except Exception as error:  # each backend has its own; _solve itself raises none
            rest, half = list(left.values()), min(joblib.effective_n_jobs(jobs), len(left)) // 2
            if alone:
                cause = f"Its worker died ({type(error).__name__}), perhaps for lack of memory."
                yield rest[0], Outcome(errors=[f"{cause} Lower -k, or raise --rtol."])
            else:
                parts = rest[2 * half + 1 :], rest[half : 2 * half + 1], rest[:half]
                groups += filter(None, parts)


def _attempt(joblib: Any, tasks: list[Task], jobs: int | None) -> Iterator[tuple[Path, Outcome]]:
    backend = joblib.parallel.get_active_backend()[0]
    if hasattr(backend, "client"):  # joblib would wait for ever on a Dask worker that was killed
        submit = partial(backend.client.submit, _solve, pure=False, **backend.submit_kwargs)
        futures = [submit(task) for task in tasks]
        for future in require("distributed", "dev").as_completed(futures):
            if future.status == "finished":
                yield future.result()
        backend.client.gather(futures)  # raises the first failure
    else:
        returns = "generator_unordered" if backend.supports_return_generator else "list"
        parallel = joblib.Parallel(n_jobs=jobs, return_as=returns, batch_size=1)
        yield from parallel(joblib.delayed(_solve)(task) for task in tasks)


def _solve(task: Task) -> tuple[Path, Outcome]:
    outcome, options = Outcome(), task.options
    with _RECORDING, _reported(outcome):
        raw = read_raw(task.path)
        mask = read_mask(task.mask, len(raw.vertices), raw.structure) if task.mask else None
        pieces = Components(raw.vertices, raw.polygons, mask)
        if options.component != "all":
            _add_spectrum(repaired(raw, options.component, pieces), None, task, outcome)
        for piece in range(len(pieces)) if options.component == "all" else ():
            with _reported(outcome, f"component {piece}: "):
                _add_spectrum(repaired(raw, piece, pieces), piece, task, outcome)
    outcome.notices = list(dict.fromkeys(outcome.notices))
    return task.path, outcome


def _add_spectrum(mesh: CleanMesh, piece: int | None, task: Task, outcome: Outcome) -> None:
    options, surface = task.options, cs.MeshSurface.from_clean(mesh)
    repairs = [text for text in mesh.repairs if piece is None or "other component" not in text]
    outcome.notices += [f"repair: {text}" for text in repairs]
    scale = surface.area if options.normalize == "area" else 1.0
    if options.normalize == "volume":
        scale = surface.volume ** (2 / 3)
    chosen = {name: getattr(options, name) for name in ("k", "rtol", "method", "boundary")}
    modes = cs.eigenmodes(surface, **chosen, progress=None if task.pid == os.getpid() else False)
    column = [] if piece is None else [piece]
    for index, estimate in enumerate(modes.error_estimate):
        value = float(modes.values[index] * scale)
        outcome.rows.append([index, value, f"{estimate:.2e}", modes.method, *column])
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
    outcome.notices += [f"warning: {prefix}{warning.message}" for warning in caught]
