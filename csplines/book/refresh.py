"""Re-execute the notebooks of a clone in place: ``python -m csplines.book.refresh [NAME ...]``."""

import shutil
import sys
import tempfile
from collections.abc import Sequence
from pathlib import Path

from csplines.book import profiles
from csplines.book.execute import execute


def refresh(only: Sequence[str]) -> None:
    """Store the outputs of the quick profile. Nothing changes unless every notebook runs."""
    notebooks = profiles.select(only)
    with tempfile.TemporaryDirectory(prefix="csplines-") as folder:
        execute(notebooks, profiles.plan("quick", notebooks), Path(folder), print)
        for path in notebooks.values():
            shutil.copyfile(Path(folder) / "notebooks" / path.name, path)


if __name__ == "__main__":
    refresh(sys.argv[1:])
