"""Pictures of the spline space: its basis, its smoothness and its matrices."""

from collections.abc import Mapping
from typing import Any

import numpy as np
from scipy import sparse
from scipy.sparse.csgraph import reverse_cuthill_mckee
from scipy.spatial import Delaunay

from csplines.core import bernstein
from csplines.core.space import SplineSpace
from csplines.core.triangulation import SphericalTriangulation, icosphere
from csplines.numerics.arrays import Array, unit
from csplines.plotting.picture import ALT, Picture
from csplines.plotting.scene import Scene, draw, polyline_segments
from csplines.plotting.style import COLORS, INK, MUTED, legend, panels, series, styled


def edge_arcs(triangulation: SphericalTriangulation, points: int = 9) -> Array:
    """``(E, points, 3)`` points along each edge's great circle."""
    t = np.linspace(0, 1, points)
    return unit(np.column_stack([1 - t, t]) @ triangulation.vertices[triangulation.edges])


@styled
def triangulations(meshes: Mapping[str, SphericalTriangulation]) -> Picture:
    """Named triangulations of the sphere, side by side."""
    figure, all_axes = panels(len(meshes), height=min(3.6, 7.4 / len(meshes) + 0.3))
    ball = icosphere(4)
    for axes, (name, mesh) in zip(all_axes, meshes.items(), strict=True):
        arcs = polyline_segments(edge_arcs(mesh, 3 + int(16 * mesh.mesh_size)))
        draw(axes, Scene(ball.vertices, ball.faces, segments=arcs), name)
    return Picture(figure, f"Spheres covered by spherical triangles: {'; '.join(meshes)}.")


@styled
def bernstein_basis(degree: int = 2) -> Picture:
    """The Bernstein polynomials of one octant, seen from outside, with their domain points."""
    size = bernstein.count(degree)
    figure, all_axes = panels(6, -(-size // 6), height=0.5 + 1.45 * -(-size // 6))
    grid = bernstein.multi_indices(30) / 30
    points = unit(grid)  # V is the identity for an octant, so b(x) = x
    faces = Delaunay(grid[:, :2]).simplices
    flat = np.array([[0, np.sqrt(2 / 3)], [-(0.5**0.5), -(6**-0.5)], [0.5**0.5, -(6**-0.5)]])
    values = bernstein.basis(degree, points)
    indices = bernstein.multi_indices(degree)
    dots = unit(indices.astype(float)) @ flat
    levels = np.linspace(0, values.max(), 11)
    for axes in all_axes:
        axes.set_axis_off()
    for n, (axes, index) in enumerate(zip(all_axes, indices, strict=False)):
        filled = axes.tricontourf(*(points @ flat).T, faces, values[:, n], levels=levels)
        axes.plot(*dots.T, "o", ms=3, color=INK, mec="white", mew=0.5, clip_on=False)
        axes.plot(*dots[n], "o", ms=8, color="white", mec=INK, clip_on=False)
        axes.set(title="$B_{" + "".join(map(str, index)) + "}$", aspect="equal")
        axes.use_sticky_edges = False
    figure.colorbar(filled, ax=all_axes, location="bottom", shrink=0.4, aspect=30, format="%.1f")
    return Picture(figure, ALT["bernstein_basis"].format(degree))


@styled
def across_an_edge(degree: int = 6) -> Picture:
    """A random C⁰ and a random C¹ spline, and their slopes, on a great circle across an edge."""
    mesh = icosphere(0)
    a, b = mesh.vertices[mesh.edges[0]]
    on_edge, across = unit(2 * a + b), unit(np.cross(a, b))
    figure, all_axes = panels(2, 2, height=3.9, sharex=True)
    for r in (0, 1):
        space = SplineSpace(mesh, degree, r)
        spline = space.expand(np.random.default_rng(1).standard_normal(space.dim))
        for side, color, line in ((-1, COLORS[0], "-"), (1, COLORS[1], "--")):
            s = side * np.linspace(1e-9, 0.3, 200)
            triangles, b = mesh.locate(np.outer(np.cos(s), on_edge) + np.outer(np.sin(s), across))
            values = np.sum(bernstein.basis(degree, b) * spline[triangles], axis=1)
            all_axes[r].plot(s, values, line, color=color, lw=2)
            all_axes[2 + r].plot(s, np.gradient(values, s, edge_order=2), line, color=color, lw=2)
        all_axes[r].set_title(f"$C^{r}$: {space.dim} free coefficients")
        all_axes[2 + r].set_xlabel("arc length from the edge")
    for axes in all_axes:
        axes.axvline(0, color=MUTED, lw=0.8)
    all_axes[0].set_ylabel("value")
    all_axes[2].set_ylabel("slope")
    return Picture(figure, ALT["across_an_edge"])


@styled
def entries(matrices: Mapping[str, Any], block: int | None = None) -> Picture:
    """The signs in named matrices. Lines part the triangles, which have ``block`` coefficients."""
    shapes = np.array([matrix.shape for matrix in matrices.values()])
    widths = shapes[:, 1] if block else shapes[:, 1] / shapes[:, 0]
    figure, all_axes = panels(len(matrices), height=3.5, width_ratios=widths)
    for axes, (name, matrix) in zip(all_axes, matrices.items(), strict=True):
        height, width = matrix.shape
        for j, (sign, label) in enumerate(((1, "positive"), (-1, "negative"))):
            rows, columns = (sign * matrix > 1e-12).nonzero()
            axes.plot(columns, rows, ls="", mew=0, ms=5 if block else 1.2, label=label, **series(j))
        for size, line in ((height, axes.axhline), (width, axes.axvline)):
            for place in range(block, size, block) if block and size == shapes.max() else ():
                line(place - 0.5, color=MUTED, lw=0.6)
        axes.set(xlim=(-0.7, width - 0.3), ylim=(height - 0.3, -0.7), xticks=[], yticks=[])
        axes.set(title=f"${name}$", xlabel=f"{height} × {width}", aspect="equal")
        axes.spines[:].set_visible(True)
    legend(all_axes[0], markerscale=1 if block else 4)
    return Picture(figure, f"The signs of the entries of the matrices {' and '.join(matrices)}.")


def sparsity(space: SplineSpace) -> Picture:
    """The nonzeros of J, Z and ZᵀKZ, with the unknowns ordered to bring neighbors together."""
    order = reverse_cuthill_mckee(sparse.csr_matrix(space.stiffness), symmetric_mode=True)
    Z, stiffness = space.null_space[:, order], space.stiffness[order][:, order]
    return entries({"J": space.smoothness_matrix, "Z": Z, "Z^TKZ": stiffness})
