"""Numbers of the paper's running text, beside their computed values."""

from collections.abc import Iterable, Mapping
from html import escape

from csplines.paper import published
from csplines.paper.comparison import Claim
from csplines.paper.typeset import MARKS, html_number, html_table, legend

_RELATION = {"roundoff": "≲ ", "at most": "≤ ", "at least": "≥ "}


def printed_html(rule: str, printed: str) -> str:
    """What the paper prints: a number, or words."""
    return html_number(printed) if printed[0].isdigit() else f"<i>{escape(printed)}</i>"


def ours_html(claim: Claim) -> str:
    """The numbers in a claim that are ours, and not the paper's."""
    reading = _RELATION.get(claim.rule, "") + claim.reading
    parts = {f"read as {reading}": claim.reading, f"pinned at {claim.pinned}": claim.pinned}
    return "<br>".join(html_number(text) for text, present in parts.items() if present)


def computed_html(rule: str, printed: str, value: float | None) -> str:
    """The computed value, with about one digit more than the paper prints."""
    if value is None:
        return ""
    first = printed.split(" to ")[0] if printed[0].isdigit() else "0"
    if rule == "integer":
        text = f"{value:.15g}"
    elif rule == "roundoff":
        text = f"{value:.1e}"
    elif "e" in first or 0 < abs(value) < 1e-3 or abs(value) > 1e4:
        text = f"{value:.2e}"
    elif rule in ("rate", "timing", "fill"):
        text = f"{value:.2f}"
    else:
        text = f"{value:.{min(max(len(first.partition('.')[2]) + 1, 2), 13)}f}"
    cell = html_number(text)
    return f'<span class="cs-{rule}">{cell}</span>' if rule in ("timing", "roundoff") else cell


def listing(caption: str, entries: Iterable[tuple[str, Claim, float | None]]) -> str:
    """A table of named claims, each with its computed value and its verdict."""
    rows, verdicts = [], []
    for name, claim, value in entries:
        verdicts.append(claim.verdict(value))
        paper = printed_html(claim.rule, claim.printed)
        found = computed_html(claim.rule, claim.pinned or claim.reading or claim.printed, value)
        words = f'<span class="cs-words">{escape(name)}</span>'
        rows.append([words, paper, ours_html(claim), found, MARKS[verdicts[-1]]])
    headings = ["quantity", "paper", "ours, not the paper's", "computed", "verdict"]
    return html_table(f"{caption} {legend(verdicts)}", headings, rows)


class Statements:
    """Computed values for statements of the running text, by their names in ``data/text.csv``."""

    def __init__(self, label: str, values: Mapping[str, float]) -> None:
        unknown = values.keys() - published.statements().keys()
        if unknown:
            raise KeyError(f"The paper has no statements named {sorted(unknown)}.")
        self.label = label
        self.values = {name: float(value) for name, value in values.items()}

    def __repr__(self) -> str:
        return f"<{len(self.values)} numbers of the running text>"

    def _repr_html_(self) -> str:
        found = (s for name, s in published.statements().items() if name in self.values)
        entries = ((s.quantity, s.claim, self.values[s.name]) for s in found)
        return listing("Numbers in the paper's text.", entries)
