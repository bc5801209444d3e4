"""Parametric surface finite elements: Dziuk's P1, and isoparametric P2 and P3.

The Lagrange nodes are equally spaced on each flat triangle of a spherical triangulation,
normalized to the sphere, and mapped by Φ, so all lie on the exact surface. A quadrature point is
lifted to the exact surface by interpolating the nodes on the sphere and normalizing.
"""

from functools import cached_property

import numpy as np

from csplines.core import bernstein
from csplines.core.broken import BrokenSpace
from csplines.core.quadrature import conical_rule
from csplines.core.smooth import SmoothSurface
from csplines.core.smoothness import continuous_numbering
from csplines.core.surface import Surface
from csplines.core.triangulation import SphericalTriangulation, check_triangulation
from csplines.errors import InputError, check_integer
from csplines.numerics import arrays
from csplines.numerics.arrays import Array, PointFunction, chunks, dot, tangent_frame, unit
from csplines.numerics.differences import central_difference
from csplines.numerics.factorization import Reduced
from csplines.numerics.lanczos import Pencil
from csplines.numerics.linalg import remove_constant_energy
from csplines.reference.assembly import partial_derivatives
from csplines.reference.inputs import chart, check_smooth, right_hand_side

MAX_DEGREE = 5


class SurfaceElements:
    """Continuous elements of one degree: all that does not depend on the surface.

    The constructor does that work. Unlike the splines, each surface then needs its own stiffness
    matrix and factorization. Functions are stored in Bernstein form on the reference triangle, so
    numbering, assembly and solvers are the very ones that the splines use.

    Args:
        triangulation: for instance ``icosphere(4)``.
        degree: of the functions and of the geometry, from 1 to 5.
        quadrature_order: Gauss points in each direction of a triangle.
    """

    def __init__(
        self, triangulation: SphericalTriangulation, degree: int = 2, *, quadrature_order: int = 6
    ) -> None:
        check_triangulation(triangulation)
        degree = check_integer("degree", degree, 1, MAX_DEGREE)
        self.triangulation, self.degree = triangulation, degree
        self.numbers = continuous_numbering(triangulation.topology, degree, 0)
        self.dim = int(self.numbers.max()) + 1
        self.quadrature_order = check_integer("quadrature_order", quadrature_order, degree + 1, 30)
        reference, self.weights = conical_rule(self.quadrature_order)
        lattice = bernstein.multi_indices(degree) / degree
        self.from_nodes = np.linalg.inv(bernstein.basis(degree, lattice))
        self.table = bernstein.basis(degree, reference)
        # On flat triangles one point gives the derivatives everywhere.
        partials = partial_derivatives(degree, reference if degree > 1 else reference[:1])
        self.slopes = partials[1:] - partials[0]
        self.nodes = np.empty((self.dim, 3))
        self.nodes[self.numbers] = unit(lattice @ triangulation.corners)
        self.lifted = unit(np.moveaxis(self.interpolant(self.nodes) @ self.table.T, 0, -1))

    def __repr__(self) -> str:
        return f"SurfaceElements(P{self.degree}, {len(self.numbers):,} triangles, dim={self.dim:,})"

    def interpolant(self, points: Array) -> Array:
        """``(3, T, count)`` coefficients of the map through ``(dim, 3)`` points at the nodes."""
        return points.T[:, self.numbers] @ self.from_nodes.T

    def solve_poisson(
        self,
        surface: Surface,
        f: PointFunction,
        *,
        coordinates: str = "surface",
        remove_mean: bool = False,
    ) -> "ElementSolution":
        """Solve −Δ u = f with zero mean on the discrete surface; see ``csplines.solve_poisson``."""
        patches = _Patches(self, surface)
        smooth, areas = patches.surface, patches.areas
        values = right_hand_side(smooth, f, self.lifted, areas, coordinates, remove_mean)
        border = patches.reduce(patches.areas @ self.table)
        load = patches.reduce((patches.areas * values) @ self.table)
        unknowns = patches.solve(load - border * (load.sum() / border.sum()))
        return ElementSolution(patches, unknowns[self.numbers] - border @ unknowns / border.sum())

    def eigenvalues(self, surface: Surface, k: int = 16) -> Array:
        """The first ``k`` eigenvalues of the discrete surface, ``(k,)`` ascending from 0."""
        k = check_integer("k", k, 1, self.dim)
        patches = _Patches(self, surface)
        table = bernstein.basis(2 * self.degree, conical_rule(self.quadrature_order)[0])
        return lowest_eigenpairs(patches, bernstein.mass_from_moments(patches.areas @ table), k)[0]


def lowest_eigenpairs(
    space: BrokenSpace, mass_blocks: Array, k: int, tolerance: float = 1e-7
) -> tuple[Array, Array]:
    """The first k eigenpairs of a space's own stiffness against any mass."""
    stiffness, mass = (Reduced(b, space.null_space) for b in (space.stiffness_blocks, mass_blocks))
    return Pencil(stiffness, mass, space.solve, space.kernel).lowest(k, tolerance)


