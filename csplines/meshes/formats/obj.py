"""Wavefront OBJ: the ``v`` and ``f`` lines. Normals and texture coordinates are skipped."""

import re

import numpy as np

from csplines.errors import InputError
from csplines.meshes.formats.text import Rows, plain_lines
from csplines.meshes.limits import check_size
from csplines.meshes.polygons import Polygons, RawMesh

_VERTEX = re.compile(rb"(?m)^[ \t]*[vV](?:[ \t]+|$)(.*)")
_FACE = re.compile(rb"(?m)^[ \t]*[fF](?:[ \t]+|$)(.*)")


def parse(data: bytes) -> RawMesh:
    text = re.sub(rb"\\[ \t]*\n(?![ \t]*[a-z]+[ \t])", b" ", plain_lines(data))  # continued lines
    check_size(vertices=text.count(b"\nv "), faces=text.count(b"\nf "))
    vertices = Rows(_VERTEX.findall(text), text).points()
    if len(vertices) == 0:
        raise InputError("The file has no vertex lines ('v x y z'): it is not an OBJ mesh.")
    text = re.sub(rb"/\S*", b"", text)  # a corner is vertex/texture/normal
    faces = Rows(_FACE.findall(text), text)
    faces.require(faces.widths >= 3, "has fewer than the three corners of a face")
    corners = faces.values - 1
    if (faces.values < 0).any():  # these count back from the last vertex before the face
        vertex_lines = [line.start() for line in _VERTEX.finditer(text)]
        face_lines = [line.start() for line in _FACE.finditer(text)]
        before = np.repeat(np.searchsorted(vertex_lines, face_lines), faces.widths)
        corners = np.where(faces.values < 0, faces.values + before, corners)
    if len(corners):
        known = (corners >= 0) & (corners < len(vertices)) & (corners == np.round(corners))
        faces.require(
            np.logical_and.reduceat(known, faces.starts),
            f"names a vertex that does not exist: they are numbered 1 to {len(vertices)}",
        )
    return RawMesh(vertices, Polygons(corners, faces.widths))
