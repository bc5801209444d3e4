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
PATIENCE, TICK = 3.0, 1.0  # seconds before the first sign of life, and between the others
WAY_OUT = (
    "Ask for fewer modes or a larger rtol, lower max_unknowns, or use a coarser mesh or space."
)


class _Status(threading.Thread):
    """One line of standard error. A thread redraws it, so it moves during a factorization too."""

    def __init__(self, task: str, in_place: bool) -> None:
        super().__init__(daemon=True)
        self.task, self.in_place, self.finished = task, in_place, threading.Event()
        self.stage = self.detail = ""

    def run(self) -> None:
        start, wait, width = time.monotonic(), PATIENCE, 0
        with suppress(OSError, ValueError):  # a closed stream must not end the computation
            while not self.finished.wait(wait):
                parts = (f"{self.task}: {time.monotonic() - start:.0f} s", self.stage, self.detail)
                line = "; ".join(filter(None, parts))
                if self.in_place:
                    line = line[: shutil.get_terminal_size((120, 0)).columns - 1].ljust(width)
                    width = len(line)
                print(line, end="\r" if self.in_place else "\n", file=sys.stderr, flush=True)
                wait = TICK if self.in_place else 10 * TICK
            if width:
                print(" " * width, end="\r", file=sys.stderr, flush=True)


_current: ContextVar[_Status | None] = ContextVar("status", default=None)


def _someone_watches() -> bool:
    with suppress(AttributeError, ValueError):  # there may be no stream, or a closed one
        return sys.stderr.isatty() or type(sys.stderr).__module__.startswith("ipykernel")
    return False


@contextmanager
def watched(task: str, progress: bool | None = None) -> Iterator[None]:
    """Run a public call with a status line, and with our own error if memory runs out.

    The line appears after a few seconds: with ``progress=None`` in a terminal or a notebook,
    with ``True`` anywhere, with ``False`` never. Of nested calls, the outermost decides.
    """
    if progress not in (None, True, False):
        raise InputError(f"progress must be None, True or False, not {progress!r:.60}.")
    outer, in_place = _current.get(), _someone_watches()
    status = outer or _Status(task, in_place)
    if progress is None:
        progress = in_place and os.environ.get(QUIET_VARIABLE, "0") in ("", "0")
    if shown := progress and outer is None:
        status.start()
    token = _current.set(status)
    try:
        yield
    except OutOfMemoryError:
        raise
    except MemoryError as error:
        raise OutOfMemoryError(f"{task} ran out of memory. {WAY_OUT}") from error
    finally:
        _current.reset(token)
        if shown:
            status.finished.set()
            status.join()


def report(detail: str | None = None, *, stage: str | None = None) -> None:
    """Say what the running call is doing. A new ``stage`` clears the ``detail`` within it."""
    if status := _current.get():
        status.stage, status.detail = status.stage if stage is None else stage, detail or ""


def _number(path: str, pattern: str = r"^(\d+)") -> float:
    """A figure from one of Linux's files, or NaN."""
    with suppress(OSError):
        if found := re.search(pattern, Path(path).read_text(), re.MULTILINE):
            return float(found[1])
    return float("nan")


def free_memory() -> float:
    """The bytes left under the machine's, the container's and the process's limit, if known."""
    group = "/sys/fs/cgroup/memory"
    limits = (
        1024
        * sum(_number("/proc/meminfo", rf"^{x}:\s*(\d+)") for x in ("MemAvailable", "SwapFree")),
        _number(f"{group}.max") - _number(f"{group}.stat", r"^anon (\d+)"),
        _number("/proc/self/limits", r"^Max address space\s*(\d+)")
        - 1024 * _number("/proc/self/status", r"^VmSize:\s*(\d+)"),
    )
    return min(float("inf"), *limits)  # min passes over NaN, unless that comes first


def check_memory(size: float, work: str) -> None:
    """Refuse work that needs at least ``size`` more bytes, before the system ends the process."""
    if size > 1e8 and size > (free := free_memory()):
        raise OutOfMemoryError(
            f"{work} needs at least {size / 1e9:.1f} GB of memory, and {free / 1e9:.1f} GB are "
            f"free. {WAY_OUT}"
        )
