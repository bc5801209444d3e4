import numpy as np
import pytest

import csplines as cs
from csplines.reference import NonhomogeneousSplines, harmonic_eigenvalues


@pytest.mark.parametrize(("degree", "smoothness"), [(2, 0), (3, 0), (4, 0), (5, 0), (7, 1)])
def test_every_harmonic_up_to_the_degree_is_held_and_no_other(degree, smoothness):
    space = NonhomogeneousSplines(cs.icosphere(0), degree, smoothness)
    held = (degree + 1) ** 2
    order = np.sqrt(np.arange(held + 1)).astype(int)
    errors = space.eigenvalues(cs.sphere(), held + 1) - order * (order + 1)
    assert np.abs(errors[:held]).max() < 1e-10 and errors[held] > 1e-8


def test_an_odd_degree_converges_from_above_at_its_rate():
    exact, meshes = harmonic_eigenvalues(cs.spheroid(), 9), [cs.icosphere(n) for n in (0, 1)]
    spaces = [NonhomogeneousSplines(mesh, 3) for mesh in meshes]
    coarse, fine = (space.eigenvalues(cs.spheroid(), 9)[1:] - exact[1:] for space in spaces)
    assert fine.min() > 0 and spaces[1].dim == (9 + 4) * 40 + 4
    refinement = np.log(meshes[0].mesh_size / meshes[1].mesh_size)
    assert np.log(coarse.max() / fine.max()) / refinement > 6


def test_bad_input():
    with pytest.raises(cs.InputError, match="solved densely"):
        NonhomogeneousSplines(cs.icosphere(3), 3)
    with pytest.raises(cs.InputError, match="at least 2"):
        NonhomogeneousSplines(cs.icosphere(0), 1)
