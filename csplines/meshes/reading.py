"""Opening a mesh file and telling its format."""

import gzip
import os
import re
import stat
import zlib
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path

import numpy as np

from csplines.errors import InputError
from csplines.meshes.cleaning import CleanMesh, repair
from csplines.meshes.formats import freesurfer, gifti, legacy_vtk, obj, off, ply, stl, vtp
from csplines.meshes.formats.text import as_utf8
from csplines.meshes.limits import MAX_FACES, MAX_FILE_BYTES
from csplines.meshes.polygons import Polygons, checked_polygons, checked_vertices, triangulate

_SIGNATURES = {
    ".ply": rb"\s*ply\s",
    ".vtk": rb"\s*#\s*vtk\s",
    ".gii": rb"\s*<.*<GIFTI|\s*<GIFTI",
    ".vtp": rb"\s*<.*<VTKFile|\s*<VTKFile",
    ".off": rb"\s*(ST)?C?N?OFF\s",
}
_PARSERS = {
    ".obj": obj.parse,
    ".off": off.parse,
    ".ply": ply.parse,
    ".stl": stl.parse,
    ".vtk": legacy_vtk.parse,
    ".vtp": vtp.parse,
}


def read_mesh(path: str | os.PathLike[str]) -> tuple[np.ndarray, np.ndarray]:
    """Read an OBJ, OFF, PLY, STL, VTK, VTP, GIfTI or FreeSurfer file, gzipped or not.

    Returns
    -------
    vertices : (n, 3) float64
        All of the file's vertices, in its order. STL has no vertex list: there, equal corners are
        merged, in order of first appearance.
    faces : (m, 3) int64
        Triangles; polygons are split. The topology is not checked: see `repair`.

    Raises
    ------
    InputError
        If the file is missing, empty, cut off, damaged, too large or of an unknown format.
    """
    with _naming(path) as file:
        vertices, polygons = _read_polygons(file)
        return vertices, triangulate(vertices, polygons)


def read_clean_mesh(
    path: str | os.PathLike[str], *, component: str | int | None = None
) -> CleanMesh:
    """`read_mesh`, then `repair`. Split polygons count as a repair, and errors name the file."""
    with _naming(path) as file:
        return repair(*_read_polygons(file), component=component)


@contextmanager
def _naming(path: str | os.PathLike[str]) -> Iterator[Path]:
    """Put the file's name before the message of any ``InputError``."""
    if not isinstance(path, str | os.PathLike):
        raise InputError(f"path must be a file name, not {type(path).__name__}.")
    try:
        yield Path(os.path.expanduser(path))
    except InputError as error:
        raise InputError(f"{os.fspath(path)}: {error}") from None


def _read_polygons(path: Path) -> tuple[np.ndarray, Polygons]:
    data = _read_bytes(path)
    suffix = Path(path.name.lower().removesuffix(".gz")).suffix
    if suffix == ".stl" and stl.is_binary(data):  # its header is free text, and may mislead
        points, polygons = stl.parse(data)
    elif data.startswith(freesurfer.MAGIC_NUMBERS):
        points, polygons = freesurfer.parse(data)
    else:
        data = as_utf8(data)
        kind = _format(data, suffix)
        points, polygons = gifti.parse(data, path) if kind == ".gii" else _PARSERS[kind](data)
    vertices = checked_vertices(points)
    return vertices, checked_polygons(polygons, len(vertices))


def _format(data: bytes, suffix: str) -> str:
    """Tell the format by the file's first bytes or, failing that, by its extension."""
    start = data[:2048]
    if not start.strip() and not data.strip():
        raise InputError("The file is empty.")
    for kind, signature in _SIGNATURES.items():
        if re.match(signature, start, re.DOTALL | re.IGNORECASE):
            return kind
    if start.startswith(b"version https://git-lfs"):
        raise InputError("The file is a Git LFS pointer, not the mesh itself. Run: git lfs pull")
    if re.match(rb"\s*<(!doctype html|html)", start, re.IGNORECASE):
        raise InputError("The file is a web page, not a mesh. Download the raw file.")
    if suffix in _PARSERS or suffix == ".gii":
        return suffix
    raise InputError(
        "The format is not recognized. The formats read are OBJ, OFF, PLY, STL, legacy VTK, VTP, "
        "GIfTI and FreeSurfer surfaces; OBJ and STL files need their extension."
    )


def _read_bytes(path: Path) -> bytes:
    """The file's contents, unpacked if they are gzipped."""
    too_large = InputError(
        f"The file is past the limit of {MAX_FILE_BYTES // 10**6:,} MB (and {MAX_FACES:,} faces). "
        "Decimate the mesh first."
    )
    try:
        status = path.stat()
        if stat.S_ISDIR(status.st_mode):
            raise InputError("This is a folder, not a mesh file.")
        if not stat.S_ISREG(status.st_mode):
            raise InputError("This is a pipe or a device, not a mesh file.")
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
    return data
