"""Parameters as they arrive from a command line: as text, which is parsed and never evaluated."""

import ast
from typing import Any


def _item(node: ast.expr) -> Any:
    if isinstance(node, ast.List | ast.Tuple):
        return [_item(element) for element in node.elts]
    try:
        return ast.literal_eval(node)
    except (ValueError, TypeError):
        return ast.unparse(node)  # a name, or a shape such as spheroid(2)


def as_list(value: Any) -> list[Any]:
    """A list from a list, from one item, or from text such as ``1,2`` or ``[sphere, spheroid(2)]``.

    papermill's command line passes a number or a string, whatever the notebook expects.
    """
    if isinstance(value, str):
        try:
            value = _item(ast.parse(value.strip(), mode="eval").body)
        except (SyntaxError, ValueError):
            return [value]
    if isinstance(value, list | tuple | range):
        return [list(item) if isinstance(item, tuple) else item for item in value]
    return [value]


def as_call(text: str) -> tuple[str, list[Any], dict[str, Any]]:
    """The name and the literal arguments in ``spheroid(2)``; any other text is a bare name."""
    try:
        match ast.parse(text, mode="eval").body:
            case ast.Call(func=ast.Name(id=name), args=args, keywords=keywords):
                named = {str(word.arg): ast.literal_eval(word.value) for word in keywords}
                return name, [ast.literal_eval(arg) for arg in args], named
    except (SyntaxError, ValueError, TypeError):
        pass
    return text, [], {}
