"""The scorecard page: the template ``book/scorecard.md.jinja``, filled from the report."""

from collections.abc import Iterable
from typing import Any

from csplines.book import sources
from csplines.errors import require
from csplines.paper.comparison import RULES, VERDICTS, Claim
from csplines.paper.layouts import FIGURES, title
from csplines.paper.statements import listing


def _listing(caption: str, cells: Iterable[dict[str, Any]]) -> str:
    entries = []
    for cell in cells:
        claim = Claim(cell["rule"], cell["published"], cell["reading"], cell["pinned"])
        value = None if cell["computed"] is None else float(cell["computed"])
        entries.append((cell["cell"] + " (repeated)" * bool(cell["repeats"]), claim, value))
    return f"```{{raw}} html\n{listing(caption, entries)}\n```"


def page(report: dict[str, Any]) -> str:
    """The scorecard, in MyST Markdown."""
    text = (sources.root() / "book" / "scorecard.md.jinja").read_text(encoding="utf-8")
    return (
        require("jinja2", "book")
        .Template(text, trim_blocks=True)
        .render(
            report, verdicts=VERDICTS, rules=RULES, captions=FIGURES, title=title, listing=_listing
        )
    )
