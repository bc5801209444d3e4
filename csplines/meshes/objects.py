"""Other libraries' meshes, known by their attributes, so that none of them is imported."""

import warnings
from typing import Any

import numpy as np

from csplines.errors import InputError
from csplines.meshes.formats.cells import TETRAHEDRON, surface_of_grid
from csplines.meshes.polygons import Polygons, RawMesh


def from_object(mesh: Any) -> RawMesh:
    """The vertices and faces of a pyvista, trimesh, nilearn or LaPy mesh, in its own order."""
    if hasattr(mesh, "points") and hasattr(mesh, "extract_surface"):
        return _from_pyvista(mesh)
    for vertices, faces in (("vertices", "faces"), ("coordinates", "faces"), ("v", "t")):
        if hasattr(mesh, vertices) and hasattr(mesh, faces):
            cells = Polygons.from_rows(rows := np.atleast_2d(getattr(mesh, faces)))
            if faces == "t" and rows.shape[1] == 4:  # LaPy's TetMesh
                return RawMesh(mesh.v, *surface_of_grid(cells, np.full(len(rows), TETRAHEDRON)))
            return RawMesh(getattr(mesh, vertices), cells)
    raise InputError(
        f"Give vertices and faces, or one pyvista, trimesh or LaPy mesh, not {type(mesh).__name__} "
        "alone. Join the parts of a scene first, and read a file with read_surface."
    )


def _from_pyvista(mesh: Any) -> RawMesh:
    if not hasattr(mesh, "strips"):  # a grid
        with warnings.catch_warnings(action="ignore"):  # of defaults that are to change
            bare = mesh.copy(deep=False)
            bare.clear_data()  # it may hold the vertex numbers of an earlier extraction
            surface = bare.extract_surface(pass_pointid=True, nonlinear_subdivision=0)
        faces = _from_pyvista(surface).polygons
        numbers = np.asarray(surface.point_data.get("vtkOriginalPointIds", []))[faces.corners]
        return RawMesh(mesh.points, Polygons(numbers, faces.sizes), ("Took the grid's surface.",))
    faces, strips = (
        Polygons.from_counted(np.asarray(values), cells.GetNumberOfCells())
        for values, cells in ((mesh.faces, mesh.GetPolys()), (mesh.strips, mesh.GetStrips()))
    )
    return RawMesh(mesh.points, Polygons.join([faces, Polygons.from_strips(strips)]))
