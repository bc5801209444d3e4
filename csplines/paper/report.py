"""The report: every published number, what was computed for it, and the verdict."""

import json
import math
import os
import platform
import re
from collections.abc import Iterator
from importlib import metadata
from pathlib import Path
from typing import Any

from csplines import __version__
from csplines.paper import published
from csplines.paper.comparison import DISAGREES, NOT_RUN, REPEATED, VERDICTS, Claim
from csplines.paper.layouts import FIGURES, TABLES, title

_PACKAGES = ("numpy", "scipy", "matplotlib", "pyvista", "plotly", "papermill", "jupyter-book")


def _cell(item: str, name: str, claim: Claim, computed: float | None) -> dict[str, Any]:
    return {
        "item": item,
        "cell": name,
        "rule": claim.rule,
        "published": claim.printed,
        "reading": claim.reading,
        "pinned": claim.pinned,
        # JSON has no NaN or infinity, so these travel as text.
        "computed": computed if computed is None or math.isfinite(computed) else str(computed),
        "verdict": claim.verdict(computed),
        "repeats": None,
    }


def _repeat(cell: dict[str, Any], original: str) -> dict[str, Any]:
    """A number that was counted before is not counted again, unless it fails here."""
    if cell["verdict"] in (DISAGREES, NOT_RUN):
        return cell
    return cell | {"verdict": REPEATED, "repeats": original}


def _quantity(label: str, key: str, column: str) -> tuple[str, ...]:
    """What a cell measures. Several tables print the same dimension, or the same error."""
    key = re.sub(r"method=spline \((\d+),(\d+)\)", r"d=\1, r=\2", key)
    if label == "table-6b":
        key = f"d=6, r=1, {key}"
    surface, space = re.split(r"(?=\b(?:d|method)=)|$", key, maxsplit=1)
    if column == "dim":
        return column, space or "d=6, r=1, level=1"  # Table 6a has only that space
    if label in ("table-1", "table-3", "table-9"):  # Test 1, whose energy error knows no surface
        name = surface.removeprefix("surface=").rstrip(", ") or "prescribed" * (label == "table-9")
        name = "" if column[:2] == "h1" and "FEM" not in key else name
        return "test 1", space, f"{column}_{name}" if name else column
    return "table-8" if label == "table-2" else label, key, column


def _table_cells(values: dict[str, Any]) -> list[dict[str, Any]]:
    cells = []
    counted: dict[tuple[str, ...], str] = {}
    for label in sorted(TABLES, key=lambda label: label == "table-2"):  # an extract of Table 8
        for key in published.table(label):
            for column, claim in published.claims(label, key).items():
                computed = values.get(label, {}).get(key, {}).get(column)
                cell = _cell(label, name := f"{title(label)} [{key}] {column}", claim, computed)
                number = (*_quantity(label, key, column), claim.printed)
                if computed is not None and counted.setdefault(number, name) != name:
                    cell = _repeat(cell, counted[number])
                cells.append(cell)
    return sorted(cells, key=lambda cell: cell["item"])


def _text_cells(values: dict[str, Any]) -> Iterator[dict[str, Any]]:
    texts = (label for label in values if label not in TABLES)
    found = {name: (label, value) for label in texts for name, value in values[label].items()}
    for name, s in published.statements().items():
        label, computed = found.get(name, (None, None))
        cell = _cell("text", f"{s.where}: {s.quantity}", s.claim, computed)
        cell |= {"name": name, "label": label, "note": s.note or None}
        yield _repeat(cell, s.quotes) if s.quotes else cell


def build_report(results: Path, **run: Any) -> dict[str, Any]:
    """Judge what the notebooks wrote under ``results``. ``run`` describes the run."""
    paths = sorted(results.glob("values/*.json"))
    values = {path.stem: json.loads(path.read_bytes()) for path in paths}
    installed = {package.name: package.version for package in metadata.distributions()}
    versions = {name: installed.get(name) for name in _PACKAGES}
    cells = [*_table_cells(values), *_text_cells(values)]
    return {
        "format": 2,
        **run,
        "versions": {"csplines": __version__, "python": platform.python_version()} | versions,
        "machine": {
            "system": platform.system(),
            "architecture": platform.machine(),
            "cores": os.cpu_count(),
        },
        "summary": {v: sum(cell["verdict"] == v for cell in cells) for v in VERDICTS},
        "tables": {label: label in values for label in TABLES},
        "figures": {label: (results / "figures" / f"{label}.png").exists() for label in FIGURES},
        "cells": cells,
    }
