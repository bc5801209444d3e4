import subprocess
import sys

import numpy as np
import pytest
import pyvista

import csplines as cs

from .shapes import area, blob, face_set, prism

V, F = blob(20)
pytestmark = pytest.mark.filterwarnings("ignore::csplines.RepairWarning")
OBJECTS = {
    "pyvista": lambda module: module.PolyData.from_regular_faces(V, F),
    "pyvista strips": lambda module: module.PolyData.from_regular_faces(V, F).strip(),
    "pyvista grid": lambda module: module.UnstructuredGrid({module.CellType.TRIANGLE: F}, V),
    "trimesh": lambda module: module.Trimesh(V, F, process=False),
    "lapy": lambda module: module.TriaMesh(V, F),
    "nilearn.surface": lambda module: module.InMemoryMesh(V, F),
}


@pytest.mark.parametrize("kind", OBJECTS)
def test_an_object_keeps_its_vertex_order(kind):
    surface = cs.MeshSurface(OBJECTS[kind](pytest.importorskip(kind.split()[0])))
    assert np.array_equal(surface.vertices, V) and face_set(surface.faces) == face_set(F)


def test_mixed_polygons():
    mesh = pyvista.PolyData.from_irregular_faces(*prism([(0, 0), (3, 0), (0, 4)]))
    assert cs.MeshSurface(mesh).area == pytest.approx(24)


@pytest.mark.parametrize("library", ["pyvista", "lapy"])
def test_tetrahedra_are_not_taken_for_quadrangles(library):
    points, cells = np.vstack([np.zeros(3), V]), np.c_[np.zeros(len(F), int), F + 1]
    if library == "lapy":
        solid = pytest.importorskip("lapy").TetMesh(points, cells)
    else:
        solid = pyvista.UnstructuredGrid({pyvista.CellType.TETRA: cells}, points)
        solid["vtkOriginalPointIds"] = np.arange(len(points))[::-1]
    surface = cs.MeshSurface(solid)
    assert surface.area == pytest.approx(area(V, F)) and surface.repairs[0].startswith("Took")
    assert np.array_equal(surface.vertices, points) and face_set(surface.faces) == face_set(F + 1)


@pytest.mark.parametrize(
    "thing",
    [V, "a.obj", None, pyvista.MultiBlock(), pyvista.PolyData(V), pyvista.UnstructuredGrid()],
    ids=range(6),
)
def test_what_is_no_mesh_is_refused(thing):
    with pytest.raises(cs.InputError, match="vertices and faces|point cloud|empty"):
        cs.MeshSurface(thing)


def test_no_library_is_imported():
    code = (
        "import sys, types, csplines as cs; ball = cs.icosphere(0);"
        "cs.MeshSurface(types.SimpleNamespace(v=ball.vertices, t=ball.faces));"
        "print({'pyvista', 'trimesh', 'lapy'} & set(sys.modules))"
    )
    assert subprocess.check_output([sys.executable, "-c", code], text=True).strip() == "set()"
