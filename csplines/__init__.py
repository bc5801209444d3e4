"""Conformal spherical splines for the Laplace-Beltrami operator on genus-zero surfaces."""

from csplines.errors import AccuracyWarning, InputError
from csplines.geometry.triangulation import SphericalTriangulation, icosphere
from csplines.solvers.eigen import eigenmodes
from csplines.solvers.functions import PoissonSolution, SurfaceFunction
from csplines.solvers.modes import Modes
from csplines.solvers.poisson import solve_poisson
from csplines.splines.space import SplineSpace
from csplines.surfaces.base import Diagnostics, Surface
from csplines.surfaces.prescribed import ConformalMetric, ParametrizedSurface
from csplines.surfaces.revolution import SurfaceOfRevolution
from csplines.surfaces.shapes import dumbbell, red_blood_cell, sphere, spheroid

__version__ = "0.1.0"

__all__ = [
    "AccuracyWarning",
    "ConformalMetric",
    "Diagnostics",
    "InputError",
    "Modes",
    "ParametrizedSurface",
    "PoissonSolution",
    "SphericalTriangulation",
    "SplineSpace",
    "Surface",
    "SurfaceFunction",
    "SurfaceOfRevolution",
    "dumbbell",
    "eigenmodes",
    "icosphere",
    "red_blood_cell",
    "solve_poisson",
    "sphere",
    "spheroid",
]
