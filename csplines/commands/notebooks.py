"""Copy the book's notebooks into a folder. A file that is already there is kept."""

import argparse
from pathlib import Path

from csplines.book import handouts, sources
from csplines.errors import InputError


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("folder", type=Path, metavar="DIR", help="created if it does not exist")
    parser.add_argument("--student", action="store_true", help="leave the solutions' cells empty")


def _write(text: str, target: Path) -> bool:
    """Write unless the target exists, and leave no partial file."""
    try:
        file = target.open("xb")
    except FileExistsError:
        return False
    try:
        with file:
            file.write(text.encode())
    except BaseException:
        target.unlink()
        raise
    return True


def run(args: argparse.Namespace) -> int:
    folder = args.folder.expanduser()
    try:
        folder.mkdir(parents=True, exist_ok=True)
        for source in sources.notebooks().values():
            target = folder / source.name
            written = _write(handouts.handout(source, student=args.student), target)
            print(f"wrote {target}" if written else f"kept  {target} (already there)")
    except OSError as error:
        raise InputError(f"Cannot write to the folder {folder}: {error.strerror}.") from error
    return 0
