"""One style for every picture. Nothing is told apart by hue alone."""

from collections.abc import Callable
from functools import wraps
from pathlib import Path
from typing import Any, ParamSpec, TypeVar

import matplotlib
from matplotlib.figure import Figure

# Okabe and Ito's colors, each with a marker and a line style of its own.
COLORS = ("#0072B2", "#D55E00", "#009E73", "#CC79A7", "#E69F00", "#222222")
MARKERS = ("o", "s", "^", "D", "v", "P", "X", "*")
LINES = ("-", "--", "-.", ":")
# Lightness rises with the value, so the map survives gray print; a line marks the zero set.
COLORMAP = "viridis"
INK, MUTED, PALE = "#222222", "#777777", "#e4edf4"
WIDTH = 7.4  # inches

_SETTINGS = str(Path(__file__).with_name("book.mplstyle"))

P = ParamSpec("P")
R = TypeVar("R")


def styled(draw: Callable[P, R]) -> Callable[P, R]:
    """Run a drawing function in the book's style, and leave the user's settings alone."""

    @wraps(draw)
    def wrapper(*args: P.args, **kwargs: P.kwargs) -> R:
        with matplotlib.rc_context({"image.cmap": COLORMAP}, _SETTINGS):
            return draw(*args, **kwargs)

    return wrapper


def panels(
    columns: int = 1, rows: int = 1, *, height: float = 3.4, width: float = WIDTH, **options: Any
) -> tuple[Figure, list[Any]]:
    """A figure that pyplot does not know of, and its axes in reading order."""
    figure = Figure(figsize=(width, height), layout="constrained", facecolor="white")
    return figure, list(figure.subplots(rows, columns, squeeze=False, **options).flat)


def series(number: int) -> dict[str, Any]:
    """The color and marker of the ``number``-th curve."""
    return {"color": COLORS[number % len(COLORS)], "marker": MARKERS[number % len(MARKERS)]}


def legend(axes: Any, ncols: int = 3, **options: Any) -> None:
    """The legend of one panel, above the whole figure."""
    entries = axes.get_legend_handles_labels()
    axes.figure.legend(*entries, loc="outside upper center", ncols=ncols, **options)
