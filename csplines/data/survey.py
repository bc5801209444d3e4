"""Finding the narrow and the rough parts of a function, which a space's own rule would miss.

The survey samples the whole surface at a spacing that does not depend on the space, and quarters
the pieces on which the function is far from a polynomial. Where it has had to, the function is
replaced by its projection on the space's polynomials, which has the same load in any rule.
"""

from collections.abc import Callable, Iterator
from dataclasses import dataclass
from functools import cache
from typing import Any

import numpy as np
from scipy.linalg import null_space
from scipy.spatial import KDTree

from csplines.core import bernstein
from csplines.core.discretization import Discretization, Sites
from csplines.core.quadrature import QUARTERS, conical_rule
from csplines.numerics.arrays import Array, chunks, norm

SEEN_WIDTH = 0.004  # of √area: a sample falls in every disc of this diameter
LATTICE = 6  # samples divide each side of a piece into so many parts
MAX_PIECES = 40_000  # that subdividing may add
SINGLE = np.finfo(np.float32).eps  # data are often this noisy, which subdividing cannot mend
Sampler = Callable[[Sites], Array]


@dataclass
class Pieces:
    """Triangles with barycentric ``corners (n, 3, 3)`` in the ``cells (n,)`` of a rule."""

    cells: Array
    corners: Array

    @classmethod
    def whole(cls, cells: Array) -> "Pieces":
        return cls(cells, np.tile(np.eye(3), (len(cells), 1, 1)))

    def __getitem__(self, chosen: Array | slice) -> "Pieces":
        return Pieces(self.cells[chosen], self.corners[chosen])

    def __add__(self, other: "Pieces") -> "Pieces":
        return Pieces(np.r_[self.cells, other.cells], np.r_[self.corners, other.corners])

    @property
    def shares(self) -> Array:
        return np.abs(np.linalg.det(self.corners))

    def quartered(self) -> "Pieces":
        corners = QUARTERS @ self.corners[:, None]
        return Pieces(np.repeat(self.cells, 4), corners.reshape(-1, 3, 3))

    def rule(self, problem: Discretization, nodes: Array) -> tuple[Sites, Array]:
        """Sites at reference ``nodes (Q, 3)``, and ``(n, Q)`` the factor on a rule's weights."""
        sites, jacobians = problem.sites_in(self.cells, nodes @ self.corners)
        return sites, jacobians.reshape(-1, len(nodes)) * self.shares[:, None]


@cache
def _lattice() -> tuple[Array, Array, Array]:
    """Nodes, their weights, and the matrix that gives the misfit of one degree less.

    The nodes lie a hair inside the triangle, so a jump along its side is no roughness.
    """
    nodes = (bernstein.multi_indices(LATTICE) + 1e-6) / (LATTICE + 3e-6)
    weights = np.linalg.inv(bernstein.basis(LATTICE, nodes)).mean(axis=0) / 2
    others = null_space(bernstein.basis(LATTICE - 1, nodes).T)
    return nodes, weights, others / np.sqrt(len(nodes)) / 2


def _cover(problem: Discretization) -> Pieces:
    """Halve the cells at their longest sides, until the lattice on each is fine enough."""
    longest = LATTICE * SEEN_WIDTH * np.sqrt(0.75 * problem.surface.area)
    pieces = Pieces.whole(np.arange(problem.cell_rule[0]))
    done = pieces[:0]
    while len(pieces.cells):
        sites, jacobians = pieces.rule(problem, np.eye(3))
        points = sites.points.reshape(-1, 3, 3)
        sides = points[:, [2, 0, 1]] - points[:, [1, 2, 0]]
        lengths, doubled = norm(sides), norm(np.cross(sides[:, 0], sides[:, 1]))
        # Curvature, or a prescribed metric, makes a piece larger than its chords show.
        stretch = np.sqrt((size := jacobians.max(axis=1)) / np.maximum(doubled, 1e-300))
        large = (lengths.max(axis=1) * stretch > longest) & (size > longest**2 / 100)
        done, pieces = done + pieces[~large], pieces[large]
        turn = (lengths[large].argmax(axis=1)[:, None] + np.arange(3)) % 3
        a, b, c = np.take_along_axis(pieces.corners, turn[..., None], axis=1).transpose(1, 0, 2)
        halves = [np.stack([a, end, (b + c) / 2], axis=1) for end in (b, c)]
        pieces = Pieces(np.tile(pieces.cells, 2), np.concatenate(halves))
    return done


