"""Heat flow and reaction-diffusion: u_t = div(a∇u) + R(u), for one species or several."""

from functools import cache, partial
from numbers import Real
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from csplines.adaptivity.operators import solution_of_operator
from csplines.adaptivity.refining import ROUNDING, Attempt, warn_if_short
from csplines.adaptivity.request import Request
from csplines.core.space import SplineSpace
from csplines.core.surface import Surface
from csplines.data.coefficients import Coefficients
from csplines.data.field import Field
from csplines.equations.stepping import BlowUp, System
from csplines.errors import InputError
from csplines.numerics.arrays import Array, as_real
from csplines.results.evolution import Evolution
from csplines.running import watched


def evolve(
    surface: Surface,
    initial: Any,
    times: ArrayLike,
    *,
    diffusivity: Any = 1.0,
    reaction: Any = None,
    space: SplineSpace | None = None,
    rtol: float | None = None,
    method: str = "auto",
    boundary: str | None = None,
    max_unknowns: int | None = None,
    progress: bool | None = None,
) -> Evolution:
    """Solve u_t = div(a∇u) + R(u), from the value ``initial`` at time 0.

    Args:
        surface: any surface.
        initial: a number, a function of points, a function object, or values at
            ``surface.vertices``. For several species, a list with one of these for each.
        times: when the solution is wanted, increasing. The first need not be 0.
        diffusivity: a, positive, in any form of ``initial``; the number 0 is allowed too. A list
            gives each species its own.
        reaction: R, from an array of values to their rates. For several species it takes an
            array for each and returns one for each: ``lambda u, v: (u - u * v, u * v - v)``.
        space: solve in this space, with steps fit for the default ``rtol``. Together with ``rtol``,
            refine from it.
        rtol: the relative error allowed in L²(M), from space and time together, at each time and
            in each species. With neither ``space`` nor ``rtol`` it is 1e-5; 1e-4 for per-vertex
            values on a smooth surface; and 2e-3 to 5e-3 on a mesh.
        method, boundary, max_unknowns, progress: as in :func:`eigenmodes`.

    Raises:
        InputError: with the time, if the solution blows up.
    """
    limits = max_unknowns, progress
    request = Request(surface, 30, space, rtol, method, *limits, squared=True, boundary=boundary)
    equations = _Equations(request, initial, times, diffusivity, reaction)
    with watched("evolve", progress):
        if request.given and rtol is None:
            return equations.in_space(request.given)
        attempt = request.run(equations.attempt)
    if not attempt.cause and attempt.answer.error_estimate > request.tolerance:
        attempt.reducible, attempt.floor = attempt.answer.error_estimate, np.zeros(1)
        attempt.cause = "the initial value is too rough for run[0]. All later times meet it"
    warn_if_short(attempt, request.tolerance)
    return attempt.answer


def _is_several(data: Any, surface: Surface) -> bool:
    """Whether data are a list with an entry for each species, and not for each vertex."""
    count = len(data) if isinstance(data, list | tuple) or np.ndim(data) > 1 else 0
    return 0 < count < 50 and not (count == len(surface.vertices) and all(map(np.isscalar, data)))


