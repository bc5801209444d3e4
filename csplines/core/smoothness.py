"""The smoothness conditions across edges, stacked into J (the paper's Section 3.5)."""

import numpy as np
from scipy import sparse

from csplines.core import bernstein
from csplines.core.triangulation import SphericalTriangulation
from csplines.numerics.arrays import Array
from csplines.numerics.topology import Topology


def smoothness_layer(
    triangulation: SphericalTriangulation, degree: int, layer: int
) -> sparse.csr_array:
    """The conditions that join derivatives of order ``layer``, on the broken coefficients.

    Row ``e·(d − n + 1) + k`` belongs to edge e, with n = ``layer``. It says that
    c̃[n, j, k] = Σ c[ν, k + μ, j + κ] B_νμκ(v₄), where c belongs to ⟨v₁, v₂, v₃⟩ and c̃ to
    ⟨v₄, v₃, v₂⟩.
    """
    (near, far), (near_apex, far_apex) = np.divmod(triangulation.topology.sides.T, 3)
    fourth = triangulation.vertices[triangulation.faces[far, far_apex]]
    turn = (near_apex[:, None] + np.arange(3)) % 3
    beta = np.take_along_axis(triangulation.barycentric(near, fourth), turn, axis=1)

    def columns(triangles: Array, apex: Array, indices: Array) -> Array:
        turned = np.stack([bernstein.position(np.roll(indices, m, axis=-1)) for m in range(3)])
        return triangles[:, None, None] * bernstein.count(degree) + turned[apex]

    k = np.arange(degree - layer + 1)[:, None]
    j, zero = degree - layer - k, np.zeros_like(k)
    stencil = np.stack([zero, k, j], axis=-1) + bernstein.multi_indices(layer)
    target = np.stack([zero + layer, j, k], axis=-1)
    where = np.concatenate([columns(far, far_apex, target), columns(near, near_apex, stencil)], 2)
    weights = np.column_stack([np.ones(len(beta)), -bernstein.basis(layer, beta)])
    entries = np.broadcast_to(weights[:, None], where.shape)
    starts = np.arange(0, where.size + 1, where.shape[2])
    shape = (len(starts) - 1, len(triangulation.faces) * bernstein.count(degree))
    return sparse.csr_array((entries.flatten(), where.ravel(), starts), shape=shape)


def layer_rings(n_edges: int, degree: int, layer: int) -> Array:
    """For each row of a layer, how many steps its stencil reaches from the nearer vertex."""
    k = np.arange(degree - layer + 1)
    return np.tile(layer + np.minimum(k, k[::-1]), n_edges)


def continuous_numbering(topology: Topology, degree: int, smoothness: int) -> Array:
    """``(T, count)`` one number for each domain point: this solves the C⁰ conditions.

    Vertices come first, then edges, then the points of each triangle that a smoothness
    condition touches, and last, triangle by triangle, those that none does.
    """
    indices = bernstein.multi_indices(degree)
    faces, depth = topology.faces, indices.min(axis=1)
    numbers = np.empty((len(faces), len(indices)), dtype=np.int64)
    steps = np.arange(1, degree)
    along = np.column_stack([0 * steps, degree - steps, steps])
    for m in range(3):
        numbers[:, indices[:, m].argmax()] = faces[:, m]
        forward = faces[:, (m + 1) % 3, None] < faces[:, (m + 2) % 3, None]
        start = topology.n_vertices + topology.face_edges[:, m, None] * (degree - 1)
        side = bernstein.position(np.roll(along, m, axis=1))
        numbers[:, side] = start + np.where(forward, steps, degree - steps) - 1
    used = topology.n_vertices + len(topology.edges) * (degree - 1)
    for group in ((depth > 0) & (depth <= smoothness), depth > smoothness):
        size = len(faces) * int(group.sum())
        numbers[:, group] = used + np.arange(size).reshape(len(faces), -1)
        used += size
    return numbers
