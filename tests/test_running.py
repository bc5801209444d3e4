"""Long calls show that they live, and end in our own error when memory runs out."""

import io
import subprocess
import sys
import threading

import numpy as np
import pytest

import csplines as cs
from csplines import running


class Stream(io.StringIO):
    def __init__(self, terminal):
        super().__init__()
        self.isatty, self.written = lambda: terminal, threading.Event()

    def write(self, text):
        self.written.set()
        return super().write(text)


def drawing():
    return any("_draw" in thread.name for thread in threading.enumerate())


def shown(monkeypatch, terminal, progress, patience=0.0):
    """What a solve writes while the user's own function keeps it waiting."""
    monkeypatch.setattr(running, "PATIENCE", patience)
    monkeypatch.setattr(sys, "stderr", stream := Stream(terminal))

    def source(p):
        if drawing():
            stream.written.wait(0 if patience else 30)
        return p[:, 2]

    cs.solve_poisson(cs.sphere(), source, rtol=1e-3, progress=progress)
    assert not drawing()
    return stream.getvalue()


def test_a_terminal_gets_one_line_that_is_wiped_at_the_end(monkeypatch):
    monkeypatch.delenv(running.QUIET_VARIABLE, raising=False)
    text = shown(monkeypatch, True, None)
    assert text.startswith("solve_poisson: 0 s") and "\n" not in text
    assert text.split("\r")[-2].isspace()


def test_who_gets_no_line(monkeypatch):
    monkeypatch.delenv(running.QUIET_VARIABLE, raising=False)
    assert shown(monkeypatch, True, None, patience=600) == ""
    assert shown(monkeypatch, True, False) == ""
    assert shown(monkeypatch, False, None) == ""
    monkeypatch.setenv(running.QUIET_VARIABLE, "1")
    assert shown(monkeypatch, True, None) == ""


def test_a_log_gets_each_space_on_request(monkeypatch):
    text = shown(monkeypatch, False, True)
    assert "error about" in text and "\r" not in text


def test_progress_is_checked():
    with pytest.raises(cs.InputError, match="progress must be"):
        cs.eigenmodes(cs.sphere(), 4, progress="no")


def test_refinement_keeps_its_best_when_memory_runs_out(monkeypatch):
    first, factorize = cs.SplineSpace(cs.icosphere(1), 4), cs.SplineSpace.factorize

    def only_small(space, *arguments):
        if space.shape[0] > first.shape[0]:
            raise MemoryError
        return factorize(space, *arguments)

    monkeypatch.setattr(cs.SplineSpace, "factorize", only_small)
    with pytest.warns(cs.AccuracyWarning, match="does not fit in memory"):
        modes = cs.eigenmodes(cs.sphere(), 16, space=first, rtol=1e-9)
    assert modes.space is first and np.allclose(modes.values[9:], 12, rtol=1e-3)


CAPPED = """
import re, resource, numpy as np, csplines as cs
from scipy import sparse
from csplines import running
from csplines.numerics.linalg import factorize

cs.eigenmodes(cs.sphere(), 4)  # BLAS takes its buffers now: it cannot report a lack of them
line = sparse.diags_array([-1.0, 2.0, -1.0], offsets=[-1, 0, 1], shape=(45, 45))
cube = sparse.csr_array(sparse.kronsum(sparse.kronsum(line, line), line))
factorize(cube[:2000, :2000])
used = 1024 * int(re.search(r"VmSize:\\s*(\\d+)", open("/proc/self/status").read())[1])
resource.setrlimit(resource.RLIMIT_AS, (used + 60_000_000,) * 2)
for work in (
    lambda: cs.eigenmodes(cs.sphere(), 2000, space=cs.SplineSpace(cs.icosphere(3), 4)),
    lambda: factorize(cube),
    lambda: cs.eigenmodes(cs.sphere(), 4, space=cs.SplineSpace(cs.icosphere(4), 10)),
):
    try:
        with running.watched("work"):
            work()
    except cs.InputError as error:
        print("refused:", isinstance(error, MemoryError), error)
"""


@pytest.mark.skipif(sys.platform != "linux", reason="needs a cap on the address space")
def test_work_that_does_not_fit_ends_in_our_error():
    child = subprocess.run([sys.executable, "-c", CAPPED], capture_output=True, text=True)
    errors = child.stdout.split("refused: ")[1:]
    assert len(errors) == 3, child.stderr
    assert all(error.startswith("True") and running.WAY_OUT in error for error in errors)
    assert "2,000 modes needs at least" in errors[0]
