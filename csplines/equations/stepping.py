"""Time steps for M u′ = −Ku + F(u), all made of solves with matrices M + τK.

With a reaction, Euler steps that are implicit in K and explicit in F are extrapolated to a high
order. Steps only halve or double, so their factorizations are reused. Without one, the exponential
is a Chebyshev series in (M + τK)⁻¹M, which reaches the next time at once.
"""

from collections.abc import Iterator
from typing import Any

import numpy as np
from numpy.polynomial import Chebyshev

from csplines.core.discretization import Discretization
from csplines.errors import InputError
from csplines.numerics.arrays import Array
from csplines.running import report

SUBSTEPS = (1, 2, 3, 4, 6, 8, 12)
MAX_STEPS = 20_000


class BlowUp(InputError):
    """Its one argument is the time."""

    def __str__(self) -> str:
        return (
            f"The solution blows up, or the reaction is not finite, near t = {self.args[0]:.3g}. "
            "If it should be bounded, splines overshot a front: clip u in the reaction, or refine."
        )


class System:
    """The equations in one space, with each species' stiffness blocks in ``energies``.

    A state is the unknowns ``(dim, species)``. ``reaction`` acts on values at the nodes.
    """

    def __init__(self, problem: Discretization, energies: list[Array], reaction: Any, order: int):
        self.problem, self.energies, self.reaction, self.order = problem, energies, reaction, order
        self.space, self._factors = problem.space, dict[str, Any]()
        self._constant = problem.kernel / self.norms(problem.kernel)
        self._border = self.mass(self._constant)

    def mass(self, u: Array) -> Array:
        return self.space.apply(self.problem.mass_blocks, u)

    def load(self, values: Any) -> Array:
        return np.column_stack([self.space.reduce(self.problem.load(each)) for each in values])

    def solve(self, tau: float, loads: Array) -> Array:
        """(M + τK)⁻¹ loads, with the mean put right: in a long step, K's rounding spoils it."""
        key, mass, kernel = f"{tau:.12e}", self.problem.mass_blocks, self._constant
        self._factors[key] = solvers = self._factors.pop(key, None) or [
            self.space.factorize(mass + tau * blocks, kernel[:, :0]) for blocks in self.energies
        ]
        if len(self._factors) > (self.order + 3 if self.reaction else 1):
            del self._factors[next(iter(self._factors))]
        u = np.column_stack([solve(load) for solve, load in zip(solvers, loads.T, strict=True)])
        return u + kernel @ (kernel.T @ loads - self._border.T @ u)

    def _euler(self, u: Array, h: float, count: int) -> Array:
        evaluate = self.problem.quadrature.nodes.evaluate
        for _ in range(count):
            rates = self.reaction([evaluate(self.space.expand(each)) for each in u.T])
            flux = np.column_stack(list(map(self.space.apply, self.energies, u.T)))
            flux -= self._border @ (self._constant.T @ flux)
            u = u + h / count * self.solve(h / count, self.load(rates) - flux)
        return u

    def _diffused(self, u: Array, h: float) -> Array:
        """Each term gains a factor of 2.4, however stiff K is."""
        terms = 12 + 3 * self.order
        series = Chebyshev.interpolate(lambda x: np.exp(0.7 * terms * (x - 1) / (x + 1)), terms)
        weights, b, c = series.coef / series.coef.sum(), 0 * u, 0 * u
        for weight in weights[::-1]:  # Clenshaw's recurrence, in x = 2(M + τK)⁻¹M − 1
            product = 2 * self.solve(h / (0.7 * terms), self.mass(b)) - b
            b, c = weight * u + 2 * product - c, b
        return b - product

    def step(self, u: Array, h: float, order: int) -> tuple[Array, Array]:
        """The state a time h later, to this order and to the one below."""
        if not h or not self.reaction:
            return (self._diffused(u, h) if h else u,) * 2
        row: list[Array] = []
        for j, count in enumerate(SUBSTEPS[:order]):  # Aitken and Neville's table
            above, row = row, [self._euler(u, h, count)]
            for k, entry in enumerate(above, start=1):
                row.append(row[-1] + (row[-1] - entry) / (count / SUBSTEPS[j - k] - 1))
        return row[-1], row[-2]

    def march(
        self, u: Array, times: Array, rtol: float
    ) -> Iterator[tuple[float, float, Array, Array]]:
        """Each step's end, length and state, and the sizes that its errors are relative to.

        Steps land on all the ``times``, and each has an error below ``rtol``.
        """
        h, peak, tries = np.inf, self.norms(u), 0
        for start, end in zip(np.r_[0, times], times, strict=False):
            share, done = 0.5 ** np.ceil(np.log2(max(1, (end - start) / (h or np.inf)))), 0.0
            while done < 1:
                h, time = share * (end - start), start + done * (end - start)
                report(f"t = {time:.4g} of {times[-1]:.4g}")
                if share < 1 and h < 1e-8 * time + 1e-20 * end:
                    raise BlowUp(time)
                if (tries := tries + 1) > MAX_STEPS + len(times):
                    raise InputError(f"The reaction is too stiff to get past t = {time:.4g}.")
                new, rougher = self.step(u, h, self.order)
                norms = self.norms(new)
                sizes = np.maximum(norms, 1e-3 * peak).clip(1e-9 * norms.max() + 1e-150)
                # A step must follow even a faint change, which may be an instability's start.
                allowed = np.minimum(rtol * sizes, self.norms(new - u) / 10 + 1e-11 * sizes)
                error = np.max(self.norms(new - rougher) / allowed)
                if not error <= 1:
                    share /= 2 ** np.ceil(np.fmin(np.log2(error) / self.order, 3))
                    continue
                u, done, peak = new, done + share, np.maximum(peak, norms)
                yield end if done == 1 else time + h, h, u, sizes
                if error < 0.5**self.order:
                    share *= 1 + (done % (2 * share) == 0)
                    h = 2.001 * h if error else np.inf

    def norms(self, u: Array) -> Array:
        return np.sqrt(np.abs(np.sum(u * self.mass(u), axis=0)))
