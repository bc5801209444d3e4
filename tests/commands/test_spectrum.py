import csv
import io
import subprocess
import sys
from pathlib import Path

import joblib
import numpy as np
import pytest
from numpy.testing import assert_allclose

import csplines as cs
from csplines.commands import main, spectrum


def write_ball(name, radii=(1.0,), level=1):
    """An OFF file with one icosphere for each radius."""
    ball = cs.icosphere(level)
    vertices = np.vstack([r * ball.vertices + 10 * i for i, r in enumerate(radii)])
    faces = np.vstack([ball.faces + i * len(ball.vertices) for i in range(len(radii))])
    rows = [["OFF"], [len(vertices), len(faces), 0], *vertices.tolist()]
    rows += [[3, *face] for face in faces.tolist()]
    Path(name).parent.mkdir(exist_ok=True)
    Path(name).write_text("".join(" ".join(map(str, row)) + "\n" for row in rows))
    return name


@pytest.fixture
def run(tmp_path, monkeypatch, capsys):
    monkeypatch.chdir(tmp_path)

    def run(*arguments):
        status = main(["spectrum", "-k", "4", *arguments])
        out, err = capsys.readouterr()
        return status, list(csv.DictReader(io.StringIO(out))), err

    return run


def column(rows, name="eigenvalue"):
    return np.array([float(row[name]) for row in rows])


def test_a_regular_tetrahedron_has_its_known_spectrum(run):
    # Its double cover is a flat hexagonal torus, so with edge a the first is 4π² / 3a², thrice.
    corners = "v 1 1 1\nv 1 -1 -1\nv -1 1 -1\nv -1 -1 1\n"
    Path("a.obj").write_text(corners + "f 1 2 3\nf 1 4 2\nf 1 3 4\nf 2 4 3\n")
    status, rows, _ = run("a.obj", "--rtol", "1e-5")
    assert status == 0
    assert list(rows[0]) == ["file", "index", "eigenvalue", "error_estimate", "method"]
    assert [(row["file"], row["index"]) for row in rows] == [("a.obj", i) for i in "0123"]
    assert_allclose(column(rows), np.array([0, 1, 1, 1]) * np.pi**2 / 6, rtol=1e-5)
    assert column(rows, "error_estimate").max() <= 1e-5


@pytest.mark.parametrize("method", ["spline", "fem"])
def test_the_rows_are_the_librarys_result(run, method):
    _, rows, _ = run(write_ball("a.off", level=2), "--method", method)
    modes = cs.eigenmodes(cs.read_surface("a.off"), 4, method=method)
    assert_allclose(column(rows), modes.values, rtol=1e-12)
    assert_allclose(column(rows, "error_estimate"), modes.error_estimate, rtol=0.01)
    assert {row["method"] for row in rows} == {method}


def test_normalizing_removes_the_size(run):
    files = write_ball("a.off", [1e-3]), write_ball("b.off", [50])
    small, large = column(run(*files, "--normalize", "area")[1]).reshape(2, 4)
    assert_allclose(small, large, rtol=1e-3)
    assert 0.99 * 8 * np.pi < small[1] < 1.001 * 8 * np.pi  # Hersch: only the sphere has 8π


def test_a_bad_file_does_not_stop_the_rest(run):
    Path("empty.obj").touch()
    status, rows, err = run("empty.obj", write_ball("a.off"), "missing.ply", "./a.off")
    assert status == 1 and [row["file"] for row in rows] == ["a.off"] * 4
    assert "[1/3] empty.obj: error: The file is empty." in err
    assert "missing.ply: error: There is no such file." in err
    assert "solved once" in err and "2 of 3 files failed" in err


def test_an_unexpected_error_stays_with_its_file(run, monkeypatch):
    def eigenmodes(surface, k, solve=cs.eigenmodes, **options):
        if surface.area > 100:
            raise MemoryError("out of memory")
        return solve(surface, k, **options)

    monkeypatch.setattr(cs, "eigenmodes", eigenmodes)
    status, rows, err = run(write_ball("a.off", [9]), write_ball("b.off"))
    assert (status, len(rows)) == (1, 4) and "a.off: error: MemoryError" in err


def test_components_and_repairs(run):
    status, _, err = run(write_ball("a.off", [1, 2]))
    assert status == 1 and "--component largest" in err
    _, large, err = run("a.off", "--component", "largest")
    assert err.count("Dropped 1 other component") == 1
    assert_allclose(column(run("a.off", "--component", "1")[1]), 4 * column(large), rtol=1e-3)


def write_tube():
    """A 1 × 2 × 3 box with a vertex in the middle of each 1 × 2 end; those two come last."""
    corners = [f"v {x} {y} {z}\n" for z in (0, 3) for x, y in ((0, 0), (1, 0), (1, 2), (0, 2))]
    sides = [(i + 1, (i + 1) % 4 + 1) for i in range(4)]
    faces = [f"f {a} {b} {b + 4} {a + 4}\nf {b} {a} 9\nf {a + 4} {b + 4} 10\n" for a, b in sides]
    Path("sub").mkdir()
    Path("sub/box.obj").write_text("".join([*corners, "v .5 1 0\nv .5 1 3\n", *faces]))
    Path("sub/tube.txt").write_text("1\n" * 8 + "0\n" * 2)
    return "sub/box.obj"


