"""Where the notebooks and the book's pages are, in a clone and in an installed wheel."""

from pathlib import Path
from typing import Any

from csplines.errors import require
from csplines.paper.typeset import html_number, html_table


def root() -> Path:
    """The folder that holds ``notebooks/`` and ``book/``."""
    package = Path(__file__).resolve().parent.parent
    return package / "_sources" if (package / "_sources").is_dir() else package.parent


def notebooks() -> dict[str, Path]:
    """The notebooks, by name and in order."""
    return {path.stem: path for path in sorted((root() / "notebooks").glob("*.ipynb"))}


def render(page: str, data: dict[str, Any], **helpers: Any) -> str:
    """A page of the book in MyST Markdown, from its template."""
    text = (root() / "book" / f"{page}.md.jinja").read_text(encoding="utf-8")
    template = require("jinja2", "book").Template(text, trim_blocks=True)
    return template.render(data, table=html_table, number=html_number, **helpers)
