from math import factorial

import numpy as np
import pytest

import csplines as cs
from csplines.core.mobius import Mobius, hersch_centering
from csplines.core.quadrature import adaptive_rule, conical_rule, projected_rule


@pytest.mark.parametrize("powers", [(0, 0, 0), (7, 0, 0), (2, 3, 2), (0, 1, 6)])
def test_conical_rule_is_exact_to_its_degree(powers):
    nodes, weights = conical_rule(4)
    exact = np.prod([factorial(p) for p in powers]) / factorial(sum(powers) + 2)
    assert weights @ np.prod(nodes**powers, axis=1) == pytest.approx(exact, rel=1e-13)


def test_projected_rule_integrates_over_the_sphere():
    points, weights, _ = projected_rule(cs.icosphere(1).corners, 12)
    assert weights.sum() == pytest.approx(4 * np.pi, rel=1e-14)
    assert np.sum(weights * np.exp(points[..., 0])) == pytest.approx(4 * np.pi * np.sinh(1))


@pytest.mark.parametrize("size", [0.3, 30, 3e4])
def test_centering_undoes_a_concentration_that_the_adaptive_rule_finds(size):
    mobius = Mobius(size * np.array([0.6, -0.48, 0.64]))
    rule = adaptive_rule(lambda x: mobius.inverse.stretch(x) ** 2)
    assert rule.masses.sum() == pytest.approx(4 * np.pi, rel=1e-11)
    assert np.allclose(hersch_centering(rule.points, rule.masses).boost, mobius.boost, rtol=1e-9)
