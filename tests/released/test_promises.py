"""What was released goes on working. The two lists were made from commit 3f5c959."""

import importlib
import inspect
import pkgutil
import subprocess
import sys
from pathlib import Path

import numpy as np
import pytest

import csplines as cs

HERE = Path(__file__).parent
RELEASE = "3f5c959"
NOTEBOOKS = ["01_background", "02_instances", "03_poisson", "04_eigenproblem", "05_fem_comparison"]


def rows(name):
    return [line.split() for line in (HERE / name).read_text(encoding="utf-8").splitlines()]


def test_every_released_function_and_class_is_at_its_old_path():
    missing = [
        f"{module}.{name}"
        for module, *names in rows("names.txt")
        for name in ["__name__", *names]
        if not hasattr(importlib.import_module(module), name)
    ]
    assert not missing


def test_every_released_argument_keeps_its_name_and_place():
    for path, *arguments in rows("arguments.txt"):
        found = pkgutil.resolve_name(path)
        if arguments:
            now = list(inspect.signature(found).parameters)
            positional = [name for name in arguments if name[0] != "*"]
            assert now[: len(positional)] == positional, path
            assert {name.lstrip("*") for name in arguments} <= set(now), path


def test_old_paths_give_the_present_objects():
    from csplines.solvers.choosing import discretize
    from csplines.solvers.galerkin import galerkin_solution
    from csplines.solvers.lanczos import lowest_eigenpairs
    from csplines.splines import bernstein
    from csplines.surfaces.prescribed import ParametrizedSurface
    from csplines.surfaces.revolution import SurfaceOfRevolution

    assert bernstein.count(2) == 6
    assert cs.splines.space.SplineSpace is cs.SplineSpace
    assert (ParametrizedSurface, SurfaceOfRevolution) == (
        cs.ParametrizedSurface,
        cs.SurfaceOfRevolution,
    )
    problem = discretize(cs.sphere(), cs.SplineSpace(cs.icosphere(1), 4))
    assert galerkin_solution(problem, 3.0).multiplier == pytest.approx(3)
    assert np.allclose(lowest_eigenpairs(problem.space, problem.mass_blocks, 9)[0][4:], 6)
    with pytest.raises(ImportError):
        from csplines.splines import nothing  # noqa: F401


@pytest.mark.slow
@pytest.mark.parametrize("name", [*NOTEBOOKS, "06_adaptivity", "07_meshes", "notes_on_the_paper"])
def test_the_released_notebooks_run(name, tmp_path, need):
    command = ["git", "show", f"{RELEASE}:notebooks/{name}.ipynb"]
    shown = subprocess.run(command, cwd=HERE, capture_output=True)
    need(shown.returncode == 0, "needs a clone with its history")
    (tmp_path / "old.ipynb").write_bytes(shown.stdout)
    command = [sys.executable, "-m", "papermill", "old.ipynb", "new.ipynb"]
    run = subprocess.run(command, cwd=tmp_path, capture_output=True, text=True)
    assert run.returncode == 0, run.stderr[-3000:]
