"""FreeSurfer's binary surfaces, such as ``lh.pial``, known by their first three bytes."""

import numpy as np

from csplines.errors import InputError
from csplines.meshes.formats.text import cut_off
from csplines.meshes.limits import check_size
from csplines.meshes.polygons import Polygons

_TRIANGLES, _QUADS, _QUADS_OR_VALUES = b"\xff\xff\xfe", b"\xff\xff\xfd", b"\xff\xff\xff"
MAGIC_NUMBERS = (_TRIANGLES, _QUADS, _QUADS_OR_VALUES)


def parse(data: bytes) -> tuple[np.ndarray, Polygons]:
    if not data.startswith(_TRIANGLES):
        raise InputError(
            "The file holds FreeSurfer per-vertex values (like lh.curv or lh.thickness) or the "
            "obsolete quadrangle format, not a triangle surface. Give a file like lh.pial or "
            "lh.white, or convert it with mris_convert."
        )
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
    return vertices, Polygons.from_rows(faces.astype(np.int64))
