"""Element matrices by direct quadrature, to set against the space's product-to-moment assembly.

Each pair of basis functions is summed over the nodes, for all triangles in one matrix product.
The two routes share the rule and the Bernstein table, so they agree to roundoff and differ in
cost only by what the moments save.
"""

import numpy as np

from csplines.core import bernstein
from csplines.core.nodes import bernstein_table
from csplines.core.quadrature import conical_rule
from csplines.core.space import SplineSpace
from csplines.numerics.arrays import Array, chunks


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
    """``(T, count, count)`` as ``space.stiffness_blocks``, from ∇p·∇q = ∇H_p·∇H_q − d²pq."""
    _, weights, radii = space.quadrature
    degree, size = space.degree, space.shape[1]
    partials = partial_derivatives(degree, conical_rule(space.quadrature_order)[0])
    m, n = np.triu_indices(3)
    products = partials[m][..., :, None] * partials[n][..., None, :]
    products = (products + products.mT).reshape(-1, size * size)
    inverse = space.triangulation.barycentric_matrices
    gram = (inverse @ inverse.mT)[:, m, n] * np.where(m == n, 0.5, 1)
    blocks = direct_mass_blocks(space, -(degree**2))
    for part in chunks(len(blocks), len(products)):
        scaled = gram[part, :, None] * (weights[part] * radii[part] ** (2 - 2 * degree))[:, None]
        blocks[part] += (scaled.reshape(len(scaled), -1) @ products).reshape(-1, size, size)
    return blocks
