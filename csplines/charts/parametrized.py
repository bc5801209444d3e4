"""A surface from a map of the sphere into space, and the checks that the map is regular."""

import numpy as np

from csplines.charts.surface import ChartSurface
from csplines.core.quadrature import QUARTERS, first_look, projected_rule
from csplines.core.triangulation import determinants, icosphere
from csplines.errors import InputError
from csplines.numerics.arrays import Array, PointFunction, norm, sample_vectors, tangent_frame, unit
from csplines.numerics.differences import derivative, distortion

MAX_NOISE = 1e-6  # in the derivatives


class ParametrizedSurface(ChartSurface):
    """The image of a smooth, one-to-one map of the unit sphere. No derivatives are needed.

    A conformal map takes the paper's route. Any other is solved in its own metric; ``factor``,
    ``embed`` and points of the sphere then belong to a conformal map, found on first use.

    Args:
        phi: from points ``(n, 3)`` of the unit sphere to points ``(n, 3)``.
        center: let the solvers work in Hersch-centred coordinates.

    Raises:
        InputError: with the place, if the map folds, is singular or is not finite.
    """

    name = "ParametrizedSurface"

    def __init__(self, phi: PointFunction, *, center: bool = True) -> None:
        self._phi = phi
        noise = self._noise(projected_rule(icosphere(1).corners, 2).points)
        if np.median(noise) > MAX_NOISE:
            raise InputError(
                f"phi is too noisy: its derivatives are off by {np.median(noise):.0e}. Compute it "
                "in double precision and near the origin, or sample it for a MeshSurface."
            )
        self._check_regular(first_look()[0])
        self._measure(center, max(1e-13, float(np.median(noise)) / 100))
        self.distorted = bool(self._distortion > np.clip(100 * noise.max(), 1e-10, MAX_NOISE))
        if self.distorted:
            self._check_regular(icosphere(4).corners)
            self._metric_error = 2 * float(self._noise(self.mobius(self.cloud.points)).mean())

    def _embed(self, x: Array) -> Array:
        return sample_vectors("phi", self._phi, x)

    def _factor(self, x: Array) -> Array:
        a, b = derivative(self._embed, x, tangent_frame(x))
        self._distortion = float(np.max(distortion(a, b), initial=self._distortion))
        return norm(np.cross(a, b))

    def _noise(self, x: Array) -> Array:
        """The relative error of the differences, from how far they are from linear."""
        frame = tangent_frame(x)
        a, b, between = derivative(self._embed, x, np.stack([*frame, unit(frame.sum(axis=0))]))
        with np.errstate(all="ignore"):
            return np.nan_to_num(norm(a + b - np.sqrt(2) * between) / norm(np.cross(a, b)) ** 0.5)

    def _check_regular(self, corners: Array) -> None:
        """Quarter the triangles on which the normal ∂₁Φ × ∂₂Φ varies by half its length.

        That soon ends on a regular map. It goes on for ever where the normal vanishes, jumps or
        blows up, and at a tear, where the image of the flat triangle disagrees with it.
        """
        for _ in range(24):
            six = np.concatenate([corners, unit(QUARTERS[3] @ corners)], axis=1)
            normals = np.cross(*derivative(self._embed, six, tangent_frame(six)))
            a, b, c = self._embed(corners).transpose(1, 0, 2)
            flat = np.cross(b - a, c - a) / determinants(corners)[:, None]
            lengths = norm(normals).max(axis=1) + 1e-300
            spread = norm(normals - flat[:, None]).max(axis=1) + 1e-300
            worst = np.argsort(lengths / spread)[: min(100, np.sum(spread > 0.3 * lengths))]
            if not worst.size:
                return
            corners = unit(QUARTERS @ corners[worst, None]).reshape(-1, 3, 3)
        place = corners[0, 0]
        raise InputError(
            f"phi folds, tears or is singular (degenerate) at the point {place.round(4) + 0} of "
            "the sphere. It must be smooth and one-to-one, with a derivative of rank two "
            "everywhere. A shape with edges or tips can be a MeshSurface."
        )
