"""Unstructured grids that VTK writes, of a block whose area and volume are known."""

import numpy as np
import pytest
import pyvista
from pyvista import CellType

from csplines.errors import InputError
from csplines.meshes import read_clean_mesh, read_mesh

from .shapes import area, cube, volume

BLOCK = pyvista.ImageData(dimensions=(3, 4, 3), spacing=(0.5, 2 / 3, 1.5))  # 1 × 2 × 3


def cut_up(kind):
    """The block in cells of one kind."""
    voxels = BLOCK.cast_to_unstructured_grid()
    points = np.vstack([voxels.points, voxels.cell_centers().points])
    if kind in (CellType.VOXEL, CellType.TETRA):
        return voxels if kind == CellType.VOXEL else voxels.triangulate()
    cells = []
    for center, row in enumerate(voxels.cells.reshape(-1, 9), start=voxels.n_points):
        corners = row[1:][[0, 1, 3, 2, 4, 5, 7, 6]]
        sides = corners[np.array(cube()[1])]
        cells += {
            CellType.HEXAHEDRON: [corners],
            CellType.WEDGE: corners[[[0, 1, 2, 4, 5, 6], [0, 2, 3, 4, 6, 7]]].tolist(),
            CellType.PYRAMID: [[*side[::-1], center] for side in sides],
            CellType.POLYHEDRON: [[6, *np.c_[np.full(6, 4), sides].ravel()]],
        }[kind]
    listed = np.concatenate([[len(cell), *cell] for cell in cells])
    return pyvista.UnstructuredGrid(listed, [kind] * len(cells), points)


@pytest.mark.parametrize("binary", [False, True])
@pytest.mark.parametrize("suffix", [".vtk", ".vtu"])
@pytest.mark.parametrize("kind", ["TETRA", "VOXEL", "HEXAHEDRON", "WEDGE", "PYRAMID", "POLYHEDRON"])
def test_solids_give_their_boundary(tmp_path, kind, suffix, binary):
    grid = cut_up(CellType[kind])
    grid.save(path := tmp_path / f"a{suffix}", binary=binary)
    vertices, faces = read_mesh(path)
    assert np.allclose(vertices, grid.points, atol=1e-5)
    assert area(vertices, faces) == pytest.approx(22, 1e-5)
    assert volume(vertices, faces) == pytest.approx(6, 1e-5)
    assert read_clean_mesh(path).repairs[0] == f"Took the boundary of {grid.n_cells} volume cells."


def test_polyhedra_as_older_versions_of_vtk_write_them(tmp_path):
    vertices, quads = cube()
    arrays = {
        "connectivity": [0, *range(8)],
        "offsets": [1, 9],
        "types": [1, 42],
        "faces": [6, *np.c_[np.full(6, 4), quads].ravel()],
        "faceoffsets": [-1, 31],
    }
    array = '<DataArray Name="{}" type="Int64" format="ascii">{}</DataArray>'.format
    cells = "".join(array(name, " ".join(map(str, values))) for name, values in arrays.items())
    points = array("Points", " ".join(f"{x:g}" for x in vertices.ravel()))
    text = (
        '<VTKFile type="UnstructuredGrid"><UnstructuredGrid><Piece NumberOfPoints="8" '
        f'NumberOfCells="2"><Points>{points}</Points><Cells>{cells}</Cells></Piece>'
        "</UnstructuredGrid></VTKFile>"
    )
    (path := tmp_path / "a.vtu").write_text(text)
    assert volume(*read_mesh(path)) == pytest.approx(1)
    path.write_text(text.replace(">6 4 ", ">5 4 "))
    with pytest.raises(InputError, match="damaged"):
        read_mesh(path)


def test_faces_stored_beside_solids_are_not_counted_twice(tmp_path):
    solids = cut_up(CellType.TETRA)
    cells = {
        CellType.TETRA: (rows := solids.cells.reshape(-1, 5)[:, 1:]),
        CellType.TRIANGLE: rows[:, :3],
    }
    pyvista.UnstructuredGrid(cells, solids.points).save(tmp_path / "a.vtu")
    assert area(*read_mesh(tmp_path / "a.vtu")) == pytest.approx(22)


def test_curved_cells_are_refused(tmp_path):
    cells = {CellType.QUADRATIC_TRIANGLE: np.arange(6)[None]}
    pyvista.UnstructuredGrid(cells, BLOCK.points).save(tmp_path / "a.vtu")
    with pytest.raises(InputError, match="curved.*type 22"):
        read_mesh(tmp_path / "a.vtu")


@pytest.mark.parametrize("suffix", [".vtk", ".vtu"])
def test_damaged_polyhedra_are_read_or_refused(tmp_path, suffix):
    cut_up(CellType.POLYHEDRON).save(path := tmp_path / f"a{suffix}", binary=False)
    words, rng, refused = path.read_text().split(" "), np.random.default_rng(0), 0
    for place in rng.integers(len(words), size=100):
        wrong = rng.choice(["-1", "0", "7", "2.5", "nan", "1e30", ""])
        path.write_text(" ".join([*words[:place], wrong, *words[place + 1 :]]))
        try:
            read_mesh(path)
        except InputError:
            refused += 1
    assert refused > 30
