"""Pictures of the conformal map, and of what it does to a mesh and to the error."""

from collections.abc import Mapping
from typing import Any

import numpy as np

from csplines.core.triangulation import SphericalTriangulation, icosphere
from csplines.numerics.arrays import Array
from csplines.plotting.charts import curves
from csplines.plotting.functions import pleasant_view
from csplines.plotting.picture import ALT, Picture
from csplines.plotting.scene import Scene, draw, polyline_segments
from csplines.plotting.splines import edge_arcs
from csplines.plotting.style import panels, styled


def _point(colatitude: Array, longitude: Array) -> Array:
    across, up = np.sin(colatitude), np.cos(colatitude) + 0 * longitude
    return np.stack([across * np.cos(longitude), across * np.sin(longitude), up], axis=-1)


def _square_grid(meridians: int = 20, fine: int = 8) -> Array:
    """Segments of a grid that is square in Mercator coordinates."""
    step = 2 * np.pi / meridians / fine
    t = step * np.arange(-14 * fine, 14 * fine + 1)
    grid = _point(2 * np.arctan(np.exp(t))[:, None], step * np.arange(meridians * fine + 1))
    return np.r_[polyline_segments(grid[::fine]), polyline_segments(grid.swapaxes(0, 1)[::fine])]


@styled
def conformal_grids(surfaces: Mapping[str, Any]) -> Picture:
    """A square grid carried to each surface, which is colored by λ less its least value."""
    columns = min(3, len(surfaces))
    rows = -(-len(surfaces) // columns)
    figure, all_axes = panels(columns, rows, height=2.6 * rows)
    logs = [np.log(s.centered_factor(s.sampling.vertices)) / 2 for s in surfaces.values()]
    limits = (0, max(0.1, *map(np.ptp, logs)))
    for axes in all_axes:
        axes.set_axis_off()
    for axes, log, (name, surface) in zip(all_axes, logs, surfaces.items(), strict=False):
        points, grid = surface.vertices, surface.embed(_square_grid())
        scene = Scene(points, surface.faces, log - log.min(), grid, pleasant_view(points), limits)
        scene.line_color = "white"
        draw(axes, scene, name.replace("_", " "))
    spare = all_axes[-1].inset_axes([0.4, 0.1, 0.07, 0.7]) if len(all_axes) > len(logs) else None
    figure.colorbar(scene.colors, cax=spare, ax=all_axes).ax.set_title(r"$\lambda - \min\lambda$")
    return Picture(figure, ALT["conformal_grids"])


def factor_profiles(surfaces: Mapping[str, Any]) -> Picture:
    """The factor along one meridian, with each surface scaled to the area of the unit sphere."""
    colatitude = np.linspace(0, np.pi, 241)
    meridian = _point(colatitude, np.zeros(1))
    factors = {name: s.normalized().factor(meridian) for name, s in surfaces.items()}
    data = {name.replace("_", " "): (np.degrees(colatitude), w) for name, w in factors.items()}
    x, y = "colatitude on the sphere, in degrees", r"$w$ at area $4\pi$"
    return curves(data, xlabel=x, ylabel=y, scale="semilogy", alt=ALT["factor_profiles"])


def _on_surface(surface: Any, mesh: SphericalTriangulation) -> Array:
    return polyline_segments(surface.embed(edge_arcs(mesh, 13)))


@styled
def error_maps(errors: Mapping[str, tuple[Any, Array]]) -> Picture:
    """Named pairs of a solution and its error at the surface's vertices, with the mesh on top."""
    figure, all_axes = panels(len(errors), height=3.0)
    for axes, (name, (u, error)) in zip(all_axes, errors.items(), strict=True):
        edges = _on_surface(u.surface, u.space.triangulation)
        scene = Scene(u.surface.vertices, u.surface.faces, abs(error), edges, line_color="silver")
        draw(axes, scene, name)
        figure.colorbar(scene.colors, ax=axes, shrink=0.7, label="absolute error")
    return Picture(figure, ALT["error_maps"])


@styled
def flat_and_curved(surface: Any, level: int) -> Picture:
    """The icosphere on a surface: as flat triangles, and as the exact curved ones."""
    mesh = icosphere(level)
    figure, (left, right) = panels(2, height=3.7)
    corners = surface.embed(mesh.corners).reshape(-1, 3)  # unshared corners keep the facets flat
    sides = surface.embed(mesh.vertices)[mesh.edges]
    facets = np.arange(len(corners)).reshape(-1, 3)
    draw(left, Scene(corners, facets, None, sides), "$P_1$ elements")
    draw(right, Scene(surface.vertices, surface.faces, None, _on_surface(surface, mesh)), "splines")
    return Picture(figure, ALT["flat_and_curved"])
