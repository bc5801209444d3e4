"""The algebraic checks of the spline space (the paper's Appendices A, B and D, and Table 6)."""

import timeit
from collections.abc import Sequence
from functools import partial
from math import comb
from time import perf_counter

import numpy as np
from scipy import linalg
from scipy.sparse.linalg import spsolve

import csplines as cs
from csplines.numerics.arrays import dot
from csplines.numerics.factorization import assemble
from csplines.paper.experiments import setup
from csplines.paper.experiments.setup import Row, Sweep, find, select, space
from csplines.paper.listing import Listing, listed
from csplines.reference.assembly import direct_mass_blocks, direct_stiffness_blocks


def _closed_form(mesh: cs.SphericalTriangulation, d: int, r: int) -> int | None:
    interior = comb(d - 1, 2) * len(mesh.faces)
    if r == 0:
        return len(mesh.vertices) + (d - 1) * len(mesh.edges) + interior
    return interior + 6 if r == 1 and d >= 5 else None


def _dimension_rows(sweep: Sweep) -> list[Row]:
    rows = []
    for row, made in sweep.spaces():
        conditions, broken = made.smoothness_matrix.shape
        rank = broken - made.dim
        row |= {"broken": broken, "rows": conditions, "rank": rank}
        row["dependencies"] = conditions - rank
        row["per_vertex"] = (conditions - rank) / len(made.triangulation.vertices)
        rows.append(row | {"formula": _closed_form(made.triangulation, row["d"], row["r"])})
    return rows


def dimension_table(sweep: Sweep) -> Listing:
    """The size and rank of J, and the dimension beside the closed-form count."""
    return listed("dimension", _dimension_rows(sweep))


def tolerance_rows(quadrature_order: int) -> list[Row]:
    """Table 6, top: the space (6, 1) on level 1, built with four pivot tolerances."""
    rows = []
    for tolerance in (1e-6, 1e-8, 1e-10, 1e-12):
        options: Row = {"quadrature_order": quadrature_order, "pivot_tolerance": tolerance}
        made = cs.SplineSpace(cs.icosphere(1), 6, 1, **options)
        values = cs.eigenmodes(cs.sphere(), k=5, space=made).values
        row = {"tolerance": f"{tolerance:.0e}", "rank": made.null_space.shape[0] - made.dim}
        row |= {"order": quadrature_order, "dim": made.dim}
        rows.append(row | {"mu1": values[1], "mu4": values[4]})
    return rows


def fill_rows(sweep: Sweep) -> list[Row]:
    """Table 6, bottom: the nonzeros of Z and ZᵀKZ for the space (6, 1)."""
    rows = []
    for level in sweep.levels:
        made = cs.SplineSpace(cs.icosphere(level), 6, 1, quadrature_order=sweep.quadrature_order)
        start = perf_counter()
        null_space = made.null_space
        seconds = perf_counter() - start
        # Count the pattern of ZᵀKZ, so that an entry which cancels by luck is counted too.
        pattern = assemble(np.abs(made.stiffness_blocks), abs(null_space))
        row = {"level": level, "broken": null_space.shape[0], "dim": made.dim, "seconds": seconds}
        row |= {"nnz_z": null_space.nnz, "per_column": null_space.nnz / made.dim}
        row |= {"nnz_stiffness": pattern.nnz, "per_row": pattern.nnz / made.dim}
        rows.append(row | {"nnz_broken": np.count_nonzero(made.stiffness_blocks)})
    return rows


def _mesh_statements() -> dict[str, float]:
    meshes = {level: cs.icosphere(level) for level in range(1, 5)}
    counts = {n: (len(m.vertices), len(m.edges), len(m.faces)) for n, m in meshes.items()}
    values = {f"mesh_size_{level}": mesh.mesh_size for level, mesh in meshes.items()}
    values |= dict(zip(("vertices", "edges", "triangles"), counts[1], strict=True))
    values["euler_failures"] = sum((e, t) != (3 * v - 6, 2 * v - 4) for v, e, t in counts.values())
    mesh = meshes[1]
    around = (mesh.faces == np.arange(len(mesh.vertices))[:, None, None]).any(axis=2)
    stars = (mesh.corners[faces].reshape(-1, 3) for faces in around)
    return values | {"star_diameter": max(np.arccos((star @ star.T).min()) for star in stars)}


