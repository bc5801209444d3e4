"""The folder of ``csplines spectrum --out``: archives, the table, and a journal to resume from.

Workers only write drafts. Each draft is entered in the journal with its checksum, and then moved
into place. So a run may be killed at any moment, and a file that is not in the journal, or was
changed since, is the user's and is never replaced.
"""

import hashlib
import json
import os
import shutil
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from pathlib import Path
from typing import Any

from csplines import __version__
from csplines.commands.cohort import Outcome, Task, absolute
from csplines.errors import InputError
from csplines.results.atomic import writing

TABLE_NAME, _JOURNAL, _DRAFTS = "spectrum.csv", "csplines-journal", ".csplines-drafts"


class OutputFolder:
    """Checks the folder for the tasks. ``done`` has the outcomes that need no solving again."""

    def __init__(self, folder: Path, tasks: list[Task], resume: bool) -> None:
        self.folder, self.done = absolute(folder), dict[Path, Outcome]()
        self._options = vars(tasks[0].options) | {"version": __version__}
        self._inputs = {task.path: [_checksum(task.path), _checksum(task.mask)] for task in tasks}
        past = list(self._read_journal()) if resume else []
        self._written = {(source, *file) for source, e in past for file in e["files"].items()}
        self._entries = {source: e for source, e in past if e.get("options") == self._options}
        # Outputs are named by their inputs' paths below the folder common to all, past and present.
        sources = [source for source, entry in past if source != self.folder and entry["files"]]
        self._common = os.path.commonpath([path.parent for path in (*sources, *self._inputs)])
        self._check_free(self.folder, TABLE_NAME)
        for task in tasks:
            task.drafts, entry = self.folder / _DRAFTS, self._entries.get(task.path, {})
            if self._is_current(task, entry):
                entry["name"] = task.name
                self.done[task.path] = Outcome(entry["rows"], [*entry["notices"], "skipped"])
            else:
                first = ".component0.npz" if task.options.component == "all" else ".npz"
                self._check_free(task.path, self._name(task, first))

    @contextmanager
    def drafting(self) -> Iterator[None]:
        """Provide the folder for drafts, and remove it with all that killed workers left."""
        try:
            (self.folder / _DRAFTS).mkdir(parents=True, exist_ok=True)
        except OSError as error:
            raise InputError(f"Cannot write in --out {self.folder}: {error.strerror}.") from None
        try:
            yield
        finally:
            shutil.rmtree(self.folder / _DRAFTS, ignore_errors=True)

    def keep(self, task: Task, outcome: Outcome) -> Outcome:
        """Record a task's outcome, and give its drafts their names."""
        drafts = {self._name(task, ending): draft for ending, draft in outcome.saved.items()}
        given = {"name": task.name, "options": self._options, "inputs": self._inputs[task.path]}
        found = {"rows": outcome.rows, "notices": outcome.notices, "errors": outcome.errors}
        self._entries[task.path] = entry = given | found
        try:
            self._install(task.path, drafts, entry)
        except InputError as error:
            outcome.errors.append(str(error))
        return outcome

    def rows(self) -> list[tuple[str, list[Any]]]:
        """Names and rows for the table: of files that only earlier runs named, then of this one."""
        sources = [source for source in self._entries if source not in self._inputs]
        entries = [self._entries[source] for source in (*sources, *self._inputs)]
        return [(entry["name"], row) for entry in entries for row in entry["rows"]]

    def write_table(self, text: str) -> None:
        with writing(draft := self.folder / _DRAFTS / TABLE_NAME, overwrite=True) as scratch:
            scratch.write_bytes(text.encode())
        self._install(self.folder, {TABLE_NAME: draft}, {})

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
            with (self.folder / _JOURNAL).open("a") as journal:  # ends a line that was cut short
                journal.write("\n" + json.dumps(entry | {"source": places, "files": files}))
            for name, draft in drafts.items():
                (self.folder / name).parent.mkdir(parents=True, exist_ok=True)
                os.replace(draft, self.folder / name)
        except OSError as error:
            raise InputError(f"Cannot write in {self.folder}: {error.strerror}.") from None

    def _read_journal(self) -> Iterator[tuple[Path, dict[str, Any]]]:
        """Each whole entry with its source, which may have moved along with this folder."""
        journal = self.folder / _JOURNAL
        for line in journal.read_bytes().splitlines() if journal.is_file() else ():
            with suppress(ValueError):
                entry = json.loads(line)
                near, fixed = (absolute(self.folder / place) for place in entry["source"])
                yield near if near.exists() else fixed, entry


def _checksum(path: Path | None) -> str | None:
    if path and os.path.isfile(path):
        with suppress(OSError), path.open("rb") as file:
            return hashlib.file_digest(file, "sha256").hexdigest()
    return None
