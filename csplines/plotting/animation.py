"""Functions on one surface, shown one after another. It needs no OpenGL and no script."""

import base64
import io
from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from html import escape
from pathlib import Path
from typing import Any

import numpy as np
from PIL import Image, ImageDraw, ImageFont

from csplines.errors import InputError, check_integer, check_positive
from csplines.numerics.arrays import Array
from csplines.plotting.functions import pleasant_view, sampled
from csplines.plotting.scene import Scene, rasterize
from csplines.plotting.style import INK
from csplines.results.atomic import as_path, writing

_FORMATS = {".gif": "GIF", ".webp": "WEBP", ".png": "PNG"}


@dataclass(repr=False)
class Animation:
    """Pillow ``frames`` that play in a loop in Jupyter, with ``alt`` text for the book."""

    frames: list[Image.Image]
    fps: float
    alt: str

    def __repr__(self) -> str:
        return f"<Animation: {self.alt}>"

    def _bytes(self, kind: str, quality: int) -> bytes:
        buffer, (first, *rest) = io.BytesIO(), self.frames
        timing = {"duration": max(20, round(1000 / self.fps)), "loop": 0, "kmax": 1}  # whole frames
        first.save(buffer, kind, save_all=True, append_images=rest, quality=quality, **timing)
        return buffer.getvalue()

    def save(self, path: str | Path, *, overwrite: bool = False) -> None:
        """Write a ``.gif``, ``.webp`` or animated ``.png`` file, whole or not at all."""
        target = as_path(path)
        if target.suffix.lower() not in _FORMATS:
            raise InputError(f"Cannot save an animation as {path}: end it in .gif, .webp or .png.")
        with writing(target, overwrite) as scratch:
            scratch.write_bytes(self._bytes(_FORMATS[scratch.suffix], quality=90))

    def _repr_html_(self) -> str:
        data = base64.b64encode(self._bytes("WEBP", quality=65)).decode()
        return f'<img class="cs-film" alt="{escape(self.alt)}" src="data:image/webp;base64,{data}">'


def _limits(values: Array) -> tuple[float, float]:
    """The range of the values, made symmetric if it lies about evenly on both sides of zero."""
    low, high = float(values.min()), float(values.max())
    if min(-low, high) > max(-low, high) / 4:
        return min(low, -high), max(-low, high)
    return low, high


def animate(
    functions: Iterable[Any],
    *,
    labels: Sequence[str] | None = None,
    fps: float = 12,
    limits: tuple[float, float] | None = None,
    view: tuple[float, float] | None = None,
    size: int = 360,
    save: str | Path | None = None,
    overwrite: bool = False,
    alt: str | None = None,
) -> Animation:
    """Play functions on one surface as the frames of a film, on one color scale.

    Args:
        functions: solutions or modes, one for each frame.
        labels: a short text for each frame, such as ``"t = 0.25"``.
        fps: frames a second.
        limits: the values at the ends of the color map; by default the range of all frames.
        view: the camera's elevation and azimuth, in degrees.
        size: the longer side of the surface's picture, in pixels.
        save: a file to write, ending in ``.gif``, ``.webp`` or ``.png``.
        overwrite: replace that file if it exists.
        alt: a description for readers who cannot see the film.
    """
    fps, size = check_positive("fps", fps), check_integer("size", size, 64, 2000)
    if limits is not None and not (np.shape(limits) == (2,) and 0 < limits[1] - limits[0] < np.inf):
        raise InputError(f"limits must be two finite numbers, the lower first, not {limits!r}.")
    samples = map(sampled, functions if isinstance(functions, Iterable) else ())
    if (first := next(samples, None)) is None:
        raise InputError("animate needs a list of functions, one for each frame.")
    points, faces, *values = first
    for other, _, more in samples:
        if not np.array_equal(other, points):
            raise InputError("animate needs functions that are all on the same surface.")
        values.append(more)
    if labels is not None and len(labels) != len(values):
        raise InputError(f"There are {len(labels)} labels for {len(values)} frames.")

    view, limits = view or pleasant_view(points), limits or _limits(np.array(values))
    scene = Scene(points, faces, view=view, limits=limits)
    covered, interpolation, light = rasterize(scene, 2 * size)  # halved below, for smooth edges
    rows = np.flatnonzero(covered.any(axis=1))
    covered = covered[max(0, rows[0] - 8) : rows[-1] + 8]
    colors, font = scene.colors, ImageFont.load_default(max(11, size // 26))
    height = len(covered) // 2
    bar = Image.fromarray(colors.cmap(np.linspace(0, 1, size // 3)[None].repeat(8, 0), bytes=True))
    frames = []
    for number, frame in enumerate(values):
        pixels = np.full((*covered.shape, 3), 255, dtype=np.uint8)
        pixels[covered] = light * colors.to_rgba(interpolation @ frame, bytes=True)[:, :3]
        image = Image.new("RGB", (size, height + 20 + size // 18), "white")
        image.paste(Image.fromarray(pixels).reduce(2))
        image.paste(bar, (size // 2 + 12, height + 6))
        pen = ImageDraw.Draw(image)
        pen.text((4, height + 10), "" if labels is None else str(labels[number]), INK, font, "lt")
        for left, end in ((0, colors.norm.vmin), (size // 3, colors.norm.vmax)):
            pen.text((size // 2 + 12 + left, height + 18), f"{end:.3g}", INK, font, "mt")
        frames.append(image)
    film = Animation(frames, fps, alt or "A surface colored by a function that changes with time.")
    if save is not None:
        film.save(save, overwrite=overwrite)
    return film
