"""The profiles, and the parameters that each notebook is run with."""

import ast
import difflib
import json
from collections.abc import Iterable, Mapping, Sequence
from pathlib import Path
from typing import Any

from csplines.book import sources
from csplines.errors import InputError
from csplines.paper.experiments.setup import AS_IN_PAPER, check_parameter
from csplines.paper.parameters import as_list

Parameters = dict[str, Any]

# What each profile changes in each notebook. A notebook's own parameters cell is the quick
# profile, and a notebook that is not listed runs as it stands.
_TABLES = ("01_background", "03_poisson", "04_eigenproblem", "05_fem_comparison")
_PAPER: dict[str, Parameters] = {
    **dict.fromkeys((*_TABLES, "notes_on_the_paper"), {"levels": AS_IN_PAPER}),
    "06_adaptivity": {"tolerances": [1e-4, 1e-8], "battery_step": 1, "weyl_modes": 500},
    "07_meshes": {"mode_count": 50},
}
PROFILES = {"paper": _PAPER, "quick": {}}


def defaults(notebook: Path) -> Parameters:
    """The assignments in the cell tagged ``parameters``. Their values must be literals."""
    cells = json.loads(notebook.read_text(encoding="utf-8"))["cells"]
    tagged = (cell for cell in cells if "parameters" in cell["metadata"].get("tags", []))
    source = "\n".join("".join(cell["source"]) for cell in tagged)
    return {
        ast.unparse(target): ast.literal_eval(node.value)
        for node in ast.parse(source).body
        if isinstance(node, ast.Assign | ast.AnnAssign) and node.value
        for target in (node.targets if isinstance(node, ast.Assign) else [node.target])
    }


def _unknown(kind: str, name: str, known: Iterable[str]) -> InputError:
    known = sorted(known)
    close = difflib.get_close_matches(name, known, n=1)
    hint = f" Did you mean '{close[0]}'?" if close else ""
    return InputError(f"There is no {kind} '{name}'.{hint} Choose from: {', '.join(known)}.")


def select(only: Sequence[str]) -> dict[str, Path]:
    """The notebooks named, in full (``03_poisson``), by number or by word; all if none is."""
    available = sources.notebooks()
    chosen = set()
    for wanted in only:
        forms = {Path(wanted).stem, Path(wanted).stem.zfill(2)}
        matches = [name for name in available if forms & {name, *name.split("_", 1)}]
        if len(matches) != 1:
            raise _unknown("notebook", wanted, available)
        chosen.add(matches[0])
    return {name: path for name, path in available.items() if not only or name in chosen}


def _parse(name: str, text: str, default: Any) -> Any:
    """Read a value from the command line, in the shape of the notebook's default."""
    if isinstance(default, list | tuple):
        return check_parameter(name, as_list(text))
    try:
        value = ast.literal_eval(text)
    except (ValueError, SyntaxError):
        value = text
    kind = int | float if isinstance(default, float) else type(default)
    if default is not None and not isinstance(value, kind):
        raise InputError(f"The parameter {name} takes a value like {default!r}, not {text!r}.")
    return check_parameter(name, value)


def plan(
    profile: str, notebooks: Mapping[str, Path], overrides: Iterable[Sequence[str]] = ()
) -> dict[str, Parameters]:
    """The values to inject into each notebook. An override goes to every notebook that has it."""
    if profile not in PROFILES:
        raise _unknown("profile", profile, PROFILES)
    declared = {name: defaults(path) for name, path in notebooks.items()}
    injected = {name: dict(PROFILES[profile].get(name, {})) for name in notebooks}
    for parameter, text in overrides:
        takers = [name for name in notebooks if parameter in declared[name]]
        if not takers:
            raise _unknown("notebook parameter", parameter, set().union(*declared.values()))
        for name in takers:
            injected[name][parameter] = _parse(parameter, text, declared[name][parameter])
    return injected
