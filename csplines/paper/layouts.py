"""The shape of each of the paper's tables and the titles of its figures."""

from __future__ import annotations

from collections.abc import Iterable, Mapping
from dataclasses import dataclass
from typing import Any


@dataclass(frozen=True)
class Column:
    """A column: its name in rows and CSV, its headings, number format and comparison rule.

    A column without a rule is a key: together the keys identify a row.
    """

    name: str
    heading: str
    latex: str
    spec: str = ""
    rule: str | None = None


@dataclass(frozen=True)
class Layout:
    """The caption and columns of a table."""

    caption: str
    columns: tuple[Column, ...]

    def key(self, row: Mapping[str, Any]) -> str:
        """The name of a row, such as ``d=2, r=0, level=3``."""
        return ", ".join(f"{c.name}={row[c.name]}" for c in self.columns if c.rule is None)

    def widened(self, rows: Iterable[Mapping[str, Any]]) -> Layout:
        """With a column for each ``l2_<surface>`` of a shape with arguments, as Table 1 needs."""
        names = dict.fromkeys(k[3:] for row in rows for k in row if k[:3] == "l2_" and "(" in k)
        more = (_error(f"l2_{n}", f"L², {n}", f"$L^2$, {n.replace('_', ' ')}") for n in names)
        return Layout(self.caption, (*self.columns, *more))


def _error(name: str, heading: str, latex: str) -> Column:
    return Column(name, heading, latex, ".2e", "error")


def _rate(name: str) -> Column:
    return Column(f"{name}_rate", "rate", "rate", ".2f", "rate")


SURFACE = Column("surface", "surface", "surface")
LEVEL = Column("level", "level", "level")
DIM = Column("dim", "unknowns", "unknowns", "d", "integer")
SPACE = (Column("d", "d", "$d$"), Column("r", "r", "$r$"), LEVEL, DIM)
L2 = (_error("l2", "L² error", "$L^2$ error"), _rate("l2"))
H1 = (_error("h1", "H¹ error", "$H^1$ error"), _rate("h1"))

TABLES = {
    "table-1": Layout(
        "Poisson Test 1, a manufactured solution. One energy error serves all four surfaces.",
        (
            *SPACE,
            *H1,
            _error("l2_sphere", "L², sphere", "$L^2$, sphere"),
            _rate("l2"),
            _error("l2_spheroid", "L², spheroid", "$L^2$, spheroid"),
            _error("l2_dumbbell", "L², dumbbell", "$L^2$, dumbbell"),
            _error("l2_red_blood_cell", "L², red cell", "$L^2$, red cell"),
        ),
    ),
    "table-2": Layout(
        "Poisson Test 2, a source given on the surface, at degrees above two.",
        (SURFACE, *SPACE, *L2, *H1),
    ),
    "table-3": Layout(
        "Splines beside surface finite elements on Test 1, each at its finest level.",
        (
            SURFACE,
            Column("method", "method", "method"),
            LEVEL,
            DIM,
            *L2,
            *H1,
            Column("setup_seconds", "set-up (s)", "set-up (s)", ".2f", "timing"),
            Column("surface_seconds", "surface (s)", "surface (s)", ".2f", "timing"),
        ),
    ),
    "table-4": Layout(
        "Round sphere: the largest eigenvalue error in the clusters of even and of odd order.",
        (
            *SPACE,
            Column("even", "even ℓ", r"even $\ell$", ".1e", "roundoff"),
            _error("odd", "odd ℓ", r"odd $\ell$"),
            _rate("odd"),
        ),
    ),
    "table-5": Layout(
        "Curved surfaces: the largest eigenvalue error against spherical harmonics.",
        (SURFACE, *SPACE, _error("error", "error", "error"), _rate("error")),
    ),
    "table-6a": Layout(
        "The pivot tolerance changes nothing (degree 6, smoothness 1, level 1, round sphere).",
        (
            Column("tolerance", "tolerance", "tolerance"),
            Column("rank", "rank J", r"rank $J$", "d", "integer"),
            DIM,
            Column("mu1", "μ₁", r"$\mu_1$", ".13f", "digits"),
            Column("mu4", "μ₄", r"$\mu_4$", ".13f", "digits"),
        ),
    ),
    "table-6b": Layout(
        "Nonzeros of the null-space and stiffness matrices (degree 6, smoothness 1).",
        (
            LEVEL,
            Column("broken", "N", "$N$", "d", "integer"),
            DIM,
            Column("nnz_z", "in Z", "in $Z$", "d", "fill"),
            Column("nnz_stiffness", "in ZᵀKZ", r"in $Z^\top KZ$", "d", "fill"),
            Column("per_column", "per column of Z", "per column", ".1f", "fill"),
            Column("per_row", "per row of ZᵀKZ", "per row", ".1f", "fill"),
            Column("seconds", "time for Z (s)", "time for $Z$ (s)", ".2f", "timing"),
        ),
    ),
    "table-7": Layout(
        "Checks on the conformal factor, made before any equation is solved.",
        (
            SURFACE,
            Column("area_defect", "relative area defect", "area defect", ".1e", "roundoff"),
            Column("oscillation", "osc λ", r"osc $\lambda$", ".3f", "digits"),
        ),
    ),
    "table-8": Layout("Poisson Test 2 in full.", (SURFACE, *SPACE, *L2, *H1)),
    "table-9": Layout(
        "Poisson Test 1 for a prescribed factor, with no surface in space.", (*SPACE, *L2, *H1)
    ),
}

FIGURES = {
    "figure-1": "Eigenfunctions on the spheroid, the dumbbell and the red blood cell.",
    "figure-2": "Domain points of two neighboring triangles, and one smoothness condition.",
    "figure-3": "The objects of the method, and what each depends on.",
    "figure-4": "Poisson Test 1: error against mesh size.",
}


def title(label: str) -> str:
    """``"table-6a"`` as ``"Table 6a"``."""
    return label.replace("-", " ").capitalize()
