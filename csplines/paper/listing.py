"""A typeset table of results that the paper does not print."""

from collections.abc import Iterable, Mapping
from html import escape
from typing import Any

from csplines.paper.layouts import SOURCE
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
        specs = {name: spec for name, (_, spec) in self.columns.items()}
        cells = ([html_number(cell_text(w.get(n), s)) for n, s in specs.items()] for w in self.rows)
        return html_table(escape(self.caption), [h for h, _ in self.columns.values()], cells)


def listed(name: str, rows: Iterable[Mapping[str, Any]]) -> Listing:
    """The rows, under the caption and in the columns that ``data/layouts.toml`` gives the name."""
    return Listing(SOURCE["listings"][name]["caption"], rows, **SOURCE["listings"][name]["columns"])
