"""Text that starts with its counts: OFF, shape models, FreeSurfer's ASCII and MNI's objects."""

import re
from contextlib import suppress

import numpy as np

from csplines.errors import InputError
from csplines.meshes.formats.text import Rows, cut_off, filled_lines, numbers, plain_lines
from csplines.meshes.limits import check_size
from csplines.meshes.polygons import Polygons, RawMesh

_OFF = re.compile(rb"\s*(?:((?:ST)?C?N?C?)OFF)?\s*(\d+)[ \t]+(\d+)(?:[ \t]+(\d+))?\s", re.I)


def parse(data: bytes) -> RawMesh:
    """Object File Format, with or without colors and normals."""
    text = plain_lines(data)
    if (header := _OFF.match(text)) is None:
        raise InputError(
            "The OFF header is missing or cut off: the file should be text, and begin with 'OFF' "
            "and the numbers of vertices, faces and edges."
        )
    vertex_count, face_count, edge_count = map(int, header.groups(b"0")[1:])
    check_size(vertices=vertex_count, faces=face_count)
    lines, total = filled_lines(text[header.end() :]), vertex_count + face_count
    if len(lines) != total:  # records may run across lines, if the numbers then come out exactly
        values, extras = Rows(lines, text).values, (header[1] or b"").upper()
        width = 3 + 2 * (b"ST" in extras) + 4 * (b"C" in extras) + 3 * (b"N" in extras)
        with suppress(ValueError):
            faces = Polygons.from_counted(values[width * vertex_count :], face_count)
            return RawMesh(values[: width * vertex_count].reshape(-1, width)[:, :3], faces)
        if len(lines) != total + edge_count:
            raise _miscounted(lines, header[0])
    vertices = Rows(lines[:vertex_count], text).points()
    rows = Rows(lines[vertex_count:total], text)
    sizes = rows.values[rows.starts]
    rows.require((sizes >= 0) & (sizes == sizes.round()), "should begin with a corner count")
    rows.require(sizes < rows.widths, "has fewer numbers than it announces")
    return RawMesh(vertices, Polygons.from_runs(rows.values, rows.starts + 1, sizes.astype(int)))


def _miscounted(lines: list[bytes], header: bytes) -> InputError:
    return InputError(
        f"The file is cut off or inconsistent: the {len(lines):,} lines after its counts, "
        f"{b' '.join(header.split()).decode()!r}, should be one for each vertex and face."
    )


def parse_shape(data: bytes) -> RawMesh:
    """A line for each vertex and then for each triangle, perhaps led by its own number.

    The number of triangles follows that of the vertices, or stands between the two tables.
    """
    text = plain_lines(data)
    first, *lines = filled_lines(text)
    vertex_count, *counts = map(int, first.split())
    if not counts and len(lines) > vertex_count and lines[vertex_count].strip().isdigit():
        counts = [int(lines.pop(vertex_count))]
    elif counts and len(lines) == vertex_count + 2 * counts[0]:  # a line "3" before each triangle
        lines[vertex_count:] = lines[vertex_count + 1 :: 2]
    if not counts or not 0 < counts[0] == len(lines) - vertex_count:
        raise _miscounted(lines, first)
    check_size(vertices=vertex_count, faces=counts[0])
    points, rows = Rows(lines[:vertex_count], text), Rows(lines[vertex_count:], text)
    freesurfer = data.lstrip().startswith(b"#!ascii")  # its lines end with a flag
    numbered = not freesurfer and points.numbered(3)
    vertices = points.points(skip=numbered)
    faces = rows.table(max(rows.widths[0], 3), "a face")
    if not freesurfer and (rows.numbered(3) or (faces[:, 0] == faces.shape[1] - 1).all()):
        faces = faces[:, 1:]
    elif faces.shape[1] > 3 and not freesurfer and np.ptp(faces[:, 3:], axis=0).any():
        raise InputError("The faces have columns of unknown meaning. Save the mesh as OBJ or OFF.")
    else:
        faces = faces[:, :3]
    from_one = not freesurfer and faces.min() > 0
    if from_one and faces.max() < vertex_count and not (numbered and points.values[0] == 1):
        raise InputError(
            "It is unclear whether the faces count vertices from 0 or from 1, since they use "
            "neither the first number nor the last. Save the mesh as OBJ or OFF."
        )
    return RawMesh(vertices, Polygons.from_rows(faces - from_one))


def parse_mni(data: bytes) -> RawMesh:
    """After "P": five surface properties, points, normals, colours, and the polygons' corners."""
    text = plain_lines(data)
    values, position = numbers(text.split()[6:], text), 0

    def take(count: float) -> np.ndarray:
        nonlocal position
        if not 0 <= count <= len(values) - position or count % 1:
            raise cut_off("it holds fewer numbers than its counts announce")
        position += int(count)
        return values[position - int(count) : position]

    vertices = take(6 * take(1)[0]).reshape(2, -1, 3)[0]
    face_count, colored = take(2)
    take(4 * {1: face_count, 2: len(vertices)}.get(colored, 1))
    ends = take(face_count)
    return RawMesh(vertices, Polygons.from_ends(values[position:], ends))
