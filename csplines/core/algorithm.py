"""The paper's Algorithm 1 (Section 6), and its eigenproblem (Section 5.5).

``problem`` joins a surface and a space. What it gives is computed on first use and kept; what
comes from its space is shared by all surfaces.
"""

from __future__ import annotations

from collections.abc import Callable
from typing import TYPE_CHECKING, NamedTuple

import numpy as np

from csplines.numerics.arrays import Array
from csplines.numerics.factorization import Reduced
from csplines.numerics.lanczos import Pencil

if TYPE_CHECKING:
    from csplines.core.discretization import Discretization


class GalerkinSolution(NamedTuple):
    """The broken coefficients c, with step 5's checks: ν and the projected residual."""

    coefficients: Array
    multiplier: float
    residual: float


def poisson(problem: Discretization, f: Array) -> GalerkinSolution:
    """Solve −Δ_M u = f for the u of zero mean, from f at the quadrature nodes."""
    space, nodes = problem.space, problem.quadrature.nodes

    # 1. Geometry: the rule's weights times the conformal factor w.
    areas = problem.areas

    # 2. Spline space, once: the columns of Z span the kernel of J.
    Z = space.null_space

    # 3. Stiffness, once: ZᵀKZ and its factorization, which know no surface.
    stiffness, solve = Reduced(problem.stiffness_blocks, Z), problem.solve

    # 4. Weighted data: the load F, and the border M_w c₁.
    load = Z.T @ nodes.moments(areas * f, space.degree).ravel()
    border = Z.T @ nodes.moments(areas, space.degree).ravel()

    # 5. Solve the bordered system.
    unknowns, multiplier, residual = solve_bordered(stiffness, solve, problem.kernel, border, load)

    # 6. Output: c = Zĉ, a row of Bernstein coefficients for each triangle.
    return GalerkinSolution((Z @ unknowns).reshape(space.shape), multiplier, residual)


def eigenpairs(problem: Discretization, k: int, tolerance: float = 1e-7) -> tuple[Array, Array]:
    """The first k eigenvalues of −Δ_M, and the unknowns ĉ of their modes, ``(dim, k)``."""
    # 2, 3. The same space and stiffness as for the Poisson problem.
    Z = problem.space.null_space
    stiffness, solve = Reduced(problem.stiffness_blocks, Z), problem.solve

    # 1, 4. The surface enters only here, as the weight w of the mass matrix.
    mass = Reduced(problem.mass_blocks, Z)

    # 5. ZᵀKZ ĉ = μ ZᵀM_wZ ĉ. The constant is known, and has μ = 0.
    return Pencil(stiffness, mass, solve, problem.kernel).lowest(k, tolerance)


def solve_bordered(
    stiffness: Reduced, solve: Callable[[Array], Array], kernel: Array, border: Array, load: Array
) -> tuple[Array, float, float]:
    """ĉ, ν and the relative residual of [ZᵀKZ, g; gᵀ, 0] [ĉ; ν] = [ZᵀF; 0], with g the border.

    The border need not be factorized. Testing with the constant gives ν = c₁ᵀF / area. What is
    left is the stiffness alone, whose solution is then shifted to zero mean. ``kernel`` has the
    constant as its one column, or no column if the stiffness is definite, and then ν is zero.
    """
    averaging = kernel / (border @ kernel)
    multiplier = np.sum(load @ averaging)
    balanced = load - multiplier * border
    unknowns, residual = np.zeros_like(load), balanced
    size = np.linalg.norm(load) or 1.0
    for _ in range(2):  # in a large space, rounding gathers at the pinned unknown
        unknowns += solve(residual - np.sum(residual @ averaging) * border)
        unknowns -= averaging.sum(axis=1) * (border @ unknowns)
        residual = balanced - stiffness @ unknowns
        if np.linalg.norm(residual) < 2e-13 * size:
            break
    return unknowns, float(multiplier), float(np.linalg.norm(residual) / size)
