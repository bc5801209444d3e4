"""VTK's XML format for polygon data, through pyvista."""

from __future__ import annotations

import re
import tempfile
import warnings
from pathlib import Path

import numpy as np

from csplines.errors import InputError, require
from csplines.meshes.formats.text import cut_off
from csplines.meshes.limits import check_size
from csplines.meshes.polygons import Polygons


def parse(data: bytes) -> tuple[np.ndarray, Polygons]:
    if b"</VTKFile>" not in data:
        raise cut_off("it does not end with </VTKFile>")
    if not re.search(rb"<PolyData\b", data):
        raise InputError(
            "The file is VTK XML, but not PolyData. Extract its surface and save that as .vtp."
        )
    announced = {
        name: sum(map(int, re.findall(rb"NumberOf%s\s*=\s*[\"']\s*(\d+)" % name.encode(), data)))
        for name in ("Points", "Polys", "Strips")
    }
    check_size(vertices=announced["Points"], faces=announced["Polys"] + announced["Strips"])
    pyvista = require("pyvista", "mesh")
    # The reader gets a copy, which is unpacked, in UTF-8, and under a name that it can open.
    with (
        tempfile.TemporaryDirectory() as folder,
        warnings.catch_warnings(action="ignore"),
        pyvista.vtk_verbosity("off"),
        pyvista.VtkErrorCatcher(send_to_logging=False) as catcher,
    ):
        copy = Path(folder, "mesh.vtp")
        copy.write_bytes(data.lstrip())
        reader = pyvista.XMLPolyDataReader(copy).reader
        reader.Update()
        mesh = reader.GetOutput()
    read = mesh.GetNumberOfPoints(), mesh.GetNumberOfPolys(), mesh.GetNumberOfStrips()
    if catcher.error_events or read != tuple(announced.values()):
        raise InputError("The VTP file is damaged: VTK cannot read its arrays. Export it again.")
    if read[0] == 0:
        return np.zeros((0, 3)), Polygons.join([])
    faces, strips = (
        Polygons(
            np.array(pyvista.convert_array(cells.GetConnectivityArray())),
            np.diff(pyvista.convert_array(cells.GetOffsetsArray())).astype(np.int64),
        )
        for cells in (mesh.GetPolys(), mesh.GetStrips())
    )
    vertices = np.array(pyvista.convert_array(mesh.GetPoints().GetData()))
    return vertices, Polygons.join([faces, Polygons.from_strips(strips)])
