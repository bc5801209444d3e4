"""Möbius dilations of the sphere, and Hersch centring (the paper's Section 4.1)."""

from dataclasses import dataclass, field

import numpy as np

from csplines.numerics.arrays import Array, unit


@dataclass(frozen=True, eq=False)
class Mobius:
    """The conformal map that draws the sphere towards the point in the direction of ``boost``.

    Around that point it shrinks lengths by e^(−t), where sinh t is the length of ``boost``.
    Up to a rotation, every conformal map of the sphere is one of these.
    """

    boost: Array = field(default_factory=lambda: np.zeros(3))

    def __bool__(self) -> bool:
        """False for the identity."""
        return bool(self.boost.any())

    @property
    def inverse(self) -> "Mobius":
        return Mobius(-self.boost)

    @property
    def shrink(self) -> float:
        """The smallest factor by which the map scales lengths."""
        return float(np.exp(-np.arcsinh(np.linalg.norm(self.boost))))

    def _chords(self, x: Array) -> tuple[Array, Array]:
        """Squared chords to the two fixed points, which stay accurate near each of them."""
        axis = unit(self.boost)
        far, near = (sum((x[..., i] + end[i]) ** 2 for i in range(3)) for end in (axis, -axis))
        return np.asarray(far), self.shrink**2 * np.asarray(near)

    def __call__(self, x: Array) -> Array:
        if not self:
            return x
        axis, (far, near) = unit(self.boost), self._chords(x)
        scale = 4 * self.shrink / (far + near)
        lift = scale * ((far - near) / (4 * self.shrink) - x @ axis)
        # One component at a time: NumPy is slow to broadcast over a last axis of length 3.
        image = np.multiply.outer(axis, lift)
        for i in range(3):
            image[i] += scale * x[..., i]
        return np.moveaxis(image, 0, -1)

    def stretch(self, x: Array) -> Array:
        """The factor by which lengths grow at ``x``."""
        if not self:
            return np.ones(x.shape[:-1])
        far, near = self._chords(x)
        return 4 * self.shrink / (far + near)

    def differential(self, x: Array, tangents: Array) -> Array:
        """The image of tangent vectors at ``x``, by a complex step, which is exact."""
        return self(x + 1e-100j * tangents).imag * 1e100 if self else tangents

    def after(self, other: "Mobius") -> "Mobius":
        """The dilation that equals ``other`` followed by this one, up to a first rotation."""
        p, q = self.boost, other.boost
        return Mobius(q + p * (np.sqrt(1 + q @ q) + p @ q / (1 + np.sqrt(1 + p @ p))))


def hersch_centering(points: Array, masses: Array, tolerance: float = 1e-14) -> Mobius:
    """The map whose inverse moves the centre of ``masses`` at ``(n, 3)`` points to the origin.

    That centre is the gradient of a convex function on hyperbolic space, so Newton's method
    with a limited step finds it from any start.
    """
    points, masses = np.asfortranarray(points), masses / masses.sum()
    mobius, previous = Mobius(), np.inf
    for _ in range(200):
        moved = mobius.inverse(points)
        center = masses @ moved
        offset = float(np.linalg.norm(center))
        if offset < tolerance or previous < offset < 1e-6:  # done, or down to rounding
            break
        step = np.linalg.solve((1 + 1e-12) * np.eye(3) - (moved.T * masses) @ moved, center)
        mobius = mobius.after(Mobius(step / max(1.0, np.linalg.norm(step))))
        previous = offset / 2
    return mobius
