"""Splines beside surface finite elements on Test 1 (the paper's Section 7.2 and Table 3)."""

from collections.abc import Callable, Iterator, Sequence
from functools import partial
from time import perf_counter
from typing import Any

import numpy as np

import csplines as cs
from csplines.core.triangulation import MAX_LEVEL
from csplines.paper.experiments import manufactured, setup
from csplines.paper.experiments.poisson import manufactured_errors
from csplines.paper.experiments.setup import Row, Sweep, find, instance, select
from csplines.reference import SurfaceElements


def _splines(mesh: cs.SphericalTriangulation, d: int, r: int, order: int) -> tuple[int, Any]:
    made = cs.SplineSpace(mesh, d, r, quadrature_order=order)
    _ = made.solve, made.nodes  # computed on first use, and part of the set-up
    return made.dim, partial(cs.solve_poisson, space=made)


def _elements(mesh: cs.SphericalTriangulation, degree: int) -> tuple[int, Any]:
    made = SurfaceElements(mesh, degree)
    return made.dim, made.solve_poisson


def _methods(sweep: Sweep) -> Iterator[tuple[str, int, list[int], Callable[..., tuple[int, Any]]]]:
    """The name, degree, levels and set-up of each method.

    As in the paper, P1 and P2 go one level further, and on its levels degree 6 stops one short.
    """
    last = sweep.levels[-1]
    levels = sweep.levels if len(sweep.levels) > 1 or not last else [last - 1, last]  # for a rate
    for d, r in sweep.degrees:
        set_up = partial(_splines, d=d, r=r, order=sweep.quadrature_order)
        short = sweep.as_in_paper and d >= 6
        yield f"spline ({d},{r})", d, levels[:-1] if short else levels, set_up
    for degree in (1, 2, 3):
        further = [last + 1] if degree < 3 and last < MAX_LEVEL else []
        yield f"FEM P{degree}", degree, levels + further, partial(_elements, degree=degree)


def _timed(task: Callable[[], Any], level: int) -> tuple[Any, float]:
    """The result, and the median time of several runs. From level 4 on, one run is steady."""
    times = []
    for _ in range(5 if level < 3 else 3 if level == 3 else 1):
        start = perf_counter()
        result = task()
        times.append(perf_counter() - start)
    return result, float(np.median(times))


def race(sweep: Sweep) -> list[Row]:
    """Errors and median times of every method on each of its levels, for surfaces in space."""
    names = [name for name in sweep.surfaces if instance(name).embedded]
    if not names:
        raise cs.InputError("Finite elements need a surface in space: add one to surfaces.")
    rows = []
    for method, degree, levels, set_up in _methods(sweep):
        for level in levels:
            mesh = cs.icosphere(level)
            (dim, solve), once = _timed(partial(set_up, mesh), level)
            row = {"method": method, "degree": degree, "level": level, "h": mesh.mesh_size}
            row |= {"order": sweep.quadrature_order, "dim": dim, "setup_seconds": once}
            for name in names:
                problem = partial(solve, instance(name), manufactured.source(instance(name)))
                u, seconds = _timed(partial(problem, coordinates="sphere", remove_mean=True), level)
                times = {"surface_seconds": seconds, "seconds": once + seconds}
                rows.append({"surface": name} | row | times | manufactured_errors(u))
    return setup.with_rates(sweep.by_surface(rows), "l2", "h1")


def finest(rows: Sequence[Row]) -> list[Row]:
    """The last row of each method on each surface."""
    return list({(row["surface"], row["method"]): row for row in rows}.values())


def patch_area(surface: Any, level: int, degree: int) -> float:
    """The area of the surface that finite elements of a degree really solve on."""
    made = SurfaceElements(cs.icosphere(level), degree)
    maps = made.interpolant(surface.embed(made.nodes))
    normals = np.cross(maps @ made.slopes[0].T, maps @ made.slopes[1].T, axis=0)
    return float(np.sum(np.linalg.norm(normals, axis=0) * made.weights))


def dumbbell_over_spheroid(rows: Sequence[Row]) -> list[Row]:
    """For each finite element, the ratio of its errors on the two surfaces at its finest level."""
    last = [row for row in finest(rows) if row["method"].startswith("FEM")]
    return [
        hard | {norm: hard[norm] / easy[norm] for norm in ("l2", "h1")}
        for hard in select(last, surface="dumbbell")
        for easy in select(last, surface="spheroid", method=hard["method"])
    ]


def statements(rows: Sequence[Row]) -> dict[str, float]:
    """The comparisons that the text draws from Table 3, on its two surfaces."""
    rows = [row for row in setup.in_paper(rows) if row["surface"] in ("spheroid", "dumbbell")]

    def ratios(column: str, first: str, second: str) -> list[float]:
        """Of the first method over the second, with equal unknowns on level 4."""
        return [
            a[column] / b[column]
            for a in select(rows, method=first, level=4)
            for b in select(rows, method=second, surface=a["surface"], dim=a["dim"])
        ]

    values: dict[str, float | None] = {}
    for norm in ("l2", "h1"):
        found = ratios(norm, "spline (2,0)", "FEM P2")
        values[f"quadratic_{norm}"] = max(max(x, 1 / x) for x in found) if len(found) == 2 else None
    for name in ("p1", "p2"):
        found = ratios("surface_seconds", "spline (2,0)", f"FEM {name.upper()}")
        values[f"time_over_{name}"] = max(found, default=None)
    spheroid = select(rows, surface="spheroid")
    values["sextic_error"] = find(spheroid, "l2", method="spline (6,1)", level=3)
    values["cubic_error"] = find(spheroid, "l2", method="FEM P3", level=4)
    for cubic in select(spheroid, method="FEM P3", level=4):
        for sextic in select(spheroid, method="spline (6,1)", level=3):
            values["cubic_unknowns"] = cubic["dim"] / sextic["dim"]
        for quartic in select(spheroid, method="spline (4,0)", level=3):
            # P3 has no level with as many unknowns, so follow its rate of 4 to that size.
            level_error = cubic["l2"] * (cubic["dim"] / quartic["dim"]) ** 2
            values["quartic_gain"] = level_error / quartic["l2"]
    last = dumbbell_over_spheroid(rows)
    if [row["level"] for row in last] == [5, 5, 4]:
        found = [row[norm] for row in last for norm in ("l2", "h1")]
        values |= {"fem_ratio_least": min(found), "fem_ratio_most": max(found)}
    return setup.computed(values)
