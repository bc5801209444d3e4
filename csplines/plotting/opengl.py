"""Find out, once, whether pyvista can draw off screen.

VTK crashes the process when it finds no OpenGL, so the question is put to a subprocess. Set
``CSPLINES_RENDERER`` to ``pyvista`` or ``matplotlib`` to skip it.
"""

import os
import subprocess
import sys

from csplines.errors import InputError

VARIABLE = "CSPLINES_RENDERER"
_WINDOW = "VTK_DEFAULT_OPENGL_WINDOW"
_PROBE = """
import pyvista
plotter = pyvista.Plotter(off_screen=True, window_size=[32, 32])
plotter.add_mesh(pyvista.Sphere(), color="red")
assert plotter.screenshot(return_img=True).std() > 0
"""


def has_screen() -> bool:
    """Whether a window could open."""
    return sys.platform != "linux" or any(map(os.environ.get, ("DISPLAY", "WAYLAND_DISPLAY")))


def _draws(settings: dict[str, str]) -> bool:
    command = [sys.executable, "-c", _PROBE]
    try:
        result = subprocess.run(command, env=os.environ | settings, capture_output=True, timeout=60)
    except (OSError, subprocess.TimeoutExpired):
        return False
    return result.returncode == 0


def _probe() -> dict[str, str]:
    """The environment settings that work."""
    candidates: list[dict[str, str]] = [{}]
    if not has_screen() and _WINDOW not in os.environ:
        candidates = [{_WINDOW: "vtkEGLRenderWindow"}, {_WINDOW: "vtkOSOpenGLRenderWindow"}]
    for settings in candidates:
        if _draws(settings):
            return settings | {VARIABLE: "pyvista"}
    return {VARIABLE: "matplotlib"}


def renderer() -> str:
    """``"pyvista"`` or ``"matplotlib"``. The answer is left in the environment for children."""
    if not os.environ.get(VARIABLE):
        os.environ.update(_probe())
    choice = os.environ[VARIABLE]
    if choice not in ("pyvista", "matplotlib"):
        raise InputError(f"{VARIABLE} must be 'pyvista' or 'matplotlib', not {choice!r}.")
    return choice
