"""The output folder: replace our own earlier output in one step, and nothing else.

A manifest lists every file of the last run with its checksum. A file that is not listed, or was
edited since, is the user's, and a run that would replace it is refused before it starts.
"""

import hashlib
import json
import shutil
import tempfile
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path

from csplines.errors import InputError

MANIFEST = ".csplines-manifest.json"
DISAGREED = "disagreed"
ENTRIES = ("html", "tables", "figures", "notebooks", DISAGREED, "report.json")
_LITTER = {".DS_Store", "Thumbs.db"}


def _checksums(folder: Path) -> Iterator[tuple[str, str]]:
    for entry in ENTRIES:
        for path in (folder / entry, *sorted((folder / entry).rglob("*"))):
            name = path.relative_to(folder).as_posix()
            if path.is_symlink():
                yield name, "link"
            elif path.is_file() and path.name not in _LITTER:
                yield name, hashlib.sha256(path.read_bytes()).hexdigest()


def _read_json(path: Path) -> dict:
    try:
        content = json.loads(path.read_text(encoding="utf-8"))
    except (OSError, ValueError):
        return {}
    return content if isinstance(content, dict) else {}


def check(out: Path) -> None:
    """Refuse a folder in which a run would replace something that it did not write."""
    if out.exists() and not out.is_dir():
        raise InputError(f"--out must name a folder, and {out} is a file.")
    ours = _read_json(out / MANIFEST)
    for name, checksum in _checksums(out):
        if ours.get(name) != checksum:
            cause = "was edited after the last" if name in ours else "is not from an earlier"
            raise InputError(
                f"{out / name} {cause} run, and would be lost. Move it, or choose another --out."
            )


def holds_good_run(out: Path) -> bool:
    """Whether ``out`` holds a run in which nothing disagreed."""
    return _read_json(out / "report.json").get("summary", {}).get("disagrees") == 0


@contextmanager
def staging(out: Path) -> Iterator[Path]:
    """A scratch folder on the same file system as ``out``, removed whatever happens."""
    created = not out.exists()
    try:
        out.mkdir(parents=True, exist_ok=True)
        folder = Path(tempfile.mkdtemp(prefix=".csplines-", dir=out))
    except OSError as error:
        raise InputError(f"Cannot write to {out} ({error.strerror}). Change --out.") from error
    try:
        yield folder
    finally:
        shutil.rmtree(folder, ignore_errors=True)
        if created and not any(out.iterdir()):
            out.rmdir()


def publish(stage: Path, out: Path, *, beside: bool = False) -> Path:
    """Move a finished run into ``out``, or ``beside`` the last one, and return where it is."""
    check(out)
    if beside:
        (stage / DISAGREED).mkdir()
        for entry in ENTRIES:
            if entry != DISAGREED and (stage / entry).exists():
                (stage / entry).rename(stage / DISAGREED / entry)
    kept = _read_json(out / MANIFEST) if beside else {}
    (stage / MANIFEST).write_text(json.dumps(kept | dict(_checksums(stage))), encoding="utf-8")
    entries = [*([DISAGREED] if beside else ENTRIES), MANIFEST]
    (stage / "previous").mkdir()
    moves = [(out / e, stage / "previous" / e) for e in entries if (out / e).exists()]
    moves += [(stage / e, out / e) for e in entries if (stage / e).exists()]
    done = []
    try:
        for source, target in moves:
            source.rename(target)
            done.append((source, target))
    except BaseException:
        for source, target in reversed(done):
            target.rename(source)
        raise
    return out / DISAGREED if beside else out