class _Patches(BrokenSpace):
    """The elements on one surface.

    Attributes:
        tangents: ``(2, 3, T, Q)`` the derivatives of the element maps at the quadrature points.
        metric: their products g₁₁, g₁₂, g₂₂.
        areas: ``(T, Q)`` quadrature weights for the discrete surface.
    """

    def __init__(self, elements: SurfaceElements, surface: Surface) -> None:
        self.surface: SmoothSurface = check_smooth(surface)
        if not self.surface.embedded:
            raise InputError(
                "Surface finite elements need a surface in space, and a prescribed metric has no "
                "embedding. Compare with harmonic_poisson or harmonic_eigenvalues."
            )
        super().__init__(elements.triangulation.topology, elements.degree, 0)
        self.elements = elements
        maps = elements.interpolant(self.surface.centered_embed(elements.nodes))
        self.tangents = [maps @ slope.T for slope in elements.slopes]
        first, second = self.tangents
        pairs = (first, first), (first, second), (second, second)
        self.metric = [np.einsum("itq,itq->tq", a, b) for a, b in pairs]
        self.jacobian = np.sqrt(self.metric[0] * self.metric[2] - self.metric[1] ** 2)
        self.areas = self.jacobian * elements.weights

    @property
    def one(self) -> Array:
        return np.ones((self.shape[0], 3))

    @cached_property
    def stiffness_blocks(self) -> Array:
        (aa, ab), (ba, bb) = np.einsum("mqi,nqj->mnqij", *[self.elements.slopes] * 2)
        products = np.stack([bb, -ab - ba, aa]).reshape(-1, self.shape[1] ** 2)
        weights = self.elements.weights if self.degree > 1 else 0.5
        entries = np.hstack([entry * (weights / self.jacobian) for entry in self.metric])
        blocks = (entries @ products).reshape(*self.shape, -1)
        remove_constant_energy(blocks, self.constant)
        return blocks

    def gradient(self, coefficients: Array) -> Array:
        """``(T, Q, 3)`` the gradient on the discrete surface."""
        first, second = coefficients @ self.elements.slopes.mT / self.jacobian**2
        g11, g12, g22 = self.metric
        along = g22 * first - g12 * second, g11 * second - g12 * first
        return np.moveaxis(along[0] * self.tangents[0] + along[1] * self.tangents[1], 0, -1)


class ElementSolution:
    """A finite element function. Its errors are integrals over the discrete surface.

    Attributes:
        surface: the exact surface.
        space: the :class:`SurfaceElements`.
        coefficients: ``(T, count)`` Bernstein coefficients on the reference triangle.
    """

    def __init__(self, patches: _Patches, coefficients: Array) -> None:
        self._patches, self.coefficients = patches, coefficients
        self.surface, self.space = patches.surface, patches.elements

    def __repr__(self) -> str:
        return f"ElementSolution(on {self.surface!r}, in {self.space!r})"

    def l2_error(
        self, exact: PointFunction, *, coordinates: str = "surface", remove_mean: bool = False
    ) -> float:
        """The L² norm of the difference to ``exact`` at the lifted points.

        The arguments are those of ``SurfaceFunction.l2_error``, with ``exact`` a function.
        """
        areas, where = self._patches.areas, chart(self.surface, self.space.lifted, coordinates)
        values = self.coefficients @ self.space.table.T
        misfit = arrays.sample_scalars("exact", exact, where) - values
        if remove_mean:
            misfit -= np.sum(areas * misfit) / areas.sum()
        return float(np.sqrt(np.sum(areas * misfit**2)))

    def h1_error(self, exact_gradient: PointFunction, *, coordinates: str = "surface") -> float:
        """The L² norm of the difference, in space, between the exact and the discrete gradient.

        The arguments are those of ``SurfaceFunction.h1_error``.
        """
        surface, areas, total = self.surface, self._patches.areas, 0.0
        discrete = self._patches.gradient(self.coefficients)
        for part in chunks(len(areas), 12 * areas.shape[1]):
            y = self.space.lifted[part]
            where, frame = chart(surface, y, coordinates), tangent_frame(y)
            given = arrays.sample_vectors("exact_gradient", exact_gradient, where)
            # The differences are far more accurate than any of these elements.
            images = central_difference(surface.centered_embed, y, frame, 1e-5)
            moved = images if coordinates == "surface" else surface.mobius.differential(y, frame)
            exact = ((dot(moved, given) / dot(images, images))[..., None] * images).sum(axis=0)
            misfit = exact - discrete[part]
            total += np.sum(areas[part] * dot(misfit, misfit))
        return float(np.sqrt(total))
