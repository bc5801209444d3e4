"""Counts and places, as the messages about meshes give them."""

import numpy as np

MAX_PLACES = 20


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


def places(vertices: np.ndarray, noun: str, numbers: np.ndarray) -> str:
    """Count things, and name the vertex that each is at."""
    named = ["vertex {} at ({:.6g}, {:.6g}, {:.6g})".format(n, *vertices[n]) for n in numbers]
    if len(named) > MAX_PLACES:
        named[MAX_PLACES:] = [f"the rest are in surface.{noun}s"]
    return f"{counted(len(numbers), noun)} [{'; '.join(named)}]"
