"""The error of a Poisson solution in L²(M), from a second solve in the next degree."""

from __future__ import annotations

from functools import partial

import numpy as np

from csplines.geometry.arrays import Array
from csplines.solvers.adaptive import ROUNDING, Attempt
from csplines.solvers.discretization import Discretization
from csplines.solvers.functions import PoissonSolution
from csplines.solvers.galerkin import galerkin_solution
from csplines.solvers.on_meshes import MappedDiscretization
from csplines.solvers.on_smooth import SmoothDiscretization
from csplines.solvers.source import Source

SAFETY = 1.25


def _local(blocks: Array, coefficients: Array) -> Array:
    return np.einsum("ta,tab,tb->t", coefficients, blocks, coefficients, optimize=True).clip(0)


def attempt_poisson(problem: Discretization, source: Source) -> Attempt[PoissonSolution]:
    """Solve and estimate the error."""
    rich = problem.enriched
    space = rich.space
    values, rich_values = source.at(problem), source.at(rich)
    solution, better = galerkin_solution(problem, values), galerkin_solution(rich, rich_values)
    change = better.coefficients - space.raise_degree(solution.coefficients)
    size = np.sqrt(_local(rich.mass_blocks, better.coefficients).sum()) or 1.0
    reducible = np.sqrt(_local(rich.mass_blocks, change).sum())
    # The change in L² shows where an error ends up; its energy shows where it comes from.
    cells = rich.triangle_areas / space.degree**2
    indicators = cells * _local(space.stiffness_blocks, change)
    floor = ROUNDING
    if isinstance(rich, SmoothDiscretization):
        seen, overlooked = source.roughness.squares(
            rich.space, (rich_values + source.shift) * rich.areas / rich.space.quadrature.weights
        )
        reach = (rich.space.triangulation.diameters / (2 * space.degree)) ** 2
        # Load that quadrature gets wrong acts as a point source, which is felt everywhere.
        misplaced = (problem.areas * values).sum(axis=1) - (rich.areas * rich_values).sum(axis=1)
        unseen = reach * cells * seen + rich.surface.area * (
            reach * overlooked + misplaced**2 / 100
        )
        reducible = SAFETY * reducible + np.sqrt(unseen.sum())
        reducible += size * abs(rich.areas.sum() / rich.surface.area - 1)
        indicators += unseen
        floor += rich.surface.uncertainty
    elif isinstance(rich, MappedDiscretization):
        # As for eigenvalues, but the map's error in u is also seen inside each face.
        energies = _local(space.stiffness_blocks, better.coefficients)
        mean = np.average(rich.excess, weights=rich.triangle_areas)
        floor += max(rich.excess @ energies / (energies.sum() or 1), mean)
        floor += np.sqrt(rich.ripple @ energies) / size
    errors = np.array([reducible / size]), np.array([floor])
    estimate = partial(float, reducible / size + floor)
    if problem.reports_enriched:
        answer = PoissonSolution(rich, *better, estimate)
    else:
        answer = PoissonSolution(problem, *solution, estimate)
    return Attempt(problem, answer, *errors, indicators[:, None], power=2)
