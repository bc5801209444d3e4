"""Turn an executed notebook into a page of the static site."""

import json
import re
from html import escape
from pathlib import Path
from typing import Any

from csplines.errors import require

PLOTLY = "application/vnd.plotly.v1+json"
_LABEL = re.compile(r'show_(?:table|figure|statements)\(\s*"([\w-]+)"')
_STALE = (
    "```{note}\nThis chapter was not executed in this run. It shows the stored outputs of the "
    "quick profile, and the scorecard counts its numbers as not run.\n```"
)


def _view(figure: dict[str, Any], name: str, alt: str, *, first: bool) -> str:
    """A plotly figure as HTML that takes its script from the site's own files."""
    script = '<script src="../_static/vendor/plotly.min.js"></script>' if first else ""
    figure = figure | {"config": {"displayModeBar": False, "responsive": True, "scrollZoom": False}}
    data = json.dumps(figure).replace("</", r"<\/")
    return (
        f'{script}<div id="{name}" class="cs-view" role="group" aria-label="{escape(alt)}"></div>'
        f'<script>Plotly.newPlot("{name}", {data});</script>'
    )


def _buttons(name: str, notebook: Any) -> str:
    """Links to the handouts, which the site keeps in two folders beside ``notebooks``."""
    links = f"{{download}}`Download the notebook <../handouts/{name}>`"
    if any("solution" in cell.metadata.get("tags", []) for cell in notebook.cells):
        links += f" {{download}}`Without the solutions <../student/{name}>`"
    return f"```{{div}} cs-downloads\n{links}\n```"


def prepare(source: Path, target: Path, *, executed: bool) -> None:
    """Write the page: download buttons, link targets, alt text, 3D views and drop-downs."""
    nbformat = require("nbformat", "book")
    notebook = nbformat.read(source, as_version=4)
    cells = []
    views = 0
    for cell in notebook.cells:
        tags = cell.metadata.get("tags", [])
        options: dict[str, Any] = {}
        if "solution" in tags:
            tags.append("hide-cell")
            options |= {"code_prompt_show": "Show solution", "code_prompt_hide": "Hide solution"}
        if "prose" in tags:
            tags.append("remove-input")
        if "details" in tags:
            tags.append("hide-output")
            options |= {"code_prompt_show": "Show the numbers", "code_prompt_hide": "Hide them"}
        if "injected-parameters" in tags:
            cell.source = cell.source.replace("# Parameters", "# Set by papermill for this run", 1)
        for label in _LABEL.findall(cell.source) if cell.cell_type == "code" else ():
            cells.append(nbformat.v4.new_markdown_cell(f"({label})="))
        for output in cell.get("outputs", []):
            alt = output.get("metadata", {}).get("alt")
            if PLOTLY in output.get("data", {}):
                html = _view(output.data[PLOTLY], f"view-{views}", alt or "", first=not views)
                output.data = {"text/html": html}
                views += 1
            elif alt:
                options["image"] = {"alt": alt}
        if options:
            cell.metadata["mystnb"] = options | cell.metadata.get("mystnb", {})
        cells.append(cell)
    heading, _, rest = cells[0].source.partition("\n")
    cells[0].source = f"{heading}\n\n{_buttons(source.name, notebook)}\n{rest}"
    if not executed:
        cells.insert(1, nbformat.v4.new_markdown_cell(_STALE))
    notebook.cells = cells
    notebook.nbformat_minor = 5
    nbformat.write(notebook, target)
