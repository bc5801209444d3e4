"""NGSolve's high-order surface elements, set up as favourably as we know how.

The peer gets its flat mesh for free, and need not shift its Poisson solution to zero mean.
"""

from __future__ import annotations

import netgen.meshing
import ngsolve as ng
import numpy as np
from scipy import sparse
from scipy.sparse.linalg import LinearOperator, eigsh

from csplines.numerics.linalg import factorize


class NGSolve:
    """A mesh and a space, which a sweep over shapes reuses."""

    name = "NGSolve"
    GRADINGS = (0, 0.5, 1)
    # Tried one by one on the best setting: the exact metric as a coefficient instead of curved
    # elements, SuperLU instead of NGSolve's Cholesky, and other quadrature orders.
    VARIANTS = ({"metric": True}, {"superlu": True}, {"bonus": 0}, {"bonus": 6})

    @staticmethod
    def free_of_charge(shape, setting):
        return shape.flat_mesh(setting["vertices"], setting["grading"])

    def __init__(self, shape, setting, given):
        vertices, faces = given
        flat = netgen.meshing.Mesh(dim=3)
        flat.AddPoints(np.array(vertices))
        index = flat.Add(netgen.meshing.FaceDescriptor(surfnr=1, domin=1, bc=1))
        flat.AddElements(dim=2, index=index, data=np.array(faces, dtype=np.int32), base=0)
        self.mesh, self.setting = ng.Mesh(flat), setting
        self.space = ng.H1(self.mesh, order=setting["degree"])
        self.unknowns, self.everywhere = self.space.ndof, self.mesh.Boundaries(".*")
        self.ds = ng.ds(bonus_intorder=setting.get("bonus", 2))
        self.displacement = None

    def _geometry(self, shape):
        """The surface's points, the energy's integrand, and the weight of the mass."""
        here = ng.CF((ng.x, ng.y, ng.z))
        x, y, z = here / ng.Norm(here)
        points = ng.CF(shape.embed(x, y, z))
        weight = ng.CF(1) if shape.log_factor is None else ng.exp(2 * shape.log_factor(x, y, z, ng))
        du, dv = (ng.grad(function).Trace() for function in self.space.TnT())
        if self.setting.get("metric"):
            across = ng.OuterProduct(ng.specialcf.normal(3), ng.specialcf.normal(3))
            jacobian = ng.CF(tuple(points.Diff(axis) for axis in (ng.x, ng.y, ng.z)), dims=(3, 3))
            tangential = (ng.Id(3) - across) * jacobian
            metric = tangential * tangential.trans + across
            area = ng.sqrt(ng.Det(metric))
            conductivity = (area * ng.Inv(metric)).Compile()
            return points.Compile(), (conductivity * du) * dv, (area * weight).Compile()
        if self.displacement is None:
            self.displacement = ng.GridFunction(
                ng.VectorH1(self.mesh, order=self.setting["degree"])
            )
        elif shape.log_factor is not None:  # the sphere is already curved
            return here, du * dv, weight
        self.mesh.UnsetDeformation()
        for part, values in zip(self.displacement.components, points - here, strict=True):
            part.Set(values.Compile(), definedon=self.everywhere, dual=True)
        self.mesh.SetDeformation(self.displacement)
        return here, du * dv, weight

    def eigenvalues(self, shape, k):
        _, energy, weight = self._geometry(shape)
        u, v = self.space.TnT()
        mass = ng.BilinearForm(weight * u * v * self.ds).Assemble().mat
        shifted = ng.BilinearForm(energy * self.ds).Assemble().mat
        shifted.AsVector().data += shape.shift * mass.AsVector()
        if self.setting.get("superlu"):
            solve = factorize(sparse.csr_array(tuple(np.array(part) for part in shifted.CSR())))
        else:
            solve = _as_function(shifted.Inverse(inverse="sparsecholesky"), mass)
        size = (self.unknowns,) * 2
        inverse = LinearOperator(size, solve, dtype=float)
        product = LinearOperator(size, _as_function(mass, mass), dtype=float)
        start = np.random.default_rng(0).standard_normal(self.unknowns)
        values, _ = eigsh(product, k, product, sigma=0, OPinv=inverse, tol=1e-5, v0=start)
        return np.sort(values) - shape.shift

    def poisson(self, shape):
        points, energy, weight = self._geometry(shape)
        source = points[0]
        if shape.log_factor is not None:  # elsewhere the mean is zero by symmetry
            order = 2 * self.setting["degree"]
            total, area = ng.Integrate(ng.CF((source * weight, weight)), self.mesh, ng.BND, order)
            source = source - total / area
        stiffness = ng.BilinearForm(energy * self.ds, symmetric=True, condense=True).Assemble()
        load = ng.LinearForm(weight * source * self.space.TestFunction() * self.ds).Assemble().vec
        free = ng.BitArray(self.space.FreeDofs(coupling=True))
        free[0] = False
        u = ng.GridFunction(self.space)
        load.data += stiffness.harmonic_extension_trans * load
        u.vec.data = stiffness.mat.Inverse(free, inverse="sparsecholesky") * load
        u.vec.data += stiffness.harmonic_extension * u.vec
        u.vec.data += stiffness.inner_solve * load
        return u, points, weight

    def samples(self, solution, surface, count):
        """``count`` quadrature points on the parameter sphere, their areas, and the values."""
        u, points, weight = solution
        rule = ng.IntegrationRule(ng.TRIG, 2 * self.setting["degree"] + 6)
        places = self.mesh.MapToAllElements(rule, self.everywhere)
        jacobian = ng.specialcf.JacobianMatrix(3, 2)
        areas = (weight * ng.sqrt(ng.Det(jacobian.trans * jacobian)))(places)[:, 0]
        areas *= np.resize(np.array(rule.weights), len(areas))
        chosen = np.random.default_rng(0).permutation(len(areas))[:count]
        return surface.to_sphere(points(places)[chosen]), areas[chosen], u(places)[chosen, 0]


def _as_function(operator, matrix):
    x, y = matrix.CreateColVector(), matrix.CreateColVector()
    source, target = x.FV().NumPy(), y.FV().NumPy()

    def apply(vector):
        source[:] = vector
        operator.Mult(x, y)
        return target.copy()

    return apply
