"""Solve, estimate, mark, refine: the loop that meets a tolerance."""

import sys
import warnings
from collections.abc import Callable
from dataclasses import dataclass
from typing import Generic, TypeVar

import numpy as np

from csplines.core.discretization import Discretization
from csplines.errors import AccuracyWarning, InputError
from csplines.numerics.arrays import Array
from csplines.results.functions import Result
from csplines.running import report

MAX_STEPS = 60
CHEAP = 15_000  # unknowns up to which refinement goes on, however slowly it converges
ROUNDING = 2e-13  # the relative error that double precision leaves in a well-posed case
Answer = TypeVar("Answer", bound=Result)


@dataclass
class Attempt(Generic[Answer]):
    """One solve and its error estimate, for m numbers whose relative errors matter.

    Attributes:
        problem: the space that was tried.
        answer: the result, which may live in the next degree.
        reducible: ``(m,)`` the error that a finer space would remove.
        floor: ``(m,)`` the error that it would not: rounding, or the map's.
        indicators: ``(T, m)`` each triangle's part in ``reducible ** power``, to any scale.
        power: 1 for eigenvalues, 2 for norms.
        cause: why refinement stopped short of the tolerance, if it did.
        floor_cause: what the floor comes from, if not from the geometry.
    """

    problem: Discretization
    answer: Answer
    reducible: Array
    floor: Array
    indicators: Array
    power: int
    cause: str = ""
    floor_cause: str = ""

    @property
    def estimate(self) -> Array:
        return self.reducible + self.floor

    @property
    def worst(self) -> float:
        return float(np.nan_to_num(self.estimate.max(initial=0), nan=np.inf))


def refine_until(
    problem: Discretization,
    solve: Callable[[Discretization], Attempt[Answer]],
    rtol: float,
    max_unknowns: int,
    progress: bool | None = None,
    give_up_early: bool = False,
) -> Attempt[Answer]:
    """The first attempt that meets ``rtol``, or else the best one, with the cause.

    With ``give_up_early`` the loop ends as soon as the floor alone is above the tolerance.
    """
    best, stalled = None, 0
    history: list[tuple[int, float]] = []  # the unknowns, and the least error so far
    cause = "refining no longer helps, as the data are too rough or too noisy"
    for _ in range(MAX_STEPS):
        so_far = f", error so far {best.worst:.0e}" if best else ""
        report(stage=f"{problem.space.dim:,} unknowns{so_far}")
        try:
            attempt = solve(problem)
        except MemoryError:
            if best is None:
                raise
            cause = "a finer space does not fit in memory"
            break
        if progress:
            print(f"{attempt.answer.space!r}: error about {attempt.worst:.1e}", file=sys.stderr)
        if attempt.worst <= rtol:
            return attempt
        stalled = stalled + 1 if best and attempt.worst > 0.9 * best.worst else 0
        best = min(best or attempt, attempt, key=lambda each: each.worst)
        goals = np.maximum(rtol - attempt.floor, attempt.floor / 4).clip(2 * ROUNDING)
        if np.all(attempt.reducible <= goals) or (give_up_early and attempt.floor.max() > rtol):
            cause = attempt.floor_cause or problem.floor_cause
            break
        history.append((attempt.answer.space.dim, best.worst))
        if _best_hope(history, max_unknowns) > max(rtol, attempt.floor.max()):
            cause = (
                f"it converges too slowly to get there within {max_unknowns:,} unknowns "
                "(max_unknowns), as happens with kinks, jumps or noise in the data"
            )
            break
        finer = _refined(attempt, goals, max_unknowns)
        if finer is None:
            cause = f"a finer space would pass the limit of {max_unknowns:,} (max_unknowns)"
            break
        if finer.space.shape == problem.space.shape:
            cause = "the conformal factor is too concentrated for double precision"
            break
        if stalled >= (4 if best.worst < 1e-3 else 25):
            break
        problem = finer
    assert best is not None
    best.cause = Discretization.floor_cause if best.worst < 10 * ROUNDING else cause
    return best


def _best_hope(history: list[tuple[int, float]], limit: int) -> float:
    """The error at the limit, at twice the rate of the last threefold growth; zero if unknown."""
    size, error = history[-1]
    earlier = [entry for entry in history if 3 * entry[0] <= size]
    if not (earlier and CHEAP < size < limit / 2 and error < 0.01):
        return 0.0
    rate = np.log(earlier[-1][1] / error) / np.log(size / earlier[-1][0])
    return float(error * (size / limit) ** (2 * rate))


def warn_if_short(attempt: Attempt[Answer], rtol: float) -> None:
    if attempt.cause:
        reached = f"the accuracy reached is about {attempt.worst:.1e}, because {attempt.cause}"
        warnings.warn(f"rtol = {rtol:.2g} was not met: {reached}.", AccuracyWarning, stacklevel=3)


def _refined(attempt: Attempt[Answer], goals: Array, max_unknowns: int) -> Discretization | None:
    """Bisect the worst triangles, until the others hold half the goal or 1 % of the error."""
    short = ~(attempt.reducible <= goals)
    shares = np.nan_to_num(attempt.indicators[:, short]).clip(1e-300)
    shares /= shares.sum(axis=0)
    spare = (goals[short] / np.nan_to_num(attempt.reducible[short], nan=1)) ** attempt.power / 2
    shares /= np.maximum(spare, 0.01 if attempt.worst < 0.1 else 0.2)
    order = np.argsort(shares.max(axis=1))
    count = max(1, int(np.sum(np.cumsum(shares[order], axis=0).max(axis=1) > 1)))
    problem = attempt.problem
    growth = attempt.answer.space.dim / problem.space.dim
    for wanted in (count, count // 2, count // 4, count // 8):
        marked = np.zeros(len(order), dtype=bool)
        marked[order[len(order) - max(1, wanted) :]] = True
        try:
            space = problem.space.refined(marked)
            space.enriched()
        except InputError:  # past a space's own size limit
            continue
        if growth * space.dim <= max_unknowns:
            return problem.on(space)
    return None
