"""What a notebook calls to show a result, and to hand it to ``csplines reproduce``.

In Jupyter these functions only display. Under ``csplines reproduce`` the environment names a
folder, and they also write the tables, figures and computed values there.
"""

from __future__ import annotations

import json
import os
import textwrap
from collections.abc import Iterable, Mapping
from pathlib import Path
from typing import TYPE_CHECKING, Any

from csplines.errors import require
from csplines.paper.layouts import FIGURES, title
from csplines.paper.statements import Statements
from csplines.paper.tables import Table
from csplines.paper.typeset import latex_number

if TYPE_CHECKING:
    from csplines.plotting import Picture

RESULTS_VARIABLE = "CSPLINES_RESULTS"


def _destination(folder: str, name: str) -> Path | None:
    root = os.environ.get(RESULTS_VARIABLE)
    if not root:
        return None
    (Path(root) / folder).mkdir(parents=True, exist_ok=True)
    return Path(root) / folder / name


def _write(folder: str, name: str, text: str) -> None:
    if path := _destination(folder, name):
        path.write_text(text, encoding="utf-8")


def show_table(label: str, rows: Iterable[Mapping[str, Any]]) -> None:
    """Show computed rows as the paper's table ``label``, such as ``"table-1"``."""
    table = Table(label, rows)
    _write("tables", f"{label}.csv", table.to_csv())
    _write("tables", f"{label}.tex", table.to_latex())
    _write("values", f"{label}.json", json.dumps(table.comparable, default=lambda x: x.item()))
    require("IPython.display", "book").display(table)


def show_statements(label: str, values: Mapping[str, float]) -> None:
    """Show computed values beside the running text's, under a label like ``"text-poisson"``."""
    statements = Statements(label, values)
    _write("values", f"{label}.json", json.dumps(statements.values))
    require("IPython.display", "book").display(statements)


def show_figure(label: str, picture: Picture) -> None:
    """Show a picture as the paper's figure ``label``, such as ``"figure-1"``."""
    for suffix in ("png", "pdf"):
        if path := _destination("figures", f"{label}.{suffix}"):
            picture.save(path)
    require("IPython.display", "book").display(picture)
    say(f"**{title(label)}.** {FIGURES[label]}")


def say(text: str) -> None:
    """Show Markdown prose that holds computed numbers; ``1.5e-03`` is set as mathematics."""
    display = require("IPython.display", "book")
    display.display(display.Markdown(latex_number(textwrap.dedent(text).strip())))
