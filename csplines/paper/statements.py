"""Numbers of the paper's running text, beside their computed values."""

from collections.abc import Mapping
from html import escape

from csplines.paper import published
from csplines.paper.comparison import verdict
from csplines.paper.typeset import MARKS, html_number, html_table

_RELATION = {"roundoff": "≲ ", "at most": "≤ ", "at least": "≥ "}


def printed_html(rule: str, printed: str) -> str:
    """The printed value, with the sign that shows when it is a bound."""
    return _RELATION.get(rule, "") + html_number(printed)


def computed_html(rule: str, printed: str, value: float | None) -> str:
    """The computed value, with about one digit more than the paper prints."""
    if value is None:
        return ""
    first = printed.split(" to ")[0]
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
        rows = []
        for name, s in published.statements().items():
            if name in self.values:
                value = self.values[name]
                rows.append(
                    [
                        f'<span class="cs-words">{escape(s.quantity)}</span>',
                        printed_html(s.rule, s.printed),
                        computed_html(s.rule, s.printed, value),
                        MARKS[verdict(s.rule, s.printed, value, noted=bool(s.note))],
                    ]
                )
        caption = "Numbers in the paper's text: ✓ agrees, ≠ differs (see “Notes on the paper”)."
        return html_table(caption, ["quantity", "paper", "computed", "verdict"], rows)
