"""The archive format: NumPy's ``.npz`` with a JSON header, and no pickle.

The book's page on stored results lists the entries. A change to them needs a new ``VERSION``,
and :func:`load` must go on reading all earlier ones.
"""

import json
import os
import zipfile
import zlib
from collections.abc import Callable
from functools import partial, singledispatch
from typing import Any

import numpy as np
from scipy import sparse
from scipy.interpolate import PPoly

from csplines.charts.revolution import SurfaceOfRevolution
from csplines.charts.surface import TabulatedChart
from csplines.charts.tabulated import TabulatedSurface, tabulate
from csplines.core.discretization import Discretization
from csplines.core.mobius import Mobius
from csplines.core.smooth import SmoothSurface
from csplines.core.space import SplineSpace
from csplines.core.surface import Surface
from csplines.core.triangulation import SphericalTriangulation
from csplines.errors import InputError
from csplines.meshes import CleanMesh
from csplines.meshes.conformal_map import ConformalMap
from csplines.meshes.discretization import FlatDiscretization, MappedDiscretization
from csplines.meshes.flat import FlatSpace
from csplines.meshes.polyhedron import Polyhedron
from csplines.meshes.surface import MeshSurface
from csplines.results.atomic import as_path, writing
from csplines.results.functions import PoissonSolution, Result, SurfaceFunction
from csplines.results.modes import Modes

VERSION = 2
Entries = dict[str, Any]  # arrays go into the archive; everything else into its header


def save(result: Result, path: str | os.PathLike[str], overwrite: bool) -> None:
    target = as_path(path)
    with writing(target, overwrite) as scratch:
        entries: Entries = {"format": "csplines", "version": VERSION}
        entries |= _surface_entries(result.surface) | _space_entries(result.discretization)
        entries |= _result_entries(result)
        arrays: Entries = {k: v for k, v in entries.items() if isinstance(v, np.ndarray)}
        header = json.dumps({key: value for key, value in entries.items() if key not in arrays})
        with scratch.open("wb") as file:
            np.savez_compressed(file, header=np.array(header), **arrays)


def load(path: str | os.PathLike[str]) -> Any:
    """Read the modes or the function that ``save`` wrote, with its surface and space.

    Raises:
        InputError: if the file is missing, damaged, of another kind or of a later version.
    """
    source = as_path(path)
    try:
        with source.open("rb") as file, np.load(file, allow_pickle=False) as archive:
            entries: Entries = json.loads(str(archive["header"]))
            if entries["format"] != "csplines":
                raise KeyError("format")
            if entries["version"] > VERSION:
                raise InputError(
                    f"{source} has format version {entries['version']}, and this csplines reads "
                    f"up to {VERSION}. Upgrade csplines."
                )
            entries |= dict(archive)
        return _result(entries, _discretization(entries, _READERS[entries["surface"]](entries)))
    except InputError:
        raise
    except OSError as error:
        raise InputError(f"Cannot read {source}: {error.strerror or error}.") from error
    except (ValueError, LookupError, TypeError, EOFError, zipfile.BadZipFile, zlib.error) as error:
        raise InputError(
            f"{source} is damaged, or is not a result that csplines saved. A mesh file is read "
            "with read_surface."
        ) from error


def _mesh_entries(name: str, mesh: SphericalTriangulation | Polyhedron | CleanMesh) -> Entries:
    entries = {f"{name}_vertices": mesh.vertices, f"{name}_faces": mesh.faces}
    if isinstance(mesh, Polyhedron):
        weights = mesh.prolongation.tocoo()
        entries[f"{name}_parents"] = np.column_stack([weights.row, weights.col])
        entries[f"{name}_weights"] = weights.data
    return entries


def _triangulation(entries: Entries, name: str) -> SphericalTriangulation:
    return SphericalTriangulation.trusted(entries[f"{name}_vertices"], entries[f"{name}_faces"])


def _polyhedron(entries: Entries, name: str) -> Polyhedron:
    mesh = Polyhedron(entries[f"{name}_vertices"], entries[f"{name}_faces"])
    places = tuple(entries[f"{name}_parents"].T)
    mesh.prolongation = sparse.csr_array((entries[f"{name}_weights"], places))
    return mesh


def _map_entries(name: str, found: ConformalMap) -> Entries:
    return _mesh_entries(name, found.mesh) | {f"{name}_image": found.image.vertices}


def _map(entries: Entries, name: str) -> ConformalMap:
    return ConformalMap(_polyhedron(entries, name), entries[f"{name}_image"])


@singledispatch
def _surface_entries(surface: Any) -> Entries:
    """A table, unless a kind registers its own entries. ``surface`` names one of ``_READERS``."""
    triangulation, coefficients, error = tabulate(surface)
    entries = {key: getattr(surface, key) for key in ("name", "area", "embedded")}
    entries["surface"] = "chart" if surface.distorted else "smooth"
    entries |= {"distortion": surface._distortion, "boost": surface.mobius.boost}
    entries |= {"table_coefficients": coefficients, "table_error": error}
    entries |= _mesh_entries("table", triangulation)
    return entries | _mesh_entries("sampling", surface.sampling)


