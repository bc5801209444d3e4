"""A nearly conformal, Hersch-centred map from a polyhedron to the sphere.

A harmonic map between surfaces of genus zero is conformal. One factorization of the cotangent
Laplacian finds it: a dipole gives a conformal map to the plane, spoilt only near the dipole, and
a few descent steps on the Dirichlet energy, preconditioned by the same factorization, mend that.
"""

from collections.abc import Callable
from functools import cached_property

import numpy as np
from scipy import sparse
from scipy.spatial import KDTree

from csplines.core.mobius import hersch_centering
from csplines.core.triangulation import SphericalTriangulation, determinants, spherical_areas
from csplines.errors import InputError
from csplines.meshes.polyhedron import Polyhedron
from csplines.numerics.arrays import Array, Cloud, dot, norm, unit

MIN_FACES = 500
MAX_EXCESS = 10.0  # stands for any face that is folded or crushed


class ConformalMap:
    """A map that is linear on each face of ``mesh``, followed by projection to the sphere.

    Attributes:
        mesh: the polyhedron, refined where the map needed it.
        image: the same faces on the sphere.
    """

    def __init__(self, mesh: Polyhedron, points: Array) -> None:
        self.mesh, self.image = mesh, SphericalTriangulation.trusted(points, mesh.faces)

    @cached_property
    def image_areas(self) -> Array:
        """``(F,)`` on the sphere; negative where a face is turned over."""
        return spherical_areas(self.image.corners)

    @property
    def folded(self) -> Array:
        return self.image_areas <= 0

    @cached_property
    def excess(self) -> Array:
        """``(F,)`` (σ₁/σ₂ + σ₂/σ₁)/2 − 1: the energy that the map has above a conformal one."""
        corners = self.image.corners
        sides = corners[:, [2, 0, 1]] - corners[:, [1, 2, 0]]
        energies = dot(self.mesh.cotangents, dot(sides, sides)) / 2
        doubled = norm(np.cross(sides[:, 0], sides[:, 1]))
        ratios = energies / np.maximum(doubled, 1e-100)
        return np.where(self.folded, MAX_EXCESS, np.clip(ratios - 1, 0, MAX_EXCESS))

    @cached_property
    def mean_excess(self) -> float:
        return float(np.average(self.excess, weights=self.mesh.areas))

    @cached_property
    def oscillation(self) -> float:
        """osc λ, from the ratios of the faces' areas."""
        return float(np.ptp(np.log(np.abs(self.image_areas) / self.mesh.areas + 1e-300)) / 2)

    @cached_property
    def _samples(self) -> tuple[KDTree, Array]:
        stride = 1 + len(self.mesh.faces) // 8000
        chosen = np.random.default_rng(0).permutation(len(self.mesh.faces))[::stride]
        tree = KDTree(unit(self.image.corners[chosen].sum(axis=1)))
        near = chosen[tree.query(tree.data, k=8)[1]]
        return tree, self.mesh.areas[near].sum(1) / (np.abs(self.image_areas[near]).sum(1) + 1e-100)

    @cached_property
    def cloud(self) -> Cloud:
        """Where on the sphere the area is."""
        factors = self.mesh.areas / (np.abs(self.image_areas) + 1e-100)
        points, factors = Cloud.resampled(self.image.corners, self.mesh.areas, factors)
        weights = np.random.default_rng(0).dirichlet(np.ones(3), len(points))
        return Cloud(unit(np.einsum("nm,nmi->ni", weights, points)), factors)

    def smoothed_factor(self, y: Array) -> Array:
        """w averaged over some faces, which is what a triangulation should be graded by."""
        tree, factors = self._samples
        return factors[tree.query(y)[1]]

    def usable(self) -> "ConformalMap":
        """This map, unless it is too distorted for splines."""
        if not self.mean_excess < 0.1:
            raise InputError(
                "This mesh has no usable map to the sphere: parts of it fold, or shrink to nothing "
                "in double precision. Use method='fem', which needs no map."
            )
        return self

    def bisected(self, marked: Array) -> "ConformalMap":
        """The same map, but for the projection, on smaller faces."""
        mesh = self.mesh.bisected(marked)
        return ConformalMap(mesh, unit(mesh.last_step @ self.image.vertices))

    def improved(self) -> "ConformalMap":
        """A new map, after refining the faces that hold most of the distortion."""
        shares = self.mesh.areas * self.excess
        return conformal_map(self.mesh.bisected((shares > shares.mean() / 2) | self.folded))


