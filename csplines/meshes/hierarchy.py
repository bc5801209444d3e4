"""Modes in quadratic elements, for the price of one linear factorization.

The hierarchical basis has three levels: the hats λᵢ; a bump 2λⱼλₖ on each edge; and the cubics
λⱼλₖ(λⱼ − λₖ) and λ₀λ₁λ₂. The higher levels oscillate, so nearly diagonal solves suit them. The
linear modes are corrected by the second level, and the third only measures the error that is left.
"""

from collections.abc import Callable
from functools import cache

import numpy as np
from scipy import sparse

from csplines.core.quadrature import conical_rule
from csplines.meshes.flat import FlatSpace
from csplines.numerics.arrays import Array, chunks, column_dots
from csplines.numerics.factorization import Reduced
from csplines.numerics.lanczos import Pencil
from csplines.numerics.linalg import factorize, rayleigh_ritz
from csplines.running import check_memory, report

LEVELS = slice(0, 3), slice(3, 6), slice(6, 10)
THIN = 3.0  # the sum of a triangle's cotangents, √3 at best, above which a diagonal will not do


@cache
def _tables() -> Array:
    """``(4, 10, 10)`` the stiffness for each unit of a cotangent, and the mass for unit area."""
    nodes, weights = conical_rule(4)
    sides = np.eye(3)[[1, 2, 0]] - np.eye(3)[[2, 0, 1]]
    i = nodes + 1e-20j * sides[:, None]  # a complex step along each side gives the derivative
    j, k = i[..., [1, 2, 0]], i[..., [2, 0, 1]]
    basis = np.concatenate([i, 2 * j * k, j * k * (j - k), i.prod(axis=2, keepdims=True)], axis=2)
    samples = np.concatenate([basis.imag * 1e20, 2**0.5 * basis.real[:1]])
    return samples.mT * weights @ samples


class _Assembled(Reduced):
    """A sparse matrix as one large element; for linear elements that is quicker and smaller."""

    def __init__(self, matrix: sparse.csr_array) -> None:
        super().__init__(matrix.diagonal()[:, None, None], sparse.eye_array(matrix.shape[0]))
        self.matrix, self.toarray = matrix, matrix.toarray  # type: ignore[method-assign]

    def __matmul__(self, vectors: Array) -> Array:
        return self.matrix @ vectors

    def forms(self, vectors: Array) -> Array:
        return column_dots(vectors, self.matrix @ vectors)[None]


class Hierarchy:
    """The matrices between the levels, for a space of degree 2."""

    def __init__(self, space: FlatSpace) -> None:
        self.space, topology = space, space.topology
        count, faces = topology.n_vertices, topology.faces
        edges = topology.face_edges.astype(np.int32)
        bubbles = len(topology.edges) + np.arange(len(faces), dtype=np.int32)
        self.numbers = faces.astype(np.int32), edges, np.column_stack([edges, bubbles])
        self.free = [*np.split(space.free, [count]), np.r_[space.free[count:], bubbles >= 0]]
        self.signs = np.ones((len(faces), 10), dtype=np.int8)  # an edge's cubic is odd
        self.signs[:, 6:9] = np.sign(faces[:, [2, 0, 1]] - faces[:, [1, 2, 0]])

    def matrix(
        self, row: int, column: int, mass: bool = False, faces: Array | slice = slice(None)
    ) -> sparse.csr_array:
        """The stiffness or the mass between two levels, from some or all faces."""
        mesh, tables = self.space.mesh, _tables()[:, LEVELS[row], LEVELS[column]]
        weights = mesh.areas[:, None] if mass else mesh.cotangents
        blocks = np.tensordot(weights[faces], tables[3:] if mass else tables[:3], 1)
        if row == 2:
            blocks *= self.signs[faces, LEVELS[row], None] * self.signs[faces, None, LEVELS[column]]
        rows, columns = self.numbers[row][faces], self.numbers[column][faces]
        where = np.repeat(rows, columns.shape[1]), np.tile(columns, rows.shape[1]).ravel()
        shape = len(self.free[row]), len(self.free[column])
        matrix = sparse.csr_array((blocks.ravel(), where), shape)
        return matrix if self.space.free.all() else matrix[self.free[row]][:, self.free[column]]

    def local_solver(self, level: int) -> Callable[[Array], Array]:
        """Nearly the inverse of a higher level's stiffness: diagonal, except on thin triangles."""
        cotangents, own = self.space.mesh.cotangents, LEVELS[level]
        thin = cotangents.sum(axis=1) > THIN
        entries = cotangents * ~thin[:, None] @ _tables()[:3, own, own].diagonal(0, 1, 2)
        diagonal = np.bincount(self.numbers[level].ravel(), entries.ravel())
        matrix = self.matrix(level, level, faces=thin)
        coupled = np.flatnonzero(matrix.diagonal())
        matrix += sparse.diags_array(diagonal[self.free[level]])
        scales = 1 / matrix.diagonal()[:, None]
        exact = factorize(matrix[coupled][:, coupled]) if coupled.size else np.asarray

        def solve(loads: Array) -> Array:
            solution = scales * loads
            solution[coupled] = exact(loads[coupled])
            return solution

        return solve


