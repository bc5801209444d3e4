"""The constrained Galerkin equations by the paper's other routes (Section 5.3, Appendix B).

The arguments of the Poisson solvers are those of :func:`csplines.solve_poisson`, for a smooth
surface and a function ``f``. Each factorizes a matrix of its own at every call.
"""

import warnings
from collections.abc import Callable
from typing import NamedTuple

import numpy as np
from scipy import sparse
from scipy.sparse.linalg import LinearOperator, eigsh, splu

from csplines.core.conformal import SmoothDiscretization
from csplines.core.space import SplineSpace
from csplines.core.surface import Surface
from csplines.equations.eigen import eigenmodes
from csplines.errors import AccuracyWarning, check_integer, check_positive
from csplines.numerics.arrays import Array, PointFunction
from csplines.numerics.elimination import eliminate
from csplines.numerics.factorization import factorize, pinned
from csplines.reference.inputs import discretize, right_hand_side
from csplines.results.functions import SurfaceFunction
from csplines.results.modes import Modes


class _System(NamedTuple):
    """The broken load F and border M_w c₁ of a Poisson problem, each ``(N,)``."""

    problem: SmoothDiscretization
    load: Array
    border: Array
    scale: float  # makes the dense row small in any unit of length, so that pivoting leaves it last


class ConstrainedSolution(SurfaceFunction):
    """A Poisson solution with its Lagrange multipliers.

    Attributes:
        multiplier: ν, for the mean value.
        raw_residual: ‖Kc − F + ν M_w c₁‖ / ‖F‖ in broken coefficients. It is not small: the
            multipliers of the smoothness rows balance it.
        residual: the same after projection by Zᵀ, over ‖ZᵀF‖.
        jumps: max |Jc| / max |c| after each step; a direct solve has one step.
    """

    def __init__(
        self, system: _System, broken: Array, multiplier: float, jumps: list[float] | None = None
    ) -> None:
        space = system.problem.space
        super().__init__(system.problem, broken.reshape(space.shape))
        self.multiplier = float(multiplier)
        self.jumps = np.array(jumps or [_ratio(space.smoothness_matrix @ broken, broken, np.inf)])
        raw = _diagonal(space.stiffness_blocks) @ broken - system.load + multiplier * system.border
        self.raw_residual = _ratio(raw, system.load)
        self.residual = _ratio(space.null_space.T @ raw, space.null_space.T @ system.load)


def _ratio(first: Array, second: Array, order: float = 2) -> float:
    return float(np.linalg.norm(first, order) / (np.linalg.norm(second, order) or 1.0))


def _system(
    surface: Surface, f: PointFunction, space: SplineSpace, coordinates: str, remove_mean: bool
) -> _System:
    problem = discretize(surface, space)
    nodes = space.quadrature.points
    values = right_hand_side(problem.surface, f, nodes, problem.areas, coordinates, remove_mean)
    load, border = problem.load(values).ravel(), problem.load(1.0).ravel()
    return _System(problem, load, border, 1e-4 / surface.area)


def _diagonal(blocks: Array) -> sparse.csr_array:
    """The broken matrix with these blocks on its diagonal."""
    return sparse.bsr_array((blocks, np.arange(len(blocks)), np.arange(len(blocks) + 1))).tocsr()


def _saddle_solver(block: sparse.csr_array, rows: sparse.csr_array) -> Callable[[Array], Array]:
    """Solve [A, Bᵀ; B, 0] x = [b; 0] given b, by pivoted LU with one step of refinement."""
    matrix = sparse.block_array([[block, rows.T], [rows, None]], format="csc")
    solve = splu(matrix).solve

    def refined(load: Array) -> Array:
        padded = np.r_[load, np.zeros(rows.shape[0])]
        solution = solve(padded)
        return solution + solve(padded - matrix @ solution)

    return refined


def independent_smoothness_rows(space: SplineSpace) -> sparse.csr_array:
    """J_b, ``(rank J, N)``: rows of J that span its row space, found without Z.

    They are the pivots of a rank-revealing elimination of Jᵀ.
    """
    rows = space.smoothness_matrix
    columns = sparse.csr_array(rows.T)
    columns = columns[np.flatnonzero(abs(columns).sum(axis=1) > space.pivot_tolerance)]
    identity = sparse.eye_array(rows.shape[0], format="csr")
    _, dependent = eliminate(identity, [columns], space.pivot_tolerance)
    return rows[np.flatnonzero(~dependent)]


def bordered_poisson(
    surface: Surface,
    f: PointFunction,
    *,
    space: SplineSpace,
    coordinates: str = "surface",
    remove_mean: bool = False,
) -> ConstrainedSolution:
    """Solve [ZᵀKZ, g; gᵀ, 0] [ĉ; ν] = [ZᵀF; 0], with g = ZᵀM_w c₁, as one sparse system."""
    system = _system(surface, f, space, coordinates, remove_mean)
    basis, scale = space.null_space, system.scale
    border = sparse.csr_array(scale * (basis.T @ system.border)[None])
    solution = _saddle_solver(space.stiffness, border)(basis.T @ system.load)
    return ConstrainedSolution(system, basis @ solution[:-1], scale * solution[-1])


