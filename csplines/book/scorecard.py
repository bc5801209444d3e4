"""The scorecard page, made from the report."""

from collections.abc import Sequence
from html import escape
from typing import Any

from csplines.paper import comparison
from csplines.paper.layouts import FIGURES, TABLES, title
from csplines.paper.statements import computed_html, printed_html
from csplines.paper.typeset import MARKS, html_table

Cell = dict[str, Any]


def _counts(cells: Sequence[Cell]) -> str:
    counts = (sum(cell["verdict"] == v for cell in cells) for v in comparison.VERDICTS)
    return " | ".join(str(count or "·") for count in counts)


def _files(folder: str, label: str, suffixes: Sequence[str]) -> str:
    return " ".join(f"{{download}}`{s.upper()} <{folder}/{label}.{s}>`" for s in suffixes)


def _listing(caption: str, cells: Sequence[Cell]) -> str:
    rows = []
    for cell in cells:
        rule, printed, value = cell["rule"], cell["published"], cell["computed"]
        rows.append(
            [
                f'<span class="cs-words">{escape(cell["cell"])}</span>',
                printed_html(rule, printed),
                computed_html(rule, printed, None if value is None else float(value)),
                f"{MARKS[cell['verdict']]} {cell['verdict']}",
            ]
        )
    table = html_table(caption, ["number", "paper", "computed", "verdict"], rows)
    return f"```{{raw}} html\n{table}\n```"


def _headline(report: dict[str, Any]) -> str:
    count = report["summary"]
    text = (
        f"This site was built with the **{report['profile']}** profile. Of the "
        f"{len(report['cells'])} numbers checked, **{count[comparison.AGREES]} agree** "
        f"with the computation and **{count[comparison.DISAGREES]} disagree**. Another "
        f"{count[comparison.NOTED]}, all in the running text, differ for reasons that "
        "[Notes on the paper](notebooks/notes_on_the_paper.ipynb) works through, and "
        f"{count[comparison.NOT_JUDGED]} are timings, which are not judged."
    )
    if count[comparison.NOT_RUN]:
        text += (
            f" **{count[comparison.NOT_RUN]} were not run**, and nothing is claimed for them: "
            "`csplines reproduce` with no options runs them all."
        )
    return text


def page(report: dict[str, Any]) -> str:
    """The scorecard, in MyST Markdown."""
    cells = report["cells"]
    text = [cell for cell in cells if cell["item"] == "text"]
    lines = ["# Scorecard", "", _headline(report), ""]
    if wrong := [cell for cell in cells if cell["verdict"] == comparison.DISAGREES]:
        lines += ["## Disagreements", "", _listing("Numbers that fail their rule.", wrong), ""]

    lines += ["## Tables", "", "Each link leads to the notebook cell that makes the item.", ""]
    lines += [f"| | {' | '.join(comparison.VERDICTS)} | files |", "|---" + "|--:" * 5 + "|---|"]
    for label in TABLES:
        counts = _counts([cell for cell in cells if cell["item"] == label])
        files = _files("tables", label, ("csv", "tex")) if report["tables"][label] else ""
        lines.append(f"| {{ref}}`{title(label)} <{label}>` | {counts} | {files} |")
    lines += [f"| {{ref}}`Text <running-text>` | {_counts(text)} | |", ""]

    lines += ["## Figures", "", "The figures are redrawn from their captions, and not judged.", ""]
    for label, caption in FIGURES.items():
        files = _files("figures", label, ("png", "pdf")) if report["figures"][label] else "Not run."
        lines.append(f"- {{ref}}`{title(label)} <{label}>`. {caption} {files}")

    lines += ["", "(running-text)=", "## The running text", ""]
    if noted := [cell for cell in text if cell["verdict"] == comparison.NOTED]:
        lines += [_listing("Where the text and the computation part ways.", noted), ""]
    for label in dict.fromkeys(cell["label"] for cell in text):
        group = [cell for cell in text if cell["label"] == label]
        name = title(label.removeprefix("text-")) if label else "Not run"
        link = f"Computed in {{ref}}`this cell <{label}>`.\n" if label else ""
        lines += [f"````{{dropdown}} {name} ({len(group)})", link, _listing("", group), "````", ""]

    lines += ["## When a number agrees", "", "| kind of number | rule |", "|---|---|"]
    lines += [f"| {name} | {rule.description} |" for name, rule in comparison.RULES.items()]
    lines += [
        "",
        "A number at roundoff depends on the order of summation, and a count of nonzeros (fill) on "
        "the order of the pivots, so these are bounds. The rule of each number is in "
        "{download}`report.json`.",
        "",
        "## This run",
        "",
        "| notebook | seconds | parameters set |",
        "|---|--:|---|",
    ]
    for name, run in report["notebooks"].items():
        values = ", ".join(f"`{key} = {value}`" for key, value in run["parameters"].items())
        lines.append(f"| [{name}](notebooks/{name}.ipynb) | {run['seconds']} | {values} |")
    machine = report["machine"]
    versions = ", ".join(f"{name} {v}" for name, v in report["versions"].items() if v)
    lines += [
        "",
        f"{machine['system']} on {machine['architecture']}, {machine['cores']} cores, one thread "
        f"for each notebook. Surfaces were drawn with {report['renderer']}. Versions: {versions}.",
    ]
    return "\n".join(lines) + "\n"
