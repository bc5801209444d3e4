import os
import subprocess
import sys

import nibabel
import numpy as np
import pytest
import pyvista
from nilearn import surface as nilearn

import csplines as cs

BALL = cs.icosphere(1)
POINTS = (BALL.vertices * [1, 1.2, 1.5]).astype(np.float32)
STRUCTURE = "AnatomicalStructurePrimary"


@pytest.fixture(scope="module")
def modes(tmp_path_factory):
    arrays = [
        nibabel.gifti.GiftiDataArray(POINTS, "pointset", meta={STRUCTURE: "CortexRight"}),
        nibabel.gifti.GiftiDataArray(BALL.faces.astype(np.int32), "triangle"),
    ]
    path = tmp_path_factory.mktemp("input") / "rh.surf.gii"
    nibabel.GiftiImage(darrays=arrays).to_filename(path)
    return cs.eigenmodes(cs.read_surface(path), 4, method="fem")


@pytest.mark.parametrize("kind", ["func", "shape"])
def test_gifti_opens_in_nilearn(modes, tmp_path, kind):
    mesh, data = tmp_path / "a.surf.gii", tmp_path / f"a.{kind}.gii"
    modes.export(mesh)
    modes.export(data)
    image = nilearn.SurfaceImage(mesh={"right": mesh}, data={"right": data})
    assert np.array_equal(image.mesh.parts["right"].coordinates, POINTS)
    assert np.allclose(image.data.parts["right"], modes.at_vertices(), atol=1e-6)


def test_gifti_has_the_arrays_that_workbench_expects(modes, tmp_path):
    expected = {
        "surf": [("pointset", "float32"), ("triangle", "int32")],
        "func": 4 * [("none", "float32")],
        "shape": 4 * [("shape", "float32")],
    }
    for kind, arrays in expected.items():
        modes.export(path := tmp_path / f"a.{kind}.gii")
        image, intents = nibabel.load(path), nibabel.nifti1.intent_codes.label
        assert [(intents[a.intent], a.data.dtype.name) for a in image.darrays] == arrays


def test_the_structure_survives_a_mask_scaling_and_an_archive(modes, tmp_path):
    mask = POINTS[:, 2] > -1
    cs.eigenmodes(modes.surface.restrict(mask).normalized(), 2).save(tmp_path / "a.npz")
    for name in ("a.surf.gii", "a.func.gii"):
        cs.load(tmp_path / "a.npz").export(tmp_path / name)
    assert nibabel.load(tmp_path / "a.surf.gii").darrays[0].meta[STRUCTURE] == "CortexRight"
    data = nibabel.load(tmp_path / "a.func.gii")
    assert data.meta[STRUCTURE] == "CortexRight"
    assert np.array_equal(np.isfinite(data.darrays[1].data), mask)


@pytest.mark.parametrize("suffix", [".vtk", ".vtp"])
def test_vtk_files_hold_every_digit(modes, tmp_path, suffix):
    modes.export(tmp_path / f"a{suffix}")
    mesh = pyvista.read(tmp_path / f"a{suffix}")
    assert np.array_equal(np.c_[*(mesh[f"mode_{i}"] for i in range(4))], modes.at_vertices())
    assert np.array_equal(mesh.field_data["eigenvalue"], modes.values)


@pytest.mark.skipif(os.name != "posix", reason="needs a limit on the size of files")
def test_a_full_disk_is_an_error_that_leaves_nothing(modes, tmp_path):
    modes.save(tmp_path / "modes.npz")
    (tmp_path / "old.vtp").write_text("precious")
    code = """if True:
        import resource, csplines as cs
        modes = cs.load("modes.npz")
        resource.setrlimit(resource.RLIMIT_FSIZE, (1500, 1500))
        for name in ("a.vtp", "old.vtp", "a.vtk", "a.gii"):
            try:
                modes.export(name, overwrite=True)
            except cs.InputError as error:
                print(error)
    """
    command = [sys.executable, "-B", "-c", code]
    done = subprocess.run(command, cwd=tmp_path, capture_output=True, text=True)
    assert done.returncode == 0 and done.stdout.count("has room") == 4
    assert sorted(os.listdir(tmp_path)) == ["modes.npz", "old.vtp"]
    assert (tmp_path / "old.vtp").read_text() == "precious"
