"""50 modes of shapes with limbs: our defaults beside LaPy's.

The shapes are rods blended together and meshed by marching cubes, and the files in the folder
``hard`` of ``CSPLINES_EXTRA_MESHES`` if that is set. Each side is timed from the arrays to the
modes at the vertices. The true values are from NGSolve's elements on the same polyhedron.
"""

from __future__ import annotations

import os
import statistics
import warnings
from pathlib import Path

import numpy as np
from scipy import sparse
from scipy.sparse.linalg import LinearOperator, eigsh

import csplines as cs
from benchmarks import measure
from csplines.numerics.topology import Topology

K = 50
LARGE = 60_000  # a mesh with more vertices runs once, in a fresh process, which shows its memory
# A rod is its two ends, and its radius at each.
ANIMAL = [
    (-0.6, 0, 0, 0.6, 0, 0, 0.3, 0.33),
    (0.6, 0, 0.1, 1, 0, 0.6, 0.17, 0.12),
    (1, 0, 0.6, 1.3, 0, 0.5, 0.16, 0.09),
    (-0.8, 0, 0.1, -1.5, 0, 0.4, 0.06, 0.04),
    *(
        (x, y, -0.1, 1.15 * x, 1.4 * y, -1.1, 0.13, 0.06)
        for x in (-0.55, 0.55)
        for y in (-0.17, 0.17)
    ),
]
HAND = [
    *((0.6 * x, -0.7, 0, x, 0, 0, 0.17, 0.13) for x in (-0.3, -0.1, 0.1, 0.3)),
    *((x, 0, 0, 2.2 * x, 1 - abs(x), 0.2, 0.08, 0.06) for x in (-0.33, -0.11, 0.11, 0.33)),
    (0.2, -0.55, 0, 0.85, -0.15, 0.25, 0.12, 0.07),
]
STARFISH = [(0, 0, 0, np.cos(t), np.sin(t), 0.04 * t, 0.2, 0.06) for t in np.arange(5) * 1.25]


def meshed(rods, spacing, smooth=True, keep=1.0):
    """Vertices and faces, with Taubin's smoothing, and decimated to the share ``keep``."""
    import pyvista
    from skimage.measure import marching_cubes

    ends = np.array(rods)[:, :6].reshape(-1, 3)
    axes = map(np.arange, ends.min(axis=0) - 0.431, ends.max(axis=0) + 0.43, [spacing] * 3)
    points, blend = np.stack(np.meshgrid(*axes, indexing="ij"), axis=-1), 0
    for rod in np.array(rods):
        offsets, axis = points - rod[:3], rod[3:6] - rod[:3]
        along = (offsets @ axis / (axis @ axis)).clip(0, 1)
        distances = np.linalg.norm(offsets - along[..., None] * axis, axis=-1)
        blend += np.exp(-30 * (distances - np.interp(along, (0, 1), rod[6:])))
    vertices, faces, *_ = marching_cubes(np.log(blend), 0, gradient_direction="ascent")
    mesh = pyvista.PolyData.from_regular_faces(spacing * vertices.astype(float), faces)
    mesh = mesh.smooth_taubin(n_iter=20, pass_band=0.1) if smooth else mesh
    mesh = mesh.decimate(1 - keep) if keep < 1 else mesh
    return np.array(mesh.points, dtype=float), np.array(mesh.regular_faces)


def cases():
    """Names, meshes, and whether to cut each triangle in four, which keeps the true values."""
    yield "starfish", meshed(STARFISH, 0.039), [False]
    yield "animal", meshed(ANIMAL, 0.033), [False]
    yield "animal, not smoothed", meshed(ANIMAL, 0.04, smooth=False), [False]
    yield "hand, decimated", meshed(HAND, 0.016, keep=0.2), [False]
    yield "hand", meshed(HAND, 0.0225), [False, True]
    if folder := os.environ.get("CSPLINES_EXTRA_MESHES"):
        for path in sorted(Path(folder, "hard").glob("*")):
            yield path.name, cs.meshes.read_mesh(path), [False]
    yield "animal", meshed(ANIMAL, 0.0186), [True]