@pytest.mark.parametrize(
    ("options", "exact"), [((), [0, 1, 1, 1]), (("--boundary", "dirichlet"), [1, 2, 2, 4])]
)
def test_a_mask_cuts_a_box_to_a_tube(run, options, exact):
    status, rows, err = run(write_tube(), "--mask", "{folder}/tube.txt", "--rtol", "1e-5", *options)
    assert status == 0 and "warning" not in err
    assert_allclose(column(rows), np.array(exact) * np.pi**2 / 9, rtol=1e-5)


def test_a_mask_that_does_not_fit_or_has_changed(run):
    arguments = write_tube(), write_ball("a.off"), "--mask", "sub/tube.txt", "--out", "modes"
    status, tube, err = run(*arguments)
    assert status == 1 and "a.off: error:" in err and "10 values, but the mesh has 42" in err
    assert np.isnan(cs.load("modes/sub/box.obj.npz").at_vertices()[8:]).all()
    Path("sub/tube.txt").write_text("1\n" * 10)
    assert column(run(*arguments, "--resume")[1])[1] == pytest.approx(0.728597, 1e-3)
    assert column(tube)[1] == pytest.approx(np.pi**2 / 9, 1e-3)


def test_normalizing_by_volume_needs_a_closed_surface(run):
    _, rows, _ = run(write_tube(), "--normalize", "volume")
    assert column(rows)[1] == pytest.approx(0.728597 * 6 ** (2 / 3), 1e-3)
    status, rows, err = run("sub/box.obj", "--normalize", "volume", "--mask", "sub/tube.txt")
    assert (status, rows) == (1, []) and "encloses no volume" in err


def test_every_component_has_its_rows_and_fails_alone(run):
    options = write_ball("a.off", [1, 3, 2]), "--component", "all", "--method", "fem"
    status, rows, err = run(*options, "--out", "modes")
    assert status == 0 and "Dropped" not in err
    assert [row["component"] for row in rows] == list("000011112222")
    large, medium, small = column(rows).reshape(3, 4)
    assert_allclose([9 * large, 4 * medium], [small, small], rtol=1e-3)
    assert np.array_equal(cs.load("modes/a.off.component1.npz").values, medium)
    assert run(*options, "--out", "modes", "--resume")[1] == rows

    np.savetxt("mask.txt", np.arange(126) != 50)
    status, rows, err = run(*options, "--mask", "mask.txt", "--normalize", "volume")
    assert status == 1 and "error: component 0: The mesh has 1 hole" in err
    assert [row["component"] for row in rows] == list("11112222")


def test_an_unmet_tolerance_is_a_warning(run):
    status, rows, err = run(write_ball("a.off"), "--method", "spline", "--rtol", "1e-9")
    assert status == 0 and "a.off: warning:" in err
    assert column(rows, "error_estimate").max() > 1e-9


def test_names_stay_text_in_a_spreadsheet(run):
    names = ["=1+1.off", "+a.off", "-a.off", "@a.off", " =a.off", 'größe, "a".off']
    _, rows, _ = run("-k", "1", "--method", "fem", "--", *map(write_ball, names))
    assert [row["file"] for row in rows] == [*("'" + name for name in names[:-1]), names[-1]]


def test_saved_modes_do_not_collide_and_overwrite_nothing(run):
    files = write_ball("sub1/lh.off"), write_ball("sub2/lh.off", [2])
    status, rows, _ = run(*files, "--out", "modes")
    assert status == 0
    saved = [cs.load(f"modes/{name}.npz").values for name in files]
    assert np.array_equal(np.concatenate(saved), column(rows))
    assert list(csv.DictReader(io.StringIO(Path("modes/spectrum.csv").read_text()))) == rows

    Path("modes/spectrum.csv").unlink()
    Path("modes/sub1/lh.off.npz").unlink()
    Path("modes/sub2/lh.off.npz").write_text("mine")
    status, rows, err = run(*files, "--out", "modes")
    assert (status, rows) == (2, []) and "already exists" in err
    assert [path.read_text() for path in Path("modes").rglob("*.*")] == ["mine"]


@pytest.mark.parametrize(
    "option",
    [
        ("-k", "0"),
        ("--rtol", "nan"),
        ("--rtol", "2"),
        ("--jobs", "0"),
        ("--out", "a.off"),
        ("--mask", "none.txt"),
    ],
)
def test_a_bad_option_is_refused_before_any_work(run, option):
    status, rows, err = run(write_ball("a.off"), *option)
    assert (status, rows) == (2, []) and option[0] in err


def test_the_active_joblib_backend_runs_the_files(run):
    submitted = []

    class Backend(joblib.parallel.ThreadingBackend):
        def _get_pool(self):  # called for each job, whose method was renamed in joblib 1.5
            submitted.append(self)
            return super()._get_pool()

    files = write_ball("a.off", [1, 2]), write_ball("b.off")
    alone = run(*files, "--component", "0")
    with joblib.parallel_config(backend=Backend(), n_jobs=2):
        assert run(*files, "--component", "0") == alone
    assert len(submitted) == 2


def test_worker_processes_keep_the_order_and_a_clean_output(run):
    files = write_ball("a.off"), "missing.off", write_ball("b.off", [2])
    command = [sys.executable, "-m", "csplines", "spectrum", *files, "-k", "4", "--jobs", "2"]
    done = subprocess.run(command, capture_output=True, text=True)
    header, *rows = csv.reader(io.StringIO(done.stdout))
    assert done.returncode == 1 and tuple(header) == spectrum.COLUMNS
    assert [row[0] for row in rows] == ["a.off"] * 4 + ["b.off"] * 4
    assert_allclose([float(row[2]) for row in rows], column(run(*files)[1]), rtol=1e-9)
