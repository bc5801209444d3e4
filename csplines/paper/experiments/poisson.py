"""The two Poisson tests (the paper's Section 7.2 and Appendix E; Tables 1, 2, 8 and 9)."""

from collections.abc import Sequence
from functools import cache
from typing import Any

import numpy as np

import csplines as cs
from csplines.numerics.arrays import Array
from csplines.paper.experiments import manufactured, setup
from csplines.paper.experiments.setup import Row, Sweep, find, instance, select, space
from csplines.reference import HarmonicFunction, harmonic_poisson

TEST_2_FINEST = {2: 3, 4: 3, 6: 2}  # the last level for each degree
TAME = ("sphere", "spheroid", "red_blood_cell")


def manufactured_errors(u: Any) -> Row:
    """Both errors of a solution of Test 1. The exact one is shifted to mean zero on the surface."""
    return {
        "l2": u.l2_error(manufactured.solution, coordinates="sphere", remove_mean=True),
        "h1": u.h1_error(manufactured.gradient, coordinates="sphere"),
    }


def manufactured_rows(sweep: Sweep) -> list[Row]:
    """Test 1, one row for each surface and space."""
    rows = []
    for start, made in sweep.spaces():
        for name in sweep.surfaces:
            surface = instance(name)
            source = manufactured.source(surface)
            u = cs.solve_poisson(surface, source, space=made, coordinates="sphere")
            checks = {"multiplier": abs(u.multiplier), "residual": u.residual}
            rows.append({"surface": name} | start | manufactured_errors(u) | checks)
    return setup.with_rates(sweep.by_surface(rows), "l2", "h1")


def side_by_side(rows: Sequence[Row]) -> list[Row]:
    """Table 1: a column for each surface."""
    merged: dict[tuple[int, ...], Row] = {}
    for row in sorted(rows, key=lambda row: row["surface"] not in setup.INSTANCES):
        wide = merged.setdefault((row["d"], row["r"], row["level"]), row | {"l2_rate": None})
        wide[f"l2_{row['surface']}"] = row["l2"]
        if row["surface"] == "sphere":
            wide["l2_rate"] = row.get("l2_rate")
    return list(merged.values())


def first_coordinate(points: Array) -> Array:
    """The source of Test 2."""
    return points[..., 0]


@cache
def reference(name: str, degree: int = 80) -> HarmonicFunction:
    """The solution of Test 2 in spherical harmonics."""
    return harmonic_poisson(instance(name), first_coordinate, degree=degree, remove_mean=True)


def _converged_reference(name: str) -> HarmonicFunction:
    """Double the degree until the last terms are negligible."""
    for degree in (80, 160, 320, 640):
        sizes = [np.abs(series) for series in reference(name, degree).expansion.terms.values()]
        if max(s[degree - 8 :].max(initial=0) for s in sizes) < 1e-13 * max(map(np.max, sizes)):
            return reference(name, degree)
    raise cs.InputError(
        f"Test 2 has no reference on {name}: harmonics up to order {degree} do not resolve it. "
        "Choose a rounder shape."
    )


def reference_error(name: str) -> float:
    """The relative change in the reference's coefficients when its degree goes from 80 to 300."""
    rough, fine = (reference(name, degree).expansion.terms[1] for degree in (80, 300))
    size = max(len(rough), len(fine))
    rough, fine = (np.pad(terms, (0, size - len(terms))) for terms in (rough, fine))
    return float(np.abs(fine - rough).max() / np.abs(fine).max())


def physical_errors(name: str, u: Any, degree: int = 80) -> Row:
    """Both errors of a solution of Test 2. Off the paper's surfaces, the degree is adaptive."""
    exact = reference(name, degree) if name in setup.INSTANCES else _converged_reference(name)
    return {
        "l2": u.l2_error(exact.on_sphere, coordinates="sphere"),
        "h1": u.h1_error(exact.sphere_gradient, coordinates="sphere"),
    }


def physical_row(name: str, made: cs.SplineSpace, degree: int = 80) -> Row:
    """Test 2 in one space, against the reference of that degree."""
    u = cs.solve_poisson(instance(name), first_coordinate, space=made, remove_mean=True)
    checks = {"multiplier": abs(u.multiplier), "residual": u.residual}
    return {"surface": name} | physical_errors(name, u, degree) | checks


