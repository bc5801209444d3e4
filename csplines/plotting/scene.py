"""Shaded pictures of triangle meshes: with pyvista, or with matplotlib where OpenGL is missing."""

from dataclasses import dataclass, field
from typing import Any

import matplotlib
import numpy as np
from matplotlib.backends.backend_agg import FigureCanvasAgg
from matplotlib.cm import ScalarMappable
from matplotlib.collections import PolyCollection
from matplotlib.colors import Normalize, to_rgb
from matplotlib.figure import Figure
from scipy import sparse

from csplines.errors import require
from csplines.numerics.arrays import Array, unit
from csplines.plotting.opengl import renderer
from csplines.plotting.style import COLORMAP, INK, PALE

_MARGIN = 1.04


@dataclass
class Scene:
    """A mesh, colored by values at its points, with curves drawn on it.

    Attributes:
        points: ``(n, 3)``.
        faces: ``(m, 3)``.
        values: ``(n,)``, or None for a plain surface.
        segments: ``(s, 2, 3)`` straight pieces of the curves.
        view: the camera's elevation and azimuth, in degrees.
        limits: the values at the ends of the color map; by default the least and the greatest.
    """

    points: Array
    faces: Array
    values: Array | None = None
    segments: Array = field(default_factory=lambda: np.empty((0, 2, 3)))
    view: tuple[float, float] = (22, 35)
    limits: tuple[float, float] | None = None
    line_color: str = INK
    colormap: str = COLORMAP

    def __post_init__(self) -> None:
        # Points that no face uses, such as those outside a mask, may hold NaN or lie anywhere.
        used, faces = np.unique(self.faces, return_inverse=True)
        self.points, self.faces = self.points[used], faces.reshape(self.faces.shape)
        self.values = None if self.values is None else self.values[used]

    @property
    def colors(self) -> ScalarMappable:
        """The map from values to colors. A function that is constant to rounding gets one."""
        values = np.zeros(1) if self.values is None else self.values
        low, high = self.limits or (float(values.min()), float(values.max()))
        if high - low <= 1e-9 * abs(high):
            low, high = low - (abs(high) or 1), high + (abs(high) or 1)
        return ScalarMappable(Normalize(low, high), matplotlib.colormaps[self.colormap])

    def to_camera(self, points: Array) -> Array:
        """Right, up and toward the viewer, scaled so that the mesh fills [−1, 1]²."""
        up, around = np.radians(self.view)
        toward = np.array([np.cos(up) * np.cos(around), np.cos(up) * np.sin(around), np.sin(up)])
        right = np.array([-np.sin(around), np.cos(around), 0])
        axes = np.column_stack([right, np.cross(toward, right), toward])
        low, high = np.quantile(self.points @ axes, [0, 1], axis=0)
        return (points @ axes - (low + high) / 2) / (_MARGIN * (high - low)[:2].max() / 2)


def polyline_segments(curves: Array) -> Array:
    """``(s, 2, 3)`` segments of curves ``(..., n, 3)``."""
    return np.stack([curves[..., :-1, :], curves[..., 1:, :]], axis=-2).reshape(-1, 2, 3)


def nodal_segments(points: Array, faces: Array, values: Array) -> Array:
    """``(s, 2, 3)`` the zero set of the piecewise linear interpolant of ``values``."""
    sides = np.stack([faces, np.roll(faces, -1, axis=1)], axis=-1)
    positive = values[sides] > 1e-9 * np.abs(values).max()
    a, b = sides[positive[..., 0] != positive[..., 1]].T  # two sides of each triangle that is cut
    share = np.clip(values[a] / (values[a] - values[b]), 0, 1)[:, None]
    return (points[a] + share * (points[b] - points[a])).reshape(-1, 2, 3)


def _with_pyvista(scene: Scene, size: int) -> Array:
    pyvista = require("pyvista", "plot")
    theme = pyvista.themes.Theme()
    theme.background, theme.anti_aliasing, theme.notebook = "white", None, False
    plotter = pyvista.Plotter(off_screen=True, window_size=[size, size], theme=theme)
    mesh = pyvista.PolyData.from_regular_faces(scene.to_camera(scene.points), scene.faces)
    paint: dict[str, Any] = {"color": PALE}
    if scene.values is not None:
        scalars = np.asarray(scene.colors.norm(scene.values))
        paint = {"scalars": scalars, "cmap": scene.colors.cmap, "clim": (0, 1)}
    finish = {"ambient": 0.3, "diffuse": 0.72, "specular": 0.25, "specular_power": 25}
    plotter.add_mesh(mesh, smooth_shading=True, show_scalar_bar=False, **finish, **paint)
    if len(scene.segments):
        ends = scene.to_camera(scene.segments.reshape(-1, 3)) + [0, 0, 0.012]
        lines = pyvista.line_segments_from_points(ends)
        plotter.add_mesh(lines, color=scene.line_color, line_width=size / 230, lighting=False)
    plotter.enable_parallel_projection()
    plotter.camera_position = [(0, 0, 20), (0, 0, 0), (0, 1, 0)]
    plotter.camera.parallel_scale = 1
    plotter.reset_camera_clipping_range()
    image = plotter.screenshot(return_img=True)
    plotter.close()
    return np.array(image)


