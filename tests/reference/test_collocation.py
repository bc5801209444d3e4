import numpy as np
import pytest
from numpy.testing import assert_allclose

import csplines as cs
from csplines.reference import collocation_poisson

from .problems import errors, source

SPACES = [cs.SplineSpace(cs.icosphere(level), 6, 1) for level in (1, 2)]


@pytest.mark.parametrize("points", ["gauss", "domain"])
def test_a_solution_in_the_space_is_found_exactly(points):
    def harmonic(p):
        return (p[:, 0] + 1j * p[:, 1]) ** 4

    u = collocation_poisson(
        cs.sphere(), lambda p: 20 * harmonic(p).real, space=SPACES[0], points=points
    )
    assert u.l2_error(lambda p: harmonic(p).real) < 1e-13


@pytest.mark.parametrize(("points", "rates"), [("gauss", [7, 6]), ("domain", [6, 6])])
def test_rates_and_the_galerkin_bound(points, rates):
    surface = cs.spheroid()
    f = source(surface)
    coarse, fine = (
        collocation_poisson(surface, f, space=space, coordinates="sphere", points=points)
        for space in SPACES
    )
    ratio = SPACES[0].triangulation.mesh_size / SPACES[1].triangulation.mesh_size
    assert_allclose(np.log(errors(coarse) / errors(fine)) / np.log(ratio), rates, atol=0.2)
    assert abs(fine.integral()) < 1e-13
    # Galerkin's solution is the energy projection, so Pythagoras holds.
    galerkin = cs.solve_poisson(surface, f, space=SPACES[0], coordinates="sphere")
    gap = (coarse.coefficients - galerkin.coefficients)[..., None]
    energy = np.sum(gap * (SPACES[0].stiffness_blocks @ gap))
    assert errors(coarse)[1] ** 2 == pytest.approx(errors(galerkin)[1] ** 2 + energy, rel=1e-6)


def test_bad_input():
    with pytest.raises(cs.InputError, match="smoothness=1"):
        collocation_poisson(cs.sphere(), np.sin, space=cs.SplineSpace(cs.icosphere(0), 4))
    with pytest.raises(cs.InputError, match="'gauss' or 'domain'"):
        collocation_poisson(cs.sphere(), np.sin, space=SPACES[0], points="random")
