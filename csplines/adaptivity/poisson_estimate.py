"""The error of a Poisson solution in L²(M), from a second solve in the next degree."""

from functools import partial

import numpy as np

from csplines.adaptivity.refining import ROUNDING, Attempt
from csplines.adaptivity.request import TRUSTED, Request, Strategy
from csplines.core.discretization import Discretization
from csplines.data.field import Source
from csplines.numerics.arrays import Array
from csplines.results.functions import PoissonSolution, SurfaceFunction

DETAIL = 30  # the first space is the one for this many modes


def _local(blocks: Array, coefficients: Array) -> Array:
    return np.einsum("ta,tab,tb->t", coefficients, blocks, coefficients, optimize=True).clip(0)


def attempt_poisson(
    problem: Discretization, source: Source, strategy: Strategy
) -> Attempt[PoissonSolution]:
    """Solve and estimate the error."""
    rich, space = problem.enriched, problem.enriched.space
    values, rich_values = source.at(problem), source.at(rich)
    solution, better = problem.poisson(values), rich.poisson(rich_values)
    change = better.coefficients - space.raise_degree(solution.coefficients)
    size = np.sqrt(_local(rich.mass_blocks, better.coefficients).sum()) or 1.0
    unseen = strategy.unseen_in_source(problem, source, values, rich_values)
    reducible = strategy.safety * np.sqrt(_local(rich.mass_blocks, change).sum())
    reducible = (reducible + np.sqrt(np.sum(unseen.local))) / size + unseen.overall
    # The change in L² shows where an error ends up; its energy shows where it comes from.
    indicators = rich.triangle_areas / space.degree**2 * _local(rich.stiffness_blocks, change)
    floor = ROUNDING + rich.solution_floor(better.coefficients)
    reported, found = (rich, better) if strategy.reports_enriched else (problem, solution)
    answer = PoissonSolution(reported, *found, partial(float, reducible + floor))
    errors = np.array([reducible]), np.array([floor])
    return Attempt(problem, answer, *errors, (indicators + unseen.local)[:, None], power=2)


def adapt_poisson(request: Request, source: Source) -> Attempt[PoissonSolution]:
    """The solution to the request's tolerance, or the best that was found."""
    return request.run(partial(attempt_poisson, source=source, strategy=request.strategy))


def judge_poisson(problem: Discretization, coefficients: Array, source: Source) -> float:
    """The error in a space that the user chose, which may be far from resolving the solution."""
    strategy = Request(problem.surface, DETAIL).strategy
    first = attempt_poisson(problem, source, strategy) if strategy.comparable(problem) else None
    if first is not None and first.worst < TRUSTED:
        return first.worst
    rtol = strategy.reference_tolerance(first)
    reference = adapt_poisson(Request(problem.surface, DETAIL, rtol=rtol, squared=True), source)
    exact = reference.answer
    difference = exact.l2_error(SurfaceFunction(problem, coefficients))
    return difference / (exact.l2_error(lambda points: 0.0) or 1.0) + reference.worst
