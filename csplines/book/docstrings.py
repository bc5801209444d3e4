"""A Sphinx extension: in the library's docstrings a bar means absolute value, and is not markup."""

import re
from typing import Any


def _escape_bars(app: Any, what: str, name: str, obj: Any, options: Any, lines: list[str]) -> None:
    pattern = re.compile(r"(``.*?``|`.*?`|\\.)|\|")
    lines[:] = [pattern.sub(lambda match: match[1] or r"\|", line) for line in lines]


def setup(app: Any) -> dict[str, bool]:
    app.connect("autodoc-process-docstring", _escape_bars)
    return {"parallel_read_safe": True}
