"""What all surfaces share, and the checks of step 1 of the paper's Algorithm 1."""

from __future__ import annotations

from abc import ABC, abstractmethod
from dataclasses import dataclass
from typing import TYPE_CHECKING, Self

import numpy as np
from numpy.typing import ArrayLike

from csplines.errors import InputError, check_positive
from csplines.numerics.arrays import Array

if TYPE_CHECKING:
    from csplines.core.discretization import Discretization


@dataclass(frozen=True, repr=False)
class Diagnostics:
    """Whether a conformal factor can be trusted, and how hard it is to resolve.

    Attributes:
        area: the surface's area.
        area_defect: relative difference between ∫ w and the area, computed another way.
        hersch_residual: max |∫ xᵢ w| / area, on the sphere that the solvers work on.
        oscillation: osc λ = ½ ln(max w / min w) there. Above about 1, grade the triangulation.
        distortion: σ₁/σ₂ − 1 of the map, zero if conformal: the largest value on a smooth
            surface, and the mean over the area of a mesh.
        max_distortion: its largest value.
        folds: the number of mesh triangles that the map turns over.
    """

    area: float
    area_defect: float
    hersch_residual: float
    oscillation: float
    distortion: float = 0.0
    max_distortion: float = 0.0
    folds: int = 0

    def __repr__(self) -> str:
        return (
            f"Diagnostics(area={self.area:.10g}, area_defect={self.area_defect:.1e}, "
            f"hersch_residual={self.hersch_residual:.1e}, oscillation={self.oscillation:.3g}, "
            f"distortion={self.distortion:.1e}, folds={self.folds})"
        )


class Surface(ABC):
    """A surface in one piece. Unless it is a mesh, it is closed and of genus zero.

    Attributes:
        area: in the surface's own units.
        embedded: False for a prescribed metric, whose points are those of the sphere.
    """

    area: float
    name: str
    embedded = True
    is_sphere = True  # by its topology
    methods: tuple[str, ...] = ("spline",)

    def __repr__(self) -> str:
        return f"{self.name}(area={self.area:.6g})"

    @property
    @abstractmethod
    def vertices(self) -> Array:
        """``(V, 3)`` where per-vertex data lives: a mesh's own vertices, else a fine sample."""

    @property
    @abstractmethod
    def faces(self) -> Array:
        """``(F, 3)`` triangles between the :attr:`vertices`."""

    @property
    @abstractmethod
    def vertex_areas(self) -> Array:
        """``(V,)`` each vertex's share of the area."""

    @property
    @abstractmethod
    def volume(self) -> float:
        """The volume enclosed; InputError if the surface encloses none."""

    @property
    def uncertainty(self) -> float:
        """The relative error that the surface's description leaves in any result."""
        return 0.0

    @abstractmethod
    def discretize(self, space: object) -> Discretization:
        """Join the surface to a space; InputError if the two do not fit."""

    @abstractmethod
    def factor(self, x: ArrayLike) -> Array:
        """The conformal factor w = e^(2λ) at points ``(..., 3)`` of the sphere."""

    @abstractmethod
    def centered_factor(self, y: Array) -> Array:
        """w on the Hersch-centred sphere, which the solvers triangulate."""

    @abstractmethod
    def embed(self, x: ArrayLike) -> Array:
        """Φ: the points of the surface that belong to points ``(..., 3)`` of the sphere."""

    @abstractmethod
    def to_sphere(self, points: ArrayLike) -> Array:
        """Φ⁻¹: the points of the sphere that belong to points ``(..., 3)`` of the surface."""

    @abstractmethod
    def diagnostics(self) -> Diagnostics:
        """Step 1's checks of the factor."""

    @abstractmethod
    def _scaled(self, scale: float) -> Self:
        """A copy with all lengths multiplied by ``scale``."""

    def normalized(self, area: float | None = None, *, volume: float | None = None) -> Self:
        """A copy scaled to the given area or volume; the default is the unit sphere's area."""
        if volume is None:
            wanted = 4 * np.pi if area is None else check_positive("area", area)
            return self._scaled(float(np.sqrt(wanted / self.area)))
        if area is not None:
            raise InputError("Give area or volume, not both.")
        return self._scaled(float(np.cbrt(check_positive("volume", volume) / self.volume)))

    def _check_on_surface(self, points: Array, distances: Array) -> None:
        if np.any(distances > 1e-4 * np.sqrt(self.area)):
            worst = distances.argmax()
            raise InputError(
                f"The point {points[worst]} is {distances[worst]:.3g} away from the surface. Pass "
                "points of the surface, such as surface.embed(x) for x on the unit sphere; a "
                "function takes points of the sphere through its on_sphere method."
            )


def check_surface(surface: object) -> Surface:
    """Return the argument if it is a surface."""
    if not isinstance(surface, Surface):
        raise InputError(
            f"surface must be a surface such as spheroid() or read_surface(path), not "
            f"{surface!r:.60}."
        )
    return surface
