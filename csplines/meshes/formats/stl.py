"""STL, binary or text. It stores corners only, so equal corners are merged into vertices."""

import re

import numpy as np

from csplines.errors import InputError
from csplines.meshes.formats.text import Rows, cut_off, plain_lines
from csplines.meshes.limits import check_size
from csplines.meshes.polygons import Polygons, RawMesh
from csplines.meshes.welding import first_equal_row

_HEADER_BYTES = 84
_FACET = np.dtype([("normal", "<f4", 3), ("corners", "<f4", (3, 3)), ("attribute", "<u2")])


def _facet_count(data: bytes) -> int:
    return int.from_bytes(data[80:_HEADER_BYTES], "little")


def is_binary(data: bytes) -> bool:
    """Whether the data have exactly the length that a binary header announces."""
    return len(data) == _HEADER_BYTES + _FACET.itemsize * _facet_count(data)


def parse(data: bytes) -> RawMesh:
    # Many binary files begin with "solid" too, but their facet count has a zero byte.
    count = data[:_HEADER_BYTES][-4:]
    textual = b"\0" not in count and re.search(rb"(?i)solid|facet", data[:4096])
    corners = _text_corners(data) if textual else _binary_corners(data)
    first = first_equal_row(corners)
    new = first == np.arange(len(corners))
    faces = (np.cumsum(new) - 1)[first].reshape(-1, 3)
    note = f"Read {len(faces):,} triangles, where the STL header announces none."
    notes = () if textual or _facet_count(data) else (note,)
    return RawMesh(corners[new], Polygons.from_rows(faces), notes)


def _binary_corners(data: bytes) -> np.ndarray:
    if len(data) < _HEADER_BYTES:
        raise cut_off("it ends inside the STL header")
    if b"\0" not in data[:4096]:
        raise InputError("The file is not STL: it has neither a binary header nor 'facet' lines.")
    count, present = _facet_count(data), (len(data) - _HEADER_BYTES) // _FACET.itemsize
    if count == 0:  # a streaming writer cannot go back to fill it in
        count = present
        if data[_HEADER_BYTES + count * _FACET.itemsize :].strip():
            raise cut_off("it ends inside a triangle")
    check_size(faces=count)
    counts = f"its header announces {count:,} triangles, but it holds {present:,}"
    if present < count:
        raise cut_off(counts)
    if data[_HEADER_BYTES + (count + 1) * _FACET.itemsize :].strip(b"\0"):
        raise InputError(f"The file is inconsistent: {counts}.")
    return np.frombuffer(data, _FACET, count, _HEADER_BYTES)["corners"].reshape(-1, 3)


def _text_corners(data: bytes) -> np.ndarray:
    text = plain_lines(data).lower()
    facets = len(re.findall(rb"end ?facet\s", text))
    check_size(faces=facets)
    if not re.search(rb"end ?solid", text[text.rfind(b"endloop") + 1 :]):
        raise cut_off("it does not end with 'endsolid'")
    rows = Rows(re.findall(rb"(?m)^[ \t]*vertex[ \t]+(.*)", text), text)
    if len(rows.widths) != 3 * facets:
        raise InputError(
            f"The file is damaged: its {facets:,} facets have {len(rows.widths):,} 'vertex' "
            "lines, not three each."
        )
    return rows.points()
