"""What every space in broken Bernstein form shares: Z, the stiffness and its factorization."""

from abc import ABC, abstractmethod
from functools import cached_property
from typing import Any

import numpy as np
from scipy import sparse

from csplines.core import bernstein
from csplines.core.smoothness import continuous_numbering
from csplines.errors import InputError
from csplines.numerics.arrays import Array, chunks
from csplines.numerics.factorization import CondensedSolver, Reduced, assemble
from csplines.numerics.linalg import singular_as_input_error
from csplines.numerics.topology import Topology

MAX_MATRIX_ENTRIES = 200_000_000  # of the element matrices together: 1.6 GB for each of K and M


class BrokenSpace(ABC):
    """Piecewise polynomials in which each triangle keeps its own Bernstein coefficients.

    A member is either its ``(T, count)`` broken *coefficients* c, or its ``(dim,)`` *unknowns*
    ĉ, with c = Zĉ. Everything is computed on first use, and once.
    """

    def __init__(self, topology: Topology, degree: int, smoothness: int) -> None:
        self.topology, self.degree, self.smoothness = topology, degree, smoothness
        self.shape = (len(topology.faces), bernstein.count(degree))
        most = MAX_MATRIX_ENTRIES // self.shape[1] ** 2
        if self.shape[0] > most:
            raise InputError(
                f"{self.shape[0]:,} triangles are past the limit of {most:,} at degree {degree}. "
                "Use fewer triangles or a lower degree."
            )

    def __getstate__(self) -> dict[str, Any]:
        # A factorization cannot be sent to another process; it is rebuilt there on first use.
        return {name: value for name, value in vars(self).items() if name != "solve"}

    @property
    @abstractmethod
    def stiffness_blocks(self) -> Array:
        """``(T, count, count)`` the element stiffness matrices K_T."""

    @property
    @abstractmethod
    def one(self) -> Array:
        """The function 1 at the lowest positive degree, as broken coefficients."""

    @property
    def _centers(self) -> Array | None:
        return None

    def _restrict_to_smooth(self, basis: sparse.csr_array) -> tuple[sparse.csr_array, Array]:
        return basis, np.ones(basis.shape[1], dtype=bool)

    @cached_property
    def _basis(self) -> tuple[sparse.csr_array, Array]:
        numbers = continuous_numbering(self.topology, self.degree, self.smoothness).ravel()
        rows = np.arange(len(numbers) + 1)
        continuous = sparse.csr_array((np.ones(len(numbers)), numbers, rows))
        basis, free = self._restrict_to_smooth(continuous)
        basis.indices, basis.indptr = basis.indices.astype(np.int32), basis.indptr.astype(np.int32)
        representatives = np.empty(len(free), dtype=np.int64)
        representatives[numbers] = rows[:-1]
        return basis, representatives[free]

    @property
    def null_space(self) -> sparse.csr_array:
        """Z, ``(N, dim)``: its columns are a basis of the space, in broken coefficients."""
        return self._basis[0]

    @property
    def determining_set(self) -> Array:
        """``(dim,)`` the broken coefficients that are the unknowns: Z is the identity there."""
        return self._basis[1]

    @property
    def dim(self) -> int:
        """The number of unknowns."""
        return int(self.null_space.shape[1])

    def expand(self, unknowns: Array) -> Array:
        """Zĉ: coefficients ``(T, count, ...)`` from unknowns ``(dim,)`` or ``(dim, k)``."""
        return (self.null_space @ unknowns).reshape(*self.shape, *unknowns.shape[1:])

    def reduce(self, loads: Array) -> Array:
        """ZᵀF: a load ``(dim, ...)`` from broken loads ``(T, count)`` or ``(T, count, k)``."""
        return self.null_space.T @ loads.reshape(self.shape[0] * self.shape[1], *loads.shape[2:])

    def unknowns(self, coefficients: Array) -> Array:
        """The unknowns of a member of the space, from its coefficients ``(T, count, ...)``."""
        flat = coefficients.reshape(self.shape[0] * self.shape[1], *coefficients.shape[2:])
        return flat[self.determining_set]

    def apply(self, blocks: Array, unknowns: Array) -> Array:
        """Zᵀ diag(blocks) Z times unknowns ``(dim,)`` or ``(dim, k)``, without forming it."""
        return Reduced(blocks, self.null_space) @ unknowns

    def forms(self, blocks: Array, unknowns: Array) -> Array:
        """``(T, k)`` each triangle's part of the quadratic form of each column."""
        return Reduced(blocks, self.null_space).forms(unknowns)

    def assemble(self, blocks: Array) -> sparse.csr_array:
        """Zᵀ diag(blocks) Z as a sparse matrix."""
        return assemble(blocks, self.null_space)

    def raise_degree(self, coefficients: Array) -> Array:
        """Write polynomials of a lower degree, ``(T, count, ...)``, at this space's degree."""
        while coefficients.shape[1] < self.shape[1]:
            coefficients = bernstein.multiply(coefficients, self.one)
        return coefficients

    @cached_property
    def constant(self) -> Array:
        """c₁, ``(T, count)``: the coefficients of the function 1."""
        parts = []
        for part in chunks(self.shape[0], self.shape[1] ** 2):
            power = self.one[part]
            while power.shape[1] < self.shape[1]:
                power = bernstein.multiply(power, self.one[part])
            parts.append(power)
        return np.concatenate(parts)

    @cached_property
    def kernel(self) -> Array:
        """``(dim, 1)`` the unknowns of the constant, the one member that has no energy."""
        return self.unknowns(self.constant)[:, None]

    @cached_property
    def stiffness(self) -> sparse.csr_array:
        """ZᵀKZ, ``(dim, dim)``: the same for every surface."""
        return self.assemble(self.stiffness_blocks)

    @cached_property
    def solve(self) -> CondensedSolver:
        """The factorized stiffness: ``space.solve(load)`` gives unknowns, up to a constant."""
        return self.factorize(self.stiffness_blocks, self.kernel)

    def factorize(self, blocks: Array, kernel: Array) -> CondensedSolver:
        """The solver for Zᵀ diag(blocks) Z, which is positive but for the columns of ``kernel``."""
        interior = bernstein.multi_indices(self.degree).min(axis=1) > self.smoothness
        with singular_as_input_error():
            return CondensedSolver(blocks, self.null_space, interior, kernel.sum(1), self._centers)
