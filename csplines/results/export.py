"""The mesh and the values at its vertices, for ParaView and for neuroimaging tools."""

import os
from pathlib import Path

import numpy as np

from csplines.errors import InputError, require
from csplines.results.atomic import as_path, writing
from csplines.results.functions import Result
from csplines.results.modes import Modes


def export(result: Result, path: str | os.PathLike[str], overwrite: bool) -> None:
    target = as_path(path)
    writers = {".vtk": _write_vtk, ".vtp": _write_vtk, ".gii": _write_gifti}
    if target.suffix.lower() not in writers:
        raise InputError(f"Cannot export to {target.name}: end the name in .vtk, .vtp or .gii.")
    with writing(target, overwrite) as scratch:
        writers[target.suffix.lower()](result, scratch, target.name.lower())


def _write_vtk(result: Result, path: Path, name: str) -> None:
    mesh = result.to_pyvista()
    if isinstance(result, Modes):
        mesh.field_data["eigenvalue"] = result.values
        mesh.field_data["error_estimate"] = result.error_estimate
    mesh.save(path)


def _write_gifti(result: Result, path: Path, name: str) -> None:
    """GIfTI holds single precision. Files named *.func.gii or *.shape.gii hold no mesh."""
    gifti = require("nibabel.gifti", "mesh")
    arrays = []
    if not name.endswith((".func.gii", ".shape.gii")):
        arrays.append(gifti.GiftiDataArray(result.surface.vertices.astype(np.float32), "pointset"))
        arrays.append(gifti.GiftiDataArray(result.surface.faces.astype(np.int32), "triangle"))
    for index, (label, values) in enumerate(result.point_data().items()):
        meta = {"Name": label}
        if isinstance(result, Modes):
            meta["eigenvalue"] = repr(float(result.values[index]))
            meta["error_estimate"] = repr(float(result.error_estimate[index]))
        arrays.append(gifti.GiftiDataArray(values.astype(np.float32), meta=meta))
    gifti.GiftiImage(darrays=arrays).to_filename(path)
