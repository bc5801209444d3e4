"""Line charts of errors. Each takes the rows that ``csplines.paper.experiments`` returns."""

from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np
from matplotlib.lines import Line2D
from matplotlib.ticker import NullFormatter

from csplines.numerics.arrays import Array
from csplines.plotting.picture import ALT, Picture
from csplines.plotting.style import COLORS, INK, LINES, MUTED, legend, panels, series, styled

Rows = Sequence[Mapping[str, Any]]


def _distinct(rows: Rows, key: str) -> list[Any]:
    return list(dict.fromkeys(row[key] for row in rows))


def _curve(rows: Rows, x: str, y: str, **where: Any) -> Array:
    chosen = [row for row in rows if all(row[key] == value for key, value in where.items())]
    return np.array([[row[x], row[y]] for row in chosen]).reshape(-1, 2).T


@styled
def convergence(rows: Rows) -> Picture:
    """Both errors of Test 1 against the mesh size: the paper's Figure 4."""
    figure, both = panels(2, height=4.3)
    surfaces = _distinct(rows, "surface")
    spaces = list(dict.fromkeys((row["d"], row["r"]) for row in rows))
    for axes, norm, name, gain in zip(both, ("l2", "h1"), ("L^2", "H^1"), (1, 0), strict=True):
        for i, (d, r) in enumerate(spaces):
            for j, surface in enumerate(surfaces):
                h, error = _curve(rows, "h", norm, d=d, r=r, surface=surface)
                axes.loglog(h, error, ls=LINES[i % 4], mfc="none", ms=9 - 2 * (j % 4), **series(j))
            h, error = _curve(rows, "h", norm, d=d, r=r)
            ends = h.min() * np.array([1.1, 1.55])
            slope = error.min() / 3.5 * (ends / h.min()) ** (d + gain)
            axes.loglog(ends, slope, color=MUTED, lw=2)
            axes.text(ends[1] * 1.03, slope[1], str(d + gain), color=INK, va="top")
        axes.set(xlabel="mesh size", ylabel=f"error in ${name}(M)$")
        axes.set_xticks(sizes := _distinct(rows, "h"), [f"{h:.2g}" for h in sizes])
        axes.xaxis.set_minor_formatter(NullFormatter())
    handles = [Line2D([], [], ls="", mfc="none", **series(j)) for j in range(len(surfaces))]
    handles += [Line2D([], [], color=INK, ls=LINES[i % 4]) for i in range(len(spaces))]
    labels = [s.replace("_", " ") for s in surfaces] + [f"$d = {d}$" for d, _ in spaces]
    figure.legend(handles, labels, loc="outside upper center", ncols=6, columnspacing=1.2)
    return Picture(figure, ALT["convergence"])


@styled
def work_precision(rows: Rows) -> Picture:
    """The L² error of each method against its unknowns, and against its time."""
    figure, both = panels(2, height=4.1, sharey=True)
    for axes, x, label in zip(both, ("dim", "seconds"), ("unknowns", "seconds"), strict=True):
        for j, method in enumerate(_distinct(rows, "method")):
            look = {} if method.startswith("spline") else {"ls": "--", "mfc": "white"}
            axes.loglog(*_curve(rows, x, "l2", method=method), label=method, **series(j), **look)
        axes.set_xlabel(label)
        axes.xaxis.set_minor_formatter(NullFormatter())
    both[0].set_ylabel("error in $L^2(M)$")
    legend(both[0])
    return Picture(figure, ALT["work_precision"])


@styled
def constants(rows: Rows) -> Picture:
    """Each relative error over its power of h, against osc λ, with a curve for each degree."""
    figure, all_axes = panels(3, height=3.4)
    titles = ("energy error / $h^d$", "$L^2$ error / $h^{d+1}$", "eigenvalue error / $h^{2d}$")
    for axes, key, title in zip(all_axes, ("h1", "l2", "eigenvalue"), titles, strict=True):
        for j, d in enumerate(_distinct(rows, "d")):
            curve = _curve(rows, "oscillation", key, d=d)
            axes.semilogy(*curve, ls=LINES[j % 4], label=f"$d = {d}$", **series(j))
        axes.set(title=title, xlabel=r"osc $\lambda$")
    legend(all_axes[0])
    return Picture(figure, ALT["constants"])


@styled
def fingerprint(spectra: Mapping[str, Array], exact: Array) -> Picture:
    """The error of each eigenvalue of the round sphere, one panel for each named spectrum."""
    figure, all_axes = panels(len(spectra), height=3.3, sharey=True)
    order = np.rint(np.sqrt(exact + 0.25) - 0.5).astype(int)
    for axes, (name, values) in zip(all_axes, spectra.items(), strict=True):
        error = np.maximum(np.abs(values - exact), 1e-16)
        even = np.flatnonzero(order % 2 == 0)
        odd = np.flatnonzero(order % 2)
        axes.semilogy(even, error[even], "o", color=COLORS[0], ms=4, label=r"even $\ell$")
        axes.semilogy(odd, error[odd], "s", mec=COLORS[1], mfc="none", ms=4, label=r"odd $\ell$")
        for ell in np.unique(order[even]):
            axes.axvspan(ell**2 - 0.5, (ell + 1) ** 2 - 0.5, color="#f0f0f0", lw=0, zorder=0)
        axes.set(title=name, xlabel="eigenvalue number", xlim=(-1, len(exact)))
    all_axes[0].set_ylabel("absolute error")
    legend(all_axes[0])
    return Picture(figure, ALT["fingerprint"].format("; ".join(spectra)))


@styled
def curves(
    data: Mapping[str, tuple[Any, Any]],
    *,
    xlabel: str,
    ylabel: str,
    alt: str,
    scale: str = "loglog",
) -> Picture:
    """Named ``(x, y)`` curves. ``scale`` is ``"loglog"``, ``"semilogy"`` or ``"plot"``."""
    figure, (axes,) = panels(height=3.5)
    for j, (name, (x, y)) in enumerate(data.items()):
        every = max(1, len(x) // 12)
        getattr(axes, scale)(x, y, label=name, ls=LINES[j % 4], markevery=every, **series(j))
    axes.set(xlabel=xlabel, ylabel=ylabel)
    figure.legend(loc="outside right center")
    return Picture(figure, alt)
