"""Element matrices by direct quadrature, to set against the space's product-to-moment assembly.

Every basis function is evaluated at every node, and each pair is summed over the nodes. Both
routes use the same rule, so they agree to roundoff.
"""

from __future__ import annotations

import numpy as np

from csplines.geometry.arrays import Array, chunks
from csplines.geometry.quadrature import conical_rule
from csplines.splines import bernstein
from csplines.splines.rules import bernstein_table
from csplines.splines.space import SplineSpace


def partial_derivatives(degree: int, coordinates: Array) -> Array:
    """``(3, Q, count)`` each Bernstein polynomial's derivatives in ``(Q, 3)`` coordinates."""
    lowered = bernstein.derivatives(np.eye(bernstein.count(degree)))
    return bernstein.basis(degree - 1, coordinates) @ lowered.transpose(1, 2, 0)


def direct_mass_blocks(space: SplineSpace, factor: Array | float = 1.0) -> Array:
    """``(T, count, count)`` as ``space.mass_blocks(factor)``, for w at the quadrature points."""
    _, weights, radii = space.quadrature
    table = bernstein_table(space.degree, space.quadrature_order)
    products = (table[:, :, None] * table[:, None, :]).reshape(len(table), -1)
    blocks = (weights * factor * radii ** (-2 * space.degree)) @ products
    return blocks.reshape(*space.shape, -1)


def direct_stiffness_blocks(space: SplineSpace) -> Array:
    """``(T, count, count)`` as ``space.stiffness_blocks``, from the tangential gradients."""
    points, weights, radii = space.quadrature
    degree, (n_triangles, size) = space.degree, space.shape
    partials = partial_derivatives(degree, conical_rule(space.quadrature_order)[0])
    table = bernstein_table(degree, space.quadrature_order)
    blocks = np.empty((n_triangles, size, size))
    for part in chunks(n_triangles, 3 * table.size):
        inverse = space.triangulation.barycentric_matrices[part]
        gradients = (inverse.mT.reshape(-1, 3) @ partials.reshape(3, -1)).reshape(
            -1, *partials.shape
        )
        gradients -= (degree * points[part].mT / radii[part, None])[..., None] * table
        gradients *= (np.sqrt(weights[part]) * radii[part] ** (1 - degree))[:, None, :, None]
        stacked = gradients.reshape(len(inverse), -1, size)
        blocks[part] = stacked.mT @ stacked
    return blocks
