"""Views that the reader can turn, in Jupyter and in the static site. They need no OpenGL here."""

import json
from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any

import numpy as np

from csplines.core.smooth import SmoothSurface
from csplines.core.triangulation import icosphere
from csplines.errors import InputError, require
from csplines.numerics.arrays import Array, norm
from csplines.plotting.functions import pleasant_view, sampled
from csplines.plotting.style import COLORMAP


@dataclass(repr=False)
class View:
    """A plotly ``figure`` that shows itself in Jupyter, with ``alt`` text for the book."""

    figure: Any
    alt: str

    def __repr__(self) -> str:
        return f"<View: {self.alt}>"

    def _repr_mimebundle_(self, **_: Any) -> tuple[dict[str, Any], dict[str, str]]:
        data = json.loads(self.figure.to_json())
        return {"application/vnd.plotly.v1+json": data}, {"alt": self.alt}


def _light_sample(function: Any) -> tuple[Array, Array, Array]:
    """A few thousand points, so that the page stays small."""
    surface = getattr(function, "surface", None)
    if not isinstance(surface, SmoothSurface) or surface.distorted:
        return sampled(function)
    mesh = icosphere(4)
    for _ in range(20):
        corners = surface.embed(mesh.corners)
        long = norm(corners - corners[:, [1, 2, 0]]).max(axis=1) > 0.04 * np.sqrt(surface.area)
        if not (surface.embedded and long.any()):
            break
        mesh = mesh.refine(long)
    return surface.embed(mesh.vertices), mesh.faces, function.on_sphere(mesh.vertices)


def rotatable(functions: Mapping[str, Any], *, alt: str | None = None) -> View:
    """A view to drag with the mouse, with a menu of named functions on one surface.

    ``rotatable(...).figure.write_html(path)`` saves it as a page of its own.
    """
    objects = require("plotly.graph_objects", "plot")
    samples = [_light_sample(function) for function in functions.values()]
    if not samples or not all(np.array_equal(sample[0], samples[0][0]) for sample in samples):
        raise InputError("rotatable needs one or more functions, all on the same surface.")
    points, faces, _ = samples[0]
    shades = [np.rint(127 * v / (np.abs(v).max() or 1)).astype(np.int8) for _, _, v in samples]
    centered = (points - points.mean(axis=0)) / np.ptp(points, axis=0).max()
    mesh = objects.Mesh3d(
        **dict(zip("xyz", centered.T.astype(np.float32), strict=True)),
        **dict(zip("ijk", faces.T.astype(np.min_scalar_type(len(points))), strict=True)),
        intensity=shades[0],
        colorscale=COLORMAP,
        cmin=-127,
        cmax=127,
        showscale=False,
        hoverinfo="skip",
        lighting={"ambient": 0.55, "diffuse": 0.7, "specular": 0.3, "facenormalsepsilon": 0},
    )
    buttons = [
        {"label": name, "method": "restyle", "args": [{"intensity": [shade.tolist()]}]}
        for name, shade in zip(functions, shades, strict=True)
    ]
    up = np.radians(pleasant_view(points)[0])
    eye = 2.35 * np.array([0.8 * np.cos(up), 0.6 * np.cos(up), np.sin(up)])
    scene: Any = {f"{axis}axis": {"visible": False} for axis in "xyz"}
    camera = {"eye": dict(zip("xyz", eye, strict=True))}
    layout = {
        "template": "none",
        "height": 440,
        "margin": dict.fromkeys("lrtb", 0),
        "scene": scene | {"aspectmode": "data", "camera": camera},
        "updatemenus": [{"buttons": buttons, "x": 0.02, "y": 0.98, "xanchor": "left"}],
    }
    alt = alt or f"A surface to rotate, colored by one of: {', '.join(functions)}."
    return View(objects.Figure(mesh, layout), alt)
