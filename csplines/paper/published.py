"""The numbers that the paper prints, kept as text so that their digits survive.

They are read only to be compared with: no experiment imports this module. ``data/table-*.csv``
hold the tables and ``data/text.csv`` the numbers of the running text.
"""

import csv
from dataclasses import dataclass
from functools import cache
from importlib.resources import files

from csplines.paper.comparison import Claim
from csplines.paper.layouts import TABLES

# Our reading of the one cell that holds words: the bound that Section 7 gives for it.
_READINGS = {"at roundoff": "3e-15"}


@dataclass(frozen=True)
class Statement:
    """A claim of the running text.

    ``note`` names the section of the notes that examines it, and ``quotes`` the place from which
    it repeats a number.
    """

    name: str
    where: str
    quantity: str
    printed: str
    rule: str
    note: str
    reading: str = ""
    pinned: str = ""
    quotes: str = ""

    @property
    def claim(self) -> Claim:
        return Claim(self.rule, self.printed, self.reading, self.pinned)


def _read(name: str) -> list[dict[str, str]]:
    text = files("csplines.paper").joinpath(f"data/{name}.csv").read_text(encoding="utf-8")
    return list(csv.DictReader(text.splitlines()))


@cache
def table(label: str) -> dict[str, dict[str, str]]:
    """The printed cells of a table, by row name and then by column name."""
    names = [column.name for column in TABLES[label].columns if column.rule]
    return {TABLES[label].key(row): {n: row[n] for n in names if row[n]} for row in _read(label)}


def claims(label: str, key: str) -> dict[str, Claim]:
    """The printed cells of one row with their rules, by column name; none if there is no row."""
    rules, cells = {c.name: c.rule or "" for c in TABLES[label].columns}, table(label).get(key, {})
    return {name: Claim(rules[name], text, _READINGS.get(text, "")) for name, text in cells.items()}


@cache
def statements() -> dict[str, Statement]:
    """The numbers of the running text, by name."""
    return {row["name"]: Statement(**row) for row in _read("text")}
