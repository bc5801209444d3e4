"""The folder of ``csplines spectrum --out``: archives, the table, and a journal to resume from.

Workers only write drafts. Each draft is entered in the journal with its checksum, and then moved
into place. So a run may be killed at any moment, and a file that is not in the journal, or was
changed since, is the user's and is never replaced.
"""

from __future__ import annotations

import hashlib
import json
import os
import shutil
from collections.abc import Iterator
from contextlib import suppress
from pathlib import Path
from typing import Any, Self

from csplines import __version__
from csplines.commands.cohort import Outcome, Task, absolute
from csplines.errors import InputError
from csplines.storage.atomic import writing

TABLE_NAME = "spectrum.csv"


class OutputFolder:
    """Checks the folder for the tasks. ``done`` has the outcomes that need no solving again."""

    def __init__(self, folder: Path, tasks: list[Task], resume: bool) -> None:
        self.folder, self.done = absolute(folder), dict[Path, Outcome]()
        self._journal, self._drafts = (
            self.folder / "csplines-journal",
            self.folder / ".csplines-drafts",
        )
        self._options = [__version__, *tasks[0].options]
        self._inputs = {task.path: [_checksum(task.path), _checksum(task.mask)] for task in tasks}
        self._written: set[tuple[Path, str, str | None]] = set()  # source, name and checksum
        self._entries: dict[Path, dict[str, Any]] = {}  # each source's last, under these options
        for source, entry in self._read_journal() if resume else ():
            self._written |= {(source, *file) for file in entry["files"].items()}
            if entry.get("options") == self._options:
                self._entries[source] = entry
        # Outputs are named by their inputs' paths below the folder common to all, past and present.
        sources = {source for source, *_ in self._written if source != self._journal}
        self._common = os.path.commonpath([path.parent for path in (*sources, *self._inputs)])
        self._check_free(self._journal, TABLE_NAME)
        for task in tasks:
            task.drafts, entry = self._drafts, self._entries.get(task.path, {})
            if self._is_current(task, entry):
                self.done[task.path] = Outcome(
                    entry["rows"], [*entry["notices"], "skipped: unchanged"]
                )
                entry["name"] = task.name
            else:
                first = ".component0.npz" if task.options.component == "all" else ".npz"
                self._check_free(task.path, self._name(task, first))

    def __enter__(self) -> Self:
        try:
            self._drafts.mkdir(parents=True, exist_ok=True)
        except OSError as error:
            raise InputError(
                f"--out {self.folder} is not a folder to write in: {error.strerror}."
            ) from None
        return self

    def __exit__(self, *error: object) -> None:
        shutil.rmtree(self._drafts, ignore_errors=True)

    def keep(self, task: Task, outcome: Outcome) -> Outcome:
        """Record a task's outcome, and give its drafts their names."""
        drafts = {self._name(task, ending): draft for ending, draft in outcome.saved.items()}
        entry = {"name": task.name, "options": self._options, "inputs": self._inputs[task.path]}
        entry |= {"rows": outcome.rows, "notices": outcome.notices, "errors": outcome.errors}
        self._entries[task.path] = entry
        try:
            self._install(task.path, drafts, entry)
        except InputError as error:
            outcome.errors.append(str(error))
        return outcome

    def rows(self) -> Iterator[list[Any]]:
        """The table's rows: of files that only earlier runs named, and then of this run's."""
        for source in (*(s for s in self._entries if s not in self._inputs), *self._inputs):
            yield from (
                [self._entries[source]["name"], *row] for row in self._entries[source]["rows"]
            )

    def write_table(self, text: str) -> None:
        with writing(self._drafts / TABLE_NAME, overwrite=True) as draft:
            draft.write_bytes(text.encode())
        self._install(self._journal, {TABLE_NAME: self._drafts / TABLE_NAME}, {})

    def _name(self, task: Task, ending: str) -> str:
        return f"{task.path.relative_to(self._common)}{ending}"

    def _is_current(self, task: Task, entry: dict[str, Any]) -> bool:
        if entry.get("inputs") != self._inputs[task.path] or entry["errors"]:
            return False
        return all(_checksum(self.folder / name) == was for name, was in entry["files"].items())

    def _check_free(self, source: Path, name: str) -> None:
        target = self.folder / name
        if os.path.lexists(target) and (source, name, _checksum(target)) not in self._written:
            raise InputError(
                f"{target} already exists, and is not overwritten. Give --out a new folder. With "
                "--resume, only what an earlier run wrote for the same input is replaced."
            )

    def _install(self, source: Path, drafts: dict[str, Path], entry: dict[str, Any]) -> None:
        for name in drafts:
            self._check_free(source, name)
        files = {name: _checksum(draft) for name, draft in drafts.items()}
        places = [os.path.relpath(source, self.folder), str(source)]
        try:
            with self._journal.open("a") as journal:  # a line that was cut short ends here
                journal.write("\n" + json.dumps(entry | {"source": places, "files": files}))
            for name, draft in drafts.items():
                (self.folder / name).parent.mkdir(parents=True, exist_ok=True)
                os.replace(draft, self.folder / name)
        except OSError as error:
            raise InputError(f"Cannot write in {self.folder}: {error.strerror}.") from None

    def _read_journal(self) -> Iterator[tuple[Path, dict[str, Any]]]:
        """Each whole entry with its source, which may have moved along with this folder."""
        for line in self._journal.read_bytes().splitlines() if self._journal.is_file() else ():
            with suppress(ValueError):
                entry = json.loads(line)
                near, fixed = (absolute(self.folder / place) for place in entry["source"])
                yield near if near.exists() else fixed, entry


def _checksum(path: Path | None) -> str | None:
    with suppress(OSError):
        if path and path.is_file():
            with path.open("rb") as file:
                return hashlib.file_digest(file, "sha256").hexdigest()
    return None
