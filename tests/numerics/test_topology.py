"""Edges of triangle meshes."""

import numpy as np

from csplines.numerics.topology import Topology


def test_edges_do_not_depend_on_the_width_of_the_integers():
    faces = np.array([[0, 1, 2], [0, 3, 1], [0, 2, 3], [1, 3, 2]], dtype=np.int32)
    edges = Topology(70_000 + faces).edges - 70_000
    assert edges.tolist() == [[0, 1], [0, 2], [0, 3], [1, 2], [1, 3], [2, 3]]
