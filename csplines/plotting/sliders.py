"""A classroom demonstration for a running Jupyter."""

from functools import lru_cache
from typing import Any

import csplines as cs
from csplines.errors import require
from csplines.plotting.functions import gallery
from csplines.shapes import radial_graph

MODES = 36


@lru_cache(maxsize=8)
def _space(degree: int) -> cs.SplineSpace:
    return cs.SplineSpace(cs.icosphere(1), degree)


@lru_cache(maxsize=32)
def _modes(pinch: float, degree: int) -> Any:
    """The radial graph R = 1 − pinch · sin²η: the sphere at 0, and the dumbbell at ¾."""
    return cs.eigenmodes(cs.SurfaceOfRevolution(*radial_graph(pinch)), MODES, space=_space(degree))


def explore_modes() -> Any:
    """Sliders for the mode, the shape and the degree, above a picture that follows them."""
    widgets = require("ipywidgets", "book")
    settled = {"continuous_update": False}
    mode = widgets.IntSlider(7, min=0, max=MODES - 1, description="mode", **settled)
    pinch = widgets.FloatSlider(0.4, min=-0.5, max=0.75, step=0.05, description="shape", **settled)
    degree = widgets.IntSlider(4, min=2, max=10, step=2, description="degree", **settled)
    caption, image = widgets.Label(), widgets.Image(format="jpeg", width=420)

    def update(_: Any = None) -> None:
        modes = _modes(round(pinch.value, 2), degree.value)
        caption.value = f"μ = {modes.values[mode.value]:.8f} with {modes.space.dim} unknowns"
        image.value = gallery({"": modes[mode.value]}).compressed()[1]

    for slider in (mode, pinch, degree):
        slider.observe(update, "value")
    update()
    return widgets.VBox([mode, pinch, degree, caption, image])
