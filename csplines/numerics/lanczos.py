"""The lowest eigenpairs of the pencil (K, M).

Lanczos runs on K⁺M, with the kernel deflated. That is shift-and-invert at zero, so it needs only
the factorization of K, and no shift that would depend on the units. Its orthogonalization grows
as k², so many modes are found in slices, each around a shift of its own.
"""

import numpy as np
from scipy import linalg

from csplines.errors import InputError
from csplines.numerics.arrays import Array
from csplines.numerics.dissection import DissectionSolver
from csplines.numerics.factorization import CondensedSolver, Reduced
from csplines.numerics.krylov import Operator, extreme_vectors
from csplines.numerics.linalg import SINGULAR, Solve, singular_as_input_error
from csplines.running import check_memory, report

MAX_ENTRIES = 150_000_000  # unknowns × modes
SLICE = 128  # modes


class Pencil(Operator):
    """K x = μ M x, with the solver for K and its ``kernel``, ``(dim, 1)`` or ``(dim, 0)``."""

    def __init__(self, stiffness: Reduced, mass: Reduced, solve: Solve, kernel: Array) -> None:
        super().__init__(mass, solve, kernel)
        self.stiffness = stiffness

    def lowest(self, k: int, tolerance: float = 1e-7) -> tuple[Array, Array]:
        """The first ``k`` eigenvalues and M-orthonormal eigenvectors ``(dim, k)``, kernel first.

        ``tolerance`` is on the relative residuals. The eigenvalues are good to about its square.
        """
        if self.dim * min(self.dim / 4, k) > MAX_ENTRIES:
            raise InputError(
                f"k = {k:,} is past the limit of {MAX_ENTRIES // self.dim:,} modes for "
                f"{self.dim:,} unknowns. Ask for fewer modes or use a smaller space."
            )
        check_memory(24 * self.dim * k, f"Finding {k:,} modes")
        count, found = k - self.kernel.shape[1], None
        dissected = isinstance(getattr(self.solve, "skeleton", None), DissectionSolver)
        if dissected and 2.5 * SLICE < k < self.dim / 4:
            found = self._sliced(count, tolerance)
        self._block = min(k + 2, 8 if k <= 100 else 16)
        if found is None:
            vectors = self._nearest(self.solve, self.kernel, count, 0, tolerance)
            found = self._quotients(self._dense(k) if vectors is None else vectors)
        return np.r_[np.zeros(k - count), found[0]], np.column_stack([self.kernel, found[1]])

    def _nearest(
        self, solve: Solve, kernel: Array, above: int, below: int, tolerance: float
    ) -> Array | None:
        """The modes above and below the shift that ``solve`` has, or None if there is no room."""
        if above + below == 0:
            return np.empty((self.dim, 0))
        operator = Operator(self.mass, solve, kernel)
        while self.dim >= 3 * (above + below) + 16 * self._block:
            vectors = extreme_vectors(operator, above, below, self._block, tolerance)
            if vectors is not None:
                return vectors
            self._block *= 2
        return None

    def _quotients(self, vectors: Array) -> tuple[Array, Array]:
        """Rayleigh quotients suit all modes; the iteration's values suit the nearest only."""
        masses = self.mass.forms(vectors).sum(axis=0)
        values = self.stiffness.forms(vectors).sum(axis=0) / masses
        order = np.argsort(values)
        return values[order], (vectors / masses**0.5)[:, order]

    def _sliced(self, count: int, tolerance: float) -> tuple[Array, Array] | None:
        """The first ``count`` modes past the kernel, or None if a count shows that one is lost.

        The factorization of K − σM tells how many eigenvalues lie below σ. So many, less those
        in hand, must turn up between σ and the ``edge`` where the last slice ended.
        """
        solve, kernel, self._block = self.solve, self.kernel, 16
        assert isinstance(solve, CondensedSolver)
        values, rows = np.empty(0), np.empty((count, self.dim))
        edge, shift, above, below = 0.0, 0.0, SLICE, 0
        while len(values) < count:
            done = len(values)
            report(stage=f"{done:,} of {count + kernel.shape[1]:,} modes")
            vectors = self._nearest(solve, kernel, above, below, tolerance)
            if vectors is None:
                return None
            new, vectors = self._quotients(self.deflate(vectors))
            if new[0] < edge or np.sum(new < shift) != below:
                return None
            vectors -= rows[:done].T @ (rows[:done] @ (self.mass @ vectors))
            # End in the last clear gap, so that no cluster is shared by two slices.
            spacing = np.diff(np.r_[values, new][-2 * SLICE :]).mean()
            ends = np.r_[shift, new[below:]]
            clear = np.diff(ends) > spacing / 4
            last = int(np.flatnonzero(clear).max(initial=0))
            edge, values = ends[last : last + 2].mean(), np.r_[values, new[: below + last]]
            rows[done : len(values)] = vectors.T[: min(len(values), count) - done]
            left = count - len(values)
            shift = edge + spacing * (min(SLICE, left + 8) / 2 if left > 0 else 0)
            blocks, kernel = self.stiffness.blocks - shift * self.mass.blocks, kernel[:, :0]
            layout = self.mass.basis, solve.interior, kernel.sum(1), solve.centers
            solve = CondensedSolver(blocks, *layout, definite=False)
            below = solve.negatives - self.kernel.shape[1] - len(values)
            above = int(np.clip(left - below + 8, 8, 0.6 * SLICE))
            if below < 0:
                return None
        return None if below else (values[:count], rows.T)

    def _dense(self, k: int) -> Array:
        """From M x = θ (K + σM) x, with a shift σ of the size of the lowest eigenvalues."""
        check_memory(40 * self.dim**2, f"Finding {k:,} modes")
        low, mass = self.smooth_noise(1), self.mass.toarray()
        shift = self.stiffness.forms(low).sum() / self.mass.forms(low).sum()
        with singular_as_input_error():
            inverses, vectors = linalg.eigh(mass, self.stiffness.toarray() + shift * mass)
        if inverses[-k] <= 1e-15 * inverses[-1]:
            raise InputError(SINGULAR)
        return self.deflate(vectors[:, ::-1][:, self.kernel.shape[1] : k].copy())
