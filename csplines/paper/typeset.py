"""Numbers and tables as HTML and LaTeX."""

import re
from collections.abc import Iterable, Sequence
from html import escape
from typing import Any

from csplines.paper.comparison import AGREES, CONSISTENT, DISAGREES, NOTED, VERDICTS

_SCIENTIFIC = re.compile(r"(?<![\w.])(-?\d+(?:\.\d+)?)e([-+]?\d+)\b")
_MARKED = {AGREES: "✓", CONSISTENT: "○", DISAGREES: "✗", NOTED: "≠"}
MARKS = dict.fromkeys(VERDICTS, "") | _MARKED


def legend(verdicts: Iterable[str]) -> str:
    """What the marks of these verdicts mean, as in ``✓ agrees, ○ consistent``."""
    used = set(verdicts)
    return ", ".join(f"{mark} {name}" for name, mark in MARKS.items() if mark and name in used)


def cell_text(value: Any, spec: str) -> str:
    """A number in the format ``spec``, or a name with spaces for its underscores."""
    if value is None:
        return ""
    return format(value, spec) if spec else str(value).replace("_", " ")


def html_number(text: str) -> str:
    """Escape ``text``, and set each ``1.5e-03`` in it with a power of ten."""
    text = escape(text)
    return _SCIENTIFIC.sub(lambda m: f"{m[1]}×10<sup>{int(m[2])}</sup>".replace("-", "−"), text)


def latex_number(text: str) -> str:
    """Set each ``1.5e-03`` in ``text`` as inline mathematics."""
    return _SCIENTIFIC.sub(lambda m: rf"${m[1]}\times10^{{{int(m[2])}}}$", text)


def html_table(caption: str, headings: Sequence[str], rows: Iterable[Sequence[str]]) -> str:
    """A captioned table that scrolls sideways on a narrow screen. The cells are HTML."""
    head = "".join(f'<th scope="col">{escape(heading)}</th>' for heading in headings)
    body = "\n".join("<tr>" + "".join(f"<td>{c}</td>" for c in row) + "</tr>" for row in rows)
    return (
        f'<figure class="cs-table"><figcaption>{caption}</figcaption>\n'
        f'<div class="cs-scroll" tabindex="0"><table><thead><tr>{head}</tr></thead><tbody>\n'
        f"{body}\n</tbody></table></div></figure>"
    )


def latex_table(
    label: str, caption: str, headings: Sequence[str], rows: Iterable[Sequence[str]]
) -> str:
    """A floating table for a document that loads ``booktabs``."""
    lines = [
        r"\begin{table}[htbp]",
        r"\centering\footnotesize\setlength{\tabcolsep}{3pt}",
        rf"\caption{{{caption}}}\label{{{label}}}",
        rf"\begin{{tabular}}{{{'r' * len(headings)}}}",
        r"\toprule",
        " & ".join(headings) + r" \\",
        r"\midrule",
        *(" & ".join(latex_number(cell) for cell in row) + r" \\" for row in rows),
        r"\bottomrule",
        r"\end{tabular}",
        r"\end{table}",
    ]
    return "\n".join(lines) + "\n"
