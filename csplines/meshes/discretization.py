"""The two ways to solve on a mesh: splines through its conformal map, and flat finite elements."""

from __future__ import annotations

from functools import cached_property
from typing import TYPE_CHECKING, Any, Self

import numpy as np

from csplines.core import bernstein
from csplines.core.algorithm import GalerkinSolution, eigenpairs, poisson
from csplines.core.conformal import sphere_gradient
from csplines.core.discretization import Discretization, Sites
from csplines.core.nodes import RegularNodes, ScatteredNodes
from csplines.core.quadrature import conical_rule
from csplines.core.space import SplineSpace
from csplines.core.triangulation import SphericalTriangulation
from csplines.errors import InputError
from csplines.meshes.conformal_map import ConformalMap
from csplines.meshes.flat import FlatSpace
from csplines.meshes.polyhedron import Polyhedron
from csplines.numerics.arrays import Array, chunks, dot, norm, unit
from csplines.numerics.linalg import rayleigh_ritz

if TYPE_CHECKING:
    from csplines.meshes.surface import MeshSurface

MAX_QUADRATURE_FACES = 3_000_000
RULE_ERROR = 0.004  # times (μh²)²: the error of the rule for the mass, on faces of diameter h
SPACING = 1.5  # the longest side of a face, in distances between domain points


class MeshSites(Sites):
    """Sites with barycentric ``coordinates (..., 3)`` in the ``faces (...)`` of a polyhedron."""

    surface: MeshSurface

    def __init__(self, surface: MeshSurface, mesh: Polyhedron, faces: Array, coordinates: Array):
        self.surface, self.mesh, self.faces, self.coordinates = surface, mesh, faces, coordinates

    def _blend(self, vertex_values: Array) -> Array:
        """Linear interpolation of ``(V, m)`` values."""
        corners = vertex_values[self.mesh.faces[self.faces]]
        return np.einsum("...m,...mi->...i", self.coordinates, corners)

    @cached_property
    def points(self) -> Array:
        return self._blend(self.mesh.vertices)

    @property
    def sphere_points(self) -> Array:
        return self.surface.to_sphere(self.points)

    def interpolate(self, vertex_values: Array) -> Array:
        refined = self.mesh.prolongation @ self.surface.to_clean(vertex_values)
        return self._blend(refined[:, None])[..., 0]

    def gradient_misfit(self, coefficients: Array, exact: Array, coordinates: str) -> Array:
        if coordinates != "surface":
            raise InputError("On a mesh, give the gradient on the surface, not on the sphere.")
        gradients = self.mesh.gradients
        normals = unit(np.cross(gradients[:, 0], gradients[:, 1]))[self.faces]
        misfit = self.gradient(coefficients) - exact + dot(exact, normals)[..., None] * normals
        return dot(misfit, misfit)


class FlatSites(MeshSites):
    def gradient(self, coefficients: Array) -> Array:
        return self.nodes.evaluate(bernstein.derivatives(coefficients).mT @ self.mesh.gradients)


class MappedSites(MeshSites):
    """Sites whose images ``y`` on the sphere are placed in the triangles of a spline space."""

    def __init__(self, problem: Any, faces: Array, coordinates: Array, y: Any = None) -> None:
        super().__init__(problem.surface, problem.map.mesh, faces, coordinates)
        self.image = problem.map.image
        self.triangulation: SphericalTriangulation = problem.space.triangulation
        self.y = unit(self._blend(self.image.vertices)) if y is None else y

    @cached_property
    def nodes(self) -> ScatteredNodes:  # type: ignore[override]
        return ScatteredNodes(*self.triangulation.locate(self.y), len(self.triangulation.faces))

    def gradient(self, coefficients: Array) -> Array:
        on_sphere = sphere_gradient(self.triangulation, self.nodes, self.y, coefficients)
        on_sphere /= norm(self._blend(self.image.vertices))[:, None]
        corners = self.image.corners[self.faces]
        rises = dot(corners - corners[:, :1], on_sphere[:, None])
        return np.einsum("nm,nmi->ni", rises, self.mesh.gradients[self.faces])


