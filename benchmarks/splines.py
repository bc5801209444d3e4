"""Our side of the smooth cases, through the public calls only."""

from __future__ import annotations

import numpy as np

import csplines as cs


class Splines:
    name = "csplines"
    GRADINGS = (0.5, 0.75)
    # Gauss points beyond the degree; without this the library's default is used.
    VARIANTS = ({"bonus": 5}, {"bonus": 3}, {"bonus": 2})

    @staticmethod
    def free_of_charge(shape, setting):
        return None

    def __init__(self, shape, setting, given):
        self._first = shape, shape.surface()
        self.mesh = cs.graded(self._first[1], setting["vertices"], exponent=setting["grading"])
        order = setting["degree"] + setting["bonus"] if "bonus" in setting else None
        self.space = cs.SplineSpace(self.mesh, setting["degree"], quadrature_order=order)
        self.unknowns = self.space.dim

    def _surface(self, shape):
        """Each further surface is built from its formula, inside the timing."""
        first, self._first = self._first, (None, None)
        return first[1] if shape is first[0] else shape.surface()

    def eigenvalues(self, shape, k):
        return cs.eigenmodes(self._surface(shape), k, space=self.space).values

    def poisson(self, shape):
        surface = self._surface(shape)
        return cs.solve_poisson(surface, lambda p: p[:, 0], space=self.space, remove_mean=True)

    def samples(self, solution, surface, count):
        """``count`` quadrature points on the parameter sphere, their areas, and the values."""
        x, weights, _ = cs.SplineSpace(self.mesh, quadrature_order=self.space.degree + 6).quadrature
        chosen = np.random.default_rng(0).permutation(weights.size)[:count]
        x = x.reshape(-1, 3)[chosen]
        areas = weights.ravel()[chosen] * surface.centered_factor(x)
        return surface.mobius(x), areas, solution.on_sphere(surface.mobius(x))
