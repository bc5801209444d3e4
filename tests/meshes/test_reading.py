import gzip
import json
import os
import struct
import subprocess
import sys
from pathlib import Path

import nibabel
import numpy as np
import pytest
import pyvista
from vtkmodules.vtkIOXML import vtkXMLPolyDataWriter

import csplines as cs
from csplines.errors import InputError
from csplines.meshes import MAX_FILE_BYTES, read_clean_mesh, read_mesh

from .shapes import area, assert_clean, blob, cube, face_set, prism

V, F = blob(20)
V32 = V.astype(np.float32)


def lines(pattern, rows):
    return "".join(pattern.format(*row) + "\n" for row in rows.tolist())


def ply_header(encoding, vertices=20, faces=36):
    return (
        f"ply\nformat {encoding} 1.0\ncomment a blob\nelement vertex {vertices}\n"
        "property double x\nproperty double y\nproperty double z\n"
        f"element face {faces}\nproperty list uchar int vertex_indices\nproperty uchar red\n"
        "end_header\n"
    )


FACET = "facet normal 0 0 0\nouter loop\n" + "  vertex {} {} {}\n" * 3 + "endloop\nendfacet"
TEXT = {
    "obj": "# a blob\nvt 0 0\nvn 0 0 1\n"
    + lines("v {} {} {} 0.5 0.5 0.5", V)
    + "g skin\n"
    + lines("f {}/1/1 {}//1 {}/1", F + 1),
    "off": "OFF\n# a blob\n20 36 0\n" + lines("{} {} {}", V) + lines("3 {} {} {} 255 0 0", F),
    "ply": ply_header("ascii") + lines("{} {} {}", V) + lines("3 {} {} {} 7", F),
    "stl": "solid blob\n" + lines(FACET, V[F].reshape(-1, 9)) + "endsolid blob\n",
    "asc": "#!ascii version of a blob\n20 36\n" + lines("{} {} {} 0", V) + lines("{} {} {} 0", F),
    "shape": "20 36\n" + lines("{} {} {}", V) + lines("{} {} {}", F + 1),
    "mni": "P 0.3 0.3 0.4 10 1 20\n"
    + 2 * lines("{} {} {}", V)
    + "36\n0 1 1 1 1\n"
    + lines("{}", np.arange(3, 109, 3)[:, None])
    + lines("{} {} {}", F),
    "vtk": "# vtk DataFile Version 3.0\nblob\nASCII\nDATASET POLYDATA\nPOINTS 20 float\n"
    + lines("{} {} {}", V)
    + "POLYGONS 36 144\n"
    + lines("3 {} {} {}", F),
}
SAVED_AS = {
    "plain": lambda text: text.encode(),
    "crlf": lambda text: text.replace("\n", "\r\n").encode(),
    "cr": lambda text: text.replace("\n", "\r").encode(),
    "bom": lambda text: text.encode("utf-8-sig"),
    "utf16": lambda text: text.encode("utf-16"),
    "latin1": lambda text: text.replace("blob", "blöb").encode("latin-1"),
    "spaced": lambda text: text.replace(" ", " \t").replace("\n", " \n\n ").encode(),
    "no last newline": lambda text: text.rstrip().encode(),
    "gzip": lambda text: gzip.compress(text.encode()),
}


def write(folder, name, data):
    path = folder / name
    path.write_bytes(data.encode() if isinstance(data, str) else data)
    return path


def assert_is_the_blob(path, expected=V):
    vertices, faces = read_mesh(path)
    assert vertices.dtype == np.float64 and faces.dtype == np.int64
    assert np.array_equal(vertices[faces], expected[F])
    if "stl" in path.name.lower():
        assert list(dict.fromkeys(faces.ravel())) == list(range(len(V)))
    else:
        assert np.array_equal(vertices, expected)


@pytest.mark.parametrize("style", SAVED_AS)
@pytest.mark.parametrize("kind", TEXT)
def test_text_files_keep_their_order_and_every_digit(tmp_path, kind, style):
    name = f"größe 形.{kind.upper()}{'.gz' * (style == 'gzip')}"
    assert_is_the_blob(write(tmp_path, name, SAVED_AS[style](TEXT[kind])))


