"""A solution at a list of times."""

from collections.abc import Callable
from functools import partial
from typing import Any

import numpy as np

from csplines.errors import check_integer
from csplines.numerics.arrays import Array
from csplines.results.functions import EstimatedFunction, outlet


class Evolution(list):
    """The result of :func:`evolve`: a list of the functions at its ``times``, all in one ``space``.

    Each has its own ``error_estimate``. For several species, ``run[i]`` is a tuple of functions.
    """

    def __init__(self, problem: Any, times: Array, states: Any, several: bool, errors: Callable):
        self.surface, self.space, self.times = problem.surface, problem.space, times
        self._errors, self._several, self._species = errors, several, range(states[0].shape[1])
        for i, state in enumerate(map(self.space.expand, states)):
            frame = [
                EstimatedFunction(problem, state[..., j], partial(self._error, i, j))
                for j in self._species
            ]
            self.append(tuple(frame) if several else frame[0])

    def __repr__(self) -> str:
        return f"Evolution({len(self)} times on {self.surface!r}, {self.space.dim:,} unknowns)"

    def _error(self, index: int, species: int) -> float:
        return self._errors()[index, species]

    @property
    def error_estimate(self) -> float:
        """The largest estimated relative error in L²(M), from space and time together."""
        return np.max(self._errors())

    def animate(self, species: int = 0, **options: Any) -> Any:
        """A film of one species; see :func:`csplines.plotting.animate`, and its ``save``."""
        species = check_integer("species", species, 0, self._species[-1])
        options.setdefault("labels", [f"t = {time:.4g}" for time in self.times])
        return outlet("animate")([u[species] if self._several else u for u in self], **options)
