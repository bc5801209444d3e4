"""The eigenvalue problem −Δ_M u = μu (the paper's Section 5.5)."""

from __future__ import annotations

from csplines.errors import InputError, check_integer
from csplines.solvers.discretization import SmoothDiscretization
from csplines.solvers.lanczos import lowest_eigenpairs
from csplines.solvers.modes import Modes


def eigenmodes(surface, k=16, *, space=None):
    k = check_integer("k", k, 1)
    if k > space.dim:
        raise InputError(f"k = {k} is above the dimension of the space, {space.dim}.")
    problem = SmoothDiscretization(surface, space)
    values, vectors = lowest_eigenpairs(space, problem.mass_blocks, k)
    return Modes(problem, values, vectors, lambda: values * float("nan"))
