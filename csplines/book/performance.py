"""The performance page, made from the stored output of ``make bench``."""

import json
from functools import partial
from pathlib import Path
from typing import Any

from csplines.book import sources


def results() -> dict[str, Any]:
    """The stored parts, as one."""
    path = sources.root() / "benchmarks" / "results.json"
    parts = list(json.loads(path.read_text(encoding="utf-8")).values())
    merged = {key: value for part in parts for key, value in part.items()}
    merged["machine"] = "; ".join(dict.fromkeys(part["machine"] for part in parts))
    for key in ("rows", "curves"):
        merged[key] = [item for part in parts for item in part.get(key, [])]
    return merged


def ratio(row: dict[str, Any]) -> float:
    """How many times faster csplines is."""
    return row["peer"]["seconds"] / row["ours"]["seconds"]


def _figure(data: dict[str, Any], folder: Path, work: str, peer: str) -> str:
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
    """Fill in the template ``performance.md.jinja``, and draw its figures in ``folder``."""
    figure = partial(_figure, data := results(), folder)
    return sources.render("performance", data, ratio=ratio, figure=figure)
