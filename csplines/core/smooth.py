"""Surfaces whose conformal factor is known everywhere (the paper's Section 4.1)."""

import copy
from abc import abstractmethod
from functools import cached_property
from typing import Self

import numpy as np
from numpy.typing import ArrayLike
from scipy.spatial import KDTree

from csplines.core.conformal import SmoothDiscretization
from csplines.core.mobius import Mobius, hersch_centering
from csplines.core.quadrature import adaptive_rule, first_look, projected_rule
from csplines.core.space import check_space
from csplines.core.surface import Diagnostics, Surface
from csplines.core.triangulation import SphericalTriangulation, icosphere, spherical_areas
from csplines.errors import InputError
from csplines.numerics import arrays
from csplines.numerics.arrays import Array, as_points, as_sphere_points, norm, tangent_frame
from csplines.numerics.differences import derivative, descend


class SmoothSurface(Surface):
    """A surface with a factor and a map that can be evaluated anywhere.

    Public methods use the sphere that the surface was given on, with points x. The solvers use
    its Hersch-centred copy, with points y, where x = ``mobius(y)``. The two are the same sphere
    unless a given λ or Φ is off centre, or the surface is ``distorted`` (see ``charts``).
    """

    distorted = False
    mobius = Mobius()
    gentle = False  # whether the factor is known to have no fine feature
    _with_metric: type[SmoothDiscretization]  # for a surface that can be distorted
    _scale = 1.0
    _distortion = 0.0
    _area_error = 0.0

    @abstractmethod
    def _factor(self, x: Array) -> Array: ...

    def _embed(self, x: Array) -> Array:
        return x

    def _measure(self, center: bool, rtol: float = 1e-13) -> None:
        """Find the area and the centring, for a factor with no known symmetry."""
        rule = adaptive_rule(self._factor, rtol)
        self.area = float(rule.masses.sum())
        self._area_error = rule.error / self.area
        if center:
            self.mobius = hersch_centering(rule.points, rule.masses, 1e-13)
        undivided = rule.weights.size == first_look()[2].weights.size
        self.gentle = undivided and rtol < 1e-12 and self.mobius.shrink > 0.6

    @property
    def uncertainty(self) -> float:
        return self._distortion + self._area_error / 10 + 1e-16 / self.mobius.shrink

    @property
    def volume(self) -> float:
        if not self.embedded:
            raise InputError("A prescribed metric encloses no volume. Normalize by area.")
        y, weights, *_ = adaptive_rule(self.centered_factor)
        points, sides = self.centered_embed(y), self.differential(y, tangent_frame(y))
        return float(abs(weights @ np.linalg.det(np.stack([points - points[0], *sides], 1)))) / 3

    @property
    def conformal(self) -> "SmoothSurface":
        """The same surface in the paper's form, where the solvers' chart is conformal."""
        return self

    def discretize(self, space: object) -> SmoothDiscretization:
        kind = self._with_metric if self.distorted else SmoothDiscretization
        return kind(self, check_space(space))

    def factor(self, x: ArrayLike) -> Array:
        return self.conformal._scale**2 * self.conformal._factor(as_sphere_points(x))

    def embed(self, x: ArrayLike) -> Array:
        return self.conformal._scaled_embed(as_sphere_points(x))

    def _centered_factor(self, y: Array, x: Array) -> Array:
        factor = self._scale**2 * self._factor(x)
        return factor * self.mobius.stretch(y) ** 2 if self.mobius else factor

    def _scaled_embed(self, x: Array) -> Array:
        return self._embed(x) * (self._scale if self.embedded else 1)

    def centered_factor(self, y: Array) -> Array:
        return self._centered_factor(y, self.mobius(y))

    def centered_embed(self, y: Array) -> Array:
        """Φ on the centred sphere."""
        return self._scaled_embed(self.mobius(y))

    def centered_both(self, y: Array) -> tuple[Array, Array]:
        """w and Φ on the centred sphere, for less than the price of each."""
        x = self.mobius(y)
        return self._centered_factor(y, x), self._scaled_embed(x)

    def differential(self, y: Array, directions: Array) -> Array:
        """The derivative of :meth:`centered_embed` along unit tangents."""
        if not self.embedded:
            return self.mobius.differential(y, directions)
        return derivative(self.centered_embed, y, directions)

    def to_sphere(self, points: ArrayLike) -> Array:
        return self.mobius(self.to_centered(points))

    def to_centered(self, points: ArrayLike) -> Array:
        """The inverse of :meth:`centered_embed`, by Gauss-Newton from the nearest sample."""
        if not self.embedded:
            return self.mobius.inverse(as_sphere_points(points))
        points = as_points(points)
        targets = points.reshape(-1, 3)
        found, distances = np.zeros_like(targets), np.full(len(targets), np.inf)
        open_ = np.arange(len(targets))
        # Where two sheets lie close, the nearest sample may be on the wrong one.
        for rank in (1, 2, 3, 4, 6, 9, 14):
            start = self._tree.query(targets[open_], k=[rank])[1][:, 0]
            y = descend(self.centered_embed, self.sampling.vertices[start], targets[open_])
            misses = norm(self.centered_embed(y) - targets[open_])
            better = misses < distances[open_]
            found[open_[better]], distances[open_[better]] = y[better], misses[better]
            open_ = open_[distances[open_] > 1e-6 * np.sqrt(self.area)]
            if not open_.size:
                break
        self._check_on_surface(targets, distances)
        return found.reshape(points.shape)

    @cached_property
    def cloud(self) -> arrays.Cloud:
        """Where on the centred sphere the area is."""
        rule = adaptive_rule(self.centered_factor, 1e-3)
        return arrays.Cloud.resampled(rule.points, rule.masses, rule.values)

    @cached_property
    def _tree(self) -> KDTree:
        return KDTree(self.vertices)

    @cached_property
    def sampling(self) -> SphericalTriangulation:
        """The triangulation of the centred sphere that :attr:`vertices` come from."""
        triangulation = icosphere(5)
        for _ in range(80):
            stretch = np.sqrt(self.centered_factor(triangulation.vertices))
            lengths = triangulation.diameters * stretch[triangulation.faces].max(axis=1)
            long = lengths > 0.017 * np.sqrt(self.area)
            if not long.any() or len(long) > 200_000:
                break
            triangulation = triangulation.refine(long)
        return triangulation

    @cached_property
    def vertices(self) -> Array:  # type: ignore[override]
        return arrays.frozen(self.centered_embed(self.sampling.vertices))

    @property
    def faces(self) -> Array:
        return self.sampling.faces

    @cached_property
    def vertex_areas(self) -> Array:  # type: ignore[override]
        round_areas = np.repeat(spherical_areas(self.sampling.corners), 3)
        areas = np.bincount(self.faces.ravel(), round_areas)
        areas *= self.centered_factor(self.sampling.vertices)
        return arrays.frozen(areas * self.area / areas.sum())

    def diagnostics(self, triangulation: SphericalTriangulation | None = None) -> Diagnostics:
        """Step 1's checks, with an adaptive rule or the order-12 rule of a triangulation."""
        if triangulation is None:
            points, weights, factor, _ = adaptive_rule(self.centered_factor)
        else:
            points, weights, _ = projected_rule(triangulation.corners, 12)
            points, weights = points.reshape(-1, 3), weights.ravel()
            factor = self.centered_factor(points)
        masses = weights * factor
        extremes = np.r_[factor.min(), factor.max(), self.centered_factor(icosphere(2).vertices)]
        return Diagnostics(
            area=self.area,
            area_defect=float(abs(masses.sum() / self.area - 1)),
            hersch_residual=max(float(abs(np.sum(masses * x))) for x in points.T) / self.area,
            oscillation=float(np.log(extremes.max() / extremes.min()) / 2),
            distortion=self._distortion,
            max_distortion=self._distortion,
        )

    def _scaled(self, scale: float) -> Self:
        scaled = copy.copy(self)
        scaled._scale, scaled.area = self._scale * scale, self.area * scale**2
        for stale in ("vertices", "vertex_areas", "_tree"):
            vars(scaled).pop(stale, None)
        return scaled
