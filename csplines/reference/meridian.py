"""The spectrum of a surface of revolution by separation of variables, with no conformal map.

For u = f(η) cos mφ the eigenproblem is a Sturm-Liouville problem along the generating curve.
It shares nothing with the splines, not even the factor, so it checks step 1 as well.
"""

from collections.abc import Callable

import numpy as np
from scipy import linalg, special

from csplines.numerics.arrays import Array


def meridian_eigenvalues(
    r: Callable[[Array], Array], z: Callable[[Array], Array], k: int, degree: int = 120
) -> Array:
    """The first ``k`` eigenvalues, from ``degree`` functions sinᵐη Pⱼ(cos η) for each order m.

    ``r`` and ``z`` must accept complex arguments, which is how they are differentiated.
    """
    nodes, weights = special.roots_legendre(3 * degree)
    eta = (nodes + 1) * np.pi / 2
    radius, speed = r(eta), np.hypot(r(eta + 1e-30j).imag, z(eta + 1e-30j).imag) * 1e30
    sine, cosine, j = np.sin(eta), np.cos(eta), np.arange(degree)[:, None]
    found = np.empty(0)
    for m in range(k):
        values = sine**m * special.eval_jacobi(j, m, m, cosine)
        lower = special.eval_jacobi(np.maximum(j - 1, 0), m + 1, m + 1, cosine) * (j > 0)
        slopes = m * cosine / sine * values - sine ** (m + 1) * (j + 2 * m + 1) / 2 * lower
        sizes = np.linalg.norm(values, axis=1, keepdims=True)
        values, slopes = values / sizes, slopes / sizes
        densities = weights * np.array([radius / speed, m**2 * speed / radius, radius * speed])
        stiffness = (slopes * densities[0]) @ slopes.T + (values * densities[1]) @ values.T
        mass = (values * densities[2]) @ values.T
        vectors = linalg.eigh(mass, stiffness + mass / densities[2].sum())[1][:, ::-1][:, :k].T
        f, df = vectors @ values, vectors @ slopes
        lowest = (df**2 @ densities[0] + f**2 @ densities[1]) / (f**2 @ densities[2])
        if len(found) >= k and lowest.min() > found[k - 1]:
            break
        found = np.sort(np.concatenate([found, np.repeat(lowest, 2 if m else 1)]))
    return np.r_[0, found[1:k]]
