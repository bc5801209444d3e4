"""The performance page, made from the stored output of ``make bench``."""

import json
from pathlib import Path
from typing import Any

from csplines.book import sources
from csplines.paper.typeset import html_number, html_table

Row = dict[str, Any]
TARGETS = {"nothing": 2, "sweep": 3, "poisson": 10}
CORTEX_TARGETS = {"40,962 vertices": 3, "163,842 vertices": 5}
SCALING_TARGET = 12


def results() -> dict[str, Any]:
    """The stored parts, as one."""
    path = sources.root() / "benchmarks" / "results.json"
    parts = list(json.loads(path.read_text(encoding="utf-8")).values())
    merged = {key: value for part in parts for key, value in part.items()}
    merged["machine"] = "; ".join(dict.fromkeys(part["machine"] for part in parts))
    for key in ("rows", "curves"):
        merged[key] = [item for part in parts for item in part.get(key, [])]
    return merged


def ratio(row: Row) -> float:
    """How many times faster csplines is."""
    return row["peer"]["seconds"] / row["ours"]["seconds"]


def _target(row: Row) -> int | None:
    if row["work"] == "cortex":
        return CORTEX_TARGETS.get(row["case"])
    return None if "symmetry" in row["case"] else TARGETS.get(row["work"])


def _setting(side: Row) -> str:
    setting = side["setting"]
    words = [f"d {setting['degree']}"] if "degree" in setting else []
    words += [f"rtol {setting['rtol']:.0e}"] if "rtol" in setting else []
    names = {"metric": "metric", "superlu": "SuperLU"}
    words += [name for key, name in names.items() if setting.get(key)]
    words += [setting["solver"]] if "solver" in setting else []
    return ", ".join([*words, f"n {side['unknowns']:,}"])


def _table(caption: str, headings: list[str], cells: list[list[str]]) -> str:
    table = html_table(caption, headings, ([html_number(c) for c in row] for row in cells))
    return f"```{{raw}} html\n{table}\n```"


def _comparison(rows: list[Row], work: str, caption: str, peer: str) -> str:
    chosen = [row for row in rows if row["work"] == work]
    targeted = any(map(_target, chosen))
    cells = []
    for row in chosen:
        target = _target(row)
        verdict = f"{target}, {'met' if ratio(row) >= target else 'missed'}" if target else ""
        for name, side in (("csplines", row["ours"]), (peer, row["peer"])):
            first = [row["case"], f"{ratio(row):.1f}", verdict] if name == "csplines" else [""] * 3
            cells.append(
                [*first[: 2 + targeted], name, f"{side['seconds']:.3g}", f"{side['error']:.1e}"]
                + [f"{side['megabytes']:,.0f}", f"{_setting(side)}, {side['threads']} thr."]
            )
    headings = ["case", "ratio", "target"][: 2 + targeted]
    return _table(caption, [*headings, "code", "seconds", "error", "MB", "setting"], cells)


def _scaling(rows: list[Row]) -> str:
    cells = []
    for row in rows:
        small, large = row["small"], row["large"]
        for key, name in (
            ("seconds", "set-up and assembly, seconds"),
            ("megabytes", "set-up and assembly, MB"),
            ("factorization", "factorization, seconds"),
        ):
            growth = large[key] / small[key]
            verdict = f"{SCALING_TARGET}, {'met' if growth <= SCALING_TARGET else 'missed'}"
            cells.append(
                [f"({row['degree']}, {row['smoothness']})", name]
                + [f"{side[key]:,.{0 if key == 'megabytes' else 2}f}" for side in (small, large)]
                + [f"{growth:.1f}", "" if key == "factorization" else verdict]
            )
    headings = ["(d, r)", "cost", "50,000", "500,000", "growth", "target"]
    return _table("Ten times the unknowns, on the dumbbell, with one thread", headings, cells)


def _figure(data: dict[str, Any], work: str, peer: str, folder: Path) -> str:
    from csplines.plotting.accuracy import time_to_accuracy

    names = {"ours": "csplines", "peer": peer, "elements": "quadratic elements"}
    cases: dict[str, dict[str, Any]] = {}
    for curve in data["curves"]:
        if curve["work"] == work:
            cases.setdefault(curve["case"], {})[names[curve["side"]]] = curve["points"]
    picture = time_to_accuracy(cases, None if work == "cortex" else 1e-8)
    picture.save(folder / f"performance-{work}.png", dpi=140)
    return f"```{{image}} performance-{work}.png\n:alt: {picture.alt}\n```"


def page(folder: Path) -> str:
    """Fill in the template ``performance.md`` in ``folder``, and draw its figures there."""
    data = results()
    rows = data["rows"]
    solves = [row for row in rows if row["work"] == "poisson"]
    shares = [row["surface"]["seconds"] / row["ours"]["seconds"] for row in solves]
    fields = {
        "machine": data["machine"],
        "versions": ", ".join(f"{name} {version}" for name, version in data["versions"].items()),
        "repeats": data["repeats"],
        "short repeats": 2 * data["repeats"] + 1,
        "reference": f"{100 * data['cortex_reference']:.2f} %",
        "surface share": f"{100 * min(shares):.0f} to {100 * max(shares):.0f} %",
        "scaling": _scaling(data["scaling"]),
    }
    for work, peer, caption in (
        ("nothing", "NGSolve", "The first 50 eigenvalues, from nothing"),
        ("sweep", "NGSolve", "The first 50 eigenvalues of each further shape"),
        ("poisson", "NGSolve", "A Poisson solve on each further shape"),
        ("automatic", "NGSolve", "With rtol, against NGSolve at its best setting"),
        ("cortex", "LaPy", "200 modes, at a smaller error than LaPy's"),
        ("cortex default", "LaPy", "200 modes, with both at their defaults"),
        ("cortex elements", "LaPy", "200 modes with the library's quadratic elements"),
        ("cortex few", "LaPy", "10 modes, with both at their defaults"),
    ):
        fields[work] = _comparison(rows, work, caption, peer)
        if work in ("nothing", "poisson", "cortex"):
            fields[f"{work} figure"] = _figure(data, work, peer, folder)
    text = (folder / "performance.md").read_text(encoding="utf-8")
    for name, value in fields.items():
        text = text.replace(f"<<{name}>>", str(value))
    return text
