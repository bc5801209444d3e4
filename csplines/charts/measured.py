"""A smooth generating curve through measured points.

r and z are quintic splines in the arc length. Mirrored in the axis, r is odd and z even at both
ends, so that the curve closes and meets the axis squarely whatever the points are.
"""

import numpy as np
from numpy.typing import ArrayLike
from scipy import sparse
from scipy.interpolate import BSpline
from scipy.sparse.linalg import spsolve

from csplines.errors import InputError, check_positive
from csplines.numerics.arrays import Array, as_real, dot, norm

MIN_POINTS = 6
PRECISION = 1e-7  # of the profile's size: no fit need be closer than single precision


def fitted_curve(r: ArrayLike, z: ArrayLike, smoothing: float | None) -> tuple[BSpline, BSpline]:
    """r(η) and z(η) with the fewest knots that come close enough, from the upper pole down."""
    points = _checked(as_real("r", r), as_real("z", z))
    goal = check_positive("smoothing", smoothing) if smoothing not in (None, 0) else 0
    size = np.ptp(points, axis=0).sum()
    goal = max(goal, PRECISION * size / 2)
    lengths = np.cumsum(np.r_[abs(points[0, 0]), norm(np.diff(points, axis=0)), abs(points[-1, 0])])
    start, count = np.pi * (lengths[:-1] / lengths[-1]), len(points)
    scores, curves = [], []
    for spans in np.unique(np.geomspace(3, count / 2, 2 * count.bit_length()).astype(int)):
        eta = start
        for _ in range(4):  # noise makes the chords uneven: move each η to its nearest point
            curve = _least_squares(eta, points, spans)
            misses, tangents = points - curve(eta), curve(eta, 1)
            eta = np.clip(eta + dot(misses, tangents) / dot(tangents, tangents), 0, np.pi)
        distance = np.sqrt(np.mean((points - curve(eta)) ** 2) * 2)
        # Cross-validation's score, and a price on knots so close that the curve can meander.
        price = np.hypot(1, 5 * distance * spans / size)
        scores.append(distance / (1 - 1.4 * (spans + 1) / count) * price)
        curves.append(curve)
        if distance <= goal:
            break
    else:  # no knots were enough, or more of them only followed the scatter
        best = int(np.argmin(scores))
        scattered = smoothing is None and best < len(scores) - 1
        curve = curves[best] if scattered else _least_squares(start, points, count - 1)
    return BSpline(curve.t, curve.c[:, 0], 5), BSpline(curve.t, curve.c[:, 1], 5)


def _checked(r: Array, z: Array) -> Array:
    if r.ndim != 1 or r.shape != z.shape or not np.isfinite([r, z]).all():
        raise InputError(
            f"r and z must be finite, and of one shape (n,): they have {r.shape} and {z.shape}. "
            "Leave out points that hold NaN."
        )
    points = np.column_stack([r, z])
    points = points[norm(np.diff(points, axis=0, prepend=np.inf)) > 1e-9 * r.max(initial=0)]
    if len(points) < MIN_POINTS:
        raise InputError(f"A profile needs {MIN_POINTS} different points, not {len(points)}.")
    steps = norm(np.diff(points, axis=0))[[0, -1]]
    if np.any(np.abs(points[[0, -1], 0]) > np.clip(1.5 * steps, 0.1 * r.max(), 0.5 * r.max())):
        raise InputError(
            f"The profile must run from the axis to the axis, with r > 0 between, but it ends at "
            f"r = {r[0]:.3g} and r = {r[-1]:.3g}. Add the points that close it."
        )
    return points if z[0] >= z[-1] else points[::-1]


def _least_squares(eta: Array, points: Array, spans: int) -> BSpline:
    """The mirrored spline nearest to the points, with equally many of them between its knots."""
    inner = np.quantile(eta, np.arange(1, spans) / spans)
    knots = np.pad(np.r_[0, inner, np.pi], 5, "reflect", reflect_type="odd")
    design, columns = BSpline.design_matrix(eta, knots, 5), []
    # Each B-spline is centred on a knot. Those beyond the axis share their images' coefficients.
    centers = np.arange(-2, spans + 3)
    images = np.pad(np.arange(spans + 1), 2, "reflect")
    odd = np.sign(centers) * np.sign(spans - centers)
    for signs, values in zip((odd, np.ones(spans + 5)), points.T, strict=True):
        fold = sparse.csr_array((signs, (centers + 2, images)), dtype=float)
        matrix = design @ fold
        normal = matrix.T @ matrix + 1e-14 * sparse.eye_array(spans + 1)
        columns.append(fold @ spsolve(normal.tocsc(), matrix.T @ values))
    return BSpline(knots, np.column_stack(columns), 5)