def foreseen_oscillation(mesh: Polyhedron) -> float:
    """Nearly the map's osc λ, from one solve: that λ spreads the curvature evenly over the area."""
    curvatures = 2 * np.pi - np.bincount(mesh.faces.ravel(), np.arctan2(1, mesh.cotangents).ravel())
    evenly = 4 * np.pi * mesh.vertex_areas / mesh.areas.sum()
    return float(np.ptp(mesh.solver()(curvatures - evenly)))


def conformal_map(mesh: Polyhedron) -> ConformalMap:
    """Map a polyhedron to the sphere, after splitting the faces that would spoil the map."""
    while len(mesh.faces) < MIN_FACES:
        mesh = mesh.bisected(mesh.areas >= mesh.areas.mean() / 2)
    mesh = mesh.without_caps()
    laplacian, solve = mesh.laplacian(), mesh.solver()
    points, previous = _centered(_dipole_map(mesh, solve), mesh), np.inf
    for _ in range(30):
        forces = laplacian @ points
        tension = dot(forces, points)  # twice the image's area around each vertex
        forces -= tension[:, None] * points
        shares = tension / tension.sum()
        step = solve(forces - np.outer(shares, forces.sum(axis=0)))
        step -= shares @ step
        points = _centered(unit(points - step), mesh)
        gain = np.sum(step * forces)
        if gain < 1e-3 or 0.8 * previous < gain < 0.1:
            break
        previous = gain
    return _unfolded(ConformalMap(mesh, points), laplacian)


def _unfolded(found: ConformalMap, laplacian: sparse.csr_array) -> ConformalMap:
    """Undo the folds that obtuse angles cause, by averaging there with positive weights."""
    if not found.folded.any():
        return found
    weights = abs(laplacian - sparse.diags_array(laplacian.diagonal()))
    points, faces = found.image.vertices.copy(), found.mesh.faces
    near = np.zeros(len(points), dtype=bool)
    near[faces[found.folded]] = True
    suspects = faces[(weights @ (weights @ near) > 0)[faces].any(axis=1)]
    for _ in range(200):
        loose = np.unique(suspects[determinants(points[suspects]) <= 0])
        if not loose.size:
            break
        points[loose] = unit(points[loose] + unit(weights[loose] @ points))
    return min(ConformalMap(found.mesh, points), found, key=lambda each: each.folded.sum())


def _centered(points: Array, mesh: Polyhedron) -> Array:
    return unit(hersch_centering(points, mesh.vertex_areas, 1e-10).inverse(points))


def _dipole_map(mesh: Polyhedron, solve: Callable[[Array], Array]) -> Array:
    """The potentials of two crossed dipoles in one face are the real and imaginary part of 1/z."""
    face = int(np.argmin(mesh.cotangents.sum(axis=1)))  # the one nearest to equilateral
    sides = mesh.sides[face]
    along = unit(sides[0])
    across = unit(sides[1] - (sides[1] @ along) * along)
    loads = np.zeros((len(mesh.vertices), 2))
    loads[mesh.faces[face]] = sides @ np.column_stack([along, across])
    plane = solve(loads)
    plane -= np.median(plane, axis=0)
    plane /= np.median(norm(plane))
    squares = dot(plane, plane)[:, None]
    points = np.column_stack([2 * plane, squares - 1]) / (squares + 1)
    sample = mesh.faces[:: 1 + len(mesh.faces) // 2000]
    return points * [np.sign(np.sign(spherical_areas(points[sample])).sum() + 0.5), 1, 1]
