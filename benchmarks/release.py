"""Today's library beside the released one, which is taken from git.

Each side is a process of its own with its own copy of the package, and they take turns.
"""

import json
import os
import statistics
import subprocess
import sys
import tempfile
import time
from contextlib import ExitStack
from pathlib import Path

import numpy as np

import csplines as cs
from benchmarks import cortex, measure, shapes

COMMIT = "3f5c959"
ROOT = Path(__file__).resolve().parents[1]
# It runs in either tree, so it uses only what both have. Imports are not timed.
WORKER = """
import json, sys
import csplines as cs
from benchmarks import measure, shapes

def solve(source, k, rtol=None, degree=None, vertices=None):
    make = getattr(shapes, source, None)
    surface = make().surface() if make else cs.read_surface(source)
    space = degree and cs.SplineSpace(cs.graded(surface, vertices), degree)
    return cs.eigenmodes(surface, k, rtol=rtol, space=space, progress=False)

print(json.dumps(cs.__file__), flush=True)
for line in sys.stdin:
    count, task = json.loads(line)
    measure.forget_tables()
    with measure.threads(count):
        seconds, modes = measure.timed(lambda: solve(**task))
    found = {"seconds": seconds, "threads": count, "unknowns": modes.space.dim}
    found |= {"megabytes": measure.peak_megabytes(), "values": modes.values.tolist()}
    print(json.dumps(found), flush=True)
"""


def race(trees, task, truth, rounds, counts):
    """For each side: the median time with its better thread count, and its true error."""
    runs = {(side, count): [] for count in counts for side in trees}
    with ExitStack() as stack:
        workers = {}
        for side, tree in trees.items():
            pipes = {"stdin": subprocess.PIPE, "stdout": subprocess.PIPE, "text": True}
            environment = os.environ | {"PYTHONPATH": str(tree)}
            workers[side] = stack.enter_context(
                subprocess.Popen([sys.executable, "-c", WORKER], cwd=tree, env=environment, **pipes)
            )
            assert Path(json.loads(workers[side].stdout.readline())).is_relative_to(tree)
        for _ in range(rounds):
            for (side, count), found in runs.items():
                time.sleep(0.12)  # the other side's idle threads stop spinning
                print(json.dumps([count, task]), file=workers[side].stdin, flush=True)
                found.append(json.loads(workers[side].stdout.readline()))
    row = {}
    for (side, _), found in runs.items():
        seconds, values = (
            statistics.median(each["seconds"] for each in found),
            found[-1].pop("values"),
        )
        if side not in row or seconds < row[side]["seconds"]:
            error = float(np.abs(values[1:] / truth[1:] - 1).max())
            setting = {name: task[name] for name in ("rtol", "degree") if name in task}
            row[side] = found[-1] | {"seconds": seconds, "error": error, "setting": setting}
    return row


def cases(folder, repeats):
    """The name, the task, the true spectrum, the rounds and the thread counts."""
    short = 2 * repeats + 1, measure.THREADS
    for family in shapes.FAMILIES:
        task = {"source": family.__name__, "k": 50, "rtol": 1e-8}
        yield f"50 modes, {family().name}", task, family().spectrum(50), *short
    task = {"source": "dumbbell", "k": 50, "degree": 10, "vertices": 50}
    yield "50 modes in a given space, dumbbell", task, shapes.dumbbell().spectrum(50), *short
    for family, k in ((shapes.no_symmetry, 400), (shapes.spheroid, 1000)):
        task = {"source": family.__name__, "k": k, "rtol": 1e-8}
        yield f"{k:,} modes, {family().name}", task, family().spectrum(k), 1, measure.THREADS[-1:]
    surface, paths = cortex.write_meshes(folder)
    truth = cs.eigenmodes(surface, 50, method="fem", rtol=5e-4).values
    task = {"source": paths[min(paths)], "k": 50}
    yield f"50 modes, cortex of {min(paths):,} vertices", task, truth, repeats, measure.THREADS


def run(repeats):
    with tempfile.TemporaryDirectory() as folder:
        command = ["git", "archive", COMMIT, "csplines", "benchmarks"]
        archive = subprocess.run(command, cwd=ROOT, stdout=subprocess.PIPE, check=True).stdout
        subprocess.run(["tar", "-x"], cwd=folder, input=archive, check=True)
        trees, rows = {"ours": ROOT, "peer": Path(folder).resolve()}, []
        for case, *arguments in cases(folder, repeats):
            rows.append(row := {"work": "release", "case": case} | race(trees, *arguments))
            measure.note(case, row["ours"]["seconds"], row["peer"]["seconds"])
    return {"rows": rows}
