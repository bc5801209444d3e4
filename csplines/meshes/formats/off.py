"""Object File Format, as text, with or without colors and normals."""

import re

from csplines.errors import InputError
from csplines.meshes.formats.text import Rows, cut_off, filled_lines, numbers, plain_lines
from csplines.meshes.limits import check_size
from csplines.meshes.polygons import Polygons, RawMesh

_HEADER = re.compile(rb"\s*(?:((?:ST)?C?N?C?)OFF)?\s*(\d+)[ \t]+(\d+)(?:[ \t]+(\d+))?\s", re.I)


def parse(data: bytes) -> RawMesh:
    text = plain_lines(data)
    header = _HEADER.match(text)
    if header is None:
        if re.match(rb"\s*\w*OFF\s+BINARY", text):
            raise InputError("Binary OFF is not read. Save the mesh as text OFF, or as PLY.")
        raise InputError(
            "The OFF header is missing or cut off: the file should begin with 'OFF' and the "
            "numbers of vertices, faces and edges."
        )
    vertex_count, face_count, edge_count = (int(number) for number in header.groups(b"0")[1:])
    check_size(vertices=vertex_count, faces=face_count)
    body = text[header.end() :]
    try:
        return _by_lines(filled_lines(body), text, vertex_count, face_count, edge_count)
    except InputError:  # records may run across lines, if the numbers then come out exactly
        extras = (header[1] or b"").upper()
        width = 3 + 2 * (b"ST" in extras) + 4 * (b"C" in extras) + 3 * (b"N" in extras)
        words, middle = body.split(), width * vertex_count
        faces = Polygons.from_counted(numbers(words[middle:], text), face_count)
        if not faces or not face_count or body.count(b"\n") == vertex_count + face_count:
            raise
        return RawMesh(numbers(words[:middle], text).reshape(-1, width)[:, :3], faces)


def _by_lines(
    lines: list[bytes], text: bytes, vertex_count: int, face_count: int, edge_count: int
) -> RawMesh:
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
    return RawMesh(vertices, Polygons.from_runs(faces.values, faces.starts + 1, sizes))
