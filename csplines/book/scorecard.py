"""The scorecard page, made from the report."""

from collections.abc import Sequence
from typing import Any

from csplines.paper import comparison
from csplines.paper.layouts import FIGURES, TABLES, title
from csplines.paper.statements import listing

Cell = dict[str, Any]


def _counts(cells: Sequence[Cell]) -> str:
    counts = (sum(cell["verdict"] == v for cell in cells) for v in comparison.VERDICTS)
    return " | ".join(str(count or "·") for count in counts)


def _files(folder: str, label: str, suffixes: Sequence[str]) -> str:
    return " ".join(f"{{download}}`{s.upper()} <{folder}/{label}.{s}>`" for s in suffixes)


def _listing(caption: str, cells: Sequence[Cell]) -> str:
    entries = []
    for cell in cells:
        ours = {"reading": cell["reading"], "pinned": cell["pinned"]}
        claim = comparison.Claim(rule=cell["rule"], printed=cell["published"], **ours)
        value = None if cell["computed"] is None else float(cell["computed"])
        entries.append((cell["cell"] + " (repeated)" * bool(cell["repeats"]), claim, value))
    return f"```{{raw}} html\n{listing(caption, entries)}\n```"


_MEANINGS = {
    comparison.AGREES: "The computed number matches the printed one.",
    comparison.CONSISTENT: "It keeps a bound, or does not clash with a number that cannot be "
    "matched: one at roundoff, or a count that depends on the order of the pivots.",
    comparison.DISAGREES: "It fails its rule, and the run fails with it.",
    comparison.NOTED: "A sentence and the computation part ways, for a reason that [Notes on the "
    "paper](notebooks/notes_on_the_paper.ipynb) works through. Our value is pinned: any other "
    "disagrees.",
    comparison.NOT_JUDGED: "A timing, or a loose phrase on which no result rests.",
    comparison.REPEATED: "The paper prints it elsewhere too, as it does all of Table 2. It is "
    "checked in each place, and counted in one.",
    comparison.NOT_RUN: "It was not computed under the paper's conditions, and nothing is claimed "
    "for it. `csplines reproduce` with no options runs everything.",
}


def _headline(report: dict[str, Any]) -> str:
    count = report["summary"]
    distinct = len(report["cells"]) - count[comparison.REPEATED] - count[comparison.NOT_RUN]
    rows = [f"| **{name}** | {count[name]} | {meaning} |" for name, meaning in _MEANINGS.items()]
    return (
        f"This site was built with the **{report['profile']}** profile, and recomputed {distinct} "
        "distinct numbers of the paper.\n\n| verdict | count | meaning |\n|---|--:|---|\n"
    ) + "\n".join(rows)


def page(report: dict[str, Any]) -> str:
    """The scorecard, in MyST Markdown."""
    cells = report["cells"]
    text = [cell for cell in cells if cell["item"] == "text"]
    lines = ["# Scorecard", "", _headline(report), ""]
    if wrong := [cell for cell in cells if cell["verdict"] == comparison.DISAGREES]:
        lines += ["## Disagreements", "", _listing("Numbers that fail their rule.", wrong), ""]

    lines += ["## Tables", "", "Each link leads to the notebook cell that makes the item.", ""]
    lines += [f"| | {' | '.join(comparison.VERDICTS)} | files |", "|---" + "|--:" * 7 + "|---|"]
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
    lines += ["Where the paper gives words and no number, the bound is our reading of them.", ""]
    if noted := [cell for cell in text if cell["note"] and cell["computed"] is not None]:
        lines += [_listing("The statements that the notes examine.", noted), ""]
    for label in dict.fromkeys(cell["label"] for cell in text):
        group = [cell for cell in text if cell["label"] == label]
        name = title(label.removeprefix("text-")) if label else "Not run"
        link = f"Computed in {{ref}}`this cell <{label}>`.\n" if label else ""
        lines += [f"````{{dropdown}} {name} ({len(group)})", link, _listing("", group), "````", ""]

    lines += ["## The rules", "", "| kind of number | rule | verdict at best |", "|---|---|---|"]
    for name, rule in comparison.RULES.items():
        best = comparison.CONSISTENT if rule.allows else comparison.NOT_JUDGED
        lines.append(f"| {name} | {rule.description} | {'agrees' if rule.holds else best} |")
    lines += [
        "",
        "The rule of each number is in {download}`report.json`.",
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