def _light(normals: Array) -> Array:
    return 0.45 + 0.55 * np.abs(unit(normals + 1e-30) @ unit(np.array([-0.3, 0.4, 1])))


def _paint(shapes: Array, colors: Array, widths: Array, size: int, antialiased: bool) -> Array:
    """The painter's algorithm: triangles ``(n, 3, 3)`` as the camera sees them, far to near."""
    order = np.argsort(shapes[..., 2].mean(axis=1))
    figure = Figure(figsize=(size / 72, size / 72), dpi=72, facecolor="white")
    axes = figure.add_axes((0, 0, 1, 1), xlim=(-1, 1), ylim=(-1, 1))
    axes.set_axis_off()
    polygons: Any = shapes[order, :, :2]
    look: Any = {"color": colors[order], "linewidths": widths[order], "antialiaseds": antialiased}
    look["snap"] = None if antialiased else False
    axes.add_collection(PolyCollection(polygons, **look), autolim=False)
    canvas = FigureCanvasAgg(figure)
    canvas.draw()
    return np.array(canvas.buffer_rgba())[..., :3]


def rasterize(scene: Scene, size: int) -> tuple[Array, sparse.csr_array, Array]:
    """What the camera sees, for coloring many times over.

    Returns:
        The mask of the pixels that the mesh covers, the matrix from values at its points to
        values at those pixels, and their brightness ``(n, 1)``.
    """
    corners = scene.to_camera(scene.points)[scene.faces]
    places = 256 ** np.arange(3)
    codes = np.arange(len(corners))[:, None] // places % 256 / 255  # each face's number as a color
    seen = _paint(corners, codes, np.zeros(len(corners)), size, antialiased=False) @ places
    covered = seen < len(corners)
    row, column = np.nonzero(covered)
    x, y = np.moveaxis(corners[seen[covered], :, :2], -1, 0)
    x, y = x - ((2 * column + 1) / size - 1)[:, None], y + ((2 * row + 1) / size - 1)[:, None]
    areas = x[:, [1, 2, 0]] * y[:, [2, 0, 1]] - x[:, [2, 0, 1]] * y[:, [1, 2, 0]]
    weights = np.maximum(areas * np.sign(areas.sum(axis=1, keepdims=True)), 1e-30)
    weights /= weights.sum(axis=1, keepdims=True)
    entries = weights.ravel(), scene.faces[seen[covered]].ravel(), np.arange(0, weights.size + 1, 3)
    interpolation = sparse.csr_array(entries, shape=(len(weights), len(scene.points)))
    sides, normals = corners[:, 1:] - corners[:, :1], np.zeros(scene.points.shape)
    np.add.at(normals, scene.faces, np.cross(sides[:, :1], sides[:, 1:]))
    return covered, interpolation, _light(interpolation @ unit(normals + 1e-30))[:, None]


def _with_matplotlib(scene: Scene, size: int) -> Array:
    """Flat shading; a segment is a triangle with two corners in one place."""
    corners = scene.to_camera(scene.points)[scene.faces]
    light = _light(np.cross(corners[:, 1] - corners[:, 0], corners[:, 2] - corners[:, 0]))
    paint = np.array(to_rgb(PALE))
    if scene.values is not None:
        paint = np.asarray(scene.colors.to_rgba(scene.values[scene.faces].mean(axis=1)))[:, :3]
    lines = scene.to_camera(scene.segments)[:, [0, 1, 1]] + [0, 0, 0.05]
    shapes = np.concatenate([corners, lines])
    colors = np.r_[paint * light[:, None], np.tile(to_rgb(scene.line_color), (len(lines), 1))]
    widths = np.r_[np.full(len(corners), 0.8), np.full(len(lines), size / 230)]
    return _paint(shapes, colors, widths, size, antialiased=True)


def draw(axes: Any, scene: Scene, title: str = "", size: int = 640) -> None:
    """Put the scene on matplotlib axes, in the coordinates of :meth:`Scene.to_camera`."""
    image = (_with_pyvista if renderer() == "pyvista" else _with_matplotlib)(scene, size)
    axes.imshow(image, extent=(-1, 1, -1, 1))
    axes.set_axis_off()
    axes.set_title(title)
