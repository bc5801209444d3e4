"""A typeset table of results that the paper does not print."""

from collections.abc import Iterable, Mapping
from html import escape
from typing import Any

from csplines.paper.typeset import cell_text, html_number, html_table


class Listing:
    """Rows under a caption. ``columns`` maps a row's key to (heading, format)."""

    def __init__(
        self, caption: str, rows: Iterable[Mapping[str, Any]], /, **columns: tuple[str, str]
    ) -> None:
        self.caption = caption
        self.rows = list(rows)
        self.columns = columns

    def __repr__(self) -> str:
        return f"<Table: {self.caption}>"

    def _repr_html_(self) -> str:
        cells = (
            [
                html_number(cell_text(row.get(name), spec))
                for name, (_, spec) in self.columns.items()
            ]
            for row in self.rows
        )
        return html_table(escape(self.caption), [h for h, _ in self.columns.values()], cells)
