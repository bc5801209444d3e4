"""The numbers that the paper prints, kept as text so that their digits survive.

They are read only to be compared with: no experiment imports this module. ``data/table-*.csv``
hold the tables and ``data/text.csv`` the numbers of the running text. Table 7 says "at roundoff"
for the red cell's area defect; the data hold the bound that Section 7 gives for it.
"""

import csv
from dataclasses import dataclass
from functools import cache
from importlib.resources import files

from csplines.paper.layouts import TABLES


@dataclass(frozen=True)
class Statement:
    """A number in the running text. ``note`` names the section of the notes that examines it."""

    name: str
    where: str
    quantity: str
    printed: str
    rule: str
    note: str


def _read(name: str) -> list[dict[str, str]]:
    text = files("csplines.paper").joinpath(f"data/{name}.csv").read_text(encoding="utf-8")
    return list(csv.DictReader(text.splitlines()))


@cache
def table(label: str) -> dict[str, dict[str, str]]:
    """The printed cells of a table, by row name and then by column name."""
    layout = TABLES[label]
    return {
        layout.key(row): {c.name: row[c.name] for c in layout.columns if c.rule and row[c.name]}
        for row in _read(label)
    }


@cache
def statements() -> dict[str, Statement]:
    """The numbers of the running text, by name."""
    return {row["name"]: Statement(**row) for row in _read("text")}
