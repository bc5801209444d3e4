"""PLY, as text or binary of either byte order, with any further elements and properties."""

import re
import struct
from dataclasses import dataclass, field

import numpy as np

from csplines.errors import InputError
from csplines.meshes.formats.text import cut_off, numbers, plain_lines
from csplines.meshes.limits import check_size
from csplines.meshes.polygons import Polygons, RawMesh

_TYPES = {
    name: code
    for code, names in {
        "b": "char int8",
        "B": "uchar uint8",
        "h": "short int16",
        "H": "ushort uint16",
        "i": "int int32",
        "I": "uint uint32",
        "q": "int64",
        "Q": "uint64",
        "f": "float float32",
        "d": "double float64",
    }.items()
    for name in names.split()
}
_BYTE_ORDERS = {"ascii": "", "binary_little_endian": "<", "binary_big_endian": ">"}

# An element's properties by name: the values end to end, and how many each record has.
_Columns = dict[str, tuple[np.ndarray, np.ndarray]]


@dataclass
class _Element:
    name: str
    count: int
    # Name, type, and for a list the type of its length.
    properties: list[tuple[str, str, str | None]] = field(default_factory=list)

    def cut_off(self) -> InputError:
        return cut_off(f"it ends before the last of its {self.count:,} '{self.name}' records")


def parse(data: bytes) -> RawMesh:
    if not re.match(rb"(?i)\s*ply\s", data):
        raise InputError("The file is not PLY: it does not begin with 'ply'.")
    end = re.search(rb"(?i)[\r\n][ \t]*end_header[ \t]*(\r\n|\n|\r)", data)
    if end is None:
        raise cut_off("its header has no 'end_header' line")
    order, elements = _header(data[: end.start()])
    counts = {element.name: element.count for element in elements}
    check_size(vertices=counts.get("vertex", 0), faces=counts.get("face", 0))
    if order:
        found, _ = _binary_body(data, end.end(), elements, order)
    else:
        found = _text_body(data, end.end(), elements)
    vertex, face = found.get("vertex", {}), found.get("face", {})
    if not all(axis in vertex and (vertex[axis][1] == 1).all() for axis in "xyz"):
        raise InputError("The PLY header has no 'vertex' element with properties x, y and z.")
    vertices = np.stack([vertex[axis][0] for axis in "xyz"], axis=1)
    corners = face.get("vertex_indices") or face.get("vertex_index")
    if corners is None and face:
        raise InputError("The PLY file has no 'face' element with a list 'vertex_indices'.")
    parts = [Polygons(*corners)] if corners else []
    if strips := found.get("tristrips", {}).get("vertex_indices"):
        listed = np.insert(strips[0].astype(np.float64), np.cumsum(strips[1]), -1)  # -1 ends one
        sizes = np.diff(np.flatnonzero(listed == -1), prepend=-1) - 1
        parts.append(Polygons.from_strips(Polygons(listed[listed != -1], sizes)))
    return RawMesh(vertices, Polygons.join(parts))


def _header(header: bytes) -> tuple[str, list[_Element]]:
    order, elements = None, []
    for number, line in enumerate(plain_lines(header).lower().split(b"\n"), start=1):
        match line.decode("latin-1").split():
            case ["format", name, *_] if name in _BYTE_ORDERS:
                order = _BYTE_ORDERS[name]
            case ["element", name, count] if count.isdecimal():
                elements.append(_Element(name, int(count)))
            case ["property", kind, name] if elements and kind in _TYPES:
                elements[-1].properties.append((name, _TYPES[kind], None))
            case ["property", "list", size, kind, name] if (
                elements and kind in _TYPES and _TYPES.get(size, "f") not in "fd"
            ):
                elements[-1].properties.append((name, _TYPES[kind], _TYPES[size]))
            case ["format" | "element" | "property", *_]:
                shown = line.decode(errors="replace").strip()
                raise InputError(f"Line {number} of the PLY header, {shown!r}, is not valid.")
    if order is None:
        raise InputError("The PLY header has no 'format' line.")
    return order, [element for element in elements if element.properties]


def _text_body(data: bytes, start: int, elements: list[_Element]) -> dict[str, _Columns]:
    """Records may run across lines: read the numbers as if they were binary, and all doubles."""
    values = numbers(plain_lines(data[start:]).split(), plain_lines(data))
    for element in elements:
        element.properties = [(name, "d", size and "d") for name, _, size in element.properties]
    found, end = _binary_body(values.tobytes(), 0, elements, "=")
    if end < values.nbytes:
        raise InputError("The file is inconsistent: it has more numbers than its header announces.")
    return found


def _binary_body(
    data: bytes, start: int, elements: list[_Element], order: str
) -> tuple[dict[str, _Columns], int]:
    found = {}
    for element in elements:
        if element.count > len(data) - start:
            raise element.cut_off()
        # Nearly always every record is laid out like the first, and one view reads them all.
        first, _ = _walk(data, start, element, min(element.count, 1), order)
        found[element.name], start = _uniform(data, start, element, first, order) or _walk(
            data, start, element, element.count, order
        )
    return found, start


def _uniform(
    data: bytes, start: int, element: _Element, first: _Columns, order: str
) -> tuple[_Columns, int] | None:
    """Read records whose lists are all as long as in ``first``, or return None."""
    layout: list[tuple[str, str, tuple[int]]] = []
    for number, (name, kind, size_type) in enumerate(element.properties):
        if size_type:
            layout.append((f"size{number}", order + size_type, (1,)))
        layout.append((f"values{number}", order + kind, (len(first[name][0]),)))
    record = np.dtype(layout)
    stop = start + record.itemsize * element.count
    if stop > len(data) and not any(size_type for *_, size_type in element.properties):
        raise element.cut_off()
    if stop > len(data) or element.count == 0:
        return None
    records, columns = np.frombuffer(data, record, element.count, start), {}
    for number, (name, _, size_type) in enumerate(element.properties):
        values = records[f"values{number}"]
        if size_type and (records[f"size{number}"] != values.shape[1]).any():
            return None
        columns[name] = values.reshape(-1), np.full(element.count, values.shape[1])
    return columns, stop


def _walk(
    data: bytes, start: int, element: _Element, count: int, order: str
) -> tuple[_Columns, int]:
    """Read ``count`` records one by one."""
    values: dict[str, list[float]] = {name: [] for name, *_ in element.properties}
    sizes: dict[str, list[int]] = {name: [] for name in values}
    try:
        for _ in range(count):
            for name, kind, size_type in element.properties:
                size = 1
                if size_type:
                    (size,) = struct.unpack_from(order + size_type, data, start)
                    start += struct.calcsize(order + size_type)
                values[name] += struct.unpack_from(f"{order}{size:.17g}{kind}", data, start)
                sizes[name].append(size)
                start += int(size) * struct.calcsize(order + kind)
    except struct.error:
        raise element.cut_off() from None
    return {name: (np.array(values[name]), np.array(sizes[name], int)) for name in values}, start
