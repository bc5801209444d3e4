"""Reading which vertices to keep, from text, GIfTI or a FreeSurfer label."""

import os
import re
from pathlib import Path

import numpy as np

from csplines.errors import InputError
from csplines.meshes.formats import gifti
from csplines.meshes.formats.text import Rows, as_utf8, filled_lines, plain_lines
from csplines.meshes.reading import naming, read_bytes


def read_mask(
    path: str | os.PathLike[str], vertex_count: int, structure: str | None = None
) -> np.ndarray:
    """Read a mask for ``surface.restrict``: booleans, (vertex_count,).

    Args:
        path: text or GIfTI with a 0 or 1 for each vertex; a GIfTI label map, whose positive keys
            are kept; or a FreeSurfer ``.label`` file, whose vertices are kept.
        vertex_count: the length of ``surface.vertices``.
        structure: ``surface.structure``, to refuse a GIfTI mask of the other hemisphere.

    Raises:
        InputError: if the file cannot be read, is no mask, or does not fit the surface.
    """
    with naming(path) as file:
        data = as_utf8(read_bytes(file))
        if data.lstrip().startswith(b"<"):
            values = _gifti_values(data, file, structure)
        elif b"\0" in data.rstrip(b"\0")[:4096]:
            raise InputError("The file is binary. Give text, GIfTI or a FreeSurfer .label file.")
        elif re.match(rb"\s*#\s*!ascii label", data) or file.suffix.lower() == ".label":
            values = _label_values(plain_lines(data), vertex_count)
        else:
            values = _text_values(plain_lines(data))
        if len(values) != vertex_count:
            raise InputError(
                f"The mask has {len(values):,} values, but the mesh has {vertex_count:,} vertices. "
                "It needs a 0 or 1 for each vertex."
            )
        levels = np.unique(values[(values != 0) & ~np.isnan(values)])
        if len(levels) > 1 or (levels < 0).any():
            raise InputError(
                f"The file is no mask: besides 0 it has values from {levels[0]:g} to "
                f"{levels[-1]:g}. Threshold it to 0 and 1."
            )
        return values > 0


def _gifti_values(data: bytes, path: Path, structure: str | None) -> np.ndarray:
    image = gifti.load(data, path)
    if len(image.darrays) != 1:
        raise InputError(f"A GIfTI mask has one data array, and this has {len(image.darrays)}.")
    named = gifti.structure(image)
    if named and structure and named != structure:
        raise InputError(f"The mask is for {named}, but the mesh is {structure}.")
    values = np.ravel(image.darrays[0].data)
    return values > 0 if image.get_arrays_from_intent("NIFTI_INTENT_LABEL") else values


def _label_values(text: bytes, vertex_count: int) -> np.ndarray:
    """A count, and for each vertex a line with its number, its position and a value."""
    lines = filled_lines(text)
    count, rows = Rows(lines[:1], text).table(1, "a count"), Rows(lines[1:], text)
    if count.tolist() != [[len(rows.widths)]]:
        raise InputError(
            f"The label is cut off or inconsistent: its first number should count its lines of "
            f"vertices, {len(rows.widths):,}."
        )
    listed = rows.table(5, "a vertex")[:, 0]
    known = np.isin(listed, np.arange(vertex_count))
    rows.require(known, f"names none of the mesh's {vertex_count:,} vertices")
    return np.bincount(listed.astype(np.int64), minlength=vertex_count) > 0


def _text_values(text: bytes) -> np.ndarray:
    """A row, or a column that may be numbered, of numbers or True and False, below any titles."""
    text = text.lower().replace(b"true", b"1").replace(b"false", b"0").translate(None, b"\"'")
    titles = rb"\A(\s*(?!nan\b)[a-z_,].*)+"
    body = re.sub(titles, lambda found: b"\n" * found[0].count(b"\n"), text)
    body = body.translate(bytes.maketrans(b",;", b"  "))
    rows = Rows(filled_lines(body), body)
    if len(rows.widths) == 1:
        return rows.values
    return rows.table(1 + rows.numbered(1), "a vertex")[:, -1]
