"""The round sphere's spectrum from a method that is damaged on purpose."""

import numpy as np
from scipy import linalg, sparse

from csplines.core.smoothness import smoothness_layer
from csplines.numerics.arrays import Array
from csplines.numerics.elimination import eliminate
from csplines.numerics.factorization import assemble
from csplines.paper.experiments.setup import space


def spectrum(
    degree: int,
    smoothness: int,
    level: int,
    quadrature_order: int = 12,
    drop_layer: int | None = None,
) -> Array:
    """The eigenvalues of the orders up to ``degree``, by a dense solver that assumes nothing.

    ``drop_layer`` deletes the condition on derivatives of that order in the middle of one edge.
    """
    made = space(degree, smoothness, level, quadrature_order)
    null_space = made.null_space
    if drop_layer is not None:
        layers = [smoothness_layer(made.triangulation, degree, n) for n in range(smoothness + 1)]
        rows = layers[drop_layer]
        layers[drop_layer] = rows[np.delete(np.arange(rows.shape[0]), (degree - drop_layer) // 2)]
        identity = sparse.eye_array(rows.shape[1], format="csr")
        null_space, _ = eliminate(identity, layers, made.pivot_tolerance)
    stiffness, mass = (assemble(b, null_space) for b in (made.stiffness_blocks, made.mass_blocks()))
    wanted = [0, (degree + 1) ** 2 - 1]
    vectors = linalg.eigh(stiffness.toarray(), mass.toarray(), subset_by_index=wanted)[1]
    # Rayleigh quotients lose less to roundoff than the solver's own values.
    energies, masses = (np.sum(vectors * (each @ vectors), 0) for each in (stiffness, mass))
    return np.sort(energies / masses)
