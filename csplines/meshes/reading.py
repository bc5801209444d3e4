"""Opening a mesh file and telling its format."""

import gzip
import os
import re
import stat
import zlib
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from dataclasses import replace
from pathlib import Path

import numpy as np

from csplines.errors import InputError
from csplines.meshes.cleaning import CleanMesh, Components
from csplines.meshes.components import Component
from csplines.meshes.formats import freesurfer, gifti, legacy_vtk, obj, ply, stl, tables, xml_vtk
from csplines.meshes.formats.text import as_utf8, plain_lines
from csplines.meshes.limits import MAX_FACES, MAX_FILE_BYTES
from csplines.meshes.polygons import RawMesh, checked_polygons, checked_vertices, triangulate

# Each format's usual extension, how it begins after any comments, and its parser.
_FORMATS = (
    (".ply", rb"ply\s", ply.parse),
    (".vtk", rb"#\s*vtk\s", legacy_vtk.parse),
    (".gii", rb"(?=<).{0,2048}<GIFTI", gifti.parse),
    (".vtp", rb"(?=<).{0,2048}<VTKFile", xml_vtk.parse),
    (".off", rb"(ST)?C?N?OFF[\s\d]", tables.parse),
    (".stl", rb"solid\b.*\sfacet\s+normal\s", stl.parse),
    (None, rb"P(\s+[-+.\de]+){9}", tables.parse_mni),
    (".obj", rb"(.*\n)?[ \t]*v([ \t]+[-+.\d]\S*){3}", obj.parse),
    (None, rb"\d+([ \t]+\d+){0,2}[ \t]*\n\s*([-+.\d]\S*\s+){3}", tables.parse_shape),
)


def read_mesh(path: str | os.PathLike[str]) -> tuple[np.ndarray, np.ndarray]:
    """Read an OBJ, OFF, PLY, STL, VTK, GIfTI, FreeSurfer, MNI or shape-model file, or its gzip.

    Returns:
        All vertices ``(n, 3)`` in the file's order (for STL, the distinct corners as they first
        appear), and triangles ``(m, 3)``. Polygons are split; `repair` checks the topology.

    Raises:
        InputError: if the file is missing, empty, cut off, damaged, too large or of unknown format.
    """
    with naming(path) as file:
        raw = read_raw(file)
        return raw.vertices, triangulate(raw.vertices, raw.polygons)


def read_clean_mesh(path: str | os.PathLike[str], *, component: Component = None) -> CleanMesh:
    """`read_mesh`, then `repair`. Split polygons count as a repair, and errors name the file."""
    with naming(path) as file:
        return repaired(read_raw(file), component)


def repaired(raw: RawMesh, component: Component, pieces: Components | None = None) -> CleanMesh:
    """`repair`, keeping what the reader found. ``pieces`` are the mesh's, if they are known."""
    clean = (pieces or Components(raw.vertices, raw.polygons)).choose(component)
    return replace(clean, repairs=raw.notes + clean.repairs, structure=raw.structure)


@contextmanager
def naming(path: str | os.PathLike[str]) -> Iterator[Path]:
    """Put the file's name before the message of any ``InputError``."""
    if not isinstance(path, str | os.PathLike):
        raise InputError(f"path must be a file name, not {type(path).__name__}.")
    try:
        yield Path(os.path.expanduser(path))
    except InputError as error:
        raise InputError(f"{os.fspath(path)}: {error}") from None


def read_raw(path: Path) -> RawMesh:
    """The file's finite vertices and its polygons, whose corners all exist."""
    data = read_bytes(path)
    if stl.is_binary(data):  # its header is free text, and may mislead
        raw = stl.parse(data)
    elif data.startswith(freesurfer.MAGIC_NUMBERS):
        raw = freesurfer.parse(data)
    else:
        data = as_utf8(data)
        parse = _parser(data, Path(path.name.lower().removesuffix(".gz")).suffix)
        raw = parse(data, path) if parse is gifti.parse else parse(data)
    vertices = checked_vertices(raw.vertices)
    return raw._replace(vertices=vertices, polygons=checked_polygons(raw.polygons, len(vertices)))


def _parser(data: bytes, suffix: str) -> Callable[..., RawMesh]:
    """Tell the format by how the file begins or, failing that, by its extension."""
    start = data[:65536].lstrip()
    text = start if re.match(rb"(?i)#\s*vtk\s.*DataFile", start) else plain_lines(start).lstrip()
    for _, signature, parse in _FORMATS:
        if re.match(signature, text, re.DOTALL | re.IGNORECASE):
            bare_off = (parse, suffix) == (tables.parse_shape, ".off")  # its first word is optional
            return tables.parse if bare_off else parse
    if start.startswith(b"version https://git-lfs"):
        raise InputError("The file is a Git LFS pointer, not the mesh itself. Run: git lfs pull")
    if re.match(rb"\s*<(!doctype html|html)", start, re.IGNORECASE):
        raise InputError("The file is a web page, not a mesh. Download the raw file.")
    for extension, _, parse in _FORMATS:
        if suffix == extension:
            return parse
    raise InputError(
        "The format is not recognized. The formats read are OBJ, OFF, PLY, STL, VTK (.vtk, .vtp, "
        ".vtu), GIfTI, FreeSurfer and MNI surfaces, and shape models that start with their counts."
    )


def read_bytes(path: Path) -> bytes:
    """The file's contents, unpacked if they are gzipped."""
    too_large = InputError(
        f"The file is past the limit of {MAX_FILE_BYTES // 10**6:,} MB (and {MAX_FACES:,} faces). "
        "Decimate the mesh first."
    )
    try:
        status = path.stat()
        if not stat.S_ISREG(status.st_mode):
            raise InputError("This is a folder, a pipe or a device, not a file.")
        if status.st_size > MAX_FILE_BYTES:
            raise too_large
        with path.open("rb") as file:
            packed = file.read(3) == b"\x1f\x8b\x08"
            file.seek(0)
            data = gzip.GzipFile(fileobj=file).read(MAX_FILE_BYTES + 1) if packed else file.read()
    except FileNotFoundError:
        raise InputError("There is no such file.") from None
    except (EOFError, zlib.error, gzip.BadGzipFile) as error:
        raise InputError(f"The gzipped file is cut off or damaged ({error}).") from None
    except OSError as error:
        raise InputError(f"The file cannot be read: {error.strerror}.") from None
    if len(data) > MAX_FILE_BYTES:
        raise too_large
    if not as_utf8(data[:65536]).strip() and not as_utf8(data).strip():
        raise InputError("The file is empty.")
    return data
