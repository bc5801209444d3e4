"""The scorecard page: the template ``book/scorecard.md.jinja``, filled from the report."""

from collections.abc import Iterable
from typing import Any

from csplines.book import sources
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
    names = {"verdicts": VERDICTS, "rules": RULES, "captions": FIGURES}
    return sources.render("scorecard", report, title=title, listing=_listing, **names)
