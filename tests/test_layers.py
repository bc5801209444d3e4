"""The layout's promises: a small core that stands alone, and really runs."""

import inspect
import sys
from pathlib import Path

import pytest
from importlinter.cli import lint_imports

import csplines as cs
from csplines.core import algorithm

PACKAGE = Path(cs.__file__).parent


def test_each_folder_imports_only_those_below_it():
    assert lint_imports(str(PACKAGE.parent / "pyproject.toml"), no_cache=True) == 0


@pytest.mark.parametrize("folder, most", [("core", 2000), ("numerics", 1200), (".", 16_500)])
def test_sizes(folder, most):
    files = (PACKAGE / folder).rglob("*.py")
    assert 0 < sum(len(file.read_text(encoding="utf-8").splitlines()) for file in files) <= most


def test_the_reading_order_names_every_file_of_the_core():
    for file in (PACKAGE / "core").glob("[a-z]*.py"):
        assert f"``{file.name}``" in cs.core.__doc__


@pytest.mark.parametrize(
    "function, call",
    [
        (algorithm.poisson, lambda on, space: cs.solve_poisson(on, lambda p: p[:, 2], space=space)),
        (algorithm.eigenpairs, lambda on, space: cs.eigenmodes(on, 5, space=space)),
    ],
)
def test_the_algorithm_fits_a_screen_and_is_what_runs(function, call):
    called, surface = set(), cs.dumbbell()
    sys.setprofile(lambda frame, event, argument: called.add(frame.f_code))
    try:
        call(surface, cs.SplineSpace(cs.icosphere(1), 4))
    finally:
        sys.setprofile(None)
    assert function.__code__ in called
    assert len(inspect.getsourcelines(function)[0]) <= 30
    files = {Path(code.co_filename) for code in called}
    places = [file.relative_to(PACKAGE).parts[0] for file in files if PACKAGE in file.parents]
    below = ("core", "numerics", "errors.py")
    assert sum(place not in below for place in places) <= 6
