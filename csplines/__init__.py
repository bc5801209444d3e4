"""Conformal spherical splines for the Laplace-Beltrami operator on genus-zero surfaces."""

from csplines.errors import AccuracyWarning, InputError, RepairWarning
from csplines.geometry.triangulation import SphericalTriangulation, icosphere
from csplines.solvers.choosing import graded
from csplines.solvers.comparing import align_modes, shape_distance
from csplines.solvers.eigen import eigenmodes
from csplines.solvers.functions import PoissonSolution, SurfaceFunction
from csplines.solvers.modes import Modes
from csplines.solvers.poisson import solve_poisson
from csplines.splines.space import SplineSpace
from csplines.storage.archive import load
from csplines.surfaces.base import Diagnostics, Surface
from csplines.surfaces.mesh import MeshSurface, read_surface
from csplines.surfaces.prescribed import ConformalMetric, ParametrizedSurface
from csplines.surfaces.revolution import SurfaceOfRevolution
from csplines.surfaces.shapes import dumbbell, red_blood_cell, sphere, spheroid

__version__ = "0.1.0"

__all__ = [
    "AccuracyWarning",
    "ConformalMetric",
    "Diagnostics",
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
    "align_modes",
    "dumbbell",
    "eigenmodes",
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
