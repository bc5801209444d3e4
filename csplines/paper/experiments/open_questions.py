"""Two things that the paper names and leaves: the error constants, and nonhomogeneous splines."""

from collections.abc import Sequence

import numpy as np

import csplines as cs
from csplines.paper.experiments import poisson, spectra
from csplines.paper.experiments.setup import Row, instance, space
from csplines.paper.listing import Listing
from csplines.reference import NonhomogeneousSplines


def constants(names: Sequence[str], degrees: Sequence[int], level: int) -> list[Row]:
    """Relative errors over their powers of h: of Test 2 in both norms, and of 16 eigenvalues."""
    rows = []
    for name in names:
        surface, exact = instance(name), spectra.reference(name)[1:16]
        for d in degrees:
            made = space(d, 0, level)
            h = made.triangulation.mesh_size
            u = cs.solve_poisson(surface, poisson.first_coordinate, space=made, remove_mean=True)
            errors = poisson.physical_errors(name, u)
            energy = np.einsum("ti,tij,tj", u.coefficients, made.stiffness_blocks, u.coefficients)
            values = cs.eigenmodes(surface, k=16, space=made).values[1:]
            rows.append(
                {
                    "surface": name,
                    "d": d,
                    "oscillation": surface.diagnostics().oscillation,
                    "h1": errors["h1"] / np.sqrt(energy) / h**d,
                    "l2": errors["l2"] / u.l2_error(lambda p: 0.0) / h ** (d + 1),
                    "eigenvalue": np.max(values / exact - 1) / h ** (2 * d),
                }
            )
    return rows


def nonhomogeneous_table(even: Sequence[int], mixed: Sequence[int], level: int) -> Listing:
    """Continuous splines of the ``even`` degrees, beside nonhomogeneous ones of the ``mixed``."""
    rows = []
    for d, both in sorted([*((d, False) for d in even), *((d, True) for d in mixed)]):
        made = NonhomogeneousSplines(cs.icosphere(level), d) if both else space(d, 0, level)
        on_sphere, curved = (
            made.eigenvalues(surface, k)
            if isinstance(made, NonhomogeneousSplines)
            else cs.eigenmodes(surface, k, space=made).values
            for surface, k in ((cs.sphere(), (d + 1) ** 2), (instance("spheroid"), 16))
        )
        error = np.abs(curved - spectra.reference("spheroid")[:16]).max()
        row = {"degrees": f"{d} and {d - 1}" if both else str(d), "dim": made.dim, "error": error}
        rows.append(row | spectra.parity_errors(on_sphere))
    return Listing(
        f"The largest eigenvalue error on level {level}: on the sphere for the orders ℓ ≤ d, and "
        "on the spheroid for the first 16.",
        rows,
        degrees=("degrees", ""),
        dim=("unknowns", "d"),
        even=("sphere, even ℓ", ".0e"),
        odd=("sphere, odd ℓ", ".0e"),
        error=("spheroid", ".1e"),
    )
