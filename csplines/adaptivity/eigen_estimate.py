"""The error of computed eigenvalues, from one inverse iteration in the next degree."""

from functools import partial
from itertools import pairwise
from typing import Any

import numpy as np

from csplines.adaptivity.operators import modes_of_operator, yardsticks
from csplines.adaptivity.refining import ROUNDING, Attempt
from csplines.adaptivity.request import TRUSTED, Request, Strategy
from csplines.core.algorithm import eigenpairs
from csplines.core.discretization import Discretization
from csplines.errors import InputError
from csplines.numerics.arrays import Array, column_dots
from csplines.numerics.factorization import Reduced
from csplines.numerics.lanczos import Pencil
from csplines.numerics.linalg import inverse_cholesky, rayleigh_ritz
from csplines.results.modes import Modes
from csplines.running import check_memory, report

WINDOW = 128  # modes that are worked on together
MAX_MAP_ERROR = 0.5  # beyond it modes go missing, and no estimate holds


def _pencil(problem: Discretization) -> Pencil:
    basis = problem.space.null_space
    stiffness, mass = (Reduced(b, basis) for b in (problem.stiffness_blocks, problem.mass_blocks))
    return Pencil(stiffness, mass, problem.solve, problem.kernel)


def _improved(pencil: Pencil, start: Array) -> tuple[Array, Array, Array]:
    """One inverse iteration: the Ritz values, the new vectors, and their rotation to modes."""
    loads = pencil.mass @ pencil.deflate(start)
    better = pencil.deflate(pencil.solve(loads))
    sizes = column_dots(start, loads) / column_dots(better, loads)
    better *= sizes
    values, rotation = rayleigh_ritz(better.T @ loads * sizes, better.T @ (pencil.mass @ better))
    return values, better, rotation


def _polished(pencil: Pencil, vectors: Array) -> tuple[Array, Array]:
    """Eigenpairs from a guess whose error is rough, so that one inverse iteration removes it."""
    values = np.empty(vectors.shape[1])
    for first in range(0, len(values), WINDOW):
        report(f"{first:,} of {len(values):,} modes")
        window, done = slice(first, first + WINDOW), vectors[:, :first]
        modes = np.matmul(*_improved(pencil, vectors[:, window].copy())[1:])
        if first:
            overlaps = done.T @ (pencil.mass @ modes)
            gram = np.eye(modes.shape[1]) - overlaps.T @ overlaps
            modes = (modes - done @ overlaps) @ inverse_cholesky(gram).T
        values[window], vectors[:, window] = pencil.stiffness.forms(modes).sum(axis=0), modes
    order = np.argsort(values)
    return np.r_[0, values[order]], np.column_stack([pencil.kernel, vectors[:, order]])


def _windows(values: Array, first: int) -> list[slice]:
    """Runs of eigenvalues that end in wide gaps, so that each can be judged alone."""
    gaps = np.diff(values)
    cuts = [n + 1 + gaps[n : n + 64].argmax() for n in range(96, len(values) - 96, WINDOW)]
    return [slice(*ends) for ends in pairwise([first, *cuts, len(values)])]


def attempt_modes(
    problem: Any, strategy: Strategy, spacing: float = 1.0, diffusivity: float = 1.0
) -> Attempt[Modes]:
    """Solve for the modes that the strategy's request asks for, and estimate their errors.

    With coefficients, the eigenvalues may have a smaller ``spacing``, and a mean ``diffusivity``.
    """
    k, rtol = strategy.request.modes, max(strategy.request.tolerance, 1e-14)
    tolerance = spacing * np.sqrt(rtol) / (3 if strategy.reports_enriched else 100)
    guarded, known = strategy.with_guards(problem, k), problem.kernel.shape[1]
    check_memory(32 * problem.space.dim * k, f"Finding {k:,} modes")
    if (guess := strategy.guess(problem, guarded - known)) is None:
        values, vectors = eigenpairs(problem, guarded, tolerance)
    else:
        values, vectors = _polished(_pencil(problem), guess)

    report("estimating the error")
    rich, space, pencil = problem.enriched, problem.enriched.space, _pencil(problem.enriched)
    count, parts = k - known, []
    for window in [slice(known, None)] if strategy.reports_enriched else _windows(values, known):
        start = space.unknowns(space.raise_degree(problem.space.expand(vectors[:, window])))
        rich_values, better, rotation = _improved(pencil, start)
        unseen = strategy.unseen_in_modes(problem, values[window] / diffusivity, start)
        local = pencil.stiffness.forms(better - start).clip(0) / values[window] + unseen.local
        error = strategy.safety * np.abs(values[window] / rich_values - 1) + unseen.overall
        parts.append((local, error + np.atleast_2d(unseen.local).sum(axis=0)))
    indicators, reducible = (np.hstack(each)[..., :count] for each in zip(*parts, strict=True))
    answer = rich if strategy.reports_enriched else problem
    if strategy.reports_enriched:
        vectors = np.column_stack([pencil.kernel, better @ rotation])
        values, vectors = rich.corrected(np.r_[values[:known], rich_values], vectors)
    floor = ROUNDING + answer.eigenvalue_floor(values[known:], vectors[:, known:])[:count]
    estimate = partial(np.array, np.r_[np.zeros(known), reducible + floor])
    modes = Modes(answer, values[:k], vectors[:, :k], estimate)
    return Attempt(problem, modes, reducible, floor, indicators, power=1)


def _attempt(problem: Any, strategy: Strategy) -> Attempt[Modes]:
    if strategy.request.coefficients is None:
        return attempt_modes(problem, strategy)
    spacing = problem.spacing(strategy.request.modes)
    return modes_of_operator(attempt_modes(problem, strategy, spacing, problem.mean_diffusivity))


def adapt_modes(request: Request) -> Attempt[Modes]:
    """The modes to the request's tolerance, or the best that were found."""
    run = request.run if request.given else request.strategy.run_modes
    attempt = run(partial(_attempt, strategy=request.strategy))
    if attempt.floor.max(initial=0) > MAX_MAP_ERROR and request.coefficients is None:
        raise InputError(
            "Some of these modes live on a spike that the map to the sphere shrinks to nothing in "
            "double precision, so splines would miss them. On a mesh, use method='fem'."
        )
    return attempt


def judge_modes(request: Request, problem: Discretization, values: Array) -> Array:
    """The errors in a space that the user chose, which may be far from resolving the modes."""
    strategy, first = request.anew(1e-12).strategy, None
    if strategy.comparable(problem):
        first = _attempt(request.posed(problem, problem.enriched), strategy)
        if first.worst < TRUSTED:
            return first.answer.error_estimate
    reference = adapt_modes(request.anew(strategy.reference_tolerance(first)))
    exact = reference.answer
    differences = np.abs(values - exact.values) / yardsticks(reference.problem, exact.values)
    return differences + exact.error_estimate * (1 + differences)
