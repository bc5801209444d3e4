"""A finished figure with its alternative text."""

import base64
import io
import tomllib
from dataclasses import dataclass
from importlib.resources import files
from pathlib import Path
from typing import Any

from matplotlib.figure import Figure
from PIL import Image

from csplines.errors import InputError
from csplines.plotting.style import styled

TEXTS = tomllib.loads(files("csplines.plotting").joinpath("figures.toml").read_text("utf-8"))
ALT: dict[str, str] = TEXTS["alt"]


@dataclass(repr=False)
class Picture:
    """A matplotlib ``figure`` that shows itself in Jupyter, with ``alt`` text for the book."""

    figure: Figure
    alt: str

    def __repr__(self) -> str:
        return f"<Picture: {self.alt}>"

    @styled
    def _bytes(self, kind: str, dpi: int) -> bytes:
        buffer = io.BytesIO()
        self.figure.savefig(buffer, format=kind, dpi=dpi)
        self.figure.set_layout_engine("none")  # the layout is found, and need not be found again
        return buffer.getvalue()

    def save(self, path: str | Path, dpi: int = 200) -> None:
        """Write the picture, in the format that the file's extension names."""
        kind = Path(path).suffix.lower().lstrip(".")
        if kind not in self.figure.canvas.get_supported_filetypes():
            raise InputError(f"Cannot save a picture as {path}: end it in .png, .pdf or .svg.")
        Path(path).write_bytes(self._bytes(kind, dpi))

    def compressed(self) -> tuple[str, bytes]:
        """A media type and a small file: JPEG for shaded surfaces, and PNG for line drawings."""
        image = Image.open(io.BytesIO(self._bytes("tiff", 140))).convert("RGB")
        buffer = io.BytesIO()
        if any(axes.images for axes in self.figure.axes):
            image.save(buffer, "JPEG", quality=86, subsampling=0, optimize=True)
            return "image/jpeg", buffer.getvalue()
        image = image.quantize(256, Image.Quantize.MAXCOVERAGE, dither=Image.Dither.NONE)
        image.save(buffer, "PNG")
        return "image/png", buffer.getvalue()

    def _repr_mimebundle_(self, **_: Any) -> tuple[dict[str, str], dict[str, str]]:
        kind, data = self.compressed()
        return {kind: base64.b64encode(data).decode()}, {"alt": self.alt}
