"""The paper's other ways to solve Poisson's equation, set against the null-space method."""

from typing import Any

import numpy as np

import csplines as cs
from csplines import reference
from csplines.paper.experiments import manufactured, setup
from csplines.paper.experiments.poisson import first_coordinate, manufactured_errors
from csplines.paper.experiments.setup import Sweep, find, instance, space
from csplines.paper.listing import Listing, listed

SOLVERS = {
    "bordered system": reference.bordered_poisson,
    "saddle point": reference.saddle_point_poisson,
    "augmented Lagrangian": reference.augmented_lagrangian_poisson,
}


def solver_table(quadrature_order: int) -> Listing:
    """Test 2 on the spheroid in the space (6, 1) on level 1, by each solver."""
    surface, made = instance("spheroid"), space(6, 1, 1, quadrature_order)
    expected = cs.solve_poisson(surface, first_coordinate, space=made).coefficients
    rows = []
    for name, solve in SOLVERS.items():
        u = solve(surface, first_coordinate, space=made)  # type: ignore[operator]
        difference = np.abs(u.coefficients - expected).max() / np.abs(expected).max()
        row = {"solver": name, "difference": difference, "raw": u.raw_residual}
        rows.append(row | {"residual": u.residual, "order": quadrature_order})
    return listed("solver", rows)


def statements(solvers: Listing) -> dict[str, float]:
    """The paper's claim that the saddle-point and null-space solutions agree to roundoff."""
    difference = find(setup.in_paper(solvers.rows), "difference", solver="saddle point")
    return setup.computed({"saddle_system": difference})


def collocation_table(sweep: Sweep) -> Listing:
    """Test 1 on the spheroid in the space (6, 1): two kinds of collocation points, and Galerkin."""
    surface, rows = instance("spheroid"), []
    source = manufactured.source(surface)
    for start, made in sweep.spaces({6: 3}, [[6, 1]]):
        options: Any = {"surface": surface, "f": source, "space": made, "coordinates": "sphere"}
        solutions: Any = {"Galerkin": cs.solve_poisson(**options)}
        for name, points in (("even", "domain"), ("Gauss", "gauss")):
            solutions[f"{name} points"] = reference.collocation_poisson(**options, points=points)
        rows += [start | {"method": m} | manufactured_errors(u) for m, u in solutions.items()]
    rows.sort(key=lambda row: row["method"])
    return listed("collocation", setup.with_rates(rows, "l2", "h1"))
