"""The ``csplines`` command. Each subcommand is a module with ``add_arguments`` and ``run``."""

import argparse
import importlib
import sys
from collections.abc import Sequence

from csplines import __version__
from csplines.book.execute import BuildError
from csplines.errors import InputError, MissingExtraError

COMMANDS = ("reproduce", "notebooks", "spectrum")


def _parser() -> argparse.ArgumentParser:
    parser = argparse.ArgumentParser(
        prog="csplines",
        description="Conformal spherical splines for Laplace-Beltrami problems on closed surfaces.",
    )
    parser.add_argument("--version", action="version", version=f"csplines {__version__}")
    subparsers = parser.add_subparsers(required=True, metavar="COMMAND")
    for name in COMMANDS:
        module = importlib.import_module(f"csplines.commands.{name}")
        summary = (module.__doc__ or "").partition("\n")[0]
        subparser = subparsers.add_parser(name, help=summary, description=summary)
        module.add_arguments(subparser)
        subparser.set_defaults(run=module.run)
    return parser


def main(argv: Sequence[str] | None = None) -> int:
    """Run a subcommand. The status is 0 for success, 1 for a failure and 2 for bad input."""
    args = _parser().parse_args(argv)
    try:
        return args.run(args)
    except (InputError, MissingExtraError, BuildError) as error:
        print(f"csplines: {error}", file=sys.stderr)
        return 1 if isinstance(error, BuildError) else 2
    except KeyboardInterrupt:
        print("csplines: interrupted", file=sys.stderr)
        return 130
