"""The shape of each of the paper's tables and the titles of its figures: ``data/layouts.toml``."""

import tomllib
from collections.abc import Iterable, Mapping
from dataclasses import dataclass
from importlib.resources import files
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

    def widened(self, rows: Iterable[Mapping[str, Any]]) -> "Layout":
        """With a column for each ``l2_<surface>`` of a shape with arguments, as Table 1 needs."""
        names = dict.fromkeys(k[3:] for row in rows for k in row if k[:3] == "l2_" and "(" in k)
        more = (Column(f"l2_{n}", f"L², {n}", f"$L^2$, {n}", ".2e", "error") for n in names)
        return Layout(self.caption, (*self.columns, *more))


SOURCE = tomllib.loads(files("csplines.paper").joinpath("data/layouts.toml").read_text("utf-8"))
_COLUMNS = {name: Column(name, *entry) for name, entry in SOURCE["columns"].items()}
TABLES = {
    label: Layout(entry["caption"], tuple(_COLUMNS[name] for name in entry["columns"]))
    for label, entry in SOURCE["tables"].items()
}
FIGURES: dict[str, str] = SOURCE["figures"]


def title(label: str) -> str:
    """``"table-6a"`` as ``"Table 6a"``."""
    return label.replace("-", " ").capitalize()
