"""Computations for "Notes on the paper"."""

import numpy as np

import csplines as cs
from csplines.paper.experiments import manufactured, poisson, spectra
from csplines.paper.experiments.setup import Row, Sweep, instance, space, with_rates
from csplines.paper.listing import Listing, listed
from csplines.reference import bordered_poisson


def manufactured_error(name: str, made: cs.SplineSpace) -> float:
    """The L² error of Test 1."""
    surface = instance(name)
    u = cs.solve_poisson(surface, manufactured.source(surface), space=made, coordinates="sphere")
    return u.l2_error(manufactured.solution, coordinates="sphere", remove_mean=True)


def orientation_table(sweep: Sweep) -> Listing:
    """Test 1 on level 1, with the icosahedron as it is and mirrored in x₁ = x₂."""
    mesh, rows = cs.icosphere(1), []
    mirrored = cs.SphericalTriangulation(mesh.vertices[:, [1, 0, 2]], mesh.faces)
    for d, r in sweep.degrees:
        spaces = (cs.SplineSpace(m, d, r) for m in (mesh, mirrored))
        ours, other = (manufactured_error("sphere", made) for made in spaces)
        rows.append({"d": d, "r": r, "ours": ours, "other": other, "change": other / ours - 1})
    return listed("orientation", rows)


def dumbbell_table(sweep: Sweep) -> Listing:
    """Test 2 on the dumbbell against two references, on every level."""
    rows, surface = [], instance("dumbbell")
    for start, made in sweep.spaces():
        u = cs.solve_poisson(surface, poisson.first_coordinate, space=made, remove_mean=True)
        references = (poisson.reference("dumbbell", n).on_sphere for n in (80, 300))
        rough, fine = (u.l2_error(exact, coordinates="sphere") for exact in references)
        rows.append(start | {"rough": rough, "l2": fine})
    return listed("dumbbell", with_rates(rows, "l2"))


def dumbbell_reference_error() -> float:
    """The L²(M) distance between the dumbbell's references of orders 80 and 300."""
    points, weights, _ = space(2, 0, 2).quadrature
    rough, fine = (poisson.reference("dumbbell", n).on_sphere(points) for n in (80, 300))
    areas = weights * instance("dumbbell").factor(points)
    return float(np.sqrt(np.sum(areas * (rough - fine) ** 2)))


def spheroid_table(sweep: Sweep) -> Listing:
    """The spheroid's eigenvalue error in the space (6, 1), with two quadrature rules."""
    rows: list[Row] = []
    for start, made in sweep.spaces({6: 3}, [[6, 1]]):
        rich = spectra.curved_row("spheroid", space(6, 1, start["level"], 20))["error"]
        rows.append(start | spectra.curved_row("spheroid", made) | {"rich": rich})
    return listed("spheroid", with_rates(rows, "error"))


def factorizations_for_a_new_surface() -> tuple[int, float]:
    """How many the second surface needs in a space, and its distance from the bordered solve."""
    made = cs.SplineSpace(cs.icosphere(1), 4)
    cs.solve_poisson(instance("sphere"), poisson.first_coordinate, space=made)
    first = made.solve
    u, bordered = (
        solve(instance("dumbbell"), poisson.first_coordinate, space=made).coefficients
        for solve in (cs.solve_poisson, bordered_poisson)
    )
    return int(made.solve is not first), float(np.abs(u - bordered).max())
