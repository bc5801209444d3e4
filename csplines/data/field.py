"""A function on a surface as the user gave it, checked once and then read at any sites."""

from typing import Any, NamedTuple

import numpy as np

from csplines.core.discretization import Discretization, Sites
from csplines.core.surface import Surface
from csplines.data.survey import Survey
from csplines.errors import InputError, check_choice
from csplines.numerics.arrays import Array, as_real, sample_scalars

MEAN_TOLERANCE = 1e-7  # of the mean of |f|; single-precision data just passes


class Field:
    """A number, a function of points, a function object, or values at ``surface.vertices``."""

    _calm = False

    def __init__(self, name: str, data: Any, surface: Surface, coordinates: str = "surface"):
        self.name, self.surface = name, surface
        self.coordinates = check_choice("coordinates", coordinates, "surface", "sphere")
        self.data: Any = data if callable(data) else as_real(name, data)
        if np.ndim(self.data):
            self.data = vertex_data(name, data, surface)
        elif not callable(data) and not np.isfinite(self.data):
            raise InputError(f"{name} is not finite: it is {data!r}.")
        self._smooth = not callable(data) and not np.ndim(self.data)  # known to need no survey

    def where(self, sites: Sites) -> Array:
        """The points that a user's function is called with."""
        return sites.points if self.coordinates == "surface" else sites.sphere_points

    def at_sites(self, sites: Sites) -> Array:
        if np.ndim(self.data):
            return sites.interpolate(self.data)
        if not callable(self.data):
            return np.full(sites.points.shape[:-1], self.data)
        if getattr(self.data, "surface", None) is self.surface:
            return sites.transfer(self.data)
        return sample_scalars(self.name, self.data, self.where(sites))

    def at(self, problem: Discretization) -> Array:
        """Values at the quadrature nodes."""
        if getattr(self.data, "discretization", None) is problem:
            return problem.quadrature.nodes.evaluate(self.data.coefficients)
        return self.at_sites(problem.quadrature)

    def resolved(self, problem: Discretization, rtol: float, reached: float = 0) -> "Resolved":
        """The field as the problem's rule must see it, to integrate its narrow parts rightly.

        A solution that has ``reached`` only a larger error so far needs less effort.
        """
        if own := getattr(self.data, "discretization", None):  # no finer than its triangles
            seen = 16 * own.triangle_areas.min() > problem.triangle_areas.min()
        else:
            seen = bool(np.ndim(self.data)) and problem.follows_vertices
        if seen or self._smooth:
            return Resolved(self)
        # If the space's own rule did well last time, one thorough look may settle the matter.
        survey = Survey(self.at_sites, problem, rtol / 100, 0 if self._calm else reached / 100)
        found = Resolved(self, *survey.projected(self.at(problem)), survey.exhausted)
        was_calm, self._calm = self._calm, not np.any(found.replaced)
        self._smooth = not len(survey.rough.cells) or (self._calm and (was_calm or not reached))
        return found


class Resolved(NamedTuple):
    """A field, with polynomials that stand in for it on the ``replaced (T,)`` triangles."""

    field: Field
    replaced: Any = False
    coefficients: Any = None
    squares: Array | float = 0.0  # ∫ (field − stand-in)² on each triangle
    error: float = 0.0  # of the integral
    exhausted: bool = False  # whether that can be made no smaller

    def at(self, problem: Discretization) -> Array:
        """Values that give the right load, at the nodes of any space on the same triangles."""
        values, nodes = self.field.at(problem), problem.quadrature.nodes
        if not np.any(self.replaced):
            return values
        inside = nodes.evaluate(self.replaced[:, None].astype(float)) > 0
        return np.where(inside, nodes.evaluate(self.coefficients), values)


class Source(Field):
    """The right-hand side of a Poisson problem. If constants have no energy, its mean must be
    zero or be removed.

    Attributes:
        shift: the constant that was last subtracted from it.
        reached: the error of the last solution for it.
    """

    reached = 0.1

    def __init__(
        self, surface: Surface, f: Any, coordinates: str, remove_mean: bool, rtol: float = 1e-8
    ) -> None:
        super().__init__("f", f, surface, coordinates)
        self.remove_mean, self.rtol, self.shift, self._checked = remove_mean, rtol, 0.0, remove_mean

    def in_given_space(self, problem: Discretization) -> Array:
        """f under the space's own rule, as in the paper; but resolved if it has level parts,
        which are the sign of a patch or a peak."""
        values = self.at(problem)
        if np.mean(np.diff(values.ravel()) == 0) > 0.2:
            values = self.resolved(problem, self.rtol, 1e-3).at(problem)
        return self.balanced(problem, values)

    def balanced(self, problem: Discretization, values: Array) -> Array:
        """Values at the nodes, with their mean checked or removed."""
        area = problem.areas.sum()
        mean, size = problem.integrate(values) / area, problem.integrate(np.abs(values)) / area
        if not self._checked and problem.kernel.size:
            if np.ndim(self.data):
                weights = self.surface.vertex_areas / self.surface.area
                self._check(weights @ self.data, weights @ np.abs(self.data))
            elif abs(mean) > MEAN_TOLERANCE * size:  # the fault may be the rule's and not f's
                survey = Survey(self.at_sites, problem, 1e-9)
                self._check(*np.divide([survey.integral, survey.size, survey.doubt], area))
        if not self.remove_mean:
            return values
        self.shift = mean
        return values - mean if np.ptp(values) > 1e-14 * size else np.zeros_like(values)

    def _check(self, mean: float, size: float, doubt: float = 0.0) -> None:
        if abs(mean) > MEAN_TOLERANCE * size + doubt:
            raise InputError(
                f"The mean of f over the surface is {mean:.6g}, not zero, so −Δu = f has no "
                "solution, as nothing flows out. Pass remove_mean=True to subtract the mean."
            )
        self._checked = True


def vertex_data(name: str, data: Any, surface: Surface) -> Array:
    """Check for one value at each vertex in use, with no gaps; the others may hold anything."""
    values = with_gaps(name, data, surface)
    if values.ndim > 1:
        raise InputError(f"{name} must have one value a vertex, not the shape {values.shape}.")
    if (gaps := np.flatnonzero(np.isnan(values))).size:
        raise InputError(
            f"{name} is masked or not finite at {gaps.size:,} vertices, first at vertex {gaps[0]}, "
            "and this call needs all its values. Fill these in, or cut them out with restrict."
        )
    return values


def with_gaps(name: str, data: Any, surface: Surface) -> Array:
    """Per-vertex data ``(V,)`` or ``(V, n)``, with NaN where missing and 0 at unused vertices."""
    values = as_real(name, data)
    if values.shape[:1] != (len(surface.vertices),) or values.ndim > 2:
        raise InputError(
            f"{name} must be a function of points, or one value for each of the surface's "
            f"{len(surface.vertices):,} vertices, not an array of shape {values.shape}."
        )
    values = np.where(surface.vertex_areas > 0, values.T, 0).T
    if (bad := np.argwhere(np.isinf(values))).size:
        raise InputError(
            f"{name} is not finite at {len(bad):,} vertices, first at vertex {bad[0, 0]}. Mark a "
            "missing value with NaN."
        )
    return values