@pytest.fixture(scope="module")
def written(tmp_path_factory):
    """The blob in float32, as other libraries write it."""
    folder = tmp_path_factory.mktemp("größe")
    mesh = pyvista.PolyData.from_regular_faces(V32, F)
    for name in ("binary.ply", "binary.stl", "binary.vtk", "binary.vtp"):
        mesh.copy().save(folder / name)  # saving may add normals
    mesh.save(folder / "text.vtp", binary=False)
    mesh.cast_to_unstructured_grid().save(folder / "grid.vtk")
    mesh.cast_to_unstructured_grid().save(folder / "grid.vtu")
    nibabel.freesurfer.write_geometry(folder / "lh.pial", V32, F)
    arrays = [
        nibabel.gifti.GiftiDataArray(V32, "pointset"),
        nibabel.gifti.GiftiDataArray(F.astype(np.int32), "triangle"),
    ]
    gifti = nibabel.GiftiImage(darrays=arrays[::-1]).to_bytes()
    write(folder, "a.surf.gii", gifti)
    write(folder, "a.gii.gz", gzip.compress(gifti))
    write(folder, "solid.stl", b"solid" + (folder / "binary.stl").read_bytes()[5:])
    head = TEXT["vtk"].split("POINTS")[0].replace("ASCII", "BINARY").encode()
    write(
        folder,
        "old.vtk",
        head
        + b"POINTS 20 float\n"
        + V32.astype(">f4").tobytes()
        + b"\nPOLYGONS 36 144\n"
        + np.c_[np.full(36, 3), F].astype(">i4").tobytes(),
    )
    return folder


WRITTEN = [
    "binary.ply",
    "binary.stl",
    "binary.vtk",
    "binary.vtp",
    "text.vtp",
    "grid.vtk",
    "grid.vtu",
    "old.vtk",
    "lh.pial",
    "a.surf.gii",
    "a.gii.gz",
    "solid.stl",
]


@pytest.mark.parametrize("name", WRITTEN)
def test_files_of_other_writers(written, name):
    assert_is_the_blob(written / name, V32)


def test_a_cut_off_obj_is_refused_or_warned_of(tmp_path):
    """OBJ has no counts, so a cut between two faces only shows as a hole."""
    text = TEXT["obj"]
    for length in (110, text.rindex("f ") + 4):
        with pytest.raises(InputError, match="cut off"):
            read_mesh(write(tmp_path, "a.obj", text[:length]))
    surface = cs.read_surface(write(tmp_path, "a.obj", text[: text.rindex("f ")]))
    with pytest.warns(cs.TopologyWarning, match="1 hole"):
        cs.eigenmodes(surface, 2)


@pytest.mark.parametrize("name", [*WRITTEN, *(kind for kind in TEXT if kind != "obj")])
def test_a_cut_off_file_is_called_so(written, tmp_path, capfd, name):
    data = TEXT[name].encode() if name in TEXT else (written / name).read_bytes()
    for length in np.linspace(110, len(data) - 20, 12).astype(int):
        with pytest.raises(InputError, match="cut off"):
            read_clean_mesh(write(tmp_path, f"cut.{name}", data[:length]))
    assert capfd.readouterr() == ("", "")


@pytest.mark.parametrize("name", [*WRITTEN, *TEXT])
def test_a_damaged_file_is_read_or_refused_quietly(written, tmp_path, capfd, name):
    data = TEXT[name].encode() if name in TEXT else (written / name).read_bytes()
    rng, refused = np.random.default_rng(0), 0
    for start in rng.integers(len(data), size=25):
        damaged = data[:start] + rng.bytes(rng.integers(4)) + data[start + rng.integers(1, 40) :]
        try:
            read_clean_mesh(write(tmp_path, f"bad.{name}", damaged))
        except InputError:
            refused += 1
    assert refused > 5
    assert capfd.readouterr() == ("", "")


