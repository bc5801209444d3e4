"""Still pictures of solutions and modes."""

import sys
from collections.abc import Mapping
from pathlib import Path
from typing import Any

import numpy as np

from csplines.errors import InputError, require
from csplines.numerics.arrays import Array
from csplines.plotting.opengl import has_screen, renderer
from csplines.plotting.picture import Picture
from csplines.plotting.scene import Scene, draw, nodal_segments
from csplines.plotting.style import COLORMAP, WIDTH, panels, styled


def sampled(function: Any) -> tuple[Array, Array, Array]:
    """The points, faces and values that a function is drawn from."""
    if not hasattr(function, "sample"):
        raise InputError(f"Only a solution or a mode can be drawn, not {function!r:.60}.")
    points, faces, values = function.sample()
    used, renumbered = np.unique(faces, return_inverse=True)  # a mesh may have stray vertices
    return points[used], renumbered.reshape(faces.shape), values[used]


def pleasant_view(points: Array) -> tuple[float, float]:
    """Look down on a flat shape, and at the side of a tall one."""
    extent = np.ptp(points, axis=0)
    return (48 if extent[2] < 0.6 * extent[:2].max() else 20, 35)


def _scene(function: Any, view: tuple[float, float] | None, nodal_lines: bool) -> Scene:
    points, faces, values = sampled(function)
    scene = Scene(points, faces, values, view=view or pleasant_view(points))
    if values.min() < 0 < values.max():
        scene.limits = (-np.abs(values).max(), np.abs(values).max())
        if nodal_lines:
            scene.segments = nodal_segments(points, faces, values)
    return scene


def _in_notebook() -> bool:
    ipython = sys.modules.get("IPython")
    return hasattr(ipython and ipython.get_ipython(), "kernel")


@styled
def plot(
    function: Any,
    *,
    title: str = "",
    view: tuple[float, float] | None = None,
    nodal_lines: bool = True,
    save: str | Path | None = None,
    alt: str | None = None,
) -> Picture:
    """Draw a function on its surface. This is what ``function.plot()`` calls.

    In Jupyter the picture shows itself. In a script, a pyvista window opens if there is a screen
    and ``save`` is not given.

    Args:
        function: a solution or a mode.
        title: written above the picture.
        view: the camera's elevation and azimuth, in degrees.
        nodal_lines: draw the curves on which the function is zero.
        save: a file to write, ending in ``.png``, ``.pdf`` or ``.svg``.
        alt: a description for readers who cannot see the picture.
    """
    scene = _scene(function, view, nodal_lines)
    figure, (axes,) = panels(width=4.8, height=3.9)
    draw(axes, scene, title, size=800)
    figure.colorbar(scene.colors, ax=axes, shrink=0.7)
    picture = Picture(figure, alt or f"A surface colored by the values of a function. {title}")
    if save is not None:
        picture.save(save)
    elif has_screen() and not _in_notebook() and renderer() == "pyvista":
        mesh = require("pyvista", "plot").PolyData.from_regular_faces(scene.points, scene.faces)
        mesh.plot(scalars=scene.values, cmap=COLORMAP, smooth_shading=True, text=title)
    return picture


@styled
def gallery(
    functions: Mapping[str, Any],
    *,
    columns: int = 4,
    view: tuple[float, float] | None = None,
    alt: str | None = None,
) -> Picture:
    """Draw several functions under their titles, each on a color scale of its own."""
    if not functions:
        raise InputError("functions is empty: pass a dictionary from titles to functions.")
    columns = min(columns, len(functions))
    rows = -(-len(functions) // columns)
    side = min(3.4, WIDTH / columns)
    figure, all_axes = panels(columns, rows, width=side * columns, height=(side + 0.4) * rows)
    for axes in all_axes:
        axes.set_axis_off()
    for axes, (title, function) in zip(all_axes, functions.items(), strict=False):
        draw(axes, _scene(function, view, nodal_lines=True), title)
    titles = "; ".join(" ".join(title.split()) for title in functions)
    return Picture(figure, alt or f"Surfaces colored by functions, with dark zero lines: {titles}.")
