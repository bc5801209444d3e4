"""GIfTI surfaces, through nibabel. Coordinates are taken as stored, with no transform."""

import io
import re
import warnings
from pathlib import Path
from typing import Any

import numpy as np

from csplines.errors import InputError, require
from csplines.meshes.formats.text import cut_off
from csplines.meshes.limits import check_size
from csplines.meshes.polygons import Polygons, RawMesh

STRUCTURE = "AnatomicalStructurePrimary"


def load(data: bytes, path: Path) -> Any:
    """A nibabel image. The data came from ``path``, and may refer to a file beside it."""
    if b"</GIFTI>" not in data[-4096:]:
        if b"<GIFTI" not in data and not data.lstrip().startswith(b"<"):
            raise InputError("The file is not GIfTI: it has no <GIFTI> element.")
        raise cut_off("it does not end with </GIFTI>")
    for tag in re.findall(rb"<DataArray\s[^>]*>", data):
        if rows := re.search(rb"Dim0\s*=\s*[\"'](\d+)", tag):
            check_size(**{"faces" if b"INTENT_TRIANGLE" in tag else "vertices": int(rows[1])})
    parser = require("nibabel.gifti.parse_gifti_fast", "mesh").GiftiImageParser(mmap=False)
    stream = io.BytesIO(data.lstrip())
    stream.name = str(path)
    try:
        with warnings.catch_warnings(action="ignore"):
            parser.parse(fptr=stream)
    except Exception as error:  # expat, base64, zlib, NumPy and nibabel each raise their own
        raise InputError(f"The GIfTI file is damaged ({error}). Export it again.") from None
    return parser.img


def structure(image: Any) -> str | None:
    """The part of the brain, such as CortexLeft. Surfaces name it in an array, data in the file."""
    named = (part.meta.get(STRUCTURE) for part in (*image.darrays, image))
    return next((name.strip() for name in named if name and name.strip() != "Invalid"), None)


def parse(data: bytes, path: Path) -> RawMesh:
    image = load(data, path)
    points = image.get_arrays_from_intent("NIFTI_INTENT_POINTSET")
    triangles = image.get_arrays_from_intent("NIFTI_INTENT_TRIANGLE")
    if len(points) != 1 or len(triangles) != 1:
        raise InputError(
            f"The GIfTI file is not one surface: it has {len(points)} POINTSET and "
            f"{len(triangles)} TRIANGLE arrays, not one of each. Per-vertex data (.func.gii, "
            ".shape.gii, .label.gii) have no geometry: give the .surf.gii file."
        )
    vertices, faces = points[0].data, triangles[0].data
    if any(np.ndim(array) != 2 or array.shape[1] != 3 for array in (vertices, faces)):
        raise InputError("The GIfTI file is damaged: its arrays do not have three columns.")
    return RawMesh(np.array(vertices), Polygons.from_rows(faces), structure=structure(image))
