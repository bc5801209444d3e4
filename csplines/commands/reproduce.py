"""Regenerate the paper's tables and figures, compare them with it, and build the book."""

import argparse
import json
import signal
import sys
import time
from contextlib import ExitStack, suppress
from pathlib import Path
from typing import Any

from csplines.book import output, profiles, site
from csplines.book.execute import execute
from csplines.errors import require
from csplines.paper.comparison import DISAGREES, RULES
from csplines.paper.report import build_report


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument(
        "--profile",
        choices=list(profiles.PROFILES),
        default="paper",
        help="the paper's own sizes (default), or the coarse levels only",
    )
    parser.add_argument(
        "--only",
        action="append",
        default=[],
        metavar="NOTEBOOK",
        help="execute only this notebook, as in 03_poisson, poisson or 3; may be repeated",
    )
    parser.add_argument(
        "-p",
        dest="parameters",
        action="append",
        default=[],
        nargs=2,
        metavar=("NAME", "VALUE"),
        help="set a notebook parameter, as in -p levels 1,2,3; may be repeated",
    )
    parser.add_argument("--out", type=Path, default="_build", metavar="DIR", help="default: _build")


def _progress(message: str) -> None:
    print(message, file=sys.stderr, flush=True)


def _summarize(report: dict[str, Any]) -> None:
    for cell in report["cells"]:
        if cell["verdict"] == DISAGREES:
            rule = cell["pinned"] and f"our value is pinned at {cell['pinned']}"
            print(
                f"DISAGREES {cell['cell']}: published {cell['published']}, computed "
                f"{float(cell['computed']):.6g} (rule: {rule or RULES[cell['rule']].description})"
            )
    print("; ".join(f"{verdict}: {count}" for verdict, count in report["summary"].items()))


def _terminate(number: int, frame: Any) -> None:
    """Leave by an exception, so that the notebooks are stopped and the scratch files removed."""
    signal.signal(number, signal.SIG_IGN)
    _progress("csplines: terminated")
    raise SystemExit(128 + number)


def run(args: argparse.Namespace) -> int:
    began = time.perf_counter()
    out = args.out.expanduser()
    notebooks = profiles.select(args.only)
    parameters = profiles.plan(args.profile, notebooks, args.parameters)
    site.check_tools()
    output.check(out)
    renderer = require("csplines.plotting.opengl", "book").renderer()
    with ExitStack() as stack:
        with suppress(ValueError):  # only the main thread gets signals
            stack.callback(signal.signal, signal.SIGTERM, signal.signal(signal.SIGTERM, _terminate))
        stage = stack.enter_context(output.staging(out))
        seconds = execute(notebooks, parameters, stage, _progress)
        report = build_report(
            stage,
            profile=args.profile,
            notebooks={n: {"parameters": parameters[n], "seconds": seconds[n]} for n in notebooks},
            renderer=renderer,
        )
        (stage / "report.json").write_text(json.dumps(report, indent=1) + "\n", encoding="utf-8")
        _progress("building the site")
        site.build(stage, report)
        disagreed = report["summary"][DISAGREES] > 0
        where = output.publish(stage, out, beside=disagreed and output.holds_good_run(out))
    _summarize(report)
    if where != out:
        print(f"The last good run stays in {out}, and this one is in {where}.")
    print(f"Done in {time.perf_counter() - began:.0f} s. Open {where / 'html' / 'index.html'}")
    return int(disagreed)
