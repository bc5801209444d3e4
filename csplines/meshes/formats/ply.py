"""PLY, as text or binary of either byte order, with any further elements and properties."""

import re
import struct

import numpy as np

from csplines.errors import InputError
from csplines.meshes.formats.text import cut_off, numbers, plain_lines
from csplines.meshes.limits import check_size
from csplines.meshes.polygons import Polygons, RawMesh, runs

_NAMES = "char uchar short ushort int uint int64 uint64 float double"
_SYNONYMS = "int8 uint8 int16 uint16 int32 uint32 int64 uint64 float32 float64"
_TYPES = dict(zip(f"{_NAMES} {_SYNONYMS}".split(), 2 * "bBhHiIqQfd", strict=True))
_BYTE_ORDERS = {"ascii": "", "binary_little_endian": "<", "binary_big_endian": ">"}
_NEEDED = ("x", "y", "z", "vertex_indices", "vertex_index")

# Of each property: its name, its type and, for a list, the type of its length, as struct has them.
_Properties = list[tuple[str, str, str | None]]


def parse(data: bytes) -> RawMesh:
    if not re.match(rb"(?i)\s*ply\s", data):
        raise InputError("The file is not PLY: it does not begin with 'ply'.")
    end = re.search(rb"(?i)[\r\n][ \t]*end_header[ \t]*(\r\n|\n|\r)", data)
    if end is None:
        raise cut_off("its header has no 'end_header' line")
    order, elements = _header(data[: end.start()])
    counts = {name: count for name, count, _ in elements}
    check_size(vertices=counts.get("vertex", 0), faces=counts.get("face", 0))
    body, start, found = data[end.end() :], 0, {}
    if not order:  # records may run across lines: read the numbers as binary ones, all doubles
        body = numbers(plain_lines(body).split(), plain_lines(data)).tobytes()
    for name, count, properties in elements:
        try:
            found[name], start = _records(body, start, count, properties)
        except (struct.error, IndexError, ValueError, OverflowError):
            raise cut_off(f"it ends before the last of its {count:,} '{name}' records") from None
    if not order and start < len(body):
        raise InputError("The file is inconsistent: it has more numbers than its header announces.")
    vertex, face = found.get("vertex", {}), found.get("face", {})
    if not all(axis in vertex and (vertex[axis].sizes == 1).all() for axis in "xyz"):
        raise InputError("The PLY header has no 'vertex' element with properties x, y and z.")
    vertices = np.stack([vertex[axis].corners for axis in "xyz"], axis=1)
    corners = face.get("vertex_indices") or face.get("vertex_index")
    if corners is None and counts.get("face"):
        raise InputError("The PLY file has no 'face' element with a list 'vertex_indices'.")
    parts = [corners] if corners else []
    if strips := found.get("tristrips", {}).get("vertex_indices"):
        listed = np.insert(strips.corners.astype(float), np.cumsum(strips.sizes), -1)  # their ends
        sizes = np.diff(np.flatnonzero(listed == -1), prepend=-1) - 1
        parts.append(Polygons.from_strips(Polygons(listed[listed != -1], sizes)))
    return RawMesh(vertices, Polygons.join(parts))


def _header(header: bytes) -> tuple[str, list[tuple[str, int, _Properties]]]:
    """The byte order, which is empty for text, and each element's name, count and properties."""
    order, types, elements = None, {}, list[tuple[str, int, _Properties]]()
    for number, line in enumerate(plain_lines(header).lower().split(b"\n"), start=1):
        match line.decode("latin-1").split():
            case ["format", name, *_] if name in _BYTE_ORDERS:
                order = _BYTE_ORDERS[name]
                types = {kind: order + code if order else "d" for kind, code in _TYPES.items()}
            case ["element", name, count] if count.isdecimal():
                elements.append((name, int(count), []))
            case ["property", kind, name] if elements and kind in types:
                elements[-1][2].append((name, types[kind], None))
            case ["property", "list", size, kind, name] if elements and {size, kind} <= {*types}:
                elements[-1][2].append((name, types[kind], types[size]))
            case ["format" | "element" | "property", *_]:
                shown = line.decode(errors="replace").strip()
                raise InputError(f"Line {number} of the PLY header, {shown!r}, is not valid.")
    if order is None:
        raise InputError("The PLY header has no 'format' line.")
    return order, [element for element in elements if element[1] and element[2]]


def _records(
    data: bytes, start: int, count: int, properties: _Properties
) -> tuple[dict[str, Polygons], int]:
    """The lists of each needed property, and where the records end."""

    def gather(kind: str, places: np.ndarray) -> np.ndarray:
        return np.ndarray(len(data) - struct.calcsize(kind) + 1, kind, data, strides=1)[places]

    def walk(records: int, end: int) -> tuple[np.ndarray, np.ndarray, int]:
        """Where each property's values begin, and how many they are, (records, properties)."""
        found = []
        for _, kind, size_type in records * properties:
            size = struct.unpack_from(size_type, data, end)[0] if size_type else 1
            end += struct.calcsize(size_type or "")
            found.append((end, size))
            end += struct.calcsize(f"{kind[:-1]}{size:.17g}{kind[-1]}")  # refuses a bad size
        places, sizes = np.array(found, np.int64).T.reshape(2, records, -1)
        return places, sizes, end

    if count > len(data) - start:
        raise IndexError
    # Nearly always every record is laid out like the first, and the others need no walk.
    places, sizes, end = walk(1, start)
    places, end = places + (end - start) * np.arange(count)[:, None], start + (end - start) * count
    lists = [(i, kind) for i, (*_, kind) in enumerate(properties) if kind]
    if end > len(data) or any(
        (gather(kind, places[:, i] - struct.calcsize(kind)) != sizes[0, i]).any()
        for i, kind in lists
    ):
        places, sizes, end = walk(count, start)
    if end > len(data):
        raise IndexError
    columns = {}
    for (name, kind, _), first, size in zip(properties, places.T, sizes.T, strict=True):
        if name in _NEEDED:
            size = np.broadcast_to(size, count)
            columns[name] = Polygons(gather(kind, runs(first, size, struct.calcsize(kind))), size)
    return columns, end
