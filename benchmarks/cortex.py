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
from csplines.geometry.linalg import factorize
from csplines.geometry.topology import Topology
from csplines.splines.flat import FlatSpace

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

    def repeated(side, path, k, first):
        more = [
            trial(side, path, k, first["setting"], first["threads"]) for _ in range(repeats - 1)
        ]
        return first | {"seconds": statistics.median(each["seconds"] for each in [first, *more])}

    def quickest(trials):
        return min(trials, key=lambda each: each["seconds"])

    with tempfile.TemporaryDirectory() as folder:
        surface, paths = write_meshes(folder)
        truth = cs.eigenmodes(surface, K, method="fem", rtol=1e-3, max_unknowns=400_000)
        counts = {ours: measure.THREADS, peer: measure.THREADS}
        for size, path in paths.items():
            case = {"case": f"{size:,} vertices"}
            solvers = [
                trial(peer, path, K, {"solver": s}, n) for s in SOLVERS for n in counts[peer]
            ]
            tuned = quickest(solvers)
            default = quickest(trial(ours, path, K, {}, n) for n in counts[ours])
            if size > 20_000:  # the largest mesh takes the thread counts that won here
                counts = {ours: [default["threads"]], peer: [tuned["threads"]]}
            plain = trial(peer, path, K, {}, tuned["threads"])
            swept = [
                trial(ours, path, K, {"rtol": rtol}, default["threads"]) for rtol in TOLERANCES
            ]
            best_peer = repeated(peer, path, K, quickest([tuned, plain]))
            best = quickest(
                each for each in [default, *swept] if each["error"] < best_peer["error"]
            )
            default = repeated(ours, path, K, default)
            elements = trial(ours, path, K, {"elements": 2}, default["threads"])
            rows += [
                case | {"work": "cortex", "ours": repeated(ours, path, K, best), "peer": best_peer},
                case | {"work": "cortex default", "ours": default, "peer": plain},
                case | {"work": "cortex elements", "ours": elements, "peer": best_peer},
            ]
            for side, trials in (
                ("ours", [default, *swept]),
                ("peer", [*solvers, plain]),
                ("elements", [elements]),
            ):
                points = [[each["seconds"], each["error"]] for each in trials]
                curves.append(case | {"work": "cortex", "side": side, "points": points})
        size, path = next(iter(paths.items()))
        few = {
            name: repeated(side, path, 10, trial(side, path, 10, {}, 1))
            for name, side in (("ours", ours), ("peer", peer))
        }
        rows.append({"work": "cortex few", "case": f"{size:,} vertices"} | few)
    return {"rows": rows, "curves": curves, "cortex_reference": float(truth.error_estimate.max())}
