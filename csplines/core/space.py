"""The spherical spline space S^r_d (the paper's Section 3, and steps 2 and 3 of Algorithm 1)."""

import warnings
from functools import cached_property

import numpy as np
from scipy import sparse

from csplines.core import bernstein
from csplines.core.broken import BrokenSpace
from csplines.core.nodes import RegularNodes
from csplines.core.quadrature import ProjectedRule, order_for, projected_rule
from csplines.core.smoothness import layer_rings, smoothness_layer
from csplines.core.triangulation import MIN_DIAMETER, SphericalTriangulation, check_triangulation
from csplines.errors import AccuracyWarning, InputError, check_integer, check_positive
from csplines.numerics.arrays import Array, PointFunction, chunks, norm, sample_scalars
from csplines.numerics.elimination import eliminate
from csplines.numerics.linalg import remove_constant_energy

MAX_DEGREE = 16  # beyond it the Bernstein basis is too ill-conditioned for double precision
MAX_QUADRATURE_ORDER = 100
MAX_QUADRATURE_NODES = 100_000_000


class SplineSpace(BrokenSpace):
    """Splines of one degree and smoothness on a triangulation of the sphere.

    A space knows no surface. It builds its null-space matrix, stiffness and factorization on
    first use and keeps them, so reuse it for every surface and right-hand side.

    Args:
        triangulation: for instance ``icosphere(2)``.
        degree: d, even, from 2 to 16.
        smoothness: r, the number of continuous derivatives. The theory needs d ≥ 3r + 2;
            below that there is an :class:`AccuracyWarning`.
        quadrature_order: Gauss points in each direction of a triangle. The default is 12, or
            more where a high degree or a large triangle needs it.
        pivot_tolerance: below this, a smoothness condition counts as implied by the others.

    Raises:
        InputError: for an odd degree, or a size past the limits.
    """

    def __init__(
        self,
        triangulation: SphericalTriangulation,
        degree: int = 6,
        smoothness: int = 0,
        *,
        quadrature_order: int | None = None,
        pivot_tolerance: float = 1e-8,
    ) -> None:
        check_triangulation(triangulation)
        degree = check_integer("degree", degree, 1, MAX_DEGREE)
        if degree % 2:
            raise InputError(
                f"degree must be even, not {degree}: a spherical polynomial of odd degree changes "
                "sign at the antipode, so the space would hold no constant function, which the "
                f"mean value and the zero eigenvalue need. Use degree {degree + 1}."
            )
        smoothness = check_integer("smoothness", smoothness, 0, degree - 1)
        super().__init__(triangulation.topology, degree, smoothness)
        if quadrature_order is None:
            quadrature_order = max(12, order_for(degree, triangulation.mesh_size))
        most = min(MAX_QUADRATURE_ORDER, int(np.sqrt(MAX_QUADRATURE_NODES / self.shape[0])))
        self.triangulation = triangulation
        self.quadrature_order = check_integer("quadrature_order", quadrature_order, 1, most)
        self.pivot_tolerance = check_positive("pivot_tolerance", pivot_tolerance, below=1)
        if degree < 3 * smoothness + 2:
            message = (
                f"degree {degree} is below 3·smoothness + 2 = {3 * smoothness + 2}: the space "
                "works, but its dimension depends on the geometry and it may converge slowly."
            )
            warnings.warn(message, AccuracyWarning, stacklevel=2)
        if self.quadrature_order <= degree:
            message = (
                f"quadrature_order {quadrature_order} cannot integrate products of splines of "
                f"degree {degree}: expect wrong results below order {degree + 1}."
            )
            warnings.warn(message, AccuracyWarning, stacklevel=2)

    def __repr__(self) -> str:
        return (
            f"SplineSpace(degree={self.degree}, smoothness={self.smoothness}, "
            f"{self.shape[0]:,} triangles, dim={self.dim:,})"
        )

    @cached_property
    def smoothness_matrix(self) -> sparse.csr_array:
        """J, ``(m, N)``: the C⁰ rows of all edges, then the C¹ rows, and so on."""
        return self._layers(range(self.smoothness + 1))

    @property
    def _centers(self) -> Array:
        return self.triangulation.corners.mean(axis=1)

    def _layers(self, layers: range) -> sparse.csr_array:
        blocks = [smoothness_layer(self.triangulation, self.degree, n) for n in layers]
        return sparse.vstack(blocks, format="csr")

    def _restrict_to_smooth(self, basis: sparse.csr_array) -> tuple[sparse.csr_array, Array]:
        if not self.smoothness:
            return super()._restrict_to_smooth(basis)
        layers = range(1, self.smoothness + 1)
        rows = self._layers(layers)
        n_edges = len(self.topology.edges)
        rings = np.concatenate([layer_rings(n_edges, self.degree, n) for n in layers])
        stages = (rows[np.flatnonzero(rings == ring)] for ring in np.unique(rings))
        return eliminate(basis, stages, self.pivot_tolerance)

    @cached_property
    def quadrature(self) -> ProjectedRule:
        """The assembly rule: ``points (T, Q, 3)`` and ``weights (T, Q)`` for the round area."""
        return projected_rule(self.triangulation.corners, self.quadrature_order)

    @cached_property
    def nodes(self) -> RegularNodes:
        """Values and moments of Bernstein polynomials at the points of the assembly rule."""
        return RegularNodes(self.quadrature_order, self.quadrature.radii)

    @cached_property
    def one(self) -> Array:
        """``(T, 6)`` the quadratic x·x, which is 1 on the sphere."""
        corners = self.triangulation.corners
        return (corners @ corners.mT)[:, [0, 0, 0, 1, 1, 2], [0, 1, 2, 1, 2, 2]]

    @cached_property
    def stiffness_blocks(self) -> Array:
        """``(T, count, count)`` the K_T, from ∇p·∇q = ∇H_p·∇H_q − d²pq on the sphere."""
        return self.energy_blocks(np.ones((self.shape[0], 1)))

    def energy_blocks(self, factor: Array) -> Array:
        """The same with a factor under the integral, given at ``quadrature.points``."""
        d, size = self.degree, self.shape[1]
        blocks = np.empty((self.shape[0], size, size))
        where, factors = bernstein.product_table(2 * d - 2, 2)
        for part in chunks(self.shape[0], size * size + 4 * self.quadrature_order**2):
            rule = projected_rule(self.triangulation.corners[part], self.quadrature_order)
            nodes, weights = (
                RegularNodes(self.quadrature_order, rule.radii),
                rule.weights * factor[part],
            )
            inverse = self.triangulation.barycentric_matrices[part]
            moments = nodes.moments(weights, 2 * d)
            lower = (moments[:, where] * factors) @ self.one[part, :, None]  # as x·x = 1
            metric = (inverse @ inverse.mT)[..., None]
            blocks[part] = bernstein.energy_from_moments(metric * lower[:, None, None, :, 0])
            blocks[part] -= bernstein.mass_from_moments(d * d * moments)
            remove_constant_energy(blocks[part], self.constant[part])
        return blocks

    def mass_blocks(self, factor: Array | float = 1.0) -> Array:
        """``(T, count, count)`` the M_w,T, for values of w at ``quadrature.points``."""
        moments = self.nodes.moments(self.quadrature.weights * factor, 2 * self.degree)
        return bernstein.mass_from_moments(moments)

    @property
    def domain_points(self) -> Array:
        """``(T, count, 3)`` the point of the sphere that each coefficient belongs to."""
        flat = bernstein.multi_indices(self.degree) @ self.triangulation.corners
        return flat / norm(flat)[..., None]

    def interpolate(self, function: PointFunction) -> Array:
        """``(T, count)`` coefficients that match a function at the domain points.

        The interpolant is continuous, and no smoother unless the function is in the space.
        """
        return self.from_domain_values(sample_scalars("function", function, self.domain_points))

    def from_domain_values(self, values: Array) -> Array:
        """The coefficients that take the values ``(T, count, ...)`` at the domain points."""
        reference = bernstein.multi_indices(self.degree) / self.degree
        lifted = (values.T * norm(reference @ self.triangulation.corners).T ** self.degree).T
        columns = np.moveaxis(lifted, 1, 0)
        table = bernstein.basis(self.degree, reference)
        solved = np.linalg.solve(table, columns.reshape(len(columns), -1))
        return np.moveaxis(solved.reshape(columns.shape), 0, 1)

    def _like(
        self, triangulation: SphericalTriangulation, degree: int, smoothness: int
    ) -> "SplineSpace":
        order = order_for(degree, triangulation.mesh_size)
        with warnings.catch_warnings(action="ignore", category=AccuracyWarning):
            return SplineSpace(
                triangulation,
                degree,
                smoothness,
                quadrature_order=max(order, self.quadrature_order + degree - self.degree),
                pivot_tolerance=self.pivot_tolerance,
            )

    @cached_property
    def _enriched(self) -> "SplineSpace":
        return self._like(self.triangulation, self.degree + 2, 0)

    def enriched(self) -> "SplineSpace":
        """The next degree on the same triangles; it contains this space."""
        return self._enriched

    def refined(self, marked: Array) -> "SplineSpace":
        """The same degree after bisecting the triangles in the mask ``marked``."""
        marked = marked & (self.triangulation.diameters > MIN_DIAMETER)
        return self._like(self.triangulation.refine(marked), self.degree, self.smoothness)


def check_space(space: object) -> SplineSpace:
    """Return the argument if it is a spline space."""
    if not isinstance(space, SplineSpace):
        raise InputError(
            "space must be a SplineSpace, such as SplineSpace(icosphere(2)), or the space of an "
            f"earlier result on this surface, not {space!r:.60}."
        )
    return space
