"""Derivatives and the inverse of a map on the sphere, from its values alone."""

from collections.abc import Callable

import numpy as np

from csplines.numerics.arrays import Array, dot, norm, tangent_frame, unit

Map = Callable[[Array], Array]
EIGHTH_ORDER = np.array([4 / 5, -1 / 5, 4 / 105, -1 / 280])
SIXTH_ORDER = np.array([3 / 4, -3 / 20, 1 / 60, 0])


def central_difference(function: Map, x: Array, directions: Array, step: float) -> Array:
    """The second-order difference quotient along great circles through ``x``."""
    along, across = np.cos(step) * x, np.sin(step) * directions
    return (function(along + across) - function(along - across)) / (2 * step)


def derivative(function: Map, x: Array, directions: Array) -> Array:
    """The derivative of a map into space along unit tangents, to about twelve digits.

    The step shrinks, point by point, while two difference formulas disagree and it helps.
    """
    points = np.broadcast_to(x, directions.shape).reshape(-1, 3)
    tangents = directions.reshape(-1, 3)
    best, errors = np.zeros_like(points), np.full(len(points), np.inf)
    active = np.arange(len(points))
    for step in 4e-3 / 4.0 ** np.arange(10):
        at, along = points[active], tangents[active]
        quotients = [2 * n * central_difference(function, at, along, n * step) for n in range(1, 5)]
        value = np.tensordot(EIGHTH_ORDER, quotients, 1)
        gap = norm(np.tensordot(EIGHTH_ORDER - SIXTH_ORDER, quotients, 1))
        gap /= np.maximum(norm(value), np.finfo(float).tiny)
        better = gap < errors[active]
        best[active[better]], errors[active[better]] = value[better], gap[better]
        active = active[(better & (gap > 1e-11)) | (gap > 1e-3)]
        if not active.size:
            break
    return best.reshape(directions.shape)


def distortion(a: Array, b: Array) -> Array:
    """σ₁/σ₂ − 1 of the linear maps that take an orthonormal pair to ``a`` and ``b``."""
    squares = dot(a, a), dot(b, b)
    largest = (sum(squares) + np.hypot(squares[0] - squares[1], 2 * dot(a, b))) / 2
    return largest / np.maximum(norm(np.cross(a, b)), 1e-100 * largest + 1e-300) - 1


def orthonormalized(tangents: Array, images: Array) -> tuple[Array, Array]:
    """Combine pairs of tangents ``(2, ..., 3)``, and their images alike, to orthonormal images."""
    first, second = np.stack([tangents, images], axis=1)
    first /= norm(first[1])[..., None] + 1e-300
    second -= dot(first[1], second[1])[..., None] * first
    second /= norm(second[1])[..., None] + 1e-300
    return np.stack([first[0], second[0]]), np.stack([first[1], second[1]])


def descend(function: Map, y: Array, targets: Array, enough: float = 1e-12) -> Array:
    """Move ``(n, 3)`` unit vectors, by Gauss-Newton, until their images are nearest the targets."""
    moving = np.arange(len(y))
    for _ in range(12):
        at, frame = y[moving], tangent_frame(y[moving])
        frame, columns = orthonormalized(frame, central_difference(function, at, frame, 1e-7))
        step = (dot(columns, targets[moving] - function(at))[..., None] * frame).sum(axis=0)
        lengths = norm(step)
        y[moving] = unit(at + step / np.maximum(1, 10 * lengths)[:, None])
        moving = moving[lengths > enough]
        if not moving.size:
            break
    return y