def test_mixed_polygons_in_every_format(tmp_path):
    vertices, faces = prism([(0, 0), (2, 0), (2, 1), (1, 1), (1, 2), (0, 2)])
    mesh = pyvista.PolyData.from_irregular_faces(vertices, faces)
    mesh["height"] = vertices[:, 2]
    for kind in ("ply", "vtk", "vtp"):
        mesh.save(tmp_path / f"binary.{kind}")
        mesh.save(tmp_path / f"text.{kind}", binary=False)
    mesh.save(tmp_path / "a.obj")
    body = b"".join(struct.pack(f">B{len(face)}iB", len(face), *face, 7) for face in faces)
    head = ply_header("binary_big_endian", 12, 8).encode()
    write(tmp_path, "big.ply", head + vertices.astype(">f8").tobytes() + body)
    points = lines("{} {} {}", vertices)
    counted = "\n".join(" ".join(map(str, [len(face), *face])) for face in faces)
    write(tmp_path, "a.off", f"OFF12 8 0\n{points}{counted}")
    head = TEXT["vtk"].split("POINTS")[0]
    write(tmp_path, "old.vtk", f"{head}POINTS 12 double\n{points}POLYGONS 8 44\n{counted}")
    for path in tmp_path.iterdir():
        clean = read_clean_mesh(path)
        assert clean.repairs == ("Split 8 polygons into triangles.",)
        assert np.array_equal(clean.vertices, vertices)
        assert area(*read_mesh(path)) == pytest.approx(14)


@pytest.mark.parametrize("kind", ["vtk", "vtp"])
def test_triangle_strips(tmp_path, kind):
    pyvista.PolyData.from_regular_faces(V, F).strip().save(tmp_path / f"a.{kind}")
    assert face_set(read_mesh(tmp_path / f"a.{kind}")[1]) == face_set(F)


@pytest.mark.parametrize("compressor", ["None", "ZLib", "LZMA", "LZ4"])
@pytest.mark.parametrize("mode", ["inline", "base64", "raw"])
@pytest.mark.parametrize("wide", [False, True])
def test_every_layout_of_vtp(tmp_path, compressor, mode, wide):
    writer = vtkXMLPolyDataWriter()
    writer.SetInputData(pyvista.PolyData.from_regular_faces(V, F).compute_cell_sizes())
    writer.SetFileName(str(tmp_path / "a.vtp"))
    getattr(writer, f"SetCompressorTypeTo{compressor}")()
    writer.SetBlockSize(128)
    writer.SetEncodeAppendedData(mode == "base64")
    if mode == "inline":
        writer.SetDataModeToBinary()
    if wide:
        writer.SetHeaderTypeToUInt64()
        writer.SetByteOrderToBigEndian()
    writer.Write()
    if compressor == "LZ4":
        with pytest.raises(InputError, match="Save it with ZLib"):
            read_mesh(tmp_path / "a.vtp")
    else:
        assert_is_the_blob(tmp_path / "a.vtp")


def test_obj_with_relative_numbers_and_continued_lines(tmp_path):
    text = lines("v {} {} {}\n" * 3 + "f -3 -2 \\\n -1", V[F].reshape(-1, 9))
    vertices, faces = read_mesh(write(tmp_path, "a.obj", text))
    assert len(vertices) == F.size and np.array_equal(vertices[faces], V[F])


@pytest.mark.parametrize("suffix", ["", ".obj", ".ply", ".vtk", ".tab", ".gii"])
def test_contents_outrank_the_extension(written, tmp_path, suffix):
    for kind, text in TEXT.items():
        assert_is_the_blob(write(tmp_path, kind + suffix, text))
    assert_is_the_blob(write(tmp_path, f"stl{suffix}", (written / "solid.stl").read_bytes()), V32)
    assert_is_the_blob(write(tmp_path, "lh.off", (written / "lh.pial").read_bytes()), V32)


@pytest.mark.parametrize("width", [1, 4, 5, 1000])
def test_records_may_run_across_lines(tmp_path, width):
    bodies = {
        "OFF\n20 36 0\n": lines("{} {} {}", V) + lines("3 {} {} {}", F),
        "NOFF 20 36 54\n": lines("{} {} {} 0 0 1", V) + lines("3 {} {} {}", F),
        ply_header("ascii"): lines("{} {} {}", V) + lines("3 {} {} {} 7", F),
    }
    for header, body in bodies.items():
        words = body.split()
        rows = [" ".join(words[i : i + width]) for i in range(0, len(words), width)]
        assert_is_the_blob(write(tmp_path, "wrapped", header + "\n".join(rows)))


def numbered(rows, first):
    return "".join(f"{i} {x} {y} {z}\n" for i, (x, y, z) in enumerate(rows.tolist(), first))


