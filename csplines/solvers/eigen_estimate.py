"""The error of computed eigenvalues, from one inverse iteration in the next degree."""

from __future__ import annotations

from functools import partial

import numpy as np

from csplines.geometry.arrays import Array
from csplines.geometry.linalg import inverse_cholesky
from csplines.geometry.quadrature import projected_rule
from csplines.solvers.adaptive import ROUNDING, Attempt
from csplines.solvers.discretization import Discretization
from csplines.solvers.lanczos import lowest_eigenpairs
from csplines.solvers.modes import Modes
from csplines.solvers.on_meshes import MappedDiscretization
from csplines.solvers.on_smooth import SmoothDiscretization
from csplines.solvers.roughness import Roughness
from csplines.splines.broken import BrokenSpace

SAFETY = 1.25


def local_forms(space: BrokenSpace, blocks: Array, vectors: Array) -> Array:
    """``(T, k)`` each triangle's part of the quadratic form of each column."""
    broken = space.expand(vectors)
    return np.einsum("tak,tak->tk", broken, blocks @ broken)


def rayleigh_ritz(stiffness: Array, mass: Array) -> tuple[Array, Array]:
    """Ascending eigenvalues and mass-orthonormal eigenvectors of a small, dense pencil."""
    root = inverse_cholesky(mass).T
    vectors = root @ np.linalg.eigh(root.T @ (stiffness + stiffness.T) @ root)[1]
    return np.einsum("ik,ik->k", vectors, stiffness @ vectors), vectors


def corrected(problem: Discretization, values: Array, vectors: Array) -> tuple[Array, Array]:
    """Eigenpairs of the round stiffness, corrected for the distortion of a mesh's map."""
    if problem.stiffness_correction is None or len(values) == 1:
        return values, vectors
    change = vectors[:, 1:].T @ problem.space.apply(problem.stiffness_correction, vectors[:, 1:])
    new_values, rotation = rayleigh_ritz(np.diag(values[1:]) + change, np.eye(len(change)))
    return np.r_[0, new_values], np.column_stack([vectors[:, 0], vectors[:, 1:] @ rotation])


def with_guards(problem: Discretization, k: int) -> int:
    """More modes than k, in case one from just above belongs among the first k.

    The correction for a map mixes the members of a cluster, so it needs the last one whole. The
    sphere's clusters are the largest, with about 2√k members.
    """
    mapped = isinstance(problem, MappedDiscretization)
    return min(problem.space.dim, k + (int(2 * k**0.5) + 1 if mapped else 3 + k // 25))


def attempt_modes(
    problem: Discretization, k: int, rtol: float, roughness: Roughness | None
) -> Attempt[Modes]:
    """Solve for k modes and estimate their errors."""
    count = with_guards(problem, k)
    tolerance = np.sqrt(rtol) / (3 if problem.reports_enriched else 100)
    values, vectors = lowest_eigenpairs(problem.space, problem.mass_blocks, count, tolerance)

    rich = problem.enriched
    space = rich.space
    start = space.unknowns(space.raise_degree(problem.space.expand(vectors[:, 1:])))
    constant = space.unknowns(space.constant)
    mean = space.apply(rich.mass_blocks, constant)
    area = constant @ mean
    start -= np.outer(constant, mean @ start / area)
    loads = space.apply(rich.mass_blocks, start) * values[1:]
    better = space.solve(loads)
    better -= np.outer(constant, mean @ better / area)
    mass = better.T @ space.apply(rich.mass_blocks, better)
    rich_values, rotation = rayleigh_ritz(better.T @ loads, mass)

    nonzero = slice(1, k)
    changes = np.abs(values[nonzero] / rich_values[: k - 1] - 1)
    indicators = local_forms(space, space.stiffness_blocks, (better - start)[:, : k - 1])
    indicators = indicators.clip(0) / values[nonzero]
    floor = np.full(k - 1, ROUNDING)
    if isinstance(rich, SmoothDiscretization) and roughness is not None:
        mean_squares = local_forms(space, rich.mass_blocks, start[:, : k - 1])
        mean_squares /= rich.triangle_areas[:, None]
        unseen = np.outer(_rough_energy(rich, roughness), values[nonzero])
        unseen = (unseen + 2 * _area_errors(problem, rich)[:, None]) * mean_squares
        missing_area = abs(area / rich.surface.area - 1)
        reducible = SAFETY * changes + unseen.sum(axis=0) + 2 * missing_area
        indicators += unseen
        floor += rich.surface.uncertainty
        answer = problem
    else:
        # The higher degree is reported. This bounds its error if it is twice as accurate, as it is
        # even beside sharp corners.
        reducible = changes
        vectors = np.column_stack([constant / np.sqrt(area), better @ rotation])
        values, vectors = corrected(rich, np.r_[0, rich_values], vectors)
        if isinstance(rich, MappedDiscretization):
            energies = local_forms(space, space.stiffness_blocks, vectors[:, 1:])
            floor += _by_rank(values[1:], rich.map_error(energies, values[1:]))[: k - 1]
        answer = rich
    estimate = partial(np.array, np.r_[0, reducible + floor])
    modes = Modes(answer, values[:k], vectors[:, :k], estimate)
    return Attempt(problem, modes, reducible, floor, indicators, power=1)


def _by_rank(values: Array, errors: Array) -> Array:
    """The relative errors of sorted values, given that an uncertain one may pass its neighbours."""
    lowest, highest = np.sort(values / (1 + errors)), np.sort(values * (1 + errors))
    return np.maximum(errors, np.maximum(values / lowest, highest / values) - 1)


def _rough_energy(rich: SmoothDiscretization, roughness: Roughness) -> Array:
    """``(T,)`` (h / 2p)² ‖w − Πw‖², the energy that the rough part of wu may have where u² = 1."""
    space = rich.space
    squares = sum(roughness.squares(space, rich.areas / space.quadrature.weights))
    return (space.triangulation.diameters / (2 * space.degree)) ** 2 * squares


def _area_errors(problem: Discretization, rich: SmoothDiscretization) -> Array:
    """``(T,)`` what quadrature misses of each triangle's area; the next degree misses it too."""
    rule = projected_rule(rich.space.triangulation.corners, 3 * rich.space.quadrature_order // 2)
    areas = np.sum(rule.weights * rich.surface.centered_factor(rule.points), axis=1)
    return np.abs(problem.triangle_areas - areas)
