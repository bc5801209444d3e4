"""Conformal spherical splines for the Laplace-Beltrami operator on genus-zero surfaces."""

from csplines import _moved
from csplines.adaptivity.grading import graded
from csplines.charts.parametrized import ParametrizedSurface
from csplines.charts.revolution import SurfaceOfRevolution
from csplines.core.prescribed import ConformalMetric
from csplines.core.space import SplineSpace
from csplines.core.surface import Diagnostics, Surface
from csplines.core.triangulation import SphericalTriangulation, icosphere
from csplines.equations.eigen import eigenmodes
from csplines.equations.evolution import evolve
from csplines.equations.fitting import fit
from csplines.equations.poisson import solve_poisson
from csplines.errors import AccuracyWarning, InputError, RepairWarning, TopologyWarning
from csplines.meshes.surface import MeshSurface, read_surface
from csplines.results.archive import load
from csplines.results.comparing import align_modes, shape_distance
from csplines.results.evolution import Evolution
from csplines.results.functions import PoissonSolution, SurfaceFunction
from csplines.results.modes import Modes
from csplines.shapes import dumbbell, ellipsoid, red_blood_cell, sphere, spheroid

__version__ = "0.1.0"

__all__ = [
    "AccuracyWarning",
    "ConformalMetric",
    "Diagnostics",
    "Evolution",
    "InputError",
    "MeshSurface",
    "Modes",
    "ParametrizedSurface",
    "PoissonSolution",
    "RepairWarning",
    "SphericalTriangulation",
    "SplineSpace",
    "Surface",
    "SurfaceFunction",
    "SurfaceOfRevolution",
    "TopologyWarning",
    "align_modes",
    "dumbbell",
    "eigenmodes",
    "ellipsoid",
    "evolve",
    "fit",
    "graded",
    "icosphere",
    "load",
    "read_surface",
    "red_blood_cell",
    "shape_distance",
    "solve_poisson",
    "sphere",
    "spheroid",
]


def __getattr__(name: str) -> object:
    return _moved.submodule(__name__, name)
