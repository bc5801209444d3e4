"""Computed tables: beside the published cells in a notebook, and alone as CSV or LaTeX."""

import csv
import io
from collections.abc import Iterable, Mapping
from html import escape
from typing import Any

from csplines.paper import published
from csplines.paper.experiments.setup import in_paper
from csplines.paper.layouts import TABLES, Column, title
from csplines.paper.statements import printed_html
from csplines.paper.typeset import MARKS, cell_text, html_number, html_table, latex_table, legend

Row = dict[str, Any]


class Table:
    """One of the paper's tables, filled with computed rows. A missing cell stays empty.

    Attributes:
        comparable: by the row's name, the values that were computed under the paper's conditions.
    """

    def __init__(self, label: str, rows: Iterable[Mapping[str, Any]]) -> None:
        given = [dict(row) for row in rows]
        self.label = label
        self.layout = TABLES[label].widened(given)
        self.rows = [self._cells(row) for row in given]
        self.comparable = {self.layout.key(row): self._cells(row) for row in in_paper(given)}

    def _cells(self, row: Row) -> Row:
        return {column.name: row.get(column.name) for column in self.layout.columns}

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

    def _cell(self, row: Row, column: Column, verdicts: list[str]) -> str:
        cell = html_number(cell_text(row[column.name], column.spec))
        if column.rule == "timing":
            cell = f'<span class="cs-timing">{cell}</span>'
        key = self.layout.key(row)
        claim = published.claims(self.label, key).get(column.name)
        value = self.comparable.get(key, {}).get(column.name)
        if claim is None or value is None:
            return cell
        verdicts.append(claim.verdict(value))
        printed = printed_html(claim.rule, claim.printed)
        return f"{cell}<br><small>{printed} {MARKS[verdicts[-1]]}</small>"

    def _repr_html_(self) -> str:
        columns = [c for c in self.layout.columns if any(w[c.name] is not None for w in self.rows)]
        caption = f"<b>{title(self.label)}.</b> {escape(self.layout.caption)} "
        if not self.rows:
            return f"<p>{caption}None of its surfaces or degrees is among the parameters.</p>"
        verdicts: list[str] = []
        cells = [[self._cell(row, c, verdicts) for c in columns] for row in self.rows]
        if verdicts:
            caption += f"Small type: the paper's value ({legend(verdicts)})."
        else:
            caption += "The paper has no values for these parameters."
        return html_table(caption, [c.heading for c in columns], cells)
