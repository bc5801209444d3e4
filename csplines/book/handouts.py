"""Copies of the notebooks for plain Jupyter, which knows none of the book's markup."""

import json
import re
from functools import cache
from pathlib import Path
from textwrap import indent
from typing import Any

from csplines.book import sources

Cell = dict[str, Any]

_EQUATION = re.compile(r"\$\$((?:(?!\$\$).)*)\$\$ *\((eq-[\w-]+)\)", re.S)
_CITATION = re.compile(r"\{cite:([pt])\}`([^`]+)`")
_NOTE = re.compile(r"^```\{(\w+)\} *(.*?)\n(.*?)\n```", re.S | re.M)
_PAGE_LINK = re.compile(r"\[([^\]]+)\]\(\.\./[^)]*\)")
_FIELD = re.compile(r"(\w+)\s*=\s*\{((?:[^{}]|\{(?:[^{}]|\{[^{}]*\})*\})*)\}")


def _read(path: Path) -> dict[str, Any]:
    return json.loads(path.read_text(encoding="utf-8"))


@cache
def equation_numbers() -> dict[str, str]:
    """The number that the book gives each labelled equation, such as ``"3.2"``."""
    numbers: dict[str, str] = {}
    for name, path in sources.notebooks().items():
        cells = [cell for cell in _read(path)["cells"] if cell["cell_type"] == "markdown"]
        found = _EQUATION.findall("\n".join("".join(cell["source"]) for cell in cells))
        chapter = f"{int(name[:2])}." if name[:2].isdigit() else ""
        numbers |= {label: f"{chapter}{n}" for n, (_, label) in enumerate(found, start=1)}
    return numbers


def _plain(latex: str) -> str:
    text = re.sub(r"[{}\\]", "", latex.replace(r"\'e", "é"))
    return " ".join(text.replace("--", "–").replace("~", " ").replace("`", "'").split())


@cache
def _bibliography() -> dict[str, dict[str, str]]:
    text = (sources.root() / "book" / "references.bib").read_text(encoding="utf-8")
    entries = re.findall(r"^@\w+\{([^,]+),(.*?)(?=^@|\Z)", text, re.S | re.M)
    return {key: {k: _plain(v) for k, v in _FIELD.findall(body)} for key, body in entries}


def _cite(key: str, form: str) -> str:
    """``form`` filled with the short names of the authors and the year."""
    entry = _bibliography()[key]
    names = [author.split(",")[0].split()[-1] for author in entry["author"].split(" and ")]
    short = " and ".join(names) if len(names) < 3 else f"{names[0]} et al."
    return form.format(short, entry["year"]) if "year" in entry else short


def _reference(key: str) -> str:
    entry = _bibliography()[key]
    places = ("journal", "booktitle", "publisher", "howpublished", "volume", "pages")
    where = ", ".join(entry[field] for field in places if field in entry)
    return f"- {_cite(key, '{} ({})')}. *{entry['title']}*. {where}."


def _citation(match: re.Match[str]) -> str:
    form = "{} ({})" if match[1] == "t" else "{}, {}"
    text = "; ".join(_cite(key.strip(), form) for key in match[2].split(","))
    return text if match[1] == "t" else f"[{text}]"


def plain_markdown(text: str) -> str:
    """Spell out citations, equation numbers, notes and links to the book's pages."""
    numbers = equation_numbers()
    text = _EQUATION.sub(lambda m: rf"$${m[1]} \tag{{{numbers[m[2]]}}}$$", text)
    text = re.sub(r"\{eq\}`([^`]+)`", lambda m: f"({numbers[m[1]]})", text)
    text = _PAGE_LINK.sub(r"\1 (in the book)", _CITATION.sub(_citation, text))
    return _NOTE.sub(lambda m: indent(f"**{m[2] or m[1].title()}.**\n{m[3]}", "> ", bool), text)


def handout(path: Path, *, student: bool = False) -> str:
    """The text of a notebook's copy. A student's has an empty cell in place of each solution."""
    notebook = _read(path)
    cells: list[Cell] = []
    cited: set[str] = set()
    solving = False
    for cell in notebook["cells"]:
        tags = cell["metadata"].get("tags", [])
        follows, solving = solving, student and "solution" in tags
        if solving:
            empty = {"cell_type": "code", "id": cell["id"], "metadata": {}, "source": ""}
            cells += [] if follows else [empty | {"execution_count": None, "outputs": []}]
            continue
        if cell["cell_type"] == "markdown":
            text = "".join(cell["source"])
            cited |= {key.strip() for _, keys in _CITATION.findall(text) for key in keys.split(",")}
            cell["source"] = plain_markdown(text)
        if "prose" in tags:
            cell["metadata"]["jupyter"] = {"source_hidden": True}
        cells.append(cell)
    if cited:
        text = "## References\n\n" + "\n".join(sorted(map(_reference, cited)))
        cells.append({"cell_type": "markdown", "id": "references", "metadata": {}, "source": text})
    return json.dumps(notebook | {"cells": cells}, indent=1, ensure_ascii=False) + "\n"
