import json
from pathlib import Path

import nibabel
import numpy as np
import pytest
import pyvista

import csplines as cs

from ..equations import meshes

X = cs.icosphere(1).vertices


def egg():
    return cs.MeshSurface(X * [1, 1.2, 1.5] + 0.1 * X[:, 2:] ** 2, cs.icosphere(1).faces)


CASES = {
    "revolution": lambda: (cs.spheroid().normalized(1e-10), {"rtol": 1e-5}),
    "metric": lambda: (
        cs.ConformalMetric(lambda x: 0.6 * x[:, 0]),
        {"space": cs.SplineSpace(cs.icosphere(1), 6, 1)},
    ),
    "chart": lambda: (cs.ellipsoid(1, 1.1, 1.2).normalized(3), {"rtol": 1e-5}),
    "slender": lambda: (cs.spheroid(12).normalized(3), {"space": cs.SplineSpace(cs.icosphere(1))}),
    "spline": lambda: (egg(), {"method": "spline"}),
    "fem": lambda: (egg(), {"method": "fem"}),
}


@pytest.fixture(scope="module")
def modes():
    return cs.eigenmodes(egg(), 5)


@pytest.mark.parametrize(
    "case", [pytest.param(c, marks=[pytest.mark.slow] * (c == "chart")) for c in CASES]
)
def test_results_come_back_whole(case, tmp_path):
    surface, options = CASES[case]()
    points = surface.embed(X)
    modes = cs.eigenmodes(surface, 6, **options)
    solution = cs.solve_poisson(surface, modes[2], remove_mean=True, **options)
    for name, result in (("modes", modes), ("solution", solution), ("mode", modes[3])):
        result.save(tmp_path / name)
        cs.load(tmp_path / name).save(tmp_path / "again", overwrite=True)
        loaded = cs.load(tmp_path / "again")
        assert repr(loaded) == repr(result)
        assert np.array_equal(loaded.at_vertices(), result.at_vertices())
        for attribute in ("values", "error_estimate", "multiplier", "residual"):
            assert np.array_equal(getattr(loaded, attribute, 0), getattr(result, attribute, 0))
    # A chart's factor is not stored but computed again, each time to a few times 1e-8.
    near = 1e-7 if case == "chart" else 1e-8
    for view in (lambda u: u(points), lambda u: u.on_sphere(X), lambda u: u.surface.factor(X)):
        assert np.abs(view(loaded) - view(result)).max() < near * np.abs(view(result)).max()
    again = cs.eigenmodes(loaded.surface, 6, space=modes.space)
    assert np.allclose(again.values, modes.values, rtol=1e-3 if case == "spline" else 1e-5)


@pytest.mark.parametrize(
    "path", sorted(Path(__file__).parents[1].glob("storage/version_*/*.npz")), ids=lambda p: p.name
)
def test_files_of_every_format_version_open(path):
    """Each holds the first modes, or the solution for f = μ₁u₁, which is u₁ and has norm 1."""
    result = cs.load(path)
    u = result[1] if isinstance(result, cs.Modes) else result
    assert u.l2_error(lambda p: 0) == pytest.approx(1, rel=1e-2)
    assert np.allclose(u(u.surface.vertices[:20]), u.at_vertices()[:20], atol=1e-7)
    assert 0 < np.max(result.error_estimate) < 0.1
    if isinstance(result, cs.Modes):
        assert u.h1_error(lambda p: 0) ** 2 == pytest.approx(result.values[1], rel=1e-2)


@pytest.mark.parametrize("boundary", ["neumann", "dirichlet"])
def test_a_masked_and_pinched_mesh_comes_back_whole(boundary, tmp_path):
    mask = ~np.isin(np.arange(49), [16, 32])
    with pytest.warns(cs.RepairWarning, match="pinched"):
        surface = cs.MeshSurface(*meshes.square(6)).restrict(mask)
    modes = cs.eigenmodes(surface, 3, boundary=boundary)
    modes.save(tmp_path / "modes.npz")
    loaded = cs.load(tmp_path / "modes.npz")
    assert repr(loaded) == repr(modes) and loaded.space.boundary == boundary
    assert np.array_equal(loaded.at_vertices(), modes.at_vertices(), equal_nan=True)
    assert np.array_equal(loaded.surface.vertex_areas, surface.vertex_areas)
    modes.export(tmp_path / "modes.vtp")
    exported = pyvista.read(tmp_path / "modes.vtp")
    assert np.array_equal(np.isnan(exported["mode_2"]), ~mask)
    assert exported.area == pytest.approx(surface.area)


@pytest.mark.parametrize("suffix", [".vtk", ".vtp", ".gii"])
def test_exports_hold_the_mesh_and_the_modes(modes, suffix, tmp_path):
    path = tmp_path / f"résultat{suffix}"
    modes.export(path)
    if suffix == ".gii":
        arrays = nibabel.load(path).darrays
        values, last = arrays[-1].data, float(arrays[-1].meta["eigenvalue"])
    else:
        values, last = pyvista.read(path)["mode_4"], pyvista.read(path).field_data["eigenvalue"][4]
    assert np.allclose(values, modes[4].at_vertices(), atol=1e-6) and last == modes.values[4]
    assert np.allclose(cs.read_surface(path).vertices, modes.surface.vertices, atol=1e-6)


def test_nothing_is_overwritten_or_left_half_written(modes, tmp_path, monkeypatch):
    mine = tmp_path / "mine.vtk"
    mine.write_text("precious")
    for write in (modes.save, modes.export):
        with pytest.raises(cs.InputError, match="overwrite=True"):
            write(mine)
    with pytest.raises(cs.InputError, match="folder exists"):
        modes.save(tmp_path / "missing" / "modes.npz")
    with pytest.raises(cs.InputError, match=r"\.gii"):
        modes.export(tmp_path / "modes.txt")

    def fill_the_disk(file, **arrays):
        file.write(b"half")
        raise OSError(28, "No space left on device")

    monkeypatch.setattr(np, "savez_compressed", fill_the_disk)
    with pytest.raises(cs.InputError, match="No space"):
        modes.save(mine, overwrite=True)
    assert list(tmp_path.iterdir()) == [mine] and mine.read_text() == "precious"


def test_unreadable_files_are_named(modes, tmp_path):
    modes.save(tmp_path / "good.npz")
    data = (tmp_path / "good.npz").read_bytes()
    (tmp_path / "cut.npz").write_bytes(data[: len(data) // 2])
    (tmp_path / "flipped.npz").write_bytes(data[:5000] + b"garbage" + data[5007:])
    (tmp_path / "empty.npz").touch()
    np.save(tmp_path / "plain.npy", np.ones(3))
    np.savez(tmp_path / "pickled.npz", header=np.array([{}]))
    np.savez(tmp_path / "later.npz", header=json.dumps({"format": "csplines", "version": 99}))
    for name in ("cut.npz", "flipped.npz", "empty.npz", "plain.npy", "pickled.npz"):
        with pytest.raises(cs.InputError, match="damaged"):
            cs.load(tmp_path / name)
    with pytest.raises(cs.InputError, match="Upgrade"):
        cs.load(tmp_path / "later.npz")
    with pytest.raises(cs.InputError, match="No such file"):
        cs.load(tmp_path / "absent.npz")
