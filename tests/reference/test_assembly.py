import pytest
from numpy.testing import assert_allclose

import csplines as cs
from csplines.reference import direct_mass_blocks, direct_stiffness_blocks


@pytest.mark.parametrize("degree", [2, 4, 6, 12])
def test_moments_and_direct_quadrature_agree_to_roundoff(degree):
    space = cs.SplineSpace(cs.icosphere(1), degree)
    factor = cs.dumbbell().factor(space.quadrature.points)
    for direct, by_moments in (
        (direct_stiffness_blocks(space), space.stiffness_blocks),
        (direct_mass_blocks(space, factor), space.mass_blocks(factor)),
    ):
        assert_allclose(direct, by_moments, rtol=0, atol=1e-14 * direct.max())
