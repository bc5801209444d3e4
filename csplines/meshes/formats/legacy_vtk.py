"""Legacy VTK, versions 1 to 5, text or binary: POLYDATA, or an UNSTRUCTURED_GRID."""

import re

import numpy as np

from csplines.errors import InputError
from csplines.meshes.formats.cells import surface_of_grid
from csplines.meshes.formats.text import cut_off, numbers, plain_lines
from csplines.meshes.limits import check_size
from csplines.meshes.polygons import Polygons, RawMesh

_NAMES = "float double short unsigned_short int unsigned_int long unsigned_long vtkidtype"
_TYPES = dict(zip(f"{_NAMES} vtktypeint32 vtktypeint64".split(), "fdhHiIqQiiq", strict=True))
# A data array may have a keyword for its name, but its line has two numbers and then a type.
_POINTS = rb"POINTS[ \t]+(\d+)[ \t]+([a-z]\w*)"
_CELL_ARRAY = rb"(POLYGONS|TRIANGLE_STRIPS|CELLS)[ \t]+(\d+)[ \t]+(\d+)(?![ \t]+(?!OFFSETS)[a-z])"


class _Sections:
    """Finds the keyword lines of a file in order, and reads the array after each."""

    def __init__(self, data: bytes, binary: bool) -> None:
        self.data, self.binary, self.position = data, binary, 0
        self._line_end = rb"[ \t]*(?:\r?\n|\Z)" if binary else rb"(?!\S)"

    def find(self, pattern: bytes, at_once: bool = False) -> list[str] | None:
        """Move past the next line that matches, perhaps only ``at_once``; return its groups."""
        start = rb"(?im)\s*" if at_once else rb"(?im)^[ \t]*"
        line = re.compile(start + pattern + self._line_end)
        found = (line.match if at_once else line.search)(self.data, self.position)
        if found is None:
            return None
        self.position = found.end()
        return [group.decode().lower() for group in found.groups()]

    def array(self, count: int, kind: str, section: str) -> np.ndarray:
        short = cut_off(f"its {section.upper()} section should hold {count:,} numbers")
        if count > len(self.data):
            raise short
        if not self.binary:
            words = self.data[self.position :].split(None, count)
            if len(words) < count:
                raise short
            self.position = len(self.data) - (len(words.pop()) if len(words) > count else 0)
            self.position = len(self.data[: self.position].rstrip())
            return numbers(words, self.data)
        if kind not in _TYPES:
            raise InputError(f"The {section.upper()} section has the unsupported type '{kind}'.")
        start, dtype = self.position, np.dtype(">" + _TYPES[kind])
        self.position += count * dtype.itemsize
        if self.position > len(self.data):
            raise short
        return np.frombuffer(self.data, dtype, count, start)

    def cells(self, section: str, count: int, size: int) -> Polygons:
        """Read a cell array: offsets and connectivity (version 5), or counted lists."""
        check_size(faces=max(count - 1, 0))
        if not (kind := self.find(rb"OFFSETS[ \t]+(\w+)", at_once=True)):
            return Polygons.from_counted(self.array(size, "int", section), count)
        offsets = self.array(count, kind[0], section)
        if not (kind := self.find(rb"CONNECTIVITY[ \t]+(\w+)")):
            raise cut_off(f"its {section.upper()} section has no CONNECTIVITY")
        return Polygons.from_ends(self.array(size, kind[0], section), offsets[1:])


def parse(data: bytes) -> RawMesh:
    binary = re.search(rb"(?im)^[ \t]*BINARY\s+DATASET", data[:4096]) is not None
    sections = _Sections(data if binary else plain_lines(data), binary)
    dataset = sections.find(rb"(?:ASCII|BINARY)\s+DATASET[ \t]+(\w+)(?=\s)")
    if dataset is None:
        raise InputError("The legacy VTK header is missing or cut off: it has no DATASET line.")
    if dataset[0] not in ("polydata", "unstructured_grid"):
        raise InputError(
            f"The file holds {dataset[0].upper()}, not a surface mesh. Extract its surface and "
            "save that as POLYDATA."
        )
    points = sections.find(_POINTS)
    if points is None:
        raise cut_off("it has no POINTS section")
    check_size(vertices=int(points[0]))
    vertices = sections.array(3 * int(points[0]), points[1], "points").reshape(-1, 3)
    if not binary and sections.find(rb"([-+.\d]\S*)", at_once=True):
        raise InputError(f"The file is inconsistent: it has more than its {points[0]} POINTS.")
    parts = []
    while found := sections.find(_CELL_ARRAY):
        cells = sections.cells(found[0], int(found[1]), int(found[2]))
        if found[0] == "cells":
            if sections.find(rb"CELL_TYPES[ \t]+(\d+)") is None:
                raise cut_off("it has no CELL_TYPES section")
            types = sections.array(len(cells.sizes), "int", "cell_types")
            return RawMesh(vertices, *surface_of_grid(cells, types))
        parts.append(cells if found[0] == "polygons" else Polygons.from_strips(cells))
    return RawMesh(vertices, Polygons.join(parts))
