"""The error of a Poisson solution in L²(M), from a second solve in the next degree."""

from functools import partial

import numpy as np

from csplines.adaptivity.operators import solution_of_operator
from csplines.adaptivity.refining import ROUNDING, Attempt
from csplines.adaptivity.request import TRUSTED, Request, Strategy
from csplines.core.discretization import Discretization
from csplines.data.field import Source
from csplines.numerics.arrays import Array
from csplines.results.functions import PoissonSolution, SurfaceFunction

DETAIL = 30  # the first space is the one for this many modes
JUMP = "f has a jump or a singularity that subdividing the triangles integrates no better"


def _local(blocks: Array, coefficients: Array) -> Array:
    return np.einsum("ta,tab,tb->t", coefficients, blocks, coefficients, optimize=True).clip(0)


def attempt_poisson(
    problem: Discretization, source: Source, strategy: Strategy
) -> Attempt[PoissonSolution]:
    """Solve and estimate the error."""
    rich, space = problem.enriched, problem.enriched.space
    resolved = source.resolved(rich, strategy.request.tolerance, source.reached)
    values, rich_values = (source.balanced(each, resolved.at(each)) for each in (problem, rich))
    solution, better = problem.poisson(values), rich.poisson(rich_values)
    change = better.coefficients - space.raise_degree(solution.coefficients)
    size = np.sqrt(_local(rich.mass_blocks, better.coefficients).sum()) or 1.0
    unseen = strategy.unseen_in_source(problem, source, values, rich_values)
    cells, diffusivity = rich.triangle_areas / space.degree**2, getattr(rich, "mean_diffusivity", 1)
    local = (unseen.local + cells**2 * resolved.squares) / diffusivity**2
    reducible = strategy.safety * np.sqrt(_local(rich.mass_blocks, change).sum())
    reducible = (reducible + np.sqrt(local.sum())) / size + unseen.overall
    # The change in L² shows where an error ends up; its energy shows where it comes from.
    indicators = local + cells * _local(rich.stiffness_blocks, change) / diffusivity
    floor = ROUNDING + rich.solution_floor(better.coefficients)
    # An error in the load acts as a point source, whose solution has a norm of about √area / 10.
    total = rich.integrate(np.abs(rich_values)) or 1.0
    growth = max(1, total * np.sqrt(rich.surface.area) / 10 / diffusivity / size)
    misplaced, source.reached = resolved.error / total * growth, min(0.1, reducible) / growth
    cause = JUMP if resolved.exhausted and misplaced > floor else ""
    reducible, floor = (reducible, floor + misplaced) if cause else (reducible + misplaced, floor)
    if strategy.request.coefficients is not None:
        rough, floor = solution_of_operator(problem, better.coefficients, floor)
        reducible += rough.sum()
        indicators += size**2 * rough * rough.sum()
    reported, found = (rich, better) if strategy.reports_enriched else (problem, solution)
    answer = PoissonSolution(reported, *found, partial(float, reducible + floor))
    errors = np.array([reducible]), np.array([floor])
    return Attempt(problem, answer, *errors, indicators[:, None], power=2, floor_cause=cause)


def adapt_poisson(request: Request, source: Source) -> Attempt[PoissonSolution]:
    """The solution to the request's tolerance, or the best that was found."""
    return request.run(partial(attempt_poisson, source=source, strategy=request.strategy))


def judge_poisson(
    request: Request, problem: Discretization, coefficients: Array, source: Source
) -> float:
    """The error in a space that the user chose, which may be far from resolving the solution."""
    strategy, first = request.anew(None).strategy, None
    if strategy.comparable(problem):
        first = attempt_poisson(request.posed(problem, problem.enriched), source, strategy)
        # The attempt has surveyed the data, and the solution in question may not have.
        change = np.linalg.norm(first.answer.coefficients - coefficients)
        if first.worst < TRUSTED and change <= first.worst / 10 * np.linalg.norm(coefficients):
            return first.worst
    reference = adapt_poisson(request.anew(strategy.reference_tolerance(first)), source)
    exact = reference.answer
    difference = exact.l2_error(SurfaceFunction(problem, coefficients))
    return difference / (exact.l2_error(lambda points: 0.0) or 1.0) + reference.worst