def _identities(made: cs.SplineSpace) -> dict[str, float]:
    """What must hold for the constant and for the harmonic xy, both interpolated."""
    one = made.interpolate(lambda x: np.ones(len(x)))
    xy = made.interpolate(lambda x: x[:, 0] * x[:, 1])
    nearest = spsolve((made.null_space.T @ made.null_space).tocsc(), made.reduce(one))
    mass = made.mass_blocks()
    energy = dot(made.stiffness_blocks, xy[:, None])
    residual = energy - 6 * dot(mass, xy[:, None])
    return {
        "quadrature_area": abs(made.quadrature.weights.sum() / (4 * np.pi) - 1),
        "constant_in_range": float(linalg.norm(made.expand(nearest) - one) / linalg.norm(one)),
        "smoothness_rows": max(np.abs(made.smoothness_matrix @ c.ravel()).max() for c in (one, xy)),
        "constant_energy": np.abs(made.stiffness @ made.unknowns(made.constant)).max(),
        "constant_mass": abs(np.sum(one * dot(mass, one[:, None])) / (4 * np.pi) - 1),
        "raw_residual_most": float(np.linalg.norm(residual) / np.linalg.norm(energy)),
        "projected_residual": float(np.linalg.norm(made.reduce(residual)) / np.linalg.norm(energy)),
    }


def _assembly_statements() -> dict[str, float]:
    """Stiffness and mass of degree 6 on level 2, by moments and by direct quadrature."""
    mesh = cs.icosphere(2)

    def blocks(direct: bool) -> list[np.ndarray]:
        made = cs.SplineSpace(mesh, 6, quadrature_order=setup.ORDER)
        if direct:
            return [direct_stiffness_blocks(made), direct_mass_blocks(made)]
        return [made.stiffness_blocks, made.mass_blocks()]

    pairs = zip(blocks(False), blocks(True), strict=True)
    slow, fast = (min(timeit.repeat(partial(blocks, x), number=1, repeat=3)) for x in (True, False))
    gap = max(np.abs(a - b).max() / np.abs(b).max() for a, b in pairs)
    return {"moment_assembly": gap, "moment_speed": slow / fast}


def statements(sweep: Sweep, fill: Sequence[Row]) -> dict[str, float]:
    """The numbers of Appendices A, B and D that concern the space, as the paper sets them up."""
    coarse = Sweep(["sphere"], setup.SPACES, [1, 2], setup.ORDER)
    fill = [row for row in fill if 1 <= row["level"] <= 4]
    rows = _dimension_rows(coarse)
    values: Row = {**_mesh_statements()}
    for d, r in setup.SPACES:
        for level in (1, 2):
            values[f"dim_{d}_{r}_{level}"] = find(rows, "dim", d=d, r=r, level=level)
        for name in ("rows", "rank", "dependencies", "per_vertex") if d != 4 else ():
            values[f"{name}_{d}_{r}"] = find(rows, name, d=d, r=r, level=1)
    values["formula_failures"] = sum(row["dim"] != row["formula"] for row in rows)
    values["svd_failures"] = 0
    for row in select(rows, level=1):
        J = space(row["d"], row["r"], 1).smoothness_matrix.toarray()
        values["svd_failures"] += np.linalg.matrix_rank(J, rtol=1e-10) != row["rank"]
    identities = [_identities(made) for _, made in coarse.spaces()]
    values |= {name: max(found[name] for found in identities) for name in identities[0]}
    values["raw_residual_least"] = min(found["raw_residual_most"] for found in identities)
    shares = (row["nnz_stiffness"] / row["nnz_broken"] for row in fill)
    values |= {
        "fill_per_column": max((row["per_column"] for row in fill), default=None),
        "fill_per_row": max((row["per_row"] for row in fill), default=None),
        "reduced_over_broken": max(shares, default=None),
        "broken_nonzeros": find(fill, "nnz_broken", level=4),
        "null_space_seconds": find(fill, "seconds", level=4),
    }
    return setup.computed(values) | _assembly_statements()