class _Equations:
    """The checked data. ``step_rtol`` tightens from one attempt to the next, as needed."""

    def __init__(self, request: Request, initial: Any, times: Any, diffusivity: Any, reaction: Any):
        self.times = t = np.array(as_real("times", times), ndmin=1)
        if t.ndim > 1 or not (t.size and t[0] >= 0 and np.all(t < np.r_[t[1:], np.inf])):
            raise InputError(f"times must be finite, increasing and not negative: {times!r:.60}.")
        on, self.several = request.surface, _is_several(initial, request.surface)
        self.initial = [Field("initial", u, on) for u in (initial if self.several else [initial])]
        given = diffusivity if _is_several(diffusivity, on) else [diffusivity] * len(self.initial)
        if len(given) != len(self.initial):
            raise InputError(f"Got {len(given)} diffusivities for {len(self.initial)} species.")
        self.diffusivities: list[Any] = [
            a if isinstance(a, Real) and 0 <= float(a) < np.inf else Coefficients(on, a, 0, False)
            for a in given
        ]
        request.allow_for(*given, *(field.data for field in self.initial))
        request.rtol = request.rtol or max(request.tolerance, 1e-5)
        self.request, self.reaction = request, reaction
        self.step_rtol = max(request.rtol / 10, 1e-12)

    def _rates(self, values: list[Array]) -> list[Array]:
        """Call the reaction with one flat array for each species, and check its answer."""
        flat = [each.ravel() for each in values]
        try:
            found = self.reaction(*flat) if self.several else [self.reaction(*flat)]
            number = not self.several and not np.ndim(found[0])  # a constant, or a sum by mistake?
            if len(found) != len(flat) or (number and found[0] != self.reaction(flat[0][:1])):
                raise ValueError("the shape of its result is wrong")
            rates = [np.broadcast_to(as_real("its value", each), flat[0].shape) for each in found]
        except (TypeError, ValueError, IndexError) as error:
            raise InputError(f"reaction must give each species its rates: {error}") from error
        return [rate.reshape(values[0].shape) for rate in rates]

    def _start(self, problem: Any, data: list[Any]) -> tuple[System, Array]:
        values = (a if np.isscalar(a) else a.diffusivity.at(problem) for a in self.diffusivities)
        energies = [problem.energy_blocks(a + 0 * problem.areas) for a in values]
        highest = 9 if self.reaction is None else 7
        order = int(np.clip(-np.log10(self.step_rtol * 5) + 1, 3, highest))
        system = System(problem, energies, None if self.reaction is None else self._rates, order)
        return system, system.solve(0, system.load(each.at(problem) for each in data))

    def _resolved(self, problem: Any) -> list[Any]:
        return [each.resolved(problem, min(self.request.tolerance, 1e-6)) for each in self.initial]

    @np.errstate(all="ignore")
    def in_space(self, problem: Any) -> Evolution:
        """One run, whose error is estimated on demand."""
        system, u = self._start(problem, self._resolved(problem))
        steps = system.march(u, self.times, self.step_rtol)
        states = [u for time, _, u, _ in steps if time in self.times]
        errors = cache(lambda: sum(self._compare(problem, enriched=False)[1:4]))
        return Evolution(problem, self.times, states, self.several, errors)

    def attempt(self, problem: Any, blown: tuple[float, ...] = ()) -> Attempt[Any]:
        """Solve and estimate. A blow-up is believed once a finer space has it at the same time."""
        rtol, enriched = self.request.tolerance, self.request.strategy.reports_enriched
        try:
            states, in_space, in_time, floor, sources = self._compare(problem, enriched)
        except BlowUp as error:
            confirmed = np.isclose(blown, error.args[0], 0.01, 0).any() or len(blown) > 3
            if confirmed or 3 * problem.space.dim > self.request.limit:
                raise
            finer = problem.space.refined(np.ones(problem.space.shape[0], dtype=bool))
            return self.attempt(problem.on(finer), (*blown, error.args[0]))
        if in_time.max() > rtol / 2 and self.step_rtol > 1e-12:
            self.step_rtol = max(self.step_rtol * rtol / in_time.max() / 4, 1e-12)
            if in_time.max() > max(rtol, in_space[-1].max()):
                return self.attempt(problem)
        elif in_time.max() > rtol / 2:
            floor, in_time = floor + in_time, 0
        reported, errors = problem.enriched if enriched else problem, in_space + in_time
        run = Evolution(reported, self.times, states, self.several, partial(np.add, errors, floor))
        counted = np.any(sources, axis=0)
        return Attempt(problem, run, errors[counted], floor[counted], sources[:, counted], power=2)

    @np.errstate(all="ignore")
    def _compare(self, problem: Any, enriched: bool) -> tuple[Any, ...]:
        """Three runs with the same steps: one as asked, one of lower order, one of higher degree.

        Gives the states; the errors ``(times, species)`` from space and from time, and their floor;
        and ``(T, times, species)`` the sources of the first, or 0 if refining would be in vain.
        """
        rich, rows, history = problem.enriched, [], 0.0
        space, data = rich.space, self._resolved(rich)
        (system, rougher), (rich_system, better) = (self._start(on, data) for on in (problem, rich))
        cells = rich.triangle_areas[:, None] / space.degree**2
        unseen = np.column_stack([each.squares + 0 * cells[:, 0] for each in data])
        doubt = np.array([each.error for each in data]) / np.sqrt(rich.surface.area)
        smooth = doubt <= 1e-7 * rich_system.norms(better)
        smooth &= [not np.ndim(each.data) for each in self.initial]
        for time, h, u, sizes in system.march(rougher, self.times, self.step_rtol):
            rougher = system.step(rougher, h, system.order - 1)[0] if system.reaction else u
            better = rich_system.step(better, h, system.order)[0]
            change = better - space.unknowns(space.raise_degree(problem.space.expand(u)))
            squares = np.abs(space.forms(rich.mass_blocks, change) + (not time) * unseen) / sizes**2
            if not np.isfinite(squares.sum() + rougher.sum()):
                raise BlowUp(time)
            history += h * squares * bool(system.reaction)  # a reaction turns these into errors
            if time in self.times:
                rough, floor = self._of_energy(problem, rich_system, time, better / sizes)
                in_space = (2 - enriched) * np.sqrt(squares.sum(axis=0)) + rough.sum(axis=0)
                energy = cells * space.forms(rich.stiffness_blocks, change / sizes) + 1e-300
                past = history / (time or 1) + rough
                sources = energy + past * past.sum() if time else (squares + 1e-300) * smooth
                errors = in_space, system.norms(u - rougher) / sizes, floor + doubt / sizes
                if np.any(doubt / sizes > self.request.tolerance / 2):
                    problem.floor_cause = "the initial value is too rough to integrate any better"
                rows.append((better if enriched else u, *errors, sources))
        *columns, all_sources = map(np.array, zip(*rows, strict=True))
        return *columns, all_sources.swapaxes(0, 1)

    def _of_energy(self, problem: Any, rich: System, time: float, u: Array) -> tuple[Array, Array]:
        """``(T, species)`` what a rough diffusivity adds, and ``(species,)`` the geometry's floor.

        Each is an error in the energy μ, which changes e^(−μt) by μt times as much.
        """
        rough, floor = np.zeros((rich.space.shape[0], u.shape[1])), np.zeros(u.shape[1])
        for j, (a, blocks) in enumerate(zip(self.diffusivities, rich.energies, strict=True)):
            coefficients = rich.space.expand(u[:, j])
            growth = max(time > 0, time * rich.space.forms(blocks, u[:, j]).sum())
            floor[j] = ROUNDING + growth * rich.problem.solution_floor(coefficients)
            if not np.isscalar(a):
                operator = a.on(problem, rich.problem, rtol=self.request.tolerance)
                rough[:, j] = growth * solution_of_operator(operator, coefficients, 0)[0]
        return rough, floor + self.step_rtol / 10
