"""Object File Format, as text, with or without colors and normals."""

import re

import numpy as np

from csplines.errors import InputError
from csplines.meshes.formats.text import Rows, cut_off, filled_lines, plain_lines
from csplines.meshes.limits import check_size
from csplines.meshes.polygons import Polygons

_HEADER = re.compile(rb"\s*(?:(?:ST)?C?N?C?OFF)?\s*(\d+)[ \t]+(\d+)(?:[ \t]+(\d+))?[ \t]*\n", re.I)


def parse(data: bytes) -> tuple[np.ndarray, Polygons]:
    text = plain_lines(data)
    header = _HEADER.match(text)
    if header is None:
        if re.match(rb"\s*\w*OFF\s+BINARY", text):
            raise InputError("Binary OFF is not read. Save the mesh as text OFF, or as PLY.")
        raise InputError(
            "The OFF header is missing or cut off: the file should begin with 'OFF' and the "
            "numbers of vertices, faces and edges."
        )
    vertex_count, face_count, edge_count = (int(number) for number in header.groups(b"0"))
    check_size(vertices=vertex_count, faces=face_count)
    lines = filled_lines(text[header.end() :])
    total = vertex_count + face_count
    counts = (
        f"its header announces {vertex_count:,} vertices and {face_count:,} faces, one a line, "
        f"but {len(lines):,} lines follow"
    )
    if len(lines) < total:
        raise cut_off(counts)
    if len(lines) not in (total, total + edge_count):
        raise InputError(f"The file is inconsistent: {counts}.")
    vertices = Rows(lines[:vertex_count], text).points()
    faces = Rows(lines[vertex_count:total], text)
    sizes = faces.list_sizes(faces.starts)
    return vertices, Polygons.from_runs(faces.values, faces.starts + 1, sizes)
