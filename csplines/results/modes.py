"""The eigenvalues and eigenfunctions of a surface, and what can be done with them."""

from __future__ import annotations

import operator
from collections.abc import Callable, Iterator
from functools import cached_property, partial
from typing import Any, overload

import numpy as np
from numpy.typing import ArrayLike

from csplines.core.discretization import Discretization
from csplines.data.field import Field, vertex_data
from csplines.errors import InputError
from csplines.numerics.arrays import Array, as_real
from csplines.results.functions import Result, SurfaceFunction, html_table


class Modes(Result):
    """The first k eigenpairs. ``modes[i]`` is a function, normalized in L²(M).

    The sign of a mode u makes ∫u³ positive. Where a symmetry makes that vanish, it makes u
    positive at the first vertex where ``|u|`` is above 0.618 of its maximum. The members of a
    multiple eigenvalue are an arbitrary, but repeatable, orthonormal basis.

    Attributes:
        values: ``(k,)`` ascending from 0, in units of 1 / length².
    """

    def __init__(
        self,
        discretization: Discretization,
        values: Array,
        unknowns: Array,
        estimate: Callable[[], Array],
        *,
        signed: bool = False,
    ) -> None:
        super().__init__(discretization)
        self.values, self._unknowns, self._estimate = values, unknowns, estimate
        self._signed = signed

    def __len__(self) -> int:
        return len(self.values)

    def __iter__(self) -> Iterator[SurfaceFunction]:
        return (self[i] for i in range(len(self)))

    @overload
    def __getitem__(self, index: int) -> SurfaceFunction: ...
    @overload
    def __getitem__(self, index: slice) -> Modes: ...
    def __getitem__(self, index: int | slice) -> SurfaceFunction | Modes:
        if isinstance(index, slice):
            return self.with_unknowns(self.unknowns[:, index], index)
        if not -len(self) <= operator.index(index) < len(self):
            raise IndexError(f"There is no mode {index}: k = {len(self)} were computed, from 0.")
        return self._function(self.unknowns[:, index])

    def with_unknowns(self, unknowns: Array, index: slice | Array) -> Modes:
        """Other eigenvectors, for the eigenvalues ``values[index]``."""
        estimate = partial(self._estimates_of, index)
        return Modes(self.discretization, self.values[index], unknowns, estimate, signed=True)

    def _estimates_of(self, index: slice | Array) -> Array:
        return self.error_estimate[index]

    def _function(self, unknowns: Array) -> SurfaceFunction:
        return SurfaceFunction(self.discretization, self.space.expand(unknowns))

    def __repr__(self) -> str:
        return (
            f"Modes({len(self)} of {self.surface!r}, method={self.method!r}, "
            f"{self.space.dim:,} unknowns)"
        )

    def _repr_html_(self) -> str:
        digits = int(np.clip(2 - np.log10(self.error_estimate.max(initial=1e-16)), 3, 10))
        pairs = enumerate(zip(self.values, self.error_estimate, strict=True))
        rows = [(str(i), f"{value:.{digits}g}", f"{error:.0e}") for i, (value, error) in pairs]
        rows = rows if len(rows) <= 16 else [*rows[:10], ("…",) * 3, *rows[-3:]]
        return html_table(repr(self), ("index", "eigenvalue", "error estimate"), rows)

    @cached_property
    def error_estimate(self) -> Array:
        """``(k,)`` estimated relative errors. With your own space it costs a second solve."""
        return self._estimate()

    @property
    def unknowns(self) -> Array:
        """``(dim, k)`` the eigenvectors ĉ, with their signs fixed."""
        if not self._signed:
            self.at_vertices()
        return self._unknowns

    def at_vertices(self) -> Array:
        """``(V, k)`` values at ``surface.vertices``; NaN at a vertex that no face uses."""
        values = self._at_vertices(self.space.expand(self._unknowns))
        if not self._signed:
            signs = _signs(values, self.surface.vertex_areas)
            values *= signs
            self._unknowns, self._signed = self._unknowns * signs, True
        return values

    def point_data(self) -> dict[str, Array]:
        return {f"mode_{i}": values for i, values in enumerate(self.at_vertices().T)}

    def project(self, data: Any, *, coordinates: str = "surface") -> Array:
        """``(k,)`` the coefficients of the best fit of the modes to ``data``, in L²(M).

        Per-vertex data are fitted at the vertices, weighted by their areas, so a sum of modes
        comes back exactly. If the vertices are too few to tell the modes apart, the fit is to
        the data's linear interpolant.

        Args:
            data: a function of points, a function object, or values at ``surface.vertices``.
            coordinates: ``"sphere"`` if ``data`` takes points of the parameter sphere.
        """
        field = Field("data", data, self.surface, coordinates)
        if not callable(data):
            samples = np.nan_to_num(self.at_vertices())
            weighted = samples.T * self.surface.vertex_areas
            gram = weighted @ samples
            if np.linalg.eigvalsh(gram)[0] > 0.1:
                return np.linalg.solve(gram, weighted @ field.data)
        load = self.discretization.load(field.at(self.discretization))
        return self.space.reduce(load) @ self.unknowns

    def reconstruct(self, coefficients: ArrayLike) -> SurfaceFunction:
        """The sum of the first modes times ``coefficients``, of which there are at most k."""
        weights = as_real("coefficients", coefficients)
        if weights.ndim != 1 or len(weights) > len(self) or not np.isfinite(weights).all():
            raise InputError(
                f"coefficients must be a list of at most {len(self)} finite numbers, one a mode; "
                f"these have shape {weights.shape}."
            )
        return self._function(self.unknowns[:, : len(weights)] @ weights)

    def diffuse(self, data: Any, time: float, *, coordinates: str = "surface") -> SurfaceFunction:
        """Solve the heat equation from ``data`` up to ``time``, in units of length².

        Only the computed modes take part. What is left out is at most
        ``exp(-time * values[-1])`` of the data in L²(M), so a short time needs many modes.
        """
        duration = as_real("time", time)
        if duration.ndim or not 0 <= duration < np.inf:
            raise InputError(f"time must be one finite number, zero or above, not {time!r}.")
        weights = self.project(data, coordinates=coordinates)
        if not callable(data):  # conserve the heat exactly, which a fit does only nearly
            heat = self.surface.vertex_areas @ vertex_data("data", data, self.surface)
            weights[self.values == 0] = heat / np.sqrt(self.surface.area)
        return self.reconstruct(np.exp(-duration * self.values) * weights)

    def shape_dna(self) -> Array:
        """The nonzero eigenvalues at unit area: a signature of the shape, whatever its size."""
        return self.values[self.values > 0] * self.surface.area


def _signs(values: Array, areas: Array) -> Array:
    if not areas.all():
        values, areas = values[areas > 0], areas[areas > 0]
    skewness = np.einsum("v,vk,vk,vk->k", areas, values, values, values) * np.sqrt(areas.sum())
    signs = np.sign(skewness)
    unclear = np.flatnonzero(np.abs(skewness) < 2e-3)
    sizes = np.abs(values[:, unclear])
    signs[unclear] = np.sign(values[(sizes > 0.618 * sizes.max(axis=0)).argmax(axis=0), unclear])
    return signs
