"""The eigenvalues and eigenfunctions of a surface, and what can be done with them."""

from __future__ import annotations

import operator
import warnings
from collections.abc import Callable, Iterator
from functools import cached_property, partial
from typing import Any, overload

import numpy as np
from numpy.typing import ArrayLike

from csplines.core.discretization import Discretization
from csplines.data.field import Field, with_gaps
from csplines.errors import AccuracyWarning, InputError, check_choice
from csplines.numerics.arrays import Array, as_real
from csplines.results.functions import Result, SurfaceFunction, html_table


class Modes(Result):
    """The first k eigenpairs. ``modes[i]`` is a function, normalized in L²(M), and a slice or a
    list of numbers selects some of the modes.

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
    def __getitem__(self, index: slice | list[int] | Array) -> Modes: ...
    def __getitem__(self, index: Any) -> SurfaceFunction | Modes:
        if isinstance(index, slice) or np.ndim(index):
            chosen = np.arange(len(self))[list(index) if isinstance(index, tuple) else index]
            return self.with_unknowns(self.unknowns[:, chosen], chosen)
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
        values = self.discretization.at_vertices(self._unknowns)
        values[self.surface.vertex_areas == 0] = np.nan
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
        comes back exactly. NaN or a mask marks a missing value, and the fit is to the rest. If
        nothing is missing but the vertices are too few to tell the modes apart, the fit is to the
        data's linear interpolant.

        Args:
            data: a function of points, a function object, or values at ``surface.vertices``.
                Values ``(V, n)``, such as a time series, give ``(k, n)``.
            coordinates: ``"sphere"`` if ``data`` takes points of the parameter sphere.

        Raises:
            InputError: if too little of the data is left to determine the coefficients.
        """
        if callable(data) or not as_real("data", data).ndim:
            return self._integrals(Field("data", data, self.surface, coordinates))
        values = with_gaps("data", data, self.surface)
        columns, samples = values.reshape(len(values), -1), np.nan_to_num(self.at_vertices())
        groups: dict[bytes, list[int]] = {}  # columns with the same gaps share a fit
        for number, gaps in enumerate(np.isnan(columns).T):
            groups.setdefault(np.packbits(gaps).tobytes(), []).append(number)
        weights = np.empty((len(self), columns.shape[1]))
        for group in groups.values():
            weights[:, group] = self._fit(samples, columns[:, group])
        return weights.reshape(len(self), *values.shape[1:])

    def _integrals(self, field: Field) -> Array:
        problem = self.discretization
        rtol = 1e-3 if problem.follows_vertices or np.ndim(field.data) else 1e-8
        load = problem.load(field.resolved(problem, rtol).at(problem))
        return self.space.reduce(load) @ self.unknowns

    def _fit(self, samples: Array, columns: Array) -> Array:
        """Weighted least squares, for ``(V, n)`` columns that have the same gaps."""
        known = ~np.isnan(columns[:, 0])
        weighted = samples.T * (self.surface.vertex_areas * known)
        gram = weighted @ samples
        least = np.linalg.eigvalsh(gram).min(initial=1)
        if known.all() and least <= 0.1:
            fields = (Field("data", column, self.surface) for column in columns.T)
            return np.column_stack([self._integrals(field) for field in fields])
        if least < 1e-4:
            message = (
                f"With {np.sum(~known):,} of {np.count_nonzero(self.surface.vertex_areas):,} "
                f"values masked or not finite, too little is left to determine {len(self)} modes: "
                f"some sum of them has only {max(least, 0):.0e} of its square where there are "
                "data. Use fewer modes, as in modes[:k], or those of surface.restrict(mask)."
            )
            if least < 1e-10:
                raise InputError(message)
            warnings.warn(message, AccuracyWarning, stacklevel=3)
        targets = np.nan_to_num(columns)
        weights = np.linalg.solve(gram, weighted @ targets)
        # The normal equations square the condition number; one more step undoes that.
        return weights + np.linalg.solve(gram, weighted @ (targets - samples @ weights))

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
        ``exp(-time * values.max())`` of the data in L²(M), so a short time needs many modes.
        """
        duration = as_real("time", time)
        if duration.ndim or not 0 <= duration < np.inf:
            raise InputError(f"time must be one finite number, zero or above, not {time!r}.")
        field = Field("data", data, self.surface, coordinates)
        weights = self.project(field.data, coordinates=coordinates)
        if np.ndim(field.data):  # conserve the heat exactly, which a fit does only nearly
            steady = np.nan_to_num(self[self.values == 0].at_vertices())
            weights[self.values == 0] = self.surface.vertex_areas * field.data @ steady
        return self.reconstruct(np.exp(-duration * self.values) * weights)

    def shape_dna(self, normalize: str = "area") -> Array:
        """The nonzero eigenvalues at unit ``"area"`` or ``"volume"``, ascending: a signature."""
        check_choice("normalize", normalize, "area", "volume")
        size = self.surface.area if normalize == "area" else self.surface.volume ** (2 / 3)
        return np.sort(self.values[self.values > 0]) * size


def _signs(values: Array, areas: Array) -> Array:
    if not areas.all():
        values, areas = values[areas > 0], areas[areas > 0]
    skewness = np.einsum("v,vk,vk,vk->k", areas, values, values, values) * np.sqrt(areas.sum())
    signs = np.sign(skewness)
    unclear = np.flatnonzero(np.abs(skewness) < 2e-3)
    sizes = np.abs(values[:, unclear])
    signs[unclear] = np.sign(values[(sizes > 0.618 * sizes.max(axis=0)).argmax(axis=0), unclear])
    return np.where(signs < 0, -1.0, 1.0)  # a mode may vanish at every vertex
