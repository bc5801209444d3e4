"""A cortex, beside LaPy: fsaverage5 from nilearn, with its triangles cut in four once or twice.

Cutting at the midpoints keeps the polyhedron, so all sizes have the same true spectrum. Every
run is a fresh process, timed from reading the file to having the modes at the vertices.
"""

from __future__ import annotations

import statistics
import tempfile
import warnings
from functools import partial
from pathlib import Path

import numpy as np
from scipy.sparse.linalg import LinearOperator, eigsh

import csplines as cs
from benchmarks import measure
from csplines.meshes.flat import FlatSpace
from csplines.numerics.linalg import factorize
from csplines.numerics.topology import Topology

K = 200
LONG = 40  # seconds; a longer run is timed once
SOLVERS = ("tuned", "CHOLMOD")
TOLERANCES = (1e-2, 2e-2, 3e-2, 1e-1)


def write_meshes(folder):
    import nibabel
    from nilearn import datasets

    surface = cs.read_surface(datasets.fetch_surf_fsaverage("fsaverage5")["pial_left"])
    vertices, faces, paths = surface.vertices, surface.faces, {}
    for _ in range(3):
        paths[len(vertices)] = str(Path(folder, f"lh{len(vertices)}.pial"))
        nibabel.freesurfer.write_geometry(paths[len(vertices)], vertices, faces)
        topology = Topology(faces)
        vertices = np.concatenate([vertices, vertices[topology.edges].mean(axis=1)])
        faces = topology.quarter()
    return surface, paths


def ours(path, k, rtol=None, elements=None):
    surface = cs.read_surface(path)
    space = FlatSpace(surface.polyhedron, elements) if elements else None
    modes = cs.eigenmodes(surface, k, rtol=rtol, space=space)
    modes.at_vertices()
    return modes.values, modes.space.dim


def peer(path, k, solver="default"):
    """``"tuned"`` gives LaPy's matrices a symmetric factorization and a looser tolerance."""
    import lapy

    with warnings.catch_warnings(action="ignore"):  # the file has no volume information
        fem = lapy.Solver(lapy.TriaMesh.read_fssurf(path), use_cholmod=solver == "CHOLMOD")
    size = fem.mass.shape
    if solver != "tuned":
        return fem.eigs(k)[0], size[0]
    shift = -4 * np.pi / fem.mass.sum()
    inverse = LinearOperator(size, factorize(fem.stiffness - shift * fem.mass), dtype=float)
    values, _ = eigsh(fem.stiffness, k, fem.mass, sigma=shift, OPinv=inverse, tol=1e-3)
    return np.sort(values), size[0]


def _timed(side, path, k, setting, count):
    if side is peer:
        import lapy  # noqa: F401  (imports are not timed)
    with measure.threads(count):
        return measure.timed(lambda: side(path, k, **setting))


def _truth(surface):
    return cs.eigenmodes(surface, K, method="fem", rtol=1e-3, max_unknowns=400_000)


def _trial(truth, side, path, k, setting, count):
    (seconds, (values, unknowns)), megabytes = measure.in_new_process(
        _timed, side, path, k, setting, count
    )
    error = float(np.abs(values[1:] / truth.values[1:k] - 1).max())
    measure.note(Path(path).name, side.__name__, k, setting, count, f"{seconds:.2f} s {error:.1e}")
    found = {"setting": setting, "threads": count, "unknowns": unknowns}
    return found | {"seconds": seconds, "error": error, "megabytes": megabytes}


def _race(trial, repeats, path, k, *entrants):
    """Each (side, first trial) with its median time. They take turns, to share the noise."""
    runs = [[first["seconds"]] for _, first in entrants]
    for _ in range(repeats - 1):
        for (side, first), times in zip(entrants, runs, strict=True):
            if first["seconds"] < LONG:
                times.append(trial(side, path, k, first["setting"], first["threads"])["seconds"])
    return [
        first | {"seconds": statistics.median(times)}
        for (_, first), times in zip(entrants, runs, strict=True)
    ]


def rerun(repeats, stored):
    """The same races with the stored settings. The rows of quadratic elements are kept."""
    rows = []
    with tempfile.TemporaryDirectory() as folder:
        surface, paths = write_meshes(folder)
        trial = partial(_trial, truth := _truth(surface))
        for old in stored["rows"]:
            if old["work"] == "cortex elements":
                rows.append(old)
                continue
            path = paths[int(old["case"].split()[0].replace(",", ""))]
            k = 10 if old["work"] == "cortex few" else K
            first = [
                (
                    side,
                    trial(side, path, k, *(old[side.__name__][x] for x in ("setting", "threads"))),
                )
                for side in (ours, peer)
            ]
            if old["work"] == "cortex default":  # as in a search, LaPy is timed once here
                found = *_race(trial, repeats, path, k, first[0]), first[1][1]
            else:
                found = _race(trial, repeats, path, k, *first)
            if found[0]["error"] >= found[1]["error"]:
                raise SystemExit("A stored setting is no longer the more accurate. Search anew.")
            rows.append(old | {"ours": found[0], "peer": found[1]})
    reference = float(truth.error_estimate.max())
    return {"rows": rows, "curves": stored["curves"], "cortex_reference": reference}


def run(repeats):
    rows, curves = [], []

    def quickest(trials):
        return min(trials, key=lambda each: each["seconds"])

    with tempfile.TemporaryDirectory() as folder:
        surface, paths = write_meshes(folder)
        trial = partial(_trial, truth := _truth(surface))
        race = partial(_race, trial, repeats)
        our_counts = measure.THREADS
        choices = [({"solver": name}, count) for name in SOLVERS for count in measure.THREADS]
        for size, path in paths.items():
            solvers = [trial(peer, path, K, *choice) for choice in choices]
            tuned = quickest(solvers)
            plain = trial(peer, path, K, {}, tuned["threads"])
            default = quickest(trial(ours, path, K, {}, count) for count in our_counts)
            count = default["threads"]
            swept = [default, *(trial(ours, path, K, {"rtol": r}, count) for r in TOLERANCES)]
            best = quickest(each for each in swept if each["error"] < tuned["error"])
            entrants = (ours, best), (ours, default), (peer, quickest([tuned, plain]))
            best, default, best_peer = race(path, K, *entrants)
            case = {"case": f"{size:,} vertices"}
            rows += [
                case | {"work": "cortex", "ours": best, "peer": best_peer},
                case | {"work": "cortex default", "ours": default, "peer": plain},
            ]
            sides = {"ours": swept, "peer": [*solvers, plain]}
            if size < 100_000:  # beyond that their Lanczos basis would need some 6 GB
                sides["elements"] = [elements := trial(ours, path, K, {"elements": 2}, count)]
                rows.append(case | {"work": "cortex elements", "ours": elements, "peer": best_peer})
            for side, trials in sides.items():
                points = [[each["seconds"], each["error"]] for each in trials]
                curves.append(case | {"work": "cortex", "side": side, "points": points})
            # The next mesh keeps the solver that won here, and the last one the thread counts too.
            our_counts = [count] if size > 20_000 else measure.THREADS
            peer_counts = [tuned["threads"]] if size > 20_000 else measure.THREADS
            choices = [(tuned["setting"], each) for each in peer_counts]
        size, path = next(iter(paths.items()))
        few = race(path, 10, *((side, trial(side, path, 10, {}, 1)) for side in (ours, peer)))
        case = {"work": "cortex few", "case": f"{size:,} vertices"}
        rows.append(case | {"ours": few[0], "peer": few[1]})
    return {"rows": rows, "curves": curves, "cortex_reference": float(truth.error_estimate.max())}
