"""Killed workers and resumed runs. The processes that die here all kill themselves."""

import csv
import io
import os
import shutil
import signal
import subprocess
import sys
from pathlib import Path

import pytest

import csplines as cs
from csplines.commands import main

OPTIONS = ["-k", "3", "--method", "fem", "--out", "modes"]
# Whichever process reads a mesh called fatal.obj is killed, as the system kills for memory.
FATAL = """
import os, signal, sys

def watch(event, arguments):
    if event == "open" and str(arguments[0]).endswith("fatal.obj"):
        frame = sys._getframe()
        while frame := frame.f_back:
            if frame.f_code.co_name == "read_raw":
                os.kill(os.getpid(), signal.SIGKILL)

sys.addaudithook(watch)
"""
ON_DASK = """
import sys
import dask, joblib
from distributed import Client
from csplines.commands import main

dask.config.set({"distributed.scheduler.allowed-failures": 0})
local = dict(n_workers=2, threads_per_worker=1, host="127.0.0.1", dashboard_address=None)
with Client(**local), joblib.parallel_config(backend="dask"):
    status = main(sys.argv[1:])
sys.exit(status)
"""
posix = pytest.mark.skipif(os.name != "posix", reason="needs SIGKILL")


def write(name, size=1):
    """A regular tetrahedron, whose first eigenvalue is π² / 6 size²."""
    corners = "v 1 1 1\nv 1 -1 -1\nv -1 1 -1\nv -1 -1 1\n".replace("1", str(size))
    Path(name).parent.mkdir(exist_ok=True)
    Path(name).write_text(corners + "f 1 2 3\nf 1 4 2\nf 1 3 4\nf 2 4 3\n")
    return name


def sizes(text=None):
    """Each file's size, as the table's eigenvalues give it."""
    rows = csv.DictReader(io.StringIO(text or Path("modes/spectrum.csv").read_text()))
    return [
        (row["file"], round((1.644934 / float(row["eigenvalue"])) ** 0.5))
        for row in rows
        if row["index"] == "1"
    ]


@pytest.fixture
def run(tmp_path, monkeypatch, capsys):
    """Run the command; return its status, how many meshes it solved, and its two outputs."""
    (tmp_path / "study").mkdir()
    monkeypatch.chdir(tmp_path / "study")
    solved = []

    def eigenmodes(*arguments, solve=cs.eigenmodes, **options):
        solved.append(1)
        return solve(*arguments, **options)

    def run(*arguments):
        solved.clear()
        return main(["spectrum", *OPTIONS, *arguments]), len(solved), *capsys.readouterr()

    monkeypatch.setattr(cs, "eigenmodes", eigenmodes)
    return run


def run_fatally(*arguments, start=("-m", "csplines")):
    Path("hook").mkdir()
    Path("hook/sitecustomize.py").write_text(FATAL)
    folders = Path("hook").absolute(), Path(cs.__file__).parents[1]
    environment = os.environ | {"PYTHONPATH": os.pathsep.join(map(str, folders))}
    command = [sys.executable, *start, "spectrum", *OPTIONS, *arguments]
    return subprocess.run(command, capture_output=True, text=True, env=environment, timeout=200)


@posix
@pytest.mark.parametrize("backend", ["loky", pytest.param("dask", marks=pytest.mark.slow)])
def test_a_killed_worker_fails_only_its_own_file(run, backend):
    names = ["a.obj", "fatal.obj", "b.obj", "c.obj", "d.obj"]
    everything = [(write(name, size), size) for size, name in enumerate(names, start=1)]
    start = ("-c", ON_DASK) if backend == "dask" else ("-m", "csplines")
    done = run_fatally(*names, "--jobs", "2", start=start)
    assert done.returncode == 1 and "[2/5] fatal.obj: error: Its worker died" in done.stderr
    assert sizes(done.stdout) == sizes() == [everything[0], *everything[2:]]
    assert run(*names, "--resume")[:2] == (0, 1) and sizes() == everything
    expected = {"csplines-journal", "spectrum.csv", *(f"{name}.npz" for name in names)}
    assert set(os.listdir("modes")) == expected


@posix
def test_a_run_that_was_killed_is_completed(run):
    names = write("a.obj"), write("fatal.obj", 2), write("b.obj", 3)
    assert run_fatally(*names).returncode == -signal.SIGKILL
    with Path("modes/csplines-journal").open("a") as journal:
        journal.write('\n{"name": "fatal.o')
    assert run(*names)[:2] == (2, 0)
    status, solved, out, err = run(*names, "--resume")
    assert (status, solved) == (0, 2) and "a.obj: skipped" in err
    assert out == Path("modes/spectrum.csv").read_text()
    assert sizes() == [("a.obj", 1), ("fatal.obj", 2), ("b.obj", 3)]
    assert run(*names, "--resume")[:3] == (0, 0, out)


def test_whatever_changed_is_solved_again(run):
    names = write("a.obj"), write("b.obj", 2), "--resume"
    assert run(*names)[:2] == (0, 2)
    stamp = os.stat("b.obj")
    os.utime(write("b.obj", 3), ns=(stamp.st_atime_ns, stamp.st_mtime_ns))
    assert run(*names)[:2] == (0, 1) and sizes() == [("a.obj", 1), ("b.obj", 3)]
    assert cs.load("modes/b.obj.npz").surface.vertices.max() == 3
    Path("modes/a.obj.npz").unlink()
    assert run(*names)[:2] == (0, 1)
    for option in (["-k", "2"], ["--rtol", "1e-2"], ["--normalize", "area"]):
        assert run(*names, *option)[:2] == (0, 2)
    assert run(*names)[0] == 0 and len(cs.load("modes/a.obj.npz")) == 3


def test_the_list_may_grow_or_shrink_and_the_study_may_move(run, monkeypatch):
    names = [write(f"sub{size}/lh.obj", size) for size in (1, 2, 3)]
    run(*names[:2])
    assert run(names[2], "--resume")[:2] == (0, 1) and Path("modes/sub3/lh.obj.npz").exists()
    assert sizes() == list(zip(names, (1, 2, 3), strict=True))
    monkeypatch.chdir(shutil.move(Path.cwd(), Path.cwd().with_name("moved")))
    assert run(*names, "--resume")[:2] == (0, 0)


@pytest.mark.parametrize("name", ["spectrum.csv", "a.obj.npz", "b.obj.npz"])
def test_resuming_replaces_no_file_of_the_users(run, name):
    run(write("a.obj"))
    Path("modes", name).write_text("mine")
    status, solved, _, err = run("a.obj", write("b.obj"), "--resume")
    assert (status, solved) == (2, 0) and f"{name} already exists" in err
    assert Path("modes", name).read_text() == "mine"


def test_resuming_needs_a_folder(capsys):
    assert main(["spectrum", "a.obj", "-k", "3", "--resume"]) == 2
    assert "--out" in capsys.readouterr().err