def physical_rows(sweep: Sweep) -> list[Row]:
    """Test 2, on the surfaces that lie in space."""
    rows = [
        start | physical_row(name, made)
        for start, made in sweep.spaces(TEST_2_FINEST)
        for name in sweep.surfaces
        if instance(name).embedded
    ]
    return setup.with_rates(sweep.by_surface(rows), "l2", "h1")


def error_fields(names: Sequence[str], degree: int, level: int) -> dict[str, tuple[Any, Array]]:
    """For each surface, the solution of Test 2 and its error at the surface's vertices."""
    fields = {}
    for name in names:
        surface = instance(name)
        u = cs.solve_poisson(surface, first_coordinate, space=space(degree, 0, level))
        fields[name] = u, u.at_vertices() - reference(name, 80).on_sphere(surface.sampling.vertices)
    return fields


def _manufactured_statements(rows: Sequence[Row]) -> dict[str, float | None]:
    values = {"test1_finest": find(rows, "l2", surface="sphere", d=6, r=1, level=4)}
    for d, r in setup.SPACES:
        for norm in ("l2", "h1"):
            where = {"surface": "sphere", "d": d, "r": r, "level": 4}
            values[f"test1_{norm}_rate_{d}"] = find(rows, f"{norm}_rate", **where)
    pairs = [
        (row, round_)
        for row in rows
        if row["surface"] not in ("sphere", "prescribed")
        for round_ in select(rows, surface="sphere", d=row["d"], r=row["r"], level=row["level"])
    ]
    spreads = (round(abs(a["h1"] / b["h1"] - 1), 6) for a, b in pairs)  # the rest is roundoff
    values["test1_h1_spread"] = max(spreads, default=None)
    for levels in ((2,), (3, 4)):
        rated = [(a, b) for a, b in pairs if a["level"] in levels and "l2_rate" in a]
        # The caption compares rates as the table prints them, to two decimals.
        gaps = (round(abs(round(a["l2_rate"], 2) - round(b["l2_rate"], 2)), 2) for a, b in rated)
        values[f"test1_rate_spread_{levels[-1]}"] = max(gaps, default=None)
    if len(rated) < 18:  # the pinned value is the largest over 3 spaces, 3 surfaces and 2 levels
        values["test1_rate_spread_4"] = None
    points = cs.icosphere(4).vertices
    bounds = {
        name: np.exp(np.abs(np.log(instance(name).factor(points))).max() / 2)
        for name in {a["surface"] for a, _ in pairs}
    }
    ratios = (max(a["l2"] / b["l2"], b["l2"] / a["l2"]) / bounds[a["surface"]] for a, b in pairs)
    return values | {"test1_within_bound": max(ratios, default=None)}


def _physical_statements(rows: Sequence[Row]) -> dict[str, float | None]:
    tame = [row for row in rows if row["surface"] in TAME and "h1_rate" in row]
    last = [row for row in select(tame, level=3, r=0) if row["d"] in (2, 4)]
    gaps = [max(abs(w["l2_rate"] - w["d"] - 1), abs(w["h1_rate"] - w["d"])) for w in last]
    values: dict[str, float | None] = {"test2_rate_gap": max(gaps, default=None)}
    if len(sextic := [row["h1_rate"] for row in select(tame, d=6, r=1, level=2)]) == len(TAME):
        values |= {"test2_rate_least": min(sextic), "test2_rate_most": max(sextic)}
    for d, r, level in ((2, 0, 3), (6, 1, 2), (4, 0, 3)):
        for column in ("l2_rate", "h1_rate", "l2") if d != 4 else ("l2_rate", "h1_rate"):
            found = find(rows, column, surface="dumbbell", d=d, r=r, level=level)
            values[f"dumbbell_{column}_{d}_{r}_{level}"] = found
    values["reference_smooth"] = max(map(reference_error, TAME))
    return values | {"reference_dumbbell": reference_error("dumbbell")}


def statements(test1: Sequence[Row], test2: Sequence[Row]) -> dict[str, float]:
    """The numbers that the text gives about the two tests."""
    test1, test2 = setup.in_paper(test1), setup.in_paper(test2)
    checks = {
        "multiplier": max((row["multiplier"] for row in (*test1, *test2)), default=None),
        "poisson_residual": max((row["residual"] for row in (*test1, *test2)), default=None),
    }
    return setup.computed(_manufactured_statements(test1) | _physical_statements(test2) | checks)