@_surface_entries.register
def _mesh_surface_entries(surface: MeshSurface) -> Entries:
    entries: Entries = {"surface": "mesh", "vertices": surface.vertices}
    entries |= _mesh_entries("clean", surface.clean) | {"clean_index": surface.clean.index}
    entries |= {"clean_copies": surface.clean.copies, "restricted": surface.clean.restricted}
    entries |= {"repairs": surface.repairs, "structure": surface.structure}
    if surface.default_map is not None:
        entries |= _map_entries("sphere_map", surface.default_map)
    return entries


def _mesh_surface(entries: Entries) -> Surface:
    vertices, faces, index = (entries[f"clean_{x}"] for x in ("vertices", "faces", "index"))
    repairs = tuple(entries["repairs"])
    later = (entries[x] for x in ("clean_copies", "restricted", "structure") if x in entries)
    clean = CleanMesh(vertices, faces, index, repairs, entries["vertices"], *later)
    mesh = MeshSurface.from_clean(clean)
    if "sphere_map_image" in entries:
        mesh.default_map = _map(entries, "sphere_map")
    return mesh


def _table(kind: type[TabulatedSurface], entries: Entries) -> Surface:
    table = _triangulation(entries, "table"), entries["table_coefficients"], entries["table_error"]
    surface = kind(*table)
    surface.name, surface.area = entries["name"], entries["area"]
    surface.embedded, surface._distortion = entries["embedded"], entries.get("distortion", 0.0)
    surface.mobius, surface.sampling = Mobius(entries["boost"]), _triangulation(entries, "sampling")
    return surface


@_surface_entries.register
def _curve_entries(surface: SurfaceOfRevolution) -> Entries:
    if not surface.distorted:
        return _surface_entries.dispatch(SmoothSurface)(surface)
    curve = surface.curve  # from a table of the chart, the conformal map could not be had back
    entries = {"surface": "curve", "name": surface.name, "center": surface.center}
    entries |= {"curve_breaks": curve.table.x, "curve_coefficients": curve.table.c}
    entries |= {"unit": curve.unit * surface._scale, "height": curve.height * surface._scale}
    return entries | _mesh_entries("sampling", surface.sampling)


def _curve(entries: Entries) -> Surface:
    table = PPoly(entries["curve_coefficients"] * entries["unit"], entries["curve_breaks"])
    r, z = (lambda t: table(t)[:, 0] * np.sin(t)), (lambda t: table(t)[:, 1] + entries["height"])
    surface = SurfaceOfRevolution(r, z, center=entries["center"])
    surface.name, surface.sampling = entries["name"], _triangulation(entries, "sampling")
    return surface


_READERS: dict[str, Callable[[Entries], Surface]] = {
    "mesh": _mesh_surface,
    "smooth": partial(_table, TabulatedSurface),
    "chart": partial(_table, TabulatedChart),
    "curve": _curve,
}


def _space_entries(problem: Discretization) -> Entries:
    space = problem.space
    entries: Entries = {"method": problem.method, "degree": space.degree}
    if isinstance(space, FlatSpace):
        return entries | _mesh_entries("space", space.mesh) | {"boundary": space.boundary}
    assert isinstance(space, SplineSpace)
    entries |= _mesh_entries("space", space.triangulation)
    entries |= {key: getattr(space, key) for key in _SPACE_OPTIONS}
    if isinstance(problem, MappedDiscretization):
        entries |= _map_entries("map", problem.map)
    return entries


_SPACE_OPTIONS = ("smoothness", "quadrature_order", "pivot_tolerance")


def _discretization(entries: Entries, surface: Any) -> Discretization:
    if entries["method"] == "fem":
        mesh, boundary = _polyhedron(entries, "space"), entries.get("boundary", "neumann")
        return FlatDiscretization(surface, FlatSpace(mesh, entries["degree"], boundary))
    options = {key: entries[key] for key in _SPACE_OPTIONS}
    space = SplineSpace(_triangulation(entries, "space"), entries["degree"], **options)
    if entries["surface"] == "mesh":
        return MappedDiscretization(surface, space, _map(entries, "map"))
    return surface.discretize(space)


def _result_entries(result: Any) -> Entries:
    if isinstance(result, Modes):
        entries = {"result": "modes", "coefficients": result.space.expand(result.unknowns)}
        return entries | {"values": result.values, "error_estimate": result.error_estimate}
    entries = {"result": "function", "coefficients": result.coefficients}
    if isinstance(result, PoissonSolution):
        entries["result"] = "poisson"
        entries |= {k: getattr(result, k) for k in ("multiplier", "residual", "error_estimate")}
    return entries


def _result(entries: Entries, problem: Discretization) -> Result:
    coefficients = entries["coefficients"]
    if coefficients.shape[:2] != problem.space.shape:
        raise ValueError("the coefficients do not fit the space")
    if entries["result"] == "function":
        return SurfaceFunction(problem, coefficients)
    estimate = entries["error_estimate"]
    if entries["result"] == "modes":
        unknowns = problem.space.unknowns(coefficients)
        return Modes(problem, entries["values"], unknowns, partial(np.array, estimate), signed=True)
    checks = entries["multiplier"], entries["residual"], partial(float, estimate)
    return PoissonSolution(problem, coefficients, *checks)
