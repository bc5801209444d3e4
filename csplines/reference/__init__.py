"""Other ways to the same answers, for checking the splines and for comparing with them.

Another space: :class:`NonhomogeneousSplines`, of degrees d and d − 1 together.

Independent of the splines:

- :func:`harmonic_eigenvalues` and :func:`harmonic_poisson`: Galerkin in spherical harmonics.
- :class:`SurfaceElements`: parametric surface finite elements.

The same spline space, by other routes than ``solve_poisson`` and ``eigenmodes`` take:

- :func:`bordered_poisson`, :func:`saddle_point_poisson`, :func:`saddle_point_modes` and
  :func:`augmented_lagrangian_poisson` solve the same Galerkin equations.
- :func:`collocation_poisson` fits the strong form by least squares.
- :func:`direct_stiffness_blocks` and :func:`direct_mass_blocks` assemble without moments.
"""

from csplines.reference.assembly import direct_mass_blocks, direct_stiffness_blocks
from csplines.reference.collocation import collocation_poisson
from csplines.reference.constrained import (
    ConstrainedSolution,
    augmented_lagrangian_poisson,
    bordered_poisson,
    independent_smoothness_rows,
    saddle_point_modes,
    saddle_point_poisson,
)
from csplines.reference.elements import ElementSolution, SurfaceElements
from csplines.reference.harmonics import HarmonicFunction, harmonic_eigenvalues, harmonic_poisson
from csplines.reference.nonhomogeneous import NonhomogeneousSplines

__all__ = [
    "ConstrainedSolution",
    "ElementSolution",
    "HarmonicFunction",
    "NonhomogeneousSplines",
    "SurfaceElements",
    "augmented_lagrangian_poisson",
    "bordered_poisson",
    "collocation_poisson",
    "direct_mass_blocks",
    "direct_stiffness_blocks",
    "harmonic_eigenvalues",
    "harmonic_poisson",
    "independent_smoothness_rows",
    "saddle_point_modes",
    "saddle_point_poisson",
]
