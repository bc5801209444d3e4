"""FreeSurfer's binary surfaces, such as ``lh.pial``, known by their first three bytes."""

import tempfile
from pathlib import Path

import numpy as np

from csplines.errors import InputError, require
from csplines.meshes.formats.text import cut_off
from csplines.meshes.limits import check_size
from csplines.meshes.polygons import Polygons, RawMesh
from csplines.meshes.wording import counted

_TRIANGLES, _QUADS, _QUADS_OR_VALUES = b"\xff\xff\xfe", b"\xff\xff\xfd", b"\xff\xff\xff"
MAGIC_NUMBERS = (_TRIANGLES, _QUADS, _QUADS_OR_VALUES)


def parse(data: bytes) -> RawMesh:
    if not data.startswith(_TRIANGLES):
        return _parse_quads(data)
    start = data.find(b"\n") + 1  # a line of free text, and usually a blank one
    start += data[start : start + 1] == b"\n"
    if start == 0 or len(data) < start + 8:
        raise cut_off("it ends inside the FreeSurfer header")
    vertex_count, face_count = np.frombuffer(data, ">i4", 2, start).tolist()
    check_size(vertices=vertex_count, faces=face_count)
    middle = start + 8 + 12 * vertex_count
    if len(data) < middle + 12 * face_count:
        raise cut_off(
            f"its {vertex_count:,} vertices and {face_count:,} faces take "
            f"{middle + 12 * face_count:,} bytes, and it has {len(data):,}"
        )
    vertices = np.frombuffer(data, ">f4", 3 * vertex_count, start + 8).reshape(-1, 3)
    faces = np.frombuffer(data, ">i4", 3 * face_count, middle).reshape(-1, 3)
    return RawMesh(vertices, Polygons.from_rows(faces.astype(np.int64)))


def _parse_quads(data: bytes) -> RawMesh:
    """The older surfaces of quadrangles, through nibabel, which also chooses their diagonals."""
    vertex_count, quad_count = int.from_bytes(data[3:6]), int.from_bytes(data[6:9])
    length = 9 + (12 if data.startswith(_QUADS) else 6) * vertex_count + 12 * quad_count
    values = int.from_bytes(data[3:7])  # per-vertex values have the same mark, and this count
    if data.startswith(_QUADS_OR_VALUES) and (len(data) == 15 + 4 * values or not vertex_count):
        raise InputError(
            "The file holds FreeSurfer per-vertex values (like lh.curv or lh.thickness), not a "
            "surface. Give a file like lh.pial or lh.white."
        )
    if len(data) < length:
        raise cut_off(f"its quadrangles take {length:,} bytes, and it has {len(data):,}")
    check_size(vertices=vertex_count, faces=2 * quad_count)
    with tempfile.TemporaryDirectory() as folder:  # nibabel reads no bytes from memory
        Path(folder, "quads").write_bytes(data)
        vertices, faces = require("nibabel.freesurfer", "mesh").read_geometry(Path(folder, "quads"))
    note = f"Split {counted(quad_count, 'polygon')} into triangles."
    return RawMesh(vertices, Polygons.from_rows(faces), (note,))
