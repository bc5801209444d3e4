"""Writing a file whole or not at all."""

import os
import tempfile
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path

from csplines.errors import InputError


def as_path(path: str | os.PathLike[str]) -> Path:
    if not isinstance(path, str | os.PathLike):
        raise InputError(f"path must be a file name, not {path!r:.60}.")
    return Path(os.path.expanduser(path))


@contextmanager
def writing(target: Path, overwrite: bool) -> Iterator[Path]:
    """A scratch path with the target's suffix, which becomes the target if all goes well."""

    def check_free() -> None:
        if os.path.lexists(target) and not overwrite:
            raise InputError(f"{target} exists. Choose another name, or pass overwrite=True.")

    check_free()
    try:
        with tempfile.TemporaryDirectory(prefix=".csplines-", dir=target.parent) as folder:
            scratch = Path(folder, "result" + target.suffix.lower())
            yield scratch
            check_free()
            os.replace(scratch, target)
    except OSError as error:
        raise InputError(
            f"Cannot write {target}: {error.strerror or error}. Check that its folder exists, is "
            "writable and has room."
        ) from error
