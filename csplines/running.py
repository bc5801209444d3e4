"""What a long call owes its user: a sign of life, and a clear end when memory runs out."""

import os
import re
import shutil
import sys
import threading
import time
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from contextvars import ContextVar
from pathlib import Path

from csplines.errors import InputError, OutOfMemoryError

QUIET_VARIABLE = "CSPLINES_QUIET"
PATIENCE = 3.0  # seconds before the first sign of life
WAY_OUT = "Ask for fewer modes or a larger rtol, or use a coarser mesh or space."
_status: ContextVar[list[str]] = ContextVar("status")  # the running call's stage and detail


def _draw(task: str, status: list[str], finished: threading.Event) -> None:
    """Redraw one line of standard error. As a thread, this goes on during a factorization too."""
    start, line = time.monotonic(), ""
    with suppress(OSError, ValueError):  # a closed stream is no reason to complain
        while not finished.wait(1 if line else PATIENCE):
            text = "; ".join(filter(None, [f"{task}: {time.monotonic() - start:.0f} s", *status]))
            line = text[: shutil.get_terminal_size((120, 0)).columns - 1].ljust(len(line))
            print(line, end="\r", file=sys.stderr, flush=True)
        if line:
            print(" " * len(line), end="\r", file=sys.stderr, flush=True)


def _someone_watches() -> bool:
    with suppress(AttributeError, ValueError):  # there may be no stream, or a closed one
        return sys.stderr.isatty() or type(sys.stderr).__module__.startswith("ipykernel")
    return False


@contextmanager
def watched(task: str, progress: bool | None = None) -> Iterator[None]:
    """Run a public call with a status line, and with our own error if memory runs out.

    The line appears after a few seconds, in a terminal or a notebook, unless ``progress`` is
    false. Of nested calls, the outermost decides.
    """
    if progress not in (None, True, False):
        raise InputError(f"progress must be None, True or False, not {progress!r:.60}.")
    if progress is None:
        progress = os.environ.get(QUIET_VARIABLE, "0") in ("", "0")
    shown = progress and not _status.get(None) and _someone_watches()
    token, finished = _status.set(_status.get(["", ""])), threading.Event()
    if shown:
        (thread := threading.Thread(target=_draw, args=(task, _status.get(), finished))).start()
    try:
        yield
    except OutOfMemoryError:
        raise
    except MemoryError as error:
        raise OutOfMemoryError(f"{task} ran out of memory. {WAY_OUT}") from error
    finally:
        finished.set()
        _status.reset(token)
        if shown:
            thread.join()


def report(detail: str = "", *, stage: str | None = None) -> None:
    """Say what the running call is doing. A new ``stage`` clears the ``detail`` within it."""
    if status := _status.get(None):
        status[:] = status[0] if stage is None else stage, detail


def _number(path: str, label: str = "") -> float:
    """A figure from one of Linux's files, or NaN."""
    with suppress(OSError):
        if found := re.search(rf"^{label}\s*(\d+)", Path(path).read_text(), re.MULTILINE):
            return float(found[1])
    return float("nan")


def check_memory(size: float, work: str) -> None:
    """Refuse work that needs more bytes than the machine, the container or the process has left."""
    if size < 1e8:
        return
    for free in (
        1024 * (_number("/proc/meminfo", "MemAvailable:") + _number("/proc/meminfo", "SwapFree:")),
        _number("/sys/fs/cgroup/memory.max") - _number("/sys/fs/cgroup/memory.stat", "anon"),
        _number("/proc/self/limits", "Max address space")
        - 1024 * _number("/proc/self/status", "VmSize:"),
    ):
        if size > free:
            raise OutOfMemoryError(
                f"{work} needs at least {size / 1e9:.1f} GB of memory, and {free / 1e9:.1f} GB are "
                f"free. {WAY_OUT}"
            )
