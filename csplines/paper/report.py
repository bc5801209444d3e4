"""The report: every published number, what was computed for it, and the verdict."""

import json
import math
import os
import platform
from collections.abc import Iterator
from importlib import metadata
from pathlib import Path
from typing import Any

from csplines import __version__
from csplines.paper import published
from csplines.paper.comparison import VERDICTS, verdict
from csplines.paper.layouts import FIGURES, TABLES, title

_PACKAGES = ("numpy", "scipy", "matplotlib", "pyvista", "plotly", "papermill", "jupyter-book")


def _cell(
    item: str, name: str, rule: str, printed: str, computed: float | None, note: str = ""
) -> dict[str, Any]:
    return {
        "item": item,
        "cell": name,
        "rule": rule,
        "published": printed,
        # JSON has no NaN or infinity, so these travel as text.
        "computed": computed if computed is None or math.isfinite(computed) else str(computed),
        "verdict": verdict(rule, printed, computed, noted=bool(note)),
    }


def _table_cells(values: dict[str, Any]) -> Iterator[dict[str, Any]]:
    for label, layout in TABLES.items():
        rows = {layout.key(row): row for row in values.get(label, [])}
        rules = {column.name: column.rule or "" for column in layout.columns}
        for key, cells in published.table(label).items():
            for column, printed in cells.items():
                computed = rows.get(key, {}).get(column)
                name = f"{title(label)} [{key}] {column}"
                yield _cell(label, name, rules[column], printed, computed)


def _text_cells(values: dict[str, Any]) -> Iterator[dict[str, Any]]:
    found = {
        name: (label, value)
        for label, group in values.items()
        if label not in TABLES
        for name, value in group.items()
    }
    for name, s in published.statements().items():
        label, computed = found.get(name, (None, None))
        cell = _cell("text", f"{s.where}: {s.quantity}", s.rule, s.printed, computed, s.note)
        yield cell | {"name": name, "label": label, "note": s.note or None}


def _versions() -> dict[str, str | None]:
    versions: dict[str, str | None] = {"csplines": __version__, "python": platform.python_version()}
    for package in _PACKAGES:
        try:
            versions[package] = metadata.version(package)
        except metadata.PackageNotFoundError:
            versions[package] = None
    return versions


def build_report(results: Path, **run: Any) -> dict[str, Any]:
    """Judge what the notebooks wrote under ``results``. ``run`` describes the run."""
    values = {
        path.stem: json.loads(path.read_text(encoding="utf-8"))
        for path in sorted(results.glob("values/*.json"))
    }
    cells = [*_table_cells(values), *_text_cells(values)]
    return {
        "format": 1,
        **run,
        "versions": _versions(),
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
