"""VTK's XML for polygons (.vtp) and grids (.vtu): text, base64 or appended, plain or compressed."""

import base64
import lzma
import re
import zlib
from typing import Any
from xml.etree import ElementTree

import numpy as np

from csplines.errors import InputError
from csplines.meshes.formats.cells import POLYHEDRON, listed_sides, surface_of_grid
from csplines.meshes.formats.text import cut_off, numbers
from csplines.meshes.limits import MAX_VERTICES, check_size
from csplines.meshes.polygons import Polygons, RawMesh

_DECOMPRESSORS: dict[str, Any] = {
    "vtkZLibDataCompressor": zlib.decompressobj,
    "vtkLZMADataCompressor": lzma.LZMADecompressor,
}
_named = "{}/DataArray[@Name='{}']".format
_DAMAGE = (ElementTree.ParseError, ValueError, LookupError, TypeError, zlib.error, lzma.LZMAError)


def parse(data: bytes) -> RawMesh:
    if b"</VTKFile>" not in data[-4096:]:
        raise cut_off("it does not end with </VTKFile>")
    points, parts, notes, used = [np.zeros((0, 3))], [], list[str](), 0
    try:
        document = _Document(data)
        for piece in document.root.iterfind("*/Piece"):
            count = int(piece.get("NumberOfPoints", 0))
            check_size(vertices=used + count)
            points.append(document.array(piece, "Points/DataArray", 3 * count).reshape(-1, 3))
            faces, strips = document.cells(piece, "Polys"), document.cells(piece, "Strips")
            grid, noted = document.grid(piece)
            notes += noted
            joined = Polygons.join([faces, Polygons.from_strips(strips), grid])
            parts.append(Polygons(joined.corners + used, joined.sizes))
            used += count
    except InputError:
        raise
    except _DAMAGE as error:
        raise InputError(f"The VTK file is damaged ({error}). Export it again.") from None
    with np.errstate(invalid="ignore"):  # a signaling NaN is reported with the other NaNs
        return RawMesh(np.concatenate(points), Polygons.join(parts), tuple(notes))


class _Document:
    """The XML tree, and the appended data, which need not be valid XML."""

    def __init__(self, data: bytes) -> None:
        self.appended, self.raw = b"", False
        if tag := re.search(rb"<AppendedData([^>]*)>\s*_", data):
            self.appended = data[tag.end() : data.rfind(b"</AppendedData>")]
            self.raw = b"raw" in tag[1]
            data = data[: tag.start()] + b"</VTKFile>"
        self.root = ElementTree.fromstring(data.lstrip())
        if self.root.find("PolyData") is None and self.root.find("UnstructuredGrid") is None:
            raise InputError(
                "The file is VTK XML, but holds no mesh. Extract its surface and save that as .vtp."
            )
        self.compressor = self.root.get("compressor")
        if self.compressor and self.compressor not in _DECOMPRESSORS:
            raise InputError(
                f"The file is packed by {self.compressor}. Save it with ZLib or LZMA compression, "
                "or with none."
            )

    def cells(self, piece: ElementTree.Element, kind: str) -> Polygons:
        count = int(piece.get(f"NumberOf{kind}", 0))
        check_size(faces=count)
        return self._lists(piece, kind, "connectivity", "offsets", count)

    def grid(self, piece: ElementTree.Element) -> tuple[Polygons, tuple[str, ...]]:
        cells = self.cells(piece, "Cells")
        count, polyhedra = len(cells.sizes), None
        types = self.array(piece, _named("Cells", "types"), count)
        if piece.find(_named("Cells", "face_offsets")) is not None:  # since VTK 9.4
            used = self._lists(piece, "Cells", "polyhedron_to_faces", "polyhedron_offsets", count)
            total = int(used.corners.max(initial=-1)) + 1
            sides = self._lists(piece, "Cells", "face_connectivity", "face_offsets", total)
            polyhedra = sides.select(used.corners.astype(np.int64))
        elif (types == POLYHEDRON).any():
            polyhedra = listed_sides(self._lists(piece, "Cells", "faces", "faceoffsets", count))
        return surface_of_grid(cells, types, polyhedra)

    def _lists(
        self, piece: ElementTree.Element, kind: str, values: str, offsets: str, count: int
    ) -> Polygons:
        """Read ``count`` lists, given end to end and by their ends. An end of -1 marks no list."""
        ends = self.array(piece, _named(kind, offsets), count)
        ends = np.where(ends == -1, np.maximum.accumulate(ends).clip(0), ends)
        size = int(ends.max(initial=0).clip(max=4 * MAX_VERTICES))
        return Polygons.from_ends(self.array(piece, _named(kind, values), size), ends)

    def array(self, piece: ElementTree.Element, path: str, count: int) -> np.ndarray:
        if count == 0:
            return np.zeros(0, dtype=np.int64)
        element = piece.find(path)
        if element is None:
            raise ValueError(f"it has no {path}")
        # The numbers may stand before or after child elements that describe them.
        text = "".join([element.text or "", *(child.tail or "" for child in element)]).encode()
        if element.get("format") == "ascii":
            values = numbers(text.split(), b"")
            if element.get("type") == "Float32":  # VTK prints just enough digits to restore these
                with np.errstate(over="ignore"):
                    values = values.astype(np.float32)
        else:
            dtype = self._dtype(element.attrib["type"])
            appended = element.get("format") == "appended"
            packed = self._appended(element) if appended else _from_base64(text)
            values = np.frombuffer(self._unpack(packed, count * dtype.itemsize), dtype)
        if len(values) != count:
            raise ValueError(f"its {path} has {len(values):,} numbers, not {count:,}")
        return values

    def _dtype(self, name: str) -> np.dtype:
        if not re.fullmatch(r"U?Int(8|16|32|64)|Float(32|64)", name):
            raise ValueError(f"{name!r} is not a type of number")
        big_endian = self.root.get("byte_order") == "BigEndian"
        return np.dtype(name.lower()).newbyteorder(">" if big_endian else "<")

    def _appended(self, element: ElementTree.Element) -> bytes:
        start = int(element.attrib["offset"])
        offsets = (int(other.attrib["offset"]) for other in self.root.iterfind(".//*[@offset]"))
        stored = self.appended[start : min((o for o in offsets if o > start), default=None)]
        return stored if self.raw else _from_base64(stored)

    def _unpack(self, packed: bytes, size: int) -> bytes:
        """Strip an array's header of byte counts, and decompress no more than ``size`` needs."""
        word = self._dtype(self.root.get("header_type", "UInt32"))
        first = int(np.frombuffer(packed, word, 1)[0])
        if not self.compressor:
            return packed[word.itemsize : word.itemsize + first]
        if first > len(packed):
            raise ValueError("an array announces more blocks than it has bytes")
        start, unpacked = (3 + first) * word.itemsize, bytearray()
        for length in np.frombuffer(packed, word, 3 + first)[3:].tolist():
            decompressor = _DECOMPRESSORS[self.compressor]()
            unpacked += decompressor.decompress(packed[start : start + length], size + 1)
            if not decompressor.eof or len(unpacked) > size:
                raise ValueError("a compressed block has the wrong length")
            start += length
        return bytes(unpacked)


def _from_base64(text: bytes) -> bytes:
    """Decode text in which the header may be encoded and padded apart from the data."""
    return b"".join(base64.b64decode(part + b"==") for part in text.split(b"="))