class QuadraticModes:
    """The lowest modes of a space of degree 2, with guards, and the errors of the first k.

    Attributes:
        values: ``(m,)`` for m ≥ k.
        vectors: ``(dim, m)`` the unknowns in the space.
        errors: ``(k − known,)`` relative, for the modes past the kernel.
        indicators: ``(T,)`` each triangle's part in them.
    """

    def __init__(self, space: FlatSpace, k: int, rtol: float) -> None:
        levels, count = Hierarchy(space), k + 4 + k // 12
        self.rtol, self.known = rtol, space.kernel.shape[1]
        check_memory(12 * space.dim * count, f"Finding {k:,} modes")
        stiffness, mass = levels.matrix(0, 0), levels.matrix(0, 0, True)
        self.size = size = mass.shape[0]
        self.solve = space.mesh.solver() if self.known else factorize(stiffness)
        pencil = Pencil(_Assembled(stiffness), _Assembled(mass), self.solve, space.kernel[:size])
        linear, self.vectors = pencil.lowest(count, min(0.03, np.sqrt(k / size) / 8))
        self.values, self.vectors = linear, np.pad(self.vectors, [(0, space.dim - size), (0, 0)])
        self.stiffness = stiffness, levels.matrix(1, 0), levels.matrix(1, 1)
        self.mass = mass, levels.matrix(1, 0, True), levels.matrix(1, 1, True)
        self.local = levels.local_solver(1)
        for part in self._parts(count):
            hats = self.vectors[:size, part].copy()
            self._correct(part, self.mass[1] @ (hats * linear[part]) - self.stiffness[1] @ hats)
        for sweep in range(4):
            self._rayleigh_ritz()
            changes = np.abs(linear[self.known :] / self.values[self.known :] - 1)
            errors = np.concatenate([self._unconverged(part) for part in self._parts(k)])
            goal = min(rtol * 0.6, changes.max() / 8)
            if errors.max() < goal or sweep == 3:
                break
            for part in self._parts(count, skip=int(np.argmax(errors > goal / 2))):
                self._correct(part, self._residuals(part, improve=True)[1])
        # A mode beyond the guards may have gained as much as any other, and so belong here.
        errors += (self.values[self.known : k] * (1 + changes.max()) / linear[-1] - 1).clip(0)
        del self.stiffness, self.mass, self.solve, self.local, pencil
        cubic, self.indicators = self._cubic_gains(levels, k)
        # The diagonal solve sees a part of the cubics' gain, and that is a part of the error: the
        # smaller, the more slowly the degrees converge. The worst case is the tip of a slit.
        slowness = cubic / np.maximum(changes[: len(cubic)], 2 * cubic + 1e-300)
        self.errors = errors + (2.5 + 14 * slowness) * cubic
        # In Bernstein form, an edge's coefficient is its bump plus the mean of its ends.
        ends = space.topology.edges[levels.free[1]]
        numbers, halves = np.cumsum(levels.free[0]) - 1, levels.free[0] / 2
        for rows in chunks(len(ends), count):
            for end in ends[rows].T:
                self.vectors[size:][rows] += halves[end, None] * self.vectors[numbers[end]]

    def _parts(self, count: int, skip: int = 0) -> list[slice]:
        """Groups of columns, narrow enough to keep the temporaries small."""
        width = int(np.clip(1_000_000 // self.size, 4, 16))
        return [slice(i, min(i + width, count)) for i in range(self.known + skip, count, width)]

    def _products(self, blocks: tuple[sparse.csr_array, ...], part: slice) -> tuple[Array, Array]:
        hats, bumps = np.split(self.vectors[:, part].copy(), [self.size])
        return blocks[0] @ hats + blocks[1].T @ bumps, blocks[1] @ hats + blocks[2] @ bumps

    def _correct(self, part: slice, residual: Array) -> None:
        """Conjugate gradients for the bumps, with the hats eliminated by their factorization."""
        report(f"correcting mode {part.start} in quadratics")
        _, coupling, own = self.stiffness
        values, gain = self.values[part], np.zeros(residual.shape[1])
        direction = self.local(residual)
        product = column_dots(residual, direction) + 1e-300
        for _ in range(30):
            hats = self.solve(coupling.T @ direction)
            image = own @ direction - coupling @ hats
            length = product / (column_dots(direction, image) + 1e-300)
            self.vectors[: self.size, part] -= length * hats
            self.vectors[self.size :, part] += length * direction
            residual -= length * image
            gain += length * product
            smoothed, previous = self.local(residual), product
            product = column_dots(residual, smoothed) + 1e-300
            if np.all(length * product <= np.minimum(self.rtol * values / 8, gain / 40)):
                break
            direction = smoothed + product / previous * direction

    def _rayleigh_ritz(self) -> None:
        count = len(self.values)
        grams = np.zeros((2, count, count))
        for gram, blocks in zip(grams, (self.stiffness, self.mass), strict=True):
            for part in [slice(self.known), *self._parts(count)]:
                gram[:, part] = self.vectors.T @ np.concatenate(self._products(blocks, part))
        self.values, rotation = rayleigh_ritz(*grams)
        self.values[: self.known], rotation[:, : self.known] = 0, np.eye(count, self.known)
        for rows in chunks(len(self.vectors), count):
            self.vectors[rows] = self.vectors[rows] @ rotation

    def _residuals(self, part: slice, improve: bool = False) -> tuple[Array, Array]:
        """The energy of the residual on the hats, and what it leaves on the bumps."""
        loads, forces = self._products(self.mass, part), self._products(self.stiffness, part)
        hats, bumps = (self.values[part] * a - b for a, b in zip(loads, forces, strict=True))
        step = self.solve(hats)
        if improve:
            self.vectors[: self.size, part] += step
        return np.abs(column_dots(hats, step)), bumps - self.stiffness[1] @ step

    def _unconverged(self, part: slice) -> Array:
        """The relative error against the exact modes of the space."""
        values = self.values[part]
        smooth, bumps = self._residuals(part)
        gaps = np.maximum(1 - values / self.values[-1], np.sqrt(smooth / values))
        return (smooth / gaps + 4 * column_dots(bumps, self.local(bumps))) / values

    def _cubic_gains(self, levels: Hierarchy, k: int) -> tuple[Array, Array]:
        rows = ([levels.matrix(2, j, mass) for j in (0, 1)] for mass in (False, True))
        stiffness, mass = (sparse.hstack(row, "csr") for row in rows)
        solve, gains, spread = levels.local_solver(2), [], np.zeros(len(levels.free[2]))
        for part in self._parts(k):
            vectors, values = self.vectors[:, part].copy(), self.values[part]
            residual = stiffness @ vectors - mass @ (vectors * values)
            residual *= solve(residual)
            gains.append(residual.sum(axis=0) / values)
            spread[levels.free[2]] += np.abs(residual) @ (gains[-1] / values)
        return np.concatenate(gains), spread[levels.numbers[2]].sum(axis=1)