@pytest.mark.parametrize(
    "text",
    [
        "20 36\n" + lines("{} {} {}", V) + lines("{} {} {}", F),
        "20 36\n" + lines("{} {} {}", V) + lines("3\n{} {} {}", F + 1),
        "20 36 0\n" + lines("{} {} {}", V) + lines("3 {} {} {}", F),
        "20 36\n" + lines("v {} {} {}", V) + lines("f {} {} {}", F + 1),
        "20 36\n" + lines("V {} {} {}", V) + lines("F {} {} {}", F + 1),
        "20 36\n" + numbered(V, 1) + numbered(F + 1, 1),
        "20\n" + numbered(V, 1) + "36\n" + numbered(F + 1, 1),
        "20\n" + numbered(V, 0) + "36\n" + numbered(F, 0),
        "20 36\n" + lines("{:.17E} {:.17E} {:.17E}", V).replace("E", "D") + lines("{} {} {}", F),
    ],
    ids=range(9),
)
def test_shape_models_that_start_with_their_counts(tmp_path, text):
    assert_is_the_blob(write(tmp_path, "model.tab", text))


@pytest.mark.parametrize(
    "word", ["-1.#IND00", "1.#QNAN", "-nan(ind)", "1_0", "1.5x", "1,5", "1.2.3"]
)
@pytest.mark.parametrize("kind", TEXT)
def test_a_number_is_read_whole_or_refused(tmp_path, kind, word):
    with pytest.raises(InputError, match=r"Line \d+|not finite"):
        read_mesh(write(tmp_path, f"a.{kind}", TEXT[kind].replace(str(V[7, 2]), word)))


def test_columns_and_arrays_that_are_not_needed_do_no_harm(tmp_path):
    normals = TEXT["ply"].replace(" 7\n", " -1.#IND00\n", 1).replace(" 7\n", " -nan(ind)\n")
    assert "-1.#IND00" in normals
    assert_is_the_blob(write(tmp_path, "a.ply", normals))
    field = "FIELD FieldData 2\npoints 1 1 int\n5\ncells 1 1 int\n5\n"
    text = TEXT["vtk"].replace("POINTS", field + "POINTS") + field
    assert_is_the_blob(write(tmp_path, "a.vtk", text))


@pytest.mark.parametrize("encoding", ["ascii", "binary_little_endian"])
def test_ply_strips(tmp_path, encoding):
    left, listed = pyvista.PolyData.from_regular_faces(V, F).strip().strips.tolist(), []
    while left:
        listed, left = [*listed, *left[1 : left[0] + 1], -1], left[left[0] + 1 :]
    listed = [len(listed) - 1, *listed[:-1]]
    head = ply_header(encoding).split("element face")[0]
    head += "element tristrips 1\nproperty list int int vertex_indices\nend_header\n"
    body = V.astype("<f8").tobytes() + np.array(listed, "<i4").tobytes()
    if encoding == "ascii":
        body = (lines("{} {} {}", V) + " ".join(map(str, listed))).encode()
    assert face_set(read_mesh(write(tmp_path, "a.ply", head.encode() + body))[1]) == face_set(F)


def test_a_streamed_stl_has_no_count(written, tmp_path):
    data = (written / "binary.stl").read_bytes()
    path = write(tmp_path, "a.stl", data[:80] + bytes(4) + data[84:])
    assert_is_the_blob(path, V32)
    assert read_clean_mesh(path).repairs[0].startswith("Read 36 triangles")
    with pytest.raises(InputError, match="cut off"):
        read_mesh(write(tmp_path, "a.stl", path.read_bytes()[:-7]))


@pytest.mark.parametrize(("mark", "kind", "unit"), [(b"\xff", ">i2", 100), (b"\xfd", ">f4", 1)])
def test_freesurfer_quadrangles(tmp_path, mark, kind, unit):
    vertices, quads = cube()
    vertices = vertices * [1.25, -2, 3]
    triples = [number.to_bytes(3) for number in (8, 6, *np.ravel(quads).tolist())]
    coordinates = (unit * vertices).astype(kind).tobytes()
    data = b"".join([b"\xff\xff", mark, *triples[:2], coordinates, *triples[2:]])
    clean = read_clean_mesh(write(tmp_path, "lh.orig", data))
    assert np.array_equal(clean.vertices, vertices)
    assert area(clean.vertices, clean.faces) == pytest.approx(24.5)
    with pytest.raises(InputError, match="cut off"):
        read_mesh(write(tmp_path, "lh.orig", data[:-1]))
    for count in (8, 150_000):
        nibabel.freesurfer.write_morph_data(tmp_path / "lh.curv", np.ones(count))
        with pytest.raises(InputError, match="per-vertex values"):
            read_mesh(tmp_path / "lh.curv")


