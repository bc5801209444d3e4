"""The paper's two diagrams: the smoothness stencil (Figure 2) and the pipeline (Figure 3)."""

import numpy as np
from matplotlib.patches import FancyBboxPatch, Polygon

from csplines.core.bernstein import multi_indices
from csplines.plotting.picture import ALT, TEXTS, Picture
from csplines.plotting.style import COLORS, INK, MUTED, PALE, panels, styled


@styled
def stencil(degree: int = 3) -> Picture:
    """Domain points of two triangles that share an edge, with one C¹ condition ringed."""
    figure, (axes,) = panels(height=3.5)
    v1, v2, v3, v4 = np.array([[-2.6, 0], [0, 1.5], [0, -1.5], [2.6, 0]])
    for apex, color, fill, name in ((v1, PALE, "left", "T"), (v4, "#fbeadd", "right", r"\tilde T")):
        corners = np.array([apex, v2, v3])
        axes.add_patch(Polygon(corners, facecolor=color, edgecolor=INK))
        indices = multi_indices(degree)
        points, shared = indices @ corners / degree, indices[:, 0] == 0
        dot = {"color": COLORS[0], "marker": "o", "ms": 10, "ls": "", "zorder": 3}
        if fill == "right":
            dot |= {"mfc": "white", "mec": COLORS[1], "mew": 1.5}
        axes.plot(*points[~shared].T, **dot)
        axes.plot(*points[shared].T, **dot, fillstyle=fill)
        axes.text(0.62 * apex[0], 1.0, f"${name}$", fontsize=15, ha="center")
    j, k = (degree - 1) // 2, degree // 2
    weights = np.array([[1, k, j, 0], [0, k + 1, j, 0], [0, k, j + 1, 0], [0, k, j, 1]])
    ringed = weights @ np.array([v1, v2, v3, v4]) / degree
    axes.add_patch(Polygon(ringed[[0, 1, 3, 2]], fill=False, edgecolor=INK, linestyle="--"))
    axes.plot(*ringed.T, "o", ms=20, mfc="none", mec=INK, mew=1.6)
    labels = (r"$\beta_1$", r"$\beta_2$", r"$\beta_3$", "$-1$")
    offsets = ((-0.38, 0), (0.33, 0.2), (0.33, -0.2), (0.42, 0))
    for text, place in zip(labels, ringed + offsets, strict=True):
        axes.text(*place, text, ha="center", va="center", fontsize=12)
    for number, place in enumerate((1.11 * v1, 1.18 * v2, 1.18 * v3, 1.11 * v4), start=1):
        axes.text(*place, f"$v_{number}$", ha="center", va="center", fontsize=13)
    note = "a point of the edge carries\none coefficient from each side"
    arrow = {"arrowstyle": "-", "color": MUTED, "shrinkB": 8}
    axes.annotate(note, v3, (1.2, -1.5), va="center", color=INK, arrowprops=arrow)
    axes.set(xlim=(-4, 4), ylim=(-1.95, 1.95), aspect="equal")
    axes.set_axis_off()
    return Picture(figure, ALT["stencil"])


@styled
def pipeline() -> Picture:
    """The objects of the method; the shaded ones are made once, for all surfaces."""
    figure, (axes,) = panels(height=3.7)
    for x, y, shared, text in TEXTS["pipeline"]["boxes"]:
        color, line = (PALE, "-") if shared else ("white", "--")
        corner = (x - 0.39, y - 0.28)
        box = FancyBboxPatch(corner, 0.78, 0.56, "round,pad=0.02", fc=color, ec=INK, ls=line)
        axes.add_patch(box)
        axes.text(x, y, text, ha="center", va="center", linespacing=1.5, fontsize=10)
    for tail, head in TEXTS["pipeline"]["arrows"]:
        axes.annotate("", head, tail, arrowprops={"arrowstyle": "-|>", "color": INK, "lw": 1.4})
    axes.text(1, 2.45, "shaded: computed once, and the same for every surface", ha="center")
    axes.text(1, -0.56, "dashed: depends on the surface, through $w$ alone", ha="center")
    axes.set(xlim=(-0.45, 2.45), ylim=(-0.65, 2.65))
    axes.set_axis_off()
    return Picture(figure, ALT["pipeline"])
