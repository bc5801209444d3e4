"""A surface given as a triangle mesh: the paper's fourth instance, which it defers."""

import os
import warnings
from dataclasses import replace
from functools import cached_property
from typing import Any, Self

import numpy as np
from numpy.typing import ArrayLike

from csplines.core.space import check_space
from csplines.core.surface import Diagnostics, Surface
from csplines.errors import InputError, RepairWarning
from csplines.meshes import CleanMesh, read_clean_mesh, repair
from csplines.meshes.conformal_map import ConformalMap, conformal_map
from csplines.meshes.discretization import (
    FlatDiscretization,
    MappedDiscretization,
    MeshDiscretization,
)
from csplines.meshes.flat import FlatSpace
from csplines.meshes.polyhedron import Polyhedron
from csplines.numerics.arrays import Array, as_points, as_sphere_points, frozen, unit

DEFAULT_EXCESS = 2e-3
MAX_MAP_FACES = 60_000  # the map of a mesh with more faces is not refined


class MeshSurface(Surface):
    """The polyhedron that a closed mesh of genus zero describes.

    Per-vertex data and results follow the order of ``vertices``, whatever the repairs. The map
    to the sphere is computed when it is first needed.

    Args:
        vertices: ``(V, 3)`` coordinates.
        faces: ``(F, 3)`` vertex numbers from 0, or polygons.
        component: for a mesh in several pieces, ``"largest"`` or a rank by area from 0.

    Attributes:
        repairs: a sentence for each kind of repair made; a :class:`RepairWarning` repeats them.

    Raises:
        InputError: for a hole, a handle, a non-manifold edge or vertex, several components,
            coordinates that are not finite, or more than 2,000,000 faces.
    """

    name = "MeshSurface"
    methods = ("spline", "fem")

    def __init__(self, vertices: ArrayLike, faces: Any, *, component: str | int | None = None):
        self._adopt(repair(vertices, faces, component=component))
        self._report_repairs()

    @classmethod
    def from_clean(cls, clean: CleanMesh) -> Self:
        """The surface of a repaired mesh."""
        surface = cls.__new__(cls)
        surface._adopt(clean)
        return surface

    def _adopt(self, clean: CleanMesh) -> None:
        self.clean, self.repairs = clean, clean.repairs
        self._vertices = frozen(clean.input_vertices.copy())
        self.polyhedron = Polyhedron(clean.vertices, clean.faces)
        self.area = float(self.polyhedron.areas.sum())
        self._maps: list[ConformalMap] = []
        self.default_map: ConformalMap | None = None

    def _report_repairs(self) -> None:
        if self.repairs:
            warnings.warn(" ".join(self.repairs), RepairWarning, stacklevel=3)

    def __repr__(self) -> str:
        return f"MeshSurface({len(self.vertices):,} vertices, area={self.area:.6g})"

    @property
    def vertices(self) -> Array:
        return self._vertices

    @cached_property
    def _copies(self) -> Array:
        """How many input vertices each clean vertex stands for."""
        return np.bincount(self.clean.index[self.clean.index >= 0])

    @cached_property
    def faces(self) -> Array:
        numbers, first = np.unique(self.clean.index, return_index=True)
        return frozen(first[numbers >= 0][self.clean.faces])

    @cached_property
    def vertex_areas(self) -> Array:
        return frozen(np.append(self.polyhedron.vertex_areas / self._copies, 0)[self.clean.index])

    def to_clean(self, vertex_values: Array) -> Array:
        """Values at the clean vertices; the copies of a merged vertex are averaged."""
        used = self.clean.index >= 0
        return np.bincount(self.clean.index[used], vertex_values[used]) / self._copies

    @property
    def sphere_map(self) -> ConformalMap:
        """The map behind :meth:`embed`, :meth:`factor` and :meth:`diagnostics`."""
        if self.default_map is None:
            self.default_map = self.conformal_map(DEFAULT_EXCESS)
        return self.default_map

    def conformal_map(self, excess: float) -> ConformalMap:
        """The coarsest map with no folds and at most this mean excess energy, or the best."""
        if not self._maps:
            self._maps.append(conformal_map(self.polyhedron))
        for found in self._maps:  # the list grows as it is read
            if excess == np.inf or (found.mean_excess <= excess and not found.folded.any()):
                return found
            if found is self._maps[-1] and _worth_refining(self._maps):
                self._maps.append(found.improved())
        return min(self._maps, key=lambda found: found.mean_excess + 0.05 * found.folded.any())

    def discretize(self, space: object) -> MeshDiscretization:
        if not isinstance(space, FlatSpace):
            return MappedDiscretization.resolving(
                self, check_space(space), self.sphere_map.usable()
            )
        if not space.mesh.refines(self.polyhedron):
            raise InputError("This finite element space belongs to another mesh. Leave space out.")
        return FlatDiscretization(self, space)

    def locate(self, points: Array, mesh: Polyhedron) -> tuple[Array, Array]:
        """Faces and barycentric coordinates of ``(n, 3)`` points in a refinement of the mesh."""
        faces, coordinates, distances = mesh.locate(points)
        self._check_on_surface(points, distances)
        return faces, coordinates

    def factor(self, x: ArrayLike) -> Array:
        x, found = as_sphere_points(x), self.sphere_map
        faces, weights = found.image.locate(x.reshape(-1, 3))
        volumes = np.abs(np.linalg.det(found.image.corners[faces]))
        factor = 2 * found.mesh.areas[faces] / (volumes * weights.sum(axis=1) ** 3)
        return factor.reshape(x.shape[:-1])

    def centered_factor(self, y: Array) -> Array:
        return self.sphere_map.smoothed_factor(y)

    def embed(self, x: ArrayLike) -> Array:
        x, found = as_sphere_points(x), self.sphere_map
        faces, weights = found.image.locate(x.reshape(-1, 3))
        return found.mesh.points(faces, weights / weights.sum(axis=1)[:, None]).reshape(x.shape)

    def to_sphere(self, points: ArrayLike) -> Array:
        points, found = as_points(points), self.sphere_map
        faces, weights = self.locate(points.reshape(-1, 3), found.mesh)
        flat = np.einsum("nm,nmi->ni", weights, found.image.corners[faces])
        return unit(flat).reshape(points.shape)

    def diagnostics(self) -> Diagnostics:
        found = self.sphere_map
        areas = found.mesh.areas
        distortion = found.excess + np.sqrt(found.excess * (found.excess + 2))
        return Diagnostics(
            area=self.area,
            area_defect=float(abs(areas @ np.sign(found.image_areas) / self.area - 1)),
            hersch_residual=float(abs(found.mesh.vertex_areas @ found.image.vertices).max())
            / self.area,
            oscillation=found.oscillation,
            distortion=float(areas @ distortion / self.area),
            max_distortion=float(distortion.max()),
            folds=int(found.folded.sum()),
        )

    def _scaled(self, scale: float) -> Self:
        vertices, given = self.clean.vertices * scale, self.vertices * scale
        return self.from_clean(replace(self.clean, vertices=vertices, input_vertices=given))


def _worth_refining(maps: list[ConformalMap]) -> bool:
    improving = len(maps) < 3 or maps[-1].mean_excess < 0.9 * maps[-3].mean_excess
    folding = len(maps) > 1 and maps[-1].folded.sum() > 10 + 2 * maps[-2].folded.sum()
    return improving and not folding and len(maps[-1].mesh.faces) < MAX_MAP_FACES


def read_surface(
    path: str | os.PathLike[str], *, component: str | int | None = None
) -> MeshSurface:
    """Read and repair a mesh: OBJ, OFF, PLY, STL, VTK, VTP, GIfTI or FreeSurfer.

    Args:
        path: the file.
        component: for a mesh in several pieces, ``"largest"`` or a rank by area from 0.

    Raises:
        InputError: if the file cannot be read, or holds no closed surface of genus zero.
    """
    surface = MeshSurface.from_clean(read_clean_mesh(path, component=component))
    surface._report_repairs()
    return surface