@pytest.mark.parametrize(
    ("name", "data", "cause"),
    [
        ("a.obj", "", "empty"),
        ("a.txt", "1 2 3", "not recognized"),
        ("a.obj", "version https://git-lfs", "Git LFS"),
        ("a.ply", "<!DOCTYPE html>", "web page"),
        ("a.obj", "v 0 0 0\nv 1,5 0 0\n", "Line 2.*not a comma"),
        ("a.obj", "v 0 0 0\nv 1 0\nv 0 0 1\n", "Line 2.*three coordinates"),
        ("a.obj", "v 0 0 0\nv 0 0 -1.#IND00\n", "Line 2.*not finite"),
        ("a.txt", "5 1\n" + lines("{} {} {}", V[:5]) + "1 2 3\n", "from 0 or from 1"),
        ("a.obj", TEXT["mni"] + "0 1 2\n", "do not match"),
        ("a.obj", "v 0 0 0\n", "point cloud"),
        ("a.obj", TEXT["obj"] + "f 0 1 2\n", "Line 61.*numbered 1 to 20"),
        ("a.obj", "v 0 nan 0\n" + TEXT["obj"], "not finite.*vertex 0"),
        ("a.off", TEXT["off"].replace("20 36", "20 30"), "inconsistent"),
        ("a.ply", TEXT["ply"].replace("face 36", "face 30"), "inconsistent"),
        ("a.vtk", TEXT["vtk"].replace("POINTS 20", "POINTS 19"), "inconsistent"),
        ("a.off", "OFF\n3 9000000 0\n", "past the limit"),
        ("a.ply", ply_header("binary_little_endian", 3, 9_000_000), "past the limit"),
        ("a.stl", bytes(80) + struct.pack("<I", 9_000_000), "past the limit"),
        ("lh.curv", b"\xff\xff\xff" + bytes(40), "per-vertex values"),
        ("a.func.gii", nibabel.GiftiImage().to_bytes(), "not one surface"),
    ],
    ids=lambda value: value if isinstance(value, str) and len(value) < 12 else "",
)
def test_a_refusal_names_the_file_and_the_cause(tmp_path, name, data, cause):
    with pytest.raises(InputError, match=f"{name}: .*{cause}"):
        read_mesh(write(tmp_path, name, data))


def test_things_that_are_not_surface_files(tmp_path):
    pyvista.ImageData(dimensions=(2, 2, 2)).save(tmp_path / "a.vtk")
    with (tmp_path / "huge.obj").open("wb") as file:
        file.truncate(MAX_FILE_BYTES + 1)
    causes = {"a.vtk": "Extract", "huge.obj": "past the limit", "b.obj": "no such", ".": "folder"}
    for name, cause in causes.items():
        with pytest.raises(InputError, match=cause):
            read_mesh(tmp_path / name)
    with pytest.raises(InputError, match="file name"):
        read_mesh(3)


def test_brain_files_do_not_load_vtk(written):
    code = (
        "import sys; from csplines.meshes import read_mesh; assert 'nibabel' not in sys.modules;"
        "[read_mesh(path) for path in sys.argv[1:]]; print('vtkmodules' in sys.modules)"
    )
    command = [sys.executable, "-c", code, written / "lh.pial", written / "a.gii.gz"]
    assert subprocess.check_output(command, text=True).strip() == "False"


@pytest.mark.skipif(
    not os.environ.get("CSPLINES_EXTRA_MESHES"), reason="CSPLINES_EXTRA_MESHES is not set"
)
def test_extra_meshes():
    folder = Path(os.environ["CSPLINES_EXTRA_MESHES"])
    reference = json.loads((folder / "reference.json").read_text())
    valid = [*folder.glob("closed/*"), *folder.glob("hard/*")]
    assert valid
    for path in valid:
        mesh = read_clean_mesh(path)
        assert_clean(mesh)
        assert area(mesh.vertices, mesh.faces) == pytest.approx(reference[path.name]["area"], 1e-6)
    for path in folder.glob("invalid/*"):
        try:
            assert not cs.read_surface(path).is_sphere
        except InputError as error:
            assert "non-manifold" in str(error) or "components" in str(error)
