"""A cortex, beside LaPy: fsaverage5 from nilearn, with its triangles cut in four once or twice.

Cutting at the midpoints keeps the polyhedron, so all sizes have the same true spectrum. Every
run is a fresh process, timed from reading the file to having the modes at the vertices.
"""

from __future__ import annotations

import statistics
import tempfile
import warnings
from pathlib import Path

import numpy as np
from scipy.sparse.linalg import LinearOperator, eigsh

import csplines as cs
from benchmarks import measure
from csplines.meshes.flat import FlatSpace
from csplines.numerics.linalg import factorize
from csplines.numerics.topology import Topology

K = 200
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


def run(repeats):
    rows, curves = [], []

    def trial(side, path, k, setting, count):
        (seconds, (values, unknowns)), megabytes = measure.in_new_process(
            _timed, side, path, k, setting, count
        )
        error = float(np.abs(values[1:] / truth.values[1:k] - 1).max())
        measure.note(
            Path(path).name, side.__name__, k, setting, count, f"{seconds:.2f} s {error:.1e}"
        )
        found = {"setting": setting, "threads": count, "unknowns": unknowns}
        return found | {"seconds": seconds, "error": error, "megabytes": megabytes}

    def race(path, k, *entrants):
        """Each (side, first trial) with its median time. They take turns, to share the noise."""
        rounds = [[first for _, first in entrants]] + [
            [trial(side, path, k, first["setting"], first["threads"]) for side, first in entrants]
            for _ in range(repeats - 1)
        ]
        return [
            runs[0] | {"seconds": statistics.median(each["seconds"] for each in runs)}
            for runs in zip(*rounds, strict=True)
        ]

    def quickest(trials):
        return min(trials, key=lambda each: each["seconds"])

    with tempfile.TemporaryDirectory() as folder:
        surface, paths = write_meshes(folder)
        truth = cs.eigenmodes(surface, K, method="fem", rtol=1e-3, max_unknowns=400_000)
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
