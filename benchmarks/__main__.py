"""Run the benchmarks, and store what the book's performance page is made from."""

from __future__ import annotations

import argparse
import json
from importlib import metadata
from pathlib import Path

from benchmarks import cortex, limbs, measure, million, release, scaling, smooth
from csplines.results.atomic import writing

PARTS = {
    "smooth": smooth,
    "cortex": cortex,
    "limbs": limbs,
    "million": million,
    "release": release,
    "scaling": scaling,
}
PACKAGES = ("csplines", "numpy", "scipy", "ngsolve", "lapy")
REPEATS = 3
STORED = Path(__file__).with_name("results.json")


def store(name, part):
    """Replace one part of the stored results, to four digits."""
    results = json.loads(STORED.read_text()) if STORED.exists() else {}
    results[name] = json.loads(json.dumps(part), parse_float=lambda x: float(f"{float(x):.4g}"))
    with writing(STORED, overwrite=True) as scratch:
        scratch.write_text(json.dumps(results, indent=1) + "\n")


def main():
    parser = argparse.ArgumentParser(prog="python -m benchmarks", description=__doc__)
    parser.add_argument("--only", choices=PARTS, help="run one part, and keep the others' results")
    parser.add_argument(
        "--stored-settings",
        action="store_true",
        help="race each side's stored best setting, and keep the stored curves of the search",
    )
    options = parser.parse_args()
    only = options.only
    versions = {name: metadata.version(name) for name in PACKAGES}
    for name in [only] if only else PARTS:
        if options.stored_settings and hasattr(PARTS[name], "rerun"):
            part = PARTS[name].rerun(REPEATS, json.loads(STORED.read_text())[name])
        else:
            part = PARTS[name].run(REPEATS)
        store(name, {"machine": measure.machine(), "versions": versions, "repeats": REPEATS} | part)
        for row in part.get("rows", []):
            ours, peer = row["ours"], row["peer"]
            print(
                f"{row['work']:16}{row['case']:40}{peer['seconds'] / ours['seconds']:6.1f} times:",
                *(f"{side['seconds']:.4f} s at {side['error']:.1e}" for side in (ours, peer)),
            )


if __name__ == "__main__":
    main()
