"""The error of computed eigenvalues, from one inverse iteration in the next degree."""

from functools import partial

import numpy as np

from csplines.adaptivity.refining import ROUNDING, Attempt
from csplines.adaptivity.request import TRUSTED, Request, Strategy
from csplines.core.algorithm import eigenpairs
from csplines.core.discretization import Discretization
from csplines.errors import InputError
from csplines.numerics.arrays import Array
from csplines.numerics.factorization import Reduced
from csplines.numerics.lanczos import Pencil
from csplines.numerics.linalg import rayleigh_ritz
from csplines.results.modes import Modes

MAX_MAP_ERROR = 0.5  # beyond it modes go missing, and no estimate holds


def attempt_modes(problem: Discretization, strategy: Strategy) -> Attempt[Modes]:
    """Solve for the modes that the strategy's request asks for, and estimate their errors."""
    k, rtol = strategy.request.modes, max(strategy.request.tolerance, 1e-14)
    tolerance = np.sqrt(rtol) / (3 if strategy.reports_enriched else 100)
    values, vectors = eigenpairs(problem, strategy.with_guards(problem, k), tolerance)

    rich, space, known = problem.enriched, problem.enriched.space, problem.kernel.shape[1]
    stiffness, mass = (
        Reduced(b, space.null_space) for b in (rich.stiffness_blocks, rich.mass_blocks)
    )
    pencil = Pencil(stiffness, mass, rich.solve, rich.kernel)
    start = space.unknowns(space.raise_degree(problem.space.expand(vectors[:, known:])))
    loads = mass @ pencil.deflate(start) * values[known:]
    better = pencil.deflate(rich.solve(loads))
    rich_values, rotation = rayleigh_ritz(better.T @ loads, better.T @ (mass @ better))

    wanted, count = values[known:k], k - known
    unseen = strategy.unseen_in_modes(problem, wanted, start[:, :count])
    indicators = stiffness.forms((better - start)[:, :count]).clip(0) / wanted + unseen.local
    reducible = strategy.safety * np.abs(wanted / rich_values[:count] - 1)
    reducible += np.atleast_2d(unseen.local).sum(axis=0) + unseen.overall
    answer = rich if strategy.reports_enriched else problem
    if strategy.reports_enriched:
        vectors = np.column_stack([pencil.kernel, better @ rotation])
        values, vectors = strategy.corrected(rich, np.r_[values[:known], rich_values], vectors)
    floor = ROUNDING + answer.eigenvalue_floor(values[known:], vectors[:, known:])[:count]
    estimate = partial(np.array, np.r_[np.zeros(known), reducible + floor])
    modes = Modes(answer, values[:k], vectors[:, :k], estimate)
    return Attempt(problem, modes, reducible, floor, indicators, power=1)


def adapt_modes(request: Request) -> Attempt[Modes]:
    """The modes to the request's tolerance, or the best that were found."""
    attempt = request.run(partial(attempt_modes, strategy=request.strategy))
    if attempt.floor.max(initial=0) > MAX_MAP_ERROR:
        raise InputError(
            "Some of these modes live on a spike that the map to the sphere shrinks to nothing in "
            "double precision, so splines would miss them. Use method='fem' on a mesh: it needs "
            "no map."
        )
    return attempt


def judge_modes(problem: Discretization, values: Array) -> Array:
    """The errors in a space that the user chose, which may be far from resolving the modes."""
    k, known = len(values), problem.kernel.shape[1]
    strategy = Request(problem.surface, k, rtol=1e-12).strategy
    first = attempt_modes(problem, strategy) if strategy.comparable(problem) else None
    if first is not None and first.worst < TRUSTED:
        return first.answer.error_estimate
    reference = adapt_modes(Request(problem.surface, k, rtol=strategy.reference_tolerance(first)))
    differences = np.abs(values[known:] / reference.answer.values[known:] - 1)
    return np.r_[np.zeros(known), differences + reference.estimate * (1 + differences)]
