"""The mesh and the values at its vertices, for ParaView and for neuroimaging tools."""

import os

import numpy as np

from csplines.errors import InputError, require
from csplines.meshes.formats.gifti import STRUCTURE
from csplines.results.atomic import as_path, writing
from csplines.results.functions import Result
from csplines.results.modes import Modes


def export(result: Result, path: str | os.PathLike[str], overwrite: bool) -> None:
    target = as_path(path)
    writers = {".vtk": _as_vtk, ".vtp": _as_vtk, ".gii": _as_gifti}
    if target.suffix.lower() not in writers:
        raise InputError(f"Cannot export to {target.name}: end the name in .vtk, .vtp or .gii.")
    with writing(target, overwrite) as scratch:
        scratch.write_bytes(writers[target.suffix.lower()](result, target.name.lower()))


def _as_vtk(result: Result, name: str) -> bytes:
    mesh = result.to_pyvista()
    if isinstance(result, Modes):
        mesh.field_data["eigenvalue"] = result.values
        mesh.field_data["error_estimate"] = result.error_estimate
    # VTK aborts the process, or says nothing, when the disk is full: let it write to memory.
    if name.endswith(".vtp"):
        writer = require("vtkmodules.vtkIOXML", "mesh").vtkXMLPolyDataWriter()
    else:
        writer = require("vtkmodules.vtkIOLegacy", "mesh").vtkPolyDataWriter()
        writer.SetFileTypeToBinary()
    writer.SetInputData(mesh)
    writer.WriteToOutputStringOn()
    writer.Write()
    data = writer.GetOutputString() if name.endswith(".vtp") else writer.GetOutputStdString()
    return data.encode() if isinstance(data, str) else data


def _as_gifti(result: Result, name: str) -> bytes:
    """In single precision. As in Connectome Workbench, the name tells what the file holds."""
    gifti, surface, arrays = require("nibabel.gifti", "mesh"), result.surface, []
    part = {STRUCTURE: structure} if (structure := getattr(surface, "structure", None)) else {}
    if not name.endswith((".func.gii", ".shape.gii")):
        meta = part | {"GeometricType": "Anatomical"}
        arrays.append(gifti.GiftiDataArray(np.float32(surface.vertices), "pointset", meta=meta))
        arrays.append(gifti.GiftiDataArray(np.int32(surface.faces), "triangle"))
    intent = "shape" if name.endswith(".shape.gii") else "none"
    columns = {} if name.endswith(".surf.gii") else result.point_data()
    for index, (label, values) in enumerate(columns.items()):
        meta = {"Name": label}
        if isinstance(result, Modes):
            meta["eigenvalue"] = repr(float(result.values[index]))
            meta["error_estimate"] = repr(float(result.error_estimate[index]))
        arrays.append(gifti.GiftiDataArray(values.astype(np.float32), intent, meta=meta))
    return gifti.GiftiImage(darrays=arrays, meta=gifti.GiftiMetaData(part)).to_bytes()
