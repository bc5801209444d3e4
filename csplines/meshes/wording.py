"""Counts and places, as the messages about meshes give them."""

import numpy as np


def counted(number: int | np.integer, singular: str, plural: str | None = None) -> str:
    """Return "1 face" or "1,200 faces"."""
    return f"{number:,} {singular if number == 1 else plural or singular + 's'}"


def place(vertices: np.ndarray, *numbers: int | np.integer) -> str:
    """Name a vertex, an edge or a face by its vertex numbers and its position."""
    x, y, z = vertices[np.array(numbers)].mean(axis=0)
    position = f"({x:.6g}, {y:.6g}, {z:.6g})"
    *others, last = (str(number) for number in numbers)
    if not others:
        return f"vertex {last} (counting from 0), at {position}"
    return f"vertices {', '.join(others)} and {last} (counting from 0), near {position}"
