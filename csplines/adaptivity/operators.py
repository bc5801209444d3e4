"""What coefficients add to an error estimate: their own roughness, and the nearness of zero."""

from functools import partial
from typing import Any

import numpy as np

from csplines.adaptivity.refining import Attempt
from csplines.data.coefficients import SINGULAR
from csplines.data.survey import project
from csplines.errors import InputError
from csplines.numerics.arrays import Array
from csplines.results.modes import Modes


def yardsticks(problem: Any, values: Array) -> Array:
    """What the errors of eigenvalues are relative to: their size, unless that is nearly zero."""
    least = problem.scale / 100 if getattr(problem, "shift", 0) else 1e-300
    return np.maximum(np.abs(values), least)


def _squares(rich: Any, values: Array) -> Array:
    """``(T,)`` the squared distance of a function from the triangles' polynomials."""
    if not np.ptp(values):
        return np.zeros(rich.space.shape[0])
    nodes, everywhere = rich.quadrature.nodes, np.ones(rich.space.shape[0], dtype=bool)
    misfit = values - nodes.evaluate(project(rich, rich.load(values), everywhere))
    return nodes.moments(rich.areas * misfit**2, 0)[:, 0]


def _unseen_energy(problem: Any, space: Any, unknowns: Array) -> tuple[Array, Array]:
    """The energy of k functions in ``space`` that the coefficients' rough parts may change:
    ``(T, k)`` what refining would reveal, and ``(k,)`` what it would not."""
    rich = problem.enriched
    on = problem if space is problem.space else rich
    energies, squares = (space.forms(b, unknowns).clip(0) for b in (on.energy, on.mass_blocks))
    areas, nodes = rich.triangle_areas + 1e-300, rich.quadrature.nodes
    a, resolved = rich.diffusivity, rich.resolved_diffusivity
    values = a, 1 / a, resolved.at(rich)
    mean, resistance, truer = (nodes.moments(rich.areas * x, 0)[:, 0] / areas for x in values)
    # The flux finds a way round what varies within a triangle, and the rule may misjudge it.
    variance = np.maximum(_squares(rich, a), resolved.squares) / areas
    share = np.minimum(1, resistance * (variance / (mean + 1e-300) + np.abs(truer - mean)))
    rough = resistance * (_squares(rich, rich.potential) + rich.resolved_potential.squares)
    local = share[:, None] * energies + rough[:, None] / rich.space.degree**2 * squares
    return local, rich.resolved_potential.error * (squares / areas[:, None]).max(axis=0)


def modes_of_operator(attempt: Attempt[Modes]) -> Attempt[Modes]:
    """Undo the shift in an attempt, and add the coefficients' errors."""
    problem: Any = attempt.problem
    modes, known = attempt.answer, problem.kernel.shape[1]
    values = modes.values - problem.shift
    sizes = yardsticks(problem, values[known:])
    local, floor = _unseen_energy(problem, modes.space, modes._unknowns[:, known:])
    growth = modes.values[known:] / sizes
    attempt.indicators = attempt.indicators * growth + local / sizes
    attempt.reducible = attempt.reducible * growth + local.sum(axis=0) / sizes
    if np.any(floor > attempt.floor * growth * sizes):
        attempt.floor_cause = "the potential has a jump that subdividing integrates no better"
    attempt.floor = attempt.floor * growth + floor / sizes
    estimate = partial(np.array, np.r_[np.zeros(known), attempt.estimate])
    attempt.answer = Modes(modes.discretization, values, modes._unknowns, estimate)
    return attempt


def solution_of_operator(problem: Any, coefficients: Array, floor: float) -> tuple[Array, float]:
    """``(T,)`` the relative errors that coefficients add to a solution in the enriched space, and
    its new floor. An eigenvalue near zero magnifies both, and one at zero is an InputError."""
    rich, growth = problem.enriched, 1.0
    unknowns = rich.space.unknowns(coefficients)
    local, uncertain = _unseen_energy(problem, rich.space, unknowns)
    energy = abs(rich.space.forms(rich.stiffness_blocks, unknowns).sum()) or 1.0
    if (depth := -rich.potential.min()) > 0:
        doubt = abs(problem.gap - rich.gap) + floor * depth
        if rich.gap <= doubt:  # too near to tell from zero: refine, unless that cannot help
            if doubt < 10 * max(problem.rtol, floor) * depth:
                raise InputError(SINGULAR.format(doubt))
            local += energy / len(local)
        growth += min(depth / rich.gap, 1 / floor)
    return local[:, 0] / energy, floor * growth + float(uncertain[0]) / energy