def quartered(vertices, faces):
    topology = Topology(faces)
    return np.r_[vertices, vertices[topology.edges].mean(axis=1)], topology.quarter()


def true_values(vertices, faces):
    """Cubic elements, or quintic on a small mesh, after cutting the triangles that would lock."""
    import netgen.meshing
    import ngsolve as ng

    polyhedron, mesh = cs.MeshSurface(vertices, faces).uncapped, netgen.meshing.Mesh(dim=3)
    mesh.AddPoints(polyhedron.vertices)
    mesh.Add(netgen.meshing.FaceDescriptor(surfnr=1, domin=1, bc=1))
    mesh.AddElements(dim=2, index=1, data=polyhedron.faces.astype(np.int32), base=0)
    space = ng.H1(ng.Mesh(mesh), order=5 if len(vertices) < 2500 else 3)
    (u, v), shift = space.TnT(), 4 * np.pi / polyhedron.areas.sum()
    energy = ng.grad(u).Trace() * ng.grad(v).Trace() + shift * u * v
    shifted, mass = (ng.BilinearForm(form * ng.ds).Assemble() for form in (energy, u * v))
    inverse, load = shifted.mat.Inverse(inverse="sparsecholesky"), shifted.mat.CreateColVector()

    def solve(values):
        load.FV().NumPy()[:] = values
        return (inverse * load).Evaluate().FV().NumPy().copy()

    matrix = sparse.csr_array(tuple(np.array(part) for part in mass.mat.CSR()))
    operator = LinearOperator(matrix.shape, solve, dtype=float)
    found = eigsh(operator, K, matrix, sigma=0, OPinv=operator, tol=1e-6, return_eigenvectors=False)
    return np.sort(found) - shift


def ours(vertices, faces):
    modes = cs.eigenmodes(cs.MeshSurface(vertices, faces), K, progress=False)
    modes.at_vertices()
    return modes.values, modes.space.dim, float(modes.error_estimate.max())


def peer(vertices, faces):
    import lapy

    return lapy.Solver(lapy.TriaMesh(vertices, faces)).eigs(K)[0], len(vertices), None


def _timed(side, mesh, count):
    if side is peer:
        import lapy  # noqa: F401  (imports are not timed)
    with (
        measure.threads(count),
        warnings.catch_warnings(action="ignore", category=cs.RepairWarning),
    ):
        return measure.timed(side, *mesh)


def race(mesh, truth, repeats):
    """Each side's median time, with its better number of threads. They take turns."""
    large, runs = len(mesh[0]) > LARGE, {}
    for _ in range(1 if large else repeats):
        for side in (ours, peer):
            tried = runs.get(side, [])
            for count in [tried[0]["threads"]] if tried else measure.THREADS:
                timed, megabytes = (
                    measure.in_new_process(_timed, side, mesh, count)
                    if large
                    else (_timed(side, mesh, count), None)
                )
                seconds, (values, unknowns, estimate) = timed
                error = float(np.abs(values[1:] / truth[1:] - 1).max())
                run = {"setting": {}, "threads": count, "unknowns": unknowns, "seconds": seconds}
                run |= {"error": error, "estimate": estimate, "megabytes": megabytes}
                runs.setdefault(side, []).append(run)
            if not tried:
                runs[side] = [min(runs[side], key=lambda each: each["seconds"])]
    return {
        side.__name__: found[0] | {"seconds": statistics.median(each["seconds"] for each in found)}
        for side, found in runs.items()
    }


def run(repeats):
    rows = []
    for name, given, cuts in cases():
        with (
            measure.threads(1),
            warnings.catch_warnings(action="ignore", category=cs.RepairWarning),
        ):
            truth = true_values(*given)
        for mesh in (quartered(*given) if cut else given for cut in cuts):
            size = len(mesh[0])
            row = {"work": "limbs large" if size > LARGE else "limbs", "vertices": size}
            rows.append(row | {"case": f"{name}, {size:,} vertices"} | race(mesh, truth, repeats))
            measure.note(rows[-1])
    return {"rows": rows}