class MeshDiscretization(Discretization):
    """What the two methods share."""

    follows_vertices = True
    surface: MeshSurface

    def corrected(self, values: Array, vectors: Array) -> tuple[Array, Array]:
        """The eigenpairs of the polyhedron, from those of the space's own stiffness."""
        return values, vectors

    def with_guards(self, k: int) -> int:
        """How many modes :meth:`corrected` needs to give k of them."""
        return k


def _vertex_sites(mesh: Polyhedron) -> tuple[Array, Array]:
    """A face at each vertex, and the vertex's barycentric coordinates in it."""
    corners = np.empty(len(mesh.vertices), dtype=np.int64)
    corners[mesh.faces.ravel()] = np.arange(mesh.faces.size)
    return corners // 3, np.eye(3)[corners % 3]


class FlatDiscretization(MeshDiscretization):
    """Finite elements on the polyhedron. The geometry is exact, and so is the assembly."""

    method = "fem"
    space: FlatSpace

    @cached_property
    def quadrature(self) -> FlatSites:
        order, faces = self.space.degree + 2, np.arange(self.space.shape[0])[:, None]
        sites = FlatSites(self.surface, self.space.mesh, faces, conical_rule(order)[0][None])
        sites.nodes = RegularNodes(order)
        return sites

    @cached_property
    def areas(self) -> Array:
        return 2 * np.outer(self.space.mesh.areas, conical_rule(self.space.degree + 2)[1])

    @cached_property
    def mass_blocks(self) -> Array:
        return bernstein.mass_from_moments(self.space.moments(2 * self.space.degree))

    @cached_property
    def vertex_nodes(self) -> ScatteredNodes:
        faces, coordinates = _vertex_sites(self.space.mesh)
        index = self.surface.clean.index
        return ScatteredNodes(faces[index], coordinates[index], self.space.shape[0])

    def at_vertices(self, unknowns: Array) -> Array:
        index, free = self.surface.clean.index, self.space.free
        values = unknowns[np.cumsum(free)[index] - 1]
        values[~free[index]] = 0
        return values

    def locate(self, points: Array) -> FlatSites:
        faces, coordinates = self.surface.locate(points, self.space.mesh)
        return self.sites_in(faces, coordinates[:, None])[0]

    def sites_in(self, cells: Array, coordinates: Array) -> tuple[FlatSites, Array]:
        mesh, faces = self.space.mesh, np.repeat(cells, coordinates.shape[1])
        sites = FlatSites(self.surface, mesh, faces, coordinates.reshape(-1, 3))
        sites.nodes = ScatteredNodes(faces, sites.coordinates, self.space.shape[0])
        sites.points = (coordinates @ mesh.vertices[mesh.faces[cells]]).reshape(-1, 3)
        return sites, 2 * mesh.areas[faces]

    def energy_blocks(self, factor: Array) -> Array:
        moments = self.quadrature.nodes.moments(self.areas * factor, 2 * self.space.degree - 2)
        return self.space.energy_blocks(moments)


