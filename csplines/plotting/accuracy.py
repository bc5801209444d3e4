"""Pictures for the chapters beyond the paper: graded meshes, estimates and benchmarks."""

from collections.abc import Mapping
from typing import Any

import numpy as np
from matplotlib.ticker import NullFormatter

from csplines.core.smooth import SmoothSurface
from csplines.core.triangulation import SphericalTriangulation, icosphere
from csplines.meshes.surface import MeshSurface
from csplines.numerics.arrays import Array
from csplines.plotting.picture import ALT, Picture
from csplines.plotting.scene import Scene, draw, polyline_segments
from csplines.plotting.splines import edge_arcs
from csplines.plotting.style import INK, MUTED, legend, panels, series, styled


@styled
def on_sphere_and_surface(
    surface: SmoothSurface, meshes: Mapping[str, SphericalTriangulation]
) -> Picture:
    """Named triangulations of the centered sphere, and below each its image on the surface."""
    figure, all_axes = panels(len(meshes), 2, height=2 * min(3.2, 7.4 / len(meshes) + 0.2))
    ball = icosphere(4)
    for i, (name, mesh) in enumerate(meshes.items()):
        arcs = edge_arcs(mesh, 17)
        draw(all_axes[i], Scene(ball.vertices, ball.faces, segments=polyline_segments(arcs)), name)
        carried = polyline_segments(surface.centered_embed(arcs))
        draw(all_axes[len(meshes) + i], Scene(surface.vertices, surface.faces, segments=carried))
    return Picture(figure, ALT["on_sphere_and_surface"].format("; ".join(meshes)))


@styled
def mesh_map(surface: MeshSurface, values: Array, view: tuple[float, float], alt: str) -> Picture:
    """Per-vertex ``values`` on a mesh and on its image, and λ on the image."""
    found = surface.sphere_map
    carried = found.mesh.prolongation @ surface.to_clean(values)
    points, faces = found.image.vertices, found.mesh.faces
    # Turn the sphere so that it shows the side of the mesh that the camera sees.
    left, _, right = np.linalg.svd((points.T * found.mesh.vertex_areas) @ found.mesh.vertices)
    turned = points @ left @ right
    sphere_areas = np.bincount(faces.ravel(), np.repeat(np.abs(found.image_areas) / 3, 3))
    log_factor = np.log(found.mesh.vertex_areas / sphere_areas / (surface.area / (4 * np.pi))) / 2
    figure, all_axes = panels(3, height=2.8)
    draw(all_axes[0], Scene(found.mesh.vertices, faces, carried, view=view), "the mesh")
    draw(all_axes[1], Scene(turned, faces, carried, view=view), "its image on the sphere")
    scene = Scene(turned, faces, log_factor, view=view)
    draw(all_axes[2], scene, r"$\lambda$, at area $4\pi$")
    figure.colorbar(scene.colors, ax=all_axes[2], shrink=0.7)
    return Picture(figure, alt)


@styled
def estimates(groups: Mapping[str, tuple[Array, Array]]) -> Picture:
    """Named pairs of true errors and their estimates, between the lines for ½ and 10 times."""
    figure, (axes,) = panels(height=4.2)
    for j, (name, (errors, estimated)) in enumerate(groups.items()):
        axes.loglog(errors, estimated, ls="", mfc="none", ms=4, mew=0.8, label=name, **series(j))
    ends = np.quantile(np.concatenate([errors for errors, _ in groups.values()]), [0, 1])
    for ratio, style, name in ((10, ":", "10 times"), (1, "-", "exact"), (0.5, "--", "half")):
        axes.loglog(ends, ratio * ends, style, color=INK if ratio == 1 else MUTED, lw=1, label=name)
    axes.set(xlabel="true relative error", ylabel="estimate")
    figure.legend(loc="outside right center")
    return Picture(figure, ALT["estimates"])


@styled
def time_to_accuracy(cases: Mapping[str, Mapping[str, Any]], goal: float | None) -> Picture:
    """A panel for each case, with each side's trials ``(seconds, error)`` and their frontier."""
    columns = 2 if len(cases) == 4 else len(cases)
    rows = len(cases) // columns
    figure, all_axes = panels(columns, rows, height=0.8 + 2.5 * rows, sharey=True)
    for axes, (title, sides) in zip(all_axes, cases.items(), strict=True):
        for j, (name, points) in enumerate(sides.items()):
            seconds, errors = np.array(sorted(points)).T
            front = errors <= np.minimum.accumulate(errors)
            look = series(j) | ({"mfc": "white", "ls": "--"} if j else {})
            axes.loglog(seconds, errors, **look | {"ls": "", "ms": 3, "alpha": 0.45})
            axes.loglog(seconds[front], errors[front], label=name, **look)
        if goal:
            axes.axhline(goal, color=MUTED, lw=1)
        axes.set(title=title, xlabel="seconds")
        low, high = axes.get_xlim()
        ticks = np.outer(10.0 ** np.arange(-4, 4), (1, 2, 5) if high < 12 * low else (1, 3)).ravel()
        ticks = ticks[(low <= ticks) & (ticks <= high)]
        axes.set_xticks(ticks, [f"{tick:g}" for tick in ticks])
        axes.xaxis.set_minor_formatter(NullFormatter())
        axes.grid(True)
    for axes in all_axes[::columns]:
        axes.set_ylabel("relative error")
    legend(all_axes[0])
    return Picture(figure, f"Error against time, on logarithmic axes, for: {'; '.join(cases)}.")
