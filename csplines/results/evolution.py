"""A solution at a list of times."""

from functools import partial
from typing import Any

from csplines.errors import check_integer
from csplines.numerics.arrays import Array
from csplines.results.functions import EstimatedFunction, outlet


class Evolution(list):
    """The result of :func:`evolve`: a list of the functions at its ``times``, all in one ``space``.

    Each has its own ``error_estimate``. For several species, ``run[i]`` is a tuple of functions.
    """

    def __init__(self, problem: Any, times: Array, states: Any, several: bool, errors: Any) -> None:
        self.surface, self.space, self.times = problem.surface, problem.space, times
        self._errors, self._several = errors, several
        for i, state in enumerate(states):
            parts = enumerate(map(self.space.expand, state.T))
            frame = [EstimatedFunction(problem, c, partial(self._error, i, j)) for j, c in parts]
            self.append(tuple(frame) if several else frame[0])

    def __repr__(self) -> str:
        return f"Evolution({len(self)} times on {self.surface!r}, {self.space.dim:,} unknowns)"

    def _error(self, index: int, species: int) -> float:
        return self._errors()[index, species]

    @property
    def error_estimate(self) -> float:
        """The largest estimated relative error in L²(M), from space and time together."""
        return self._errors().max()

    def animate(self, species: int = 0, **options: Any) -> Any:
        """A film of one species; see :func:`csplines.plotting.animate`, and its ``save``."""
        films = list(zip(*self, strict=True)) if self._several else [self]
        options.setdefault("labels", [f"t = {time:.4g}" for time in self.times])
        check_integer("species", species, 0, len(films) - 1)
        return outlet("animate")(films[species], **options)
