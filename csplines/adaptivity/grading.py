"""Triangulations of the sphere whose vertices follow a density."""

from collections.abc import Callable

import numpy as np
from scipy.spatial import KDTree, QhullError

from csplines.core import triangulation as spherical
from csplines.core.quadrature import projected_rule
from csplines.core.surface import Surface, check_surface
from csplines.core.triangulation import SphericalTriangulation, hull_faces, icosphere
from csplines.errors import check_integer, check_positive
from csplines.numerics.arrays import Array, Cloud, norm, unit
from csplines.numerics.topology import Topology

Density = Callable[[Array], Array]
MIN_ANGLE = np.radians(20)
MAX_GRADED_VERTICES = 200_000


def graded(surface: Surface, vertices: int, *, exponent: float = 0.75) -> SphericalTriangulation:
    """A triangulation that is finer where the surface's conformal factor is large.

    Args:
        surface: any surface. The triangulation is of its Hersch-centred sphere.
        vertices: how many, at least 12. A very steep factor may get somewhat fewer, since no
            angle is allowed below 20°.
        exponent: the density of vertices is w to this power. With 0 it is uniform on the
            sphere, and with 1 on the surface.
    """
    factor = check_surface(surface).centered_factor
    count = check_integer("vertices", vertices, 12, MAX_GRADED_VERTICES)
    power = check_positive("exponent", exponent, below=2) if exponent != 0 else 0
    return graded_triangulation(lambda y: factor(y) ** power, count)


def graded_triangulation(density: Density, count: int) -> SphericalTriangulation:
    """At most ``count`` vertices, ``density`` of them to the unit of area up to a constant.

    Delaunay triangles of well-spread points give the most accuracy for each vertex. Where the
    density is too steep for them to keep their shape, bisection takes over, which always does.
    """
    try:
        vertices = _spread(density, count)
        vertices = vertices[KDTree(vertices).indices]  # neighbours stay close in memory too
        faces = hull_faces(vertices)
        faces = faces[np.argsort(faces.min(axis=1), kind="stable")]
        if len(faces) == 2 * count - 4:
            triangulation = SphericalTriangulation.trusted(vertices, faces)
            if triangulation.smallest_angle >= MIN_ANGLE:
                return triangulation
    except QhullError:
        pass
    return _bisected(density, count)


def flattened(
    triangulation: SphericalTriangulation, cloud: Cloud, most: int
) -> SphericalTriangulation:
    """Bisect towards the peaks of a factor, up to ``most`` vertices.

    A long protrusion of a surface shrinks exponentially on the sphere, and needs a level of
    triangles for each of its widths before any solution is worth computing. This bisects while a
    triangle's mass sits in a small part of it, or is far more than its share.
    """
    share = 1.5 / len(triangulation.vertices)
    while True:
        places, count = triangulation.locate(cloud.points)[0], len(triangulation.faces)
        masses = np.bincount(places, minlength=count) / len(places)
        # The mass that each triangle would hold if w were everywhere as it is where the mass is.
        felt = np.bincount(places, cloud.factors, count) / len(places) / masses.clip(1e-9)
        felt *= spherical.spherical_areas(triangulation.corners)
        marked = (felt > share) & ((felt > 2 * masses) | (masses > share))
        marked &= (triangulation.diameters > spherical.MIN_DIAMETER) & (masses * len(places) > 2)
        finer = triangulation.refine(marked)
        if not marked.any() or len(finer.vertices) > most:
            return triangulation
        triangulation = finer


def _masses(density: Density, corners: Array) -> tuple[Array, Array]:
    rule = projected_rule(corners, 3)
    return (rule.weights * density(rule.points)).sum(axis=1), rule.weights.sum(axis=1)


def _spread(density: Density, count: int) -> Array:
    if count > 300:  # quartering a good triangulation leaves little to do
        vertices = _spread(density, (count + 6) // 4)
        coarse = SphericalTriangulation.trusted(vertices, hull_faces(vertices))
        vertices = _relaxed(density, coarse.refine().vertices)
    else:
        vertices = icosphere(0).vertices
    while (missing := count - len(vertices)) > 0:
        topology = Topology(hull_faces(vertices))
        if len(topology.faces) != 2 * len(vertices) - 4:
            raise QhullError("points too close for a convex hull")
        masses, areas = _masses(density, vertices[topology.faces])
        a, b = vertices[topology.edges.T]
        beside = topology.sides // 3
        ties = 1 + 1e-6 * np.random.default_rng(0).random(len(a))
        lengths = (masses / areas)[beside].mean(axis=1) * norm(a - b) ** 2 * ties
        # Halve the edges that are long, and the longest of both their triangles.
        longest = lengths >= lengths[topology.face_edges].max(axis=1)[beside].max(axis=1)
        chosen = np.flatnonzero(longest & (lengths > lengths.max() / 2))
        chosen = chosen[np.argsort(-lengths[chosen])[: min(missing, len(vertices) // 3)]]
        vertices = _relaxed(density, np.concatenate([vertices, unit(a[chosen] + b[chosen])]))
    return _relaxed(density, _relaxed(density, vertices)) if 12 < count <= 300 else vertices


def _relaxed(density: Density, vertices: Array) -> Array:
    """Move each vertex, twice, to the centre of mass of the triangles around it."""
    faces = hull_faces(vertices)
    for _ in range(2):
        corners = vertices[faces]
        pulls = _masses(density, corners)[0][:, None] * unit(corners.sum(axis=1))
        sums = [np.bincount(faces.ravel(), np.repeat(p, 3), len(vertices)) for p in pulls.T]
        vertices = unit(np.column_stack(sums) + 1e-30 * pulls.max() * vertices)
    return vertices


def _bisected(density: Density, count: int) -> SphericalTriangulation:
    triangulation, share = icosphere(0), 0.5
    while share < 1:
        corners = triangulation.corners
        masses, areas = _masses(density, corners)
        # A peak at a vertex escapes the Gauss nodes; the geometric mean draws attention to it.
        peaks = areas * density(triangulation.vertices)[triangulation.faces].max(axis=1)
        scores = np.sqrt(masses * np.clip(peaks, masses, 100 * masses))
        scores[triangulation.diameters < spherical.MIN_DIAMETER] = 0
        finer = triangulation.refine(scores >= share * scores.max())
        if len(finer.vertices) <= count:
            triangulation = finer
        else:
            share += 0.125
    return triangulation