class Survey:
    """A function, integrated to about ``rtol`` of the integral of its absolute value.

    Once a rough part is found, an error of ``enough`` will do, if that is larger.

    Attributes:
        integral: over the surface.
        size: the integral of the absolute value.
        doubt: the most that the integral could be off.
        exhausted: whether that can be made no smaller.
        rough: the pieces of all cells in which some were past the tolerance.
    """

    def __init__(self, sample: Sampler, problem: Discretization, rtol: float, enough: float = 0):
        self.sample, self.problem, pieces = sample, problem, _cover(problem)
        sums, budget = self._sums(pieces), MAX_PIECES
        touched = np.zeros(problem.cell_rule[0], dtype=bool)
        for _ in range(30):
            sizes, errors, radii, centers = sums[:, 1], sums[:, 2], sums[:, 3], sums[:, 4:]
            order = np.argsort(errors)
            # Errors add like random numbers. Leave alone the pieces that make up the tolerance.
            worst = order[np.sqrt(np.cumsum(errors[order] ** 2)) > rtol * sizes.sum()]
            touched[pieces.cells[worst]] = True
            worst = worst[errors[worst] > errors.max() / 100][::-1][: max(0, budget) // 4]
            rtol = max(rtol, enough)
            if not worst.size:
                break
            # What these pieces see may reach into a larger neighbour, between its samples.
            tree = KDTree(centers[worst])
            gaps, nearest = tree.query(centers, distance_upper_bound=2 * radii.max())
            beside = radii[worst[nearest.clip(max=len(worst) - 1)]]
            larger = (gaps < radii + beside) & (radii > 2.5 * beside)
            worst = np.union1d(worst, np.flatnonzero(larger))
            finer, kept = pieces[worst].quartered(), np.delete(np.arange(len(sums)), worst)
            touched[finer.cells], budget = True, budget - len(finer.cells)
            pieces, sums = pieces[kept] + finer, np.concatenate([sums[kept], self._sums(finer)])
        self.exhausted = budget < 4
        self.integral, self.size = (float(total) for total in sums[:, :2].sum(axis=0))
        self.doubt, rough = float(sums[:, 2].sum() / 4), touched[pieces.cells]
        self.rough, self._rough_sums = pieces[rough], sums[rough]

    def _sums(self, pieces: Pieces) -> Array:
        """``(n, 7)`` each piece's ∫f, ∫|f| and uncertainty, and its radius and centre."""
        nodes, weights, to_misfit = _lattice()
        sums = np.empty((len(pieces.cells), 7))
        for part in chunks(len(sums), 3 * len(nodes)):
            sites, jacobians = pieces[part].rule(self.problem, nodes)
            values = self.sample(sites).reshape(jacobians.shape) * jacobians
            sizes, misfits = np.abs(values).mean(axis=1) / 2, norm(values @ to_misfit)
            corners = sites.points.reshape(*values.shape, 3)[:, nodes.argmax(axis=0)]
            centers = corners.mean(axis=1)
            radii = norm(corners - centers[:, None]).max(axis=1)
            errors = misfits * (misfits > SINGLE * sizes)
            sums[part] = np.column_stack([values @ weights, sizes, errors, radii, centers])
        return sums

    def _rules(
        self, pieces: Pieces, reference: Array, weights: Array
    ) -> Iterator[tuple[slice, Any, Array, Array]]:
        """A rule on some pieces at a time: which, and its nodes, weights and values."""
        for part in chunks(len(pieces.cells), len(weights)):
            sites, jacobians = pieces[part].rule(self.problem, reference)
            yield part, sites.nodes, (jacobians * weights).ravel(), self.sample(sites)

    def projected(self, values: Array) -> tuple[Array, Array, Array, float]:
        """The ``(T,)`` triangles on which the problem's rule, which has these ``values``, is wrong;
        the projection there; ``(T,)`` ∫ misfit² of that; and the error of its integral."""
        problem, degree, pieces = self.problem, self.problem.space.degree, self.rough
        own, change, rules = problem.load(values), np.zeros(problem.space.shape), []
        whole = Pieces.whole(np.unique(pieces.cells))
        for _, nodes, areas, exact in self._rules(whole, *problem.cell_rule[1:]):
            change -= nodes.moments(areas * exact, degree)
        # The basis varies little on a small piece, and on any face of a mesh.
        small = pieces.shares < (2 if problem.follows_vertices else 0.005)
        doubts = np.zeros((len(own), 2))  # the pieces' squared errors, and Gauss minus the lattice
        for chosen, order in ((small, 4), (~small, degree // 2 + 6)):
            sums = self._rough_sums[chosen]
            for part, nodes, areas, exact in self._rules(pieces[chosen], *conical_rule(order)):
                rules.append((nodes, areas, exact))
                change += nodes.moments(areas * exact, degree)
                gaps = (areas * exact).reshape(-1, order**2).sum(axis=1) - sums[part, 0]
                spread = np.repeat(np.column_stack([sums[part, 2] ** 2, gaps]), order**2, axis=0)
                doubts += nodes.moments(spread / order**2, 0)[..., 0]
        # Where the two agree, the space resolves the function, and its own rule is the better.
        differences = np.abs(change).sum(axis=1)
        wrong = differences > np.sqrt(doubts[:, 0]) + SINGLE * np.abs(own).sum(axis=1)
        coefficients = project(problem, own + change * wrong[:, None], differences > 0)
        squares = np.zeros((len(own), 2))
        for nodes, areas, exact in rules:
            both = np.column_stack([exact - nodes.evaluate(coefficients), exact]) ** 2
            squares += nodes.moments(areas[:, None] * both, 0)[..., 0]
        # Along a straight jump the errors are not random; the second rule shows their sum.
        variance, bias = doubts[wrong].sum(axis=0)
        return wrong, coefficients, squares.min(axis=1), float(np.sqrt(variance) + 2 * abs(bias))


def project(problem: Discretization, load: Array, chosen: Array) -> Array:
    """``(T, count)`` the polynomials with this broken load in the ``chosen`` triangles, else 0."""
    mass, coefficients = problem.mass_blocks[chosen], np.zeros_like(load)
    ridge = 1e-9 if problem.follows_vertices else 0  # a mapped mesh may have too few nodes
    mass = mass + ridge * (mass + 1e-200) * np.eye(load.shape[1])
    coefficients[chosen] = np.linalg.solve(mass, load[chosen, :, None])[..., 0]
    return coefficients