def saddle_point_poisson(
    surface: Surface,
    f: PointFunction,
    *,
    space: SplineSpace,
    coordinates: str = "surface",
    remove_mean: bool = False,
) -> ConstrainedSolution:
    """Solve [K, J_bᵀ, M_w c₁; J_b, 0, 0; c₁ᵀM_w, 0, 0] in the broken coefficients."""
    system = _system(surface, f, space, coordinates, remove_mean)
    border = sparse.csr_array(system.scale * system.border[None])
    rows = sparse.vstack([independent_smoothness_rows(space), border], format="csr")
    solution = _saddle_solver(_diagonal(space.stiffness_blocks), rows)(system.load)
    return ConstrainedSolution(system, solution[: len(system.load)], system.scale * solution[-1])


def augmented_lagrangian_poisson(
    surface: Surface,
    f: PointFunction,
    *,
    space: SplineSpace,
    coordinates: str = "surface",
    remove_mean: bool = False,
    epsilon: float = 1e-5,
    max_steps: int = 50,
) -> ConstrainedSolution:
    """Iterate (K + JᵀJ/ε) c = F − Jᵀλ and λ ← λ + Jc/ε, until Jc is at roundoff.

    This is the iteration of Awanou, Lai and Wenston. It takes all rows of J, dependent or not,
    and each step gains a factor of the order of ``epsilon``. If ``max_steps`` do not suffice,
    there is an :class:`AccuracyWarning`.
    """
    epsilon = check_positive("epsilon", epsilon)
    max_steps = check_integer("max_steps", max_steps, 1)
    system = _system(surface, f, space, coordinates, remove_mean)
    stiffness, rows = _diagonal(space.stiffness_blocks), space.smoothness_matrix
    constant = space.constant.ravel()
    area = constant @ system.border
    multiplier = constant @ system.load / area
    solve = factorize(pinned(sparse.csr_array(stiffness + rows.T @ rows / epsilon), 0))
    broken, forces, jumps = np.zeros_like(constant), np.zeros(rows.shape[0]), []
    for _ in range(max_steps):
        # Solving for the correction keeps the factor 1/ε out of the rounding error.
        residual = system.load - stiffness @ broken - rows.T @ (forces + rows @ broken / epsilon)
        step = solve(residual - system.border * (constant @ residual / area))
        step -= constant * (system.border @ step / area)
        broken += step
        forces += rows @ broken / epsilon
        jumps.append(_ratio(rows @ broken, broken, np.inf))
        if jumps[-1] < 1e-13 and _ratio(step, broken, np.inf) < 1e-11:
            break
    else:
        message = (
            f"After {max_steps} steps the jumps are {jumps[-1]:.1e} and the last step is "
            f"{_ratio(step, broken, np.inf):.1e}. Allow more steps, or take epsilon near 1e-5."
        )
        warnings.warn(message, AccuracyWarning, stacklevel=2)
    return ConstrainedSolution(system, broken, multiplier, jumps)


def saddle_point_modes(surface: Surface, k: int = 16, *, space: SplineSpace) -> Modes:
    """The first ``k`` modes from the pencil ([K, J_bᵀ; J_b, 0], [M_w, 0; 0, 0]).

    The shift is −4π / area, which is −1 on the unit sphere. The first eigenvalue is as computed,
    so it is zero only up to roundoff.

    Raises:
        InputError: if ``k`` is above half the dimension of the space.
    """
    problem = discretize(surface, space)
    rows = independent_smoothness_rows(space)
    size = rows.shape[1]
    k = check_integer("k", k, 1, (size - rows.shape[0]) // 2)
    scale = 4 * np.pi / problem.surface.area
    stiffness, mass = _diagonal(space.stiffness_blocks), _diagonal(scale * problem.mass_blocks)
    solve = _saddle_solver(stiffness + mass, rows)
    random, vectors = np.random.default_rng(0), np.empty((size, 0))

    def inverse(load: Array) -> Array:
        """The shifted inverse, on the complement of the vectors found so far."""
        image = solve(load - mass @ (vectors @ (vectors.T @ load)))[:size]
        return image - vectors @ (vectors.T @ (mass @ image))

    operator = LinearOperator((size, size), inverse, dtype=float)
    values = np.empty(0)
    while True:  # Lanczos can skip a member of a multiple eigenvalue, so search the rest again
        start = inverse(mass @ random.standard_normal(size))
        wanted = 1 if len(values) else k
        new = eigsh(stiffness, wanted, mass, sigma=-1, OPinv=operator, v0=start, tol=1e-12)[1]
        new = np.column_stack([inverse(column) for column in (mass @ new).T])  # back into ker J
        new /= np.sqrt(np.sum(new * (mass @ new), axis=0))
        quotients = np.sum(new * (stiffness @ new), axis=0)
        if len(values) and quotients[0] >= (1 - 1e-12) * np.sort(values)[k - 1]:
            break
        values, vectors = np.r_[values, quotients], np.hstack([vectors, new])
    order = np.argsort(values)[:k]
    unknowns = np.sqrt(scale) * vectors[space.determining_set][:, order]
    return Modes(
        problem,
        scale * values[order],
        unknowns,
        lambda: eigenmodes(surface, k, space=space).error_estimate,
    )
