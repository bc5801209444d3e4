"""Released module paths, and where their contents live now. Old imports go on working."""

import sys
from importlib import import_module
from importlib.abc import Loader, MetaPathFinder
from importlib.machinery import ModuleSpec
from types import ModuleType
from typing import Any

# A name is looked for in each home in turn. With a star, each file has kept its name.
_TABLE = {
    "geometry.arrays,chebyshev,differences,linalg,topology": "numerics.*",
    "geometry.grading": "adaptivity.grading",
    "geometry.mobius,quadrature,triangulation": "core.*",
    "geometry.polyhedron": "meshes.polyhedron",
    "meshes.formats.off": "meshes.formats.tables",
    "meshes.formats.vtp": "meshes.formats.xml_vtk",
    "solvers.adaptive": "_moved adaptivity.refining",
    "solvers.choosing": "_moved adaptivity.request adaptivity.grading adaptivity.meshes",
    "solvers.comparing,functions,modes": "results.*",
    "solvers.discretization": "core.discretization core.conformal data.field",
    "solvers.eigen": "equations.eigen adaptivity.eigen_estimate",
    "solvers.eigen_estimate": "_moved adaptivity.eigen_estimate adaptivity.smooth",
    "solvers.galerkin": "_moved core.algorithm",
    "solvers.lanczos": "numerics.lanczos reference.elements",
    "solvers.on_meshes": "meshes.discretization",
    "solvers.on_smooth": "core.conformal",
    "solvers.poisson": "equations.poisson",
    "solvers.poisson_estimate": "adaptivity.poisson_estimate adaptivity.smooth",
    "solvers.roughness": "adaptivity.roughness",
    "solvers.source": "data.field",
    "splines.bernstein,smoothness,space": "core.*",
    "splines.broken": "core.broken numerics.linalg",
    "splines.dissection,elimination,factorization": "numerics.*",
    "splines.flat": "meshes.flat",
    "splines.rules": "core.nodes",
    "storage.archive,atomic,export": "results.*",
    "storage.tabulated": "charts.tabulated",
    "surfaces.base": "core.surface",
    "surfaces.conformal_map": "meshes.conformal_map",
    "surfaces.mesh": "meshes.surface",
    "surfaces.prescribed": "charts.parametrized core.prescribed",
    "surfaces.revolution": "charts.revolution core.revolution",
    "surfaces.shapes": "shapes",
    "surfaces.smooth": "core.smooth",
}
MOVED = {
    f"{old.rpartition('.')[0]}.{name}": homes.replace("*", name)
    for old, homes in _TABLE.items()
    for name in old.rpartition(".")[2].split(",")
}
FOLDERS = {path.split(".")[0] for path in MOVED} - {"meshes"}


def _strategy(problem: Any) -> Any:
    return import_module("csplines.adaptivity.request").Request(problem.surface, 1).strategy


# Released functions that are methods now.
METHODS = {
    "comparable": lambda problem: _strategy(problem).comparable(problem),
    "corrected": lambda p, *pairs: p.corrected(*pairs) if p.follows_vertices else pairs,
    "discretize": lambda surface, space: surface.discretize(space),
    "galerkin_solution": lambda problem, values: problem.poisson(values),
    "local_forms": lambda space, blocks, vectors: space.forms(blocks, vectors),
    "reference_tolerance": lambda problem, first: _strategy(problem).reference_tolerance(first),
    "reported": lambda p: p.enriched if _strategy(p).reports_enriched else p,
    "with_guards": lambda problem, k: _strategy(problem).with_guards(problem, k),
}


class _Finder(MetaPathFinder, Loader):
    def find_spec(self, name: str, *_: Any, **__: Any) -> ModuleSpec | None:
        package, _dot, path = name.partition(".")
        known = package == "csplines" and (path in MOVED or path in FOLDERS)
        return ModuleSpec(name, self, is_package=path in FOLDERS) if known else None

    def exec_module(self, module: ModuleType) -> None:
        path = module.__name__.removeprefix("csplines.")
        if path in FOLDERS:
            vars(module)["__getattr__"] = lambda name: submodule(module.__name__, name)
        for home in reversed(MOVED.get(path, "").split()):
            names = METHODS if home == "_moved" else vars(import_module(f"csplines.{home}"))
            vars(module).update({k: v for k, v in names.items() if not k.startswith("__")})


def submodule(package: str, name: str) -> ModuleType:
    """An old module as an attribute of its package, as in ``csplines.splines.bernstein``."""
    if f"{package}.{name}".removeprefix("csplines.") not in {*MOVED, *FOLDERS}:
        raise AttributeError(f"module {package!r} has no attribute {name!r}")
    return import_module(f"{package}.{name}")


# First, so that the empty folders that an update of a clone leaves behind are not found instead.
sys.meta_path.insert(0, _Finder())
