"""The Poisson equation −Δ_M u = f with zero mean (the paper's Section 5)."""

from __future__ import annotations

from csplines.solvers.discretization import SmoothDiscretization
from csplines.solvers.functions import PoissonSolution
from csplines.solvers.galerkin import galerkin_solution


def solve_poisson(surface, f, *, space=None, coordinates="surface", remove_mean=False):
    problem = SmoothDiscretization(surface, space)
    values = problem.values("f", f, coordinates)
    if remove_mean:
        values = values - problem.integrate(values) / problem.areas.sum()
    return PoissonSolution(problem, *galerkin_solution(problem, values), lambda: float("nan"))
