"""The surface of one of VTK's unstructured grids: its faces, or the boundary of its solids."""

import numpy as np

from csplines.errors import InputError
from csplines.meshes.polygons import Polygons
from csplines.meshes.welding import first_equal_row
from csplines.meshes.wording import counted

_POINTS_AND_LINES, _FACES, _STRIP, _PIXEL = (0, 1, 2, 3, 4), (5, 7, 9), 6, 8
TETRAHEDRON, POLYHEDRON = 10, 42
# The outward sides of each type of solid, by the digits of their corners.
_SIDES = {
    TETRAHEDRON: "021 013 123 032",
    11: "0231 4576 0154 2673 0462 1375",  # voxel
    12: "0321 4567 0154 1265 2376 3047",  # hexahedron
    13: "021 345 0143 1254 2035",  # wedge
    14: "0321 014 124 234 304",  # pyramid
}


def surface_of_grid(
    cells: Polygons, types: np.ndarray, polyhedra: Polygons | None = None
) -> tuple[Polygons, tuple[str, ...]]:
    """The faces, and a note if they bound solids.

    ``polyhedra`` holds the sides of all general polyhedra, unless their cells list them.
    """
    other = ~np.isin(types, (*_POINTS_AND_LINES, *_FACES, _STRIP, _PIXEL, *_SIDES, POLYHEDRON))
    if other.any():
        raise InputError(
            f"The file holds curved or unusual cells ({other.sum():,}, the first of VTK type "
            f"{types[other][0]:.0f}). Extract its surface and save that."
        )
    solids = np.isin(types, (*_SIDES, POLYHEDRON)).sum()
    if not solids:
        strips = Polygons.from_strips(cells.select(types == _STRIP))
        pixels = _sides(cells.select(types == _PIXEL), "0132")
        return Polygons.join([cells.select(np.isin(types, _FACES)), strips, pixels]), ()
    sides = [_sides(cells.select(types == kind), digits) for kind, digits in _SIDES.items()]
    sides.append(polyhedra or listed_sides(cells.select(types == POLYHEDRON)))
    note = f"Took the boundary of {counted(solids, 'volume cell')}."
    return _unshared(Polygons.join(sides)), (note,)


def listed_sides(cells: Polygons) -> Polygons:
    """The sides of polyhedra, each given as their number and then as lists led by their sizes."""
    firsts = cells.starts[cells.sizes > 0]
    return Polygons.from_counted(np.delete(cells.corners, firsts), cells.corners[firsts].sum())


def _sides(cells: Polygons, digits: str) -> Polygons:
    size = int(max(digits)) + 1
    if (cells.sizes != size).any():
        raise InputError(f"The file is damaged: a cell lacks the {size} corners of its type.")
    rows = cells.corners.reshape(-1, size)
    return Polygons.join([Polygons.from_rows(rows[:, [*map(int, s)]]) for s in digits.split()])


def _unshared(sides: Polygons) -> Polygons:
    """The sides that belong to one solid only."""
    outer = np.zeros(len(sides.sizes), dtype=bool)
    for size in np.unique(sides.sizes[sides.sizes > 0]):
        chosen = np.flatnonzero(sides.sizes == size)
        first = first_equal_row(np.sort(sides.select(chosen).corners.reshape(-1, size), axis=1))
        outer[chosen] = np.bincount(first)[first] == 1
    return sides.select(outer)
