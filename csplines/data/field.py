"""A function on a surface as the user gave it, checked once and then read at any sites."""

from functools import singledispatch
from typing import Any

import numpy as np

from csplines.core.discretization import Discretization, Sites
from csplines.core.surface import Surface
from csplines.errors import InputError, check_choice
from csplines.numerics.arrays import Array, as_real, sample_scalars

MEAN_TOLERANCE = 1e-7  # of the mean of |f|; single-precision data just passes


class Field:
    """A function of points, a function object, or values at ``surface.vertices``."""

    def __init__(self, name: str, data: Any, surface: Surface, coordinates: str = "surface"):
        self.name, self.surface = name, surface
        self.coordinates = check_choice("coordinates", coordinates, "surface", "sphere")
        self.data: Any = data if callable(data) else vertex_data(name, data, surface)

    def where(self, sites: Sites) -> Array:
        """The points that a user's function is called with."""
        return sites.points if self.coordinates == "surface" else sites.sphere_points

    def at_sites(self, sites: Sites) -> Array:
        if not callable(self.data):
            return sites.interpolate(self.data)
        if getattr(self.data, "surface", None) is self.surface:
            return sites.transfer(self.data)
        return sample_scalars(self.name, self.data, self.where(sites))

    def at(self, problem: Discretization) -> Array:
        """Values at the quadrature nodes."""
        if getattr(self.data, "discretization", None) is problem:
            return problem.quadrature.nodes.evaluate(self.data.coefficients)
        return self.at_sites(problem.quadrature)


class Source(Field):
    """The right-hand side of a Poisson problem, whose mean must be zero or be removed.

    Attributes:
        shift: the constant that was last subtracted from it.
    """

    def __init__(self, surface: Surface, f: Any, coordinates: str, remove_mean: bool) -> None:
        if not callable(f) and (number := as_real("f", f)).ndim == 0:
            f = np.full(len(surface.vertices), number)
        super().__init__("f", f, surface, coordinates)
        self.remove_mean, self.shift, self._checked = remove_mean, 0.0, remove_mean
        if not callable(f) and not remove_mean:
            weights = surface.vertex_areas / surface.area
            self._check(weights @ self.data, weights @ np.abs(self.data))

    def at(self, problem: Discretization) -> Array:
        values, area = super().at(problem), problem.areas.sum()
        mean, size = problem.integrate(values) / area, problem.integrate(np.abs(values)) / area
        if not self._checked and abs(mean) > MEAN_TOLERANCE * size:
            self._check(*accurate_mean(self.surface, self))  # the fault may be the rule's
        if not self.remove_mean:
            return values
        self.shift = mean
        return values - mean if np.ptp(values) > 1e-14 * size else np.zeros_like(values)

    def _check(self, mean: float, size: float, doubt: float = 0.0) -> None:
        if abs(mean) > MEAN_TOLERANCE * size + doubt:
            raise InputError(
                f"The mean of f over the surface is {mean:.6g}, not zero, so −Δu = f has no "
                "solution on a closed surface. Pass remove_mean=True to solve for f minus its mean."
            )
        self._checked = True


@singledispatch
def accurate_mean(surface: Surface, field: Field) -> tuple[float, float, float]:
    """The mean of f, that of |f|, and how far the first may be off, whatever the space."""
    raise NotImplementedError(f"{surface!r} has no rule of its own")


def vertex_data(name: str, data: Any, surface: Surface) -> Array:
    """Check for one finite value at each vertex in use; unused vertices may hold anything."""
    values = as_real(name, data)
    if values.shape != (len(surface.vertices),):
        raise InputError(
            f"{name} must be a function of points, or one value for each of the surface's "
            f"{len(surface.vertices):,} vertices, not an array of shape {values.shape}."
        )
    values = np.where(surface.vertex_areas > 0, values, 0)
    bad = np.flatnonzero(~np.isfinite(values))
    if bad.size:
        raise InputError(
            f"{name} is not finite at {bad.size} vertices, first at vertex {bad[0]}. Fill these in."
        )
    return values
