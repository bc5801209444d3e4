"""Computed tables: beside the published cells in a notebook, and alone as CSV or LaTeX."""

import csv
import io
from collections.abc import Iterable, Mapping
from html import escape
from typing import Any

from csplines.paper import published
from csplines.paper.comparison import verdict
from csplines.paper.layouts import TABLES, Column, title
from csplines.paper.typeset import MARKS, cell_text, html_number, html_table, latex_table

Row = dict[str, Any]


class Table:
    """One of the paper's tables, filled with computed rows. A missing cell stays empty."""

    def __init__(self, label: str, rows: Iterable[Mapping[str, Any]]) -> None:
        self.label = label
        self.layout = TABLES[label]
        self.rows = [{c.name: row.get(c.name) for c in self.layout.columns} for row in rows]

    def __repr__(self) -> str:
        return f"<{title(self.label)}: {len(self.rows)} rows>"

    def to_csv(self) -> str:
        """The computed values, at full precision."""
        text = io.StringIO()
        writer = csv.DictWriter(text, [c.name for c in self.layout.columns], lineterminator="\n")
        writer.writeheader()
        writer.writerows(self.rows)
        return text.getvalue()

    def to_latex(self) -> str:
        """The computed values, rounded as in the paper."""
        columns = self.layout.columns
        cells = ([cell_text(row[c.name], c.spec) for c in columns] for row in self.rows)
        return latex_table(self.label, self.layout.caption, [c.latex for c in columns], cells)

    def _cell(self, row: Row, column: Column) -> str:
        value = row[column.name]
        cell = html_number(cell_text(value, column.spec))
        if column.rule == "timing":
            cell = f'<span class="cs-timing">{cell}</span>'
        printed = published.table(self.label).get(self.layout.key(row), {}).get(column.name)
        if printed is None or column.rule is None or value is None:
            return cell
        mark = MARKS[verdict(column.rule, printed, value)]
        return f"{cell}<br><small>{html_number(printed)} {mark}</small>"

    def _repr_html_(self) -> str:
        columns = self.layout.columns
        caption = (
            f"<b>{title(self.label)}.</b> {escape(self.layout.caption)} "
            "Small type: the paper's value, with ✓ where it agrees."
        )
        cells = ([self._cell(row, c) for c in columns] for row in self.rows)
        return html_table(caption, [c.heading for c in columns], cells)
