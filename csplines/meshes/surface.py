"""A surface given as a triangle mesh: the paper's fourth instance, which it defers."""

import os
import warnings
from dataclasses import replace
from functools import cached_property
from typing import Any, Self

import numpy as np
from numpy.typing import ArrayLike
from scipy import sparse

from csplines.core.space import check_space
from csplines.core.surface import Diagnostics, Surface
from csplines.errors import InputError, RepairWarning
from csplines.meshes import CleanMesh, genus, read_clean_mesh
from csplines.meshes.components import Component
from csplines.meshes.conformal_map import ConformalMap, conformal_map
from csplines.meshes.discretization import FlatDiscretization, MappedDiscretization
from csplines.meshes.flat import FlatSpace
from csplines.meshes.objects import from_object
from csplines.meshes.polygons import RawMesh
from csplines.meshes.polyhedron import Polyhedron
from csplines.meshes.reading import repaired
from csplines.meshes.wording import counted, places
from csplines.numerics.arrays import Array, as_points, as_sphere_points, frozen, unit
from csplines.running import report

DEFAULT_EXCESS = 2e-3
MAX_MAP_FACES = 60_000  # the map of a mesh with more faces is not refined


class MeshSurface(Surface):
    """The polyhedron that a mesh describes. It may have holes and handles.

    Per-vertex data and results follow the order of ``vertices``, whatever the repairs. The map
    to the sphere, which only a mesh with neither has, is computed when it is first needed.

    Args:
        vertices: ``(V, 3)`` coordinates or, with no ``faces``, a pyvista, trimesh or LaPy mesh.
        faces: ``(F, 3)`` vertex numbers from 0, or polygons.
        component: for a mesh in several pieces, ``"largest"`` or a rank by area from 0.

    Attributes:
        repairs: a sentence for each kind of repair made; a :class:`RepairWarning` repeats them.

    Raises:
        InputError: for a non-manifold edge, a one-sided surface, several components,
            coordinates that are not finite, or more than 2,500,000 faces.
    """

    name = "MeshSurface"
    methods = ("spline", "fem")

    def __init__(self, vertices: Any, faces: Any = None, *, component: Component = None):
        raw = from_object(vertices) if faces is None else RawMesh(vertices, faces)
        self._adopt(repaired(raw, component))
        self._report_repairs()

    @classmethod
    def from_clean(cls, clean: CleanMesh) -> Self:
        """The surface of a repaired mesh."""
        surface = cls.__new__(cls)
        surface._adopt(clean)
        return surface

    def _adopt(self, clean: CleanMesh) -> None:
        self.clean, self.repairs, self.structure = clean, clean.repairs, clean.structure
        self._vertices = frozen(clean.input_vertices.copy())
        self.polyhedron = Polyhedron(clean.vertices, clean.faces)
        self.area = float(self.polyhedron.areas.sum())
        self.maps: list[ConformalMap] = []
        self.default_map: ConformalMap | None = None

    def _report_repairs(self) -> None:
        if self.repairs:
            warnings.warn(" ".join(self.repairs), RepairWarning, stacklevel=3)

    def __repr__(self) -> str:
        kept = f"{np.count_nonzero(self.vertex_areas):,} of " if self.clean.restricted else ""
        return f"MeshSurface({kept}{len(self.vertices):,} vertices, area={self.area:.6g})"

    def restrict(self, mask: ArrayLike, *, component: Component = None) -> Self:
        """The part made of the faces whose corners are all in the mask.

        It keeps :attr:`vertices` and their numbers. Its results are NaN outside, where data may
        hold anything. Where faces touch in a vertex only, the vertex is split.

        Args:
            mask: ``(V,)`` booleans.
            component: if the mask leaves several pieces, ``"largest"`` or a rank by area from 0.
        """
        part = self.from_clean(self.clean.restrict(mask, component))
        part._report_repairs()
        part.repairs = self.repairs + part.repairs
        part.clean = replace(part.clean, repairs=part.repairs)
        return part

    @property
    def vertices(self) -> Array:
        return self._vertices

    @cached_property
    def _averaging(self) -> sparse.csr_array:
        """From the input's vertices to the clean ones: merged ones average, split ones repeat."""
        index, used = self.clean.index, np.flatnonzero(self.clean.index >= 0)
        weights = 1 / np.bincount(index[used])[index[used]]
        shape = len(self.clean.vertices), len(index)
        return sparse.csr_array((weights, (index[used], used)), shape)[index[self.clean.origins]]

    @cached_property
    def faces(self) -> Array:
        return frozen(self.clean.origins[self.clean.faces])

    @cached_property
    def vertex_areas(self) -> Array:
        return frozen(self._averaging.T @ self.polyhedron.vertex_areas)

    def to_clean(self, vertex_values: Array) -> Array:
        """Values at the clean vertices, from values at :attr:`vertices`."""
        return self._averaging @ vertex_values

    @property
    def volume(self) -> float:
        corners = self.clean.vertices[self.clean.faces] - self.clean.vertices.mean(axis=0)
        volume = float(np.linalg.det(corners).sum() / 6)
        if len(self.holes) or volume < 1e-12 * self.area**1.5:
            cause = f"has {counted(len(self.holes), 'hole')}" if len(self.holes) else "is flat"
            raise InputError(f"The mesh {cause}, so it encloses no volume. Normalize by area.")
        return volume

    @cached_property
    def holes(self) -> Array:
        """The number of a vertex on the rim of each hole."""
        return frozen(self.clean.origins[genus.holes(self.polyhedron)])

    @cached_property
    def handles(self) -> Array:
        """The number of a vertex at each handle."""
        return frozen(self.clean.origins[genus.handles(self.polyhedron)])

    @property
    def is_sphere(self) -> bool:  # type: ignore[override]
        """Whether there is no hole and no handle, so that splines apply."""
        return genus.euler_characteristic(self.polyhedron) == 2

    def describe_topology(self) -> str:
        """The holes and handles in words, with their places."""
        kinds = ("hole", self.holes), ("handle", self.handles)
        return " and ".join(places(self.vertices, *kind) for kind in kinds if len(kind[1]))

    @cached_property
    def uncapped(self) -> Polyhedron:
        """The polyhedron, cut so that no angle is near 180°."""
        return self.polyhedron.without_caps()

    @property
    def sphere_map(self) -> ConformalMap:
        """The map behind :meth:`embed`, :meth:`factor` and :meth:`diagnostics`."""
        if self.default_map is None:
            self.default_map = self.conformal_map(DEFAULT_EXCESS)
        return self.default_map

    def conformal_map(self, excess: float) -> ConformalMap:
        """The coarsest map with no folds and at most this mean excess energy, or the best."""
        if not self.is_sphere:
            raise InputError(
                f"The mesh has {self.describe_topology()}, so it has no map to the sphere, which "
                "splines need. Use method='fem', or mend the mesh."
            )
        if not self.maps:
            report(stage="mapping to the sphere")
            self.maps.append(conformal_map(self.uncapped))
        for found in self.maps:  # the list grows as it is read
            if excess == np.inf or (found.mean_excess <= excess and not found.folded.any()):
                return found
            if found is self.maps[-1] and _worth_refining(self.maps):
                self.maps.append(found.improved())
        return min(self.maps, key=lambda found: found.mean_excess + 0.05 * found.folded.any())

    def discretize(self, space: object) -> FlatDiscretization | MappedDiscretization:
        if not isinstance(space, FlatSpace):
            space = check_space(space)
            return MappedDiscretization.resolving(self, space, self.sphere_map.usable())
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
        areas, points = found.mesh.areas, found.image.vertices
        distortion = found.excess + np.sqrt(found.excess * (found.excess + 2))
        return Diagnostics(
            area=self.area,
            area_defect=float(abs(areas @ np.sign(found.image_areas) / self.area - 1)),
            hersch_residual=float(abs(found.mesh.vertex_areas @ points).max()) / self.area,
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


def read_surface(path: str | os.PathLike[str], *, component: Component = None) -> MeshSurface:
    """Read and repair a mesh: OBJ, OFF, PLY, STL, VTK, GIfTI, FreeSurfer, MNI or a shape model.

    Args:
        path: the file.
        component: for a mesh in several pieces, ``"largest"`` or a rank by area from 0.

    Raises:
        InputError: if the file cannot be read, or holds no surface.
    """
    surface = MeshSurface.from_clean(read_clean_mesh(path, component=component))
    surface._report_repairs()
    return surface