class MappedDiscretization(MeshDiscretization):
    """The round stiffness, and the mesh's area carried to the sphere by the map.

    Integrals use the faces' centroids and the vertices, a rule that is exact for quadratics.

    With respect to the sphere, the polyhedron's true energy is ∫ ∇u·A∇u with det A = 1. Write
    A = (1 + e) I + D, with D traceless and e the map's excess. The energy in A bounds an
    eigenvalue from above, and the complementary energy in A⁻¹ = (1 + e) I − D from below. So D
    corrects the round stiffness to the middle of the two bounds, and e is half their distance.
    """

    space: SplineSpace
    floor_cause = "the map of the mesh to the sphere is too distorted; method='fem' needs no map"

    def __init__(self, surface: MeshSurface, space: SplineSpace, found: ConformalMap) -> None:
        self.surface, self.space, self.map = surface, space, found

    @classmethod
    def resolving(cls, surface: MeshSurface, space: SplineSpace, found: ConformalMap) -> Self:
        """Split faces until they are small enough to serve as the space's quadrature."""
        while True:
            problem = cls(surface, space, found)
            corners = found.image.corners
            lengths = norm(corners - corners[:, [1, 2, 0]]).max(axis=1)
            allowed = space.triangulation.diameters * SPACING / (space.degree + 2)
            places = problem.quadrature.nodes.triangles
            at_corners = allowed[places[len(corners) :]][found.mesh.faces].min(axis=1)
            large = lengths > np.minimum(allowed[places[: len(corners)]], 2 * at_corners)
            if not large.any() or len(corners) > MAX_QUADRATURE_FACES:
                return problem
            found = found.bisected(large)

    def on(self, space: SplineSpace) -> MappedDiscretization:
        if space.triangulation is not self.space.triangulation:
            return self.resolving(self.surface, space, self.map)
        problem = MappedDiscretization(self.surface, space, self.map)
        problem.quadrature = self.quadrature
        return problem

    @cached_property
    def quadrature(self) -> MappedSites:
        mesh, image = self.map.mesh, self.map.image
        faces, coordinates = _vertex_sites(mesh)
        y = np.r_[unit(image.corners.sum(axis=1)), image.vertices]
        coordinates = np.r_[np.full(mesh.faces.shape, 1 / 3), coordinates]
        return MappedSites(self, np.r_[np.arange(len(mesh.faces)), faces], coordinates, y)

    @cached_property
    def areas(self) -> Array:
        return np.concatenate([0.75 * self.map.mesh.areas, 0.25 * self.map.mesh.vertex_areas])

    def _subset(self, chosen: Array | slice) -> ScatteredNodes:
        nodes, count = self.quadrature.nodes, self.space.shape[0]
        return ScatteredNodes(nodes.triangles[chosen], nodes.coordinates[chosen], count)

    @cached_property
    def vertex_nodes(self) -> ScatteredNodes:
        return self._subset(len(self.map.mesh.faces) + self.surface.clean.index)

    def locate(self, points: Array) -> MappedSites:
        return MappedSites(self, *self.surface.locate(points, self.map.mesh))

    @property
    def cell_rule(self) -> tuple[int, Array, Array]:
        nodes = np.vstack([np.full(3, 1 / 3), np.eye(3)])
        return len(self.map.mesh.faces), nodes, np.array([9, 1, 1, 1]) / 24

    def sites_in(self, cells: Array, coordinates: Array) -> tuple[MappedSites, Array]:
        mesh, faces = self.map.mesh, np.repeat(cells, coordinates.shape[1])
        y = unit(coordinates @ self.map.image.corners[cells]).reshape(-1, 3)
        sites = MappedSites(self, faces, coordinates.reshape(-1, 3), y)
        sites.points = (coordinates @ mesh.vertices[mesh.faces[cells]]).reshape(-1, 3)
        return sites, 2 * mesh.areas[faces]

    def energy_blocks(self, factor: Array) -> Array:
        """Each triangle's least a times the round stiffness, and the rest by the faces' rule."""
        count, least = len(self.map.mesh.faces), np.full(self.space.shape[0], factor.max())
        places = self.quadrature.nodes.triangles[:count]
        np.minimum.at(least, places, factor[:count])
        rest = (factor[:count] - least[places]) * np.abs(self.map.image_areas)
        return least[:, None, None] * self.stiffness_blocks + self._on_faces(factor[:count], rest)

    @cached_property
    def stiffness_correction(self) -> Array:
        """The element matrices of D."""
        return self._on_faces(np.ones(len(self.map.mesh.faces)), np.zeros(len(self.map.mesh.faces)))

    def _on_faces(self, traceless: Array, isotropic: Array) -> Array:
        """Element matrices for these multiples of each face's D and of the identity."""
        mesh, corners = self.map.mesh, self.map.image.corners
        tensors = np.empty((len(corners), 6))
        rows, columns = np.triu_indices(3)
        for part in chunks(len(corners), 60):
            y, radii = self.quadrature.y[: len(corners)][part], norm(corners[part].mean(axis=1))
            sides = corners[part][:, [2, 0, 1]] - corners[part][:, [1, 2, 0]]
            sides -= dot(sides, y[:, None])[..., None] * y[:, None]
            # A face's energy is Σ ½ cot θ (side·∇u)², so its tensor is Σ ½ cot θ side ⊗ side.
            tensor = (sides.mT * (mesh.cotangents[part] / 2 / radii[:, None] ** 2)[:, None]) @ sides
            plane = np.eye(3)[rows, columns] - y[:, rows] * y[:, columns]
            tensor = tensor[:, rows, columns] - np.einsum("fii->f", tensor)[:, None] / 2 * plane
            tensors[part] = traceless[part, None] * tensor + isotropic[part, None] * plane
        moments = self._subset(slice(len(corners))).moments(tensors, 2 * self.space.degree - 2)
        inverse = self.space.triangulation.barycentric_matrices
        full = moments[:, [[0, 1, 2], [1, 3, 4], [2, 4, 5]]]
        moments = np.einsum("tmi,tijg,tnj->tmng", inverse, full, inverse, optimize=True)
        return bernstein.energy_from_moments(moments)

    def poisson(self, f: Array) -> GalerkinSolution:
        solution, space = poisson(self, f), self.space
        unknowns = space.unknowns(solution.coefficients)
        change = space.expand(space.solve(space.apply(self.stiffness_correction, unknowns)))
        change -= np.sum(self.load(1.0) * change) / self.areas.sum() * space.constant
        return solution._replace(coefficients=solution.coefficients - change)

    def eigenpairs(self, k: int, tolerance: float = 1e-7) -> tuple[Array, Array]:
        values, vectors = self.corrected(*eigenpairs(self, self.with_guards(k), tolerance))
        return values[:k], vectors[:, :k]

    def with_guards(self, k: int) -> int:
        """The correction mixes the members of a cluster, so it needs the last one whole. The
        sphere's clusters are the largest, with about 2√k members."""
        return min(self.space.dim, k + int(2 * k**0.5) + 1)

    def corrected(self, values: Array, vectors: Array) -> tuple[Array, Array]:
        change = vectors[:, 1:].T @ self.space.apply(self.stiffness_correction, vectors[:, 1:])
        new_values, rotation = rayleigh_ritz(np.diag(values[1:]) + change, np.eye(len(change)))
        return np.r_[0, new_values], np.column_stack([vectors[:, 0], vectors[:, 1:] @ rotation])

    def _triangle_means(self, face_values: Array) -> Array:
        """Means by area on the surface or on the sphere, whichever are larger."""
        places, count = self.quadrature.nodes.triangles[: len(face_values)], self.space.shape[0]
        means = [
            np.bincount(places, weights * face_values, count)
            / (np.bincount(places, weights, count) + 1e-300)
            for weights in (self.map.mesh.areas, np.abs(self.map.image_areas))
        ]
        return np.maximum(*means)

    @cached_property
    def excess(self) -> Array:
        """``(T,)`` the relative error of the energy that is left after the correction."""
        return self._triangle_means(self.map.excess)

    def eigenvalue_floor(self, values: Array, unknowns: Array) -> Array:
        """The map's excess and its rule's error, weighted by where each mode has its energy."""
        energies = self.space.forms(self.stiffness_blocks, unknowns)
        shares = energies / energies.sum(axis=0)
        coarseness = self._triangle_means(self.map.mesh.diameters**4)
        errors = self.excess @ shares + RULE_ERROR * values**2 * (coarseness @ shares)
        # An uncertain value may pass its neighbours.
        lowest, highest = np.sort(values / (1 + errors)), np.sort(values * (1 + errors))
        return np.maximum(errors, np.maximum(values / lowest, highest / values) - 1)

    def solution_floor(self, coefficients: Array) -> float:
        """As for eigenvalues, but the map's error in u is also seen inside each face."""
        unknowns = self.space.unknowns(coefficients)
        energies = self.space.forms(self.stiffness_blocks, unknowns)[:, 0].clip(0)
        square = self.space.forms(self.mass_blocks, unknowns).sum() or 1.0
        mean = np.average(self.excess, weights=self.triangle_areas)
        ripple = self._triangle_means(self.map.excess * self.map.mesh.areas) / 2
        floor = max(self.excess @ energies / (energies.sum() or 1), mean)
        return float(floor + np.sqrt(ripple @ energies / square))
