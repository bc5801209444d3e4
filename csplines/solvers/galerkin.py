"""One Poisson solve in a given space (steps 4 and 5 of the paper's Algorithm 1)."""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from csplines.geometry.arrays import Array
from csplines.solvers.discretization import Discretization


class GalerkinSolution(NamedTuple):
    coefficients: Array
    multiplier: float
    residual: float


def galerkin_solution(problem: Discretization, values: Array) -> GalerkinSolution:
    """Solve the bordered system for a right-hand side with these values at the nodes.

    The border need not be factorized. Testing with the constant gives ν = c₁ᵀF / area. What is
    left is the metric-free stiffness, whose solution is then shifted to zero mean.
    """
    space = problem.space
    constant = space.unknowns(space.constant)
    border, load = space.reduce(problem.load(1.0)), space.reduce(problem.load(values))
    area = constant @ border
    multiplier = constant @ load / area
    balanced = load - multiplier * border
    unknowns, residual = np.zeros(space.dim), balanced
    size = np.linalg.norm(load) or 1.0
    for _ in range(2):  # in a large space, rounding gathers at the pinned unknown
        unknowns += space.solve(residual - (constant @ residual / area) * border)
        unknowns -= (border @ unknowns / area) * constant
        residual = balanced - space.apply(space.stiffness_blocks, unknowns)
        if np.linalg.norm(residual) < 2e-13 * size:
            break
    if problem.stiffness_correction is not None:  # to first order, for a mesh's map
        change = space.solve(space.apply(problem.stiffness_correction, unknowns))
        unknowns -= change - (border @ change / area) * constant
    relative = np.linalg.norm(residual) / size
    return GalerkinSolution(space.expand(unknowns), float(multiplier), float(relative))
