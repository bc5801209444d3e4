import numpy as np
import pytest
from numpy.testing import assert_allclose
from scipy import linalg

import csplines as cs
from csplines.reference import SurfaceElements, harmonic_eigenvalues

from .problems import disguised_sphere, errors, source


@pytest.mark.parametrize(
    ("shape", "degree", "level", "dim", "published"),
    [
        (cs.spheroid, 1, 5, 10242, [1.44e-3, 9.20e-2]),
        (cs.dumbbell, 2, 5, 40962, [3.26e-6, 2.55e-3]),
        (cs.spheroid, 3, 4, 23042, [1.05e-6, 1.53e-4]),
        (cs.dumbbell, 3, 4, 23042, [2.14e-6, 6.42e-4]),
    ],
)
def test_the_papers_table_3(shape, degree, level, dim, published):
    surface, elements = shape(), SurfaceElements(cs.icosphere(level), degree)
    u = elements.solve_poisson(surface, source(surface), coordinates="sphere")
    assert elements.dim == dim
    assert_allclose(errors(u), published, rtol=0.01)


@pytest.mark.parametrize("degree", [1, 2, 3, 4])
def test_rates_for_data_given_on_the_surface(degree):
    surface, found = cs.sphere().normalized(16 * np.pi), []  # radius 2, where −Δ xy = 6/4 xy
    for level in (2, 3):
        u = SurfaceElements(cs.icosphere(level), degree).solve_poisson(
            surface, lambda p: 1.5 * p[:, 0] * p[:, 1] + 1, remove_mean=True
        )
        l2 = u.l2_error(lambda p: p[:, 0] * p[:, 1])
        found.append([l2, u.h1_error(lambda p: p[:, [1, 0, 2]] * [1, 1, 0])])
    assert_allclose(np.log2(np.divide(*found)), [degree + 1, degree], atol=0.15)


def test_linear_elements_are_the_cotangent_method():
    surface, mesh = cs.red_blood_cell(), cs.icosphere(2)
    points = surface.embed(mesh.vertices)
    stiffness, mass = np.zeros((2, len(points), len(points)))
    for face in mesh.faces:
        sides = points[np.roll(face, 1)] - points[np.roll(face, 2)]
        area = np.linalg.norm(np.cross(sides[0], sides[1])) / 2
        stiffness[np.ix_(face, face)] += sides @ sides.T / (4 * area)
        mass[np.ix_(face, face)] += area * (1 + np.eye(3)) / 12
    expected = linalg.eigh(stiffness, mass, eigvals_only=True)[:10]
    assert_allclose(SurfaceElements(mesh, 1).eigenvalues(surface, 10), expected, atol=1e-12)


@pytest.mark.parametrize(("degree", "rate"), [(1, 2), (2, 4), (3, 4)])
def test_eigenvalues_converge_at_the_rate_that_the_geometry_allows(degree, rate):
    surface = cs.spheroid()
    truth = harmonic_eigenvalues(surface, 4)
    coarse, fine = (
        np.abs(SurfaceElements(cs.icosphere(level), degree).eigenvalues(surface, 4) - truth).max()
        for level in (2, 3)
    )
    assert np.log2(coarse / fine) == pytest.approx(rate, abs=0.2)


def test_bad_input():
    elements = SurfaceElements(cs.icosphere(0), 1)
    with pytest.raises(cs.InputError, match="no embedding"):
        elements.eigenvalues(disguised_sphere([0, 0, 0]), 2)
    with pytest.raises(cs.InputError, match="at most 12"):
        elements.eigenvalues(cs.sphere(), 13)
    with pytest.raises(cs.InputError, match="mean 0.333333"):
        elements.solve_poisson(cs.sphere(), lambda p: p[:, 0] ** 2)
    with pytest.raises(cs.InputError, match="SphericalTriangulation"):
        SurfaceElements(3)
