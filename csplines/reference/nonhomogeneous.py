"""Nonhomogeneous splines: the degrees d and d − 1 together (Baramidze, Lai and Shum, 2006).

On each triangle they are all polynomials of space up to degree d, so they hold the constants and
every harmonic up to order d, whether d is even or odd. The paper's Section 2 names them.
"""

import numpy as np
from scipy import linalg, sparse

from csplines.core import bernstein
from csplines.core.quadrature import conical_rule, order_for, projected_rule
from csplines.core.smoothness import smoothness_layer
from csplines.core.surface import Surface
from csplines.core.triangulation import SphericalTriangulation, check_triangulation
from csplines.errors import InputError, check_integer
from csplines.numerics.arrays import Array
from csplines.numerics.elimination import eliminate
from csplines.reference.assembly import partial_derivatives
from csplines.reference.inputs import check_smooth

MAX_DEGREE = 8
MAX_COEFFICIENTS = 12_000  # broken ones; the solver is dense
# On a small triangle the two degrees are nearly dependent. This much of the diagonal keeps the
# pencil definite, and the Rayleigh quotients that follow do not contain it.
_SHIFT = 1e-13


class NonhomogeneousSplines:
    """The sum of the spline spaces of degrees d and d − 1, on a small triangulation.

    Args:
        triangulation: for instance ``icosphere(1)``.
        degree: d, even or odd, from 2 to 8.
        smoothness: the number of continuous derivatives of both parts.
    """

    def __init__(
        self, triangulation: SphericalTriangulation, degree: int = 3, smoothness: int = 0
    ) -> None:
        check_triangulation(triangulation)
        self.triangulation = triangulation
        self.degree = check_integer("degree", degree, 2, MAX_DEGREE)
        self.smoothness = check_integer("smoothness", smoothness, 0, self.degree - 2)
        if len(triangulation.faces) * (self.degree + 1) ** 2 > MAX_COEFFICIENTS:
            raise InputError(
                f"Nonhomogeneous splines are solved densely, with at most {MAX_COEFFICIENTS:,} "
                "coefficients. Use fewer triangles or a lower degree, or a SplineSpace."
            )
        self._order = order_for(self.degree, triangulation.mesh_size, digits=14)
        self._rule = projected_rule(triangulation.corners, self._order)
        parts = (self._basis(d) for d in (self.degree, self.degree - 1))
        values, gradients, null_spaces = zip(*parts, strict=True)
        self._values, self._gradients = np.concatenate(values, -1), np.concatenate(gradients, -1)
        # Z has the rows of one degree and then the other's; put each triangle's rows together.
        rows = np.split(np.arange(sum(z.shape[0] for z in null_spaces)), [null_spaces[0].shape[0]])
        order = np.hstack([part.reshape(len(triangulation.faces), -1) for part in rows])
        self.null_space = sparse.csr_array(sparse.block_diag(null_spaces))[order.ravel()]
        self.dim = int(self.null_space.shape[1])

    def __repr__(self) -> str:
        return (
            f"NonhomogeneousSplines(degree={self.degree}, smoothness={self.smoothness}, "
            f"dim={self.dim:,})"
        )

    def _basis(self, d: int) -> tuple[Array, Array, sparse.csr_array]:
        """One degree's values ``(T, Q, count)``, gradients ``(T, Q, 3, count)`` and Z."""
        mesh, nodes = self.triangulation, conical_rule(self._order)[0]
        points, _, radii = self._rule
        values = bernstein.basis(d, nodes) / radii[..., None] ** d
        partials = partial_derivatives(d, nodes).swapaxes(0, 1) / radii[..., None, None] ** (d - 1)
        ambient = mesh.barycentric_matrices.mT[:, None] @ partials
        layers = [smoothness_layer(mesh, d, n) for n in range(self.smoothness + 1)]
        identity = sparse.eye_array(len(mesh.faces) * bernstein.count(d), format="csr")
        null_space, _ = eliminate(identity, layers, 1e-8)
        return values, ambient - d * points[..., None] * values[:, :, None], null_space

    def eigenvalues(self, surface: Surface, k: int = 16) -> Array:
        """The first ``k`` eigenvalues, ``(k,)`` ascending from 0."""
        smooth, k = check_smooth(surface), check_integer("k", k, 1, self.dim // 3)
        points, weights, _ = self._rule
        areas = weights * smooth.centered_factor(points)
        slopes = self._gradients * np.sqrt(weights)[..., None, None]
        slopes = slopes.reshape(len(slopes), -1, slopes.shape[-1])
        roots = slopes, self._values * np.sqrt(areas)[..., None]  # K_T and M_T are rootᵀ root
        Z = self.null_space
        stiffness, mass = ((Z.T @ sparse.block_diag(R.mT @ R) @ Z).toarray() for R in roots)
        definite = stiffness + mass * (4 * np.pi / smooth.area)
        definite[np.diag_indices(self.dim)] *= 1 + _SHIFT
        vectors = linalg.eigh(mass, definite, subset_by_index=[self.dim - k, self.dim - 1])[1]
        broken = (self.null_space @ vectors).reshape(len(points), -1, k)
        energies, masses = (np.sum((root @ broken) ** 2, axis=(0, 1)) for root in roots)
        return np.sort(energies / masses)
