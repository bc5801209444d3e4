"""Array types, and checks on the arrays and functions that users pass in."""

from collections.abc import Callable, Iterator
from functools import partial
from typing import Any, NamedTuple, Self

import numpy as np
from numpy.typing import ArrayLike, NDArray
from scipy import sparse

from csplines.errors import InputError

Array = NDArray[Any]
PointFunction = Callable[[Array], ArrayLike]
column_dots = partial(np.einsum, "nk,nk->k")


def dot(a: Array, b: Array) -> Array:
    """Scalar products along the last axis."""
    return np.einsum("...i,...i->...", a, b)


def norm(a: Array) -> Array:
    """Lengths along the last axis."""
    return np.sqrt(dot(a, a))


def unit(a: Array) -> Array:
    """The vectors scaled to length one."""
    return a / norm(a)[..., None]


def tangent_frame(x: Array) -> Array:
    """Two orthonormal tangents of the unit sphere at each point, shape ``(2, ..., 3)``."""
    first = unit(np.cross(np.eye(3)[np.abs(x).argmin(axis=-1)], x))
    return np.stack([first, np.cross(x, first)])


def chunks(count: int, width: int) -> Iterator[slice]:
    """Slices of ``range(count)`` whose temporaries, ``width`` numbers an item, stay in cache."""
    step = max(1, 400_000 // width)
    return (slice(start, start + step) for start in range(0, count, step))


def frozen(array: Array) -> Array:
    """Mark an array read-only, because cached results depend on it."""
    array.flags.writeable = False
    return array


class Batches:
    """Items that belong to ``count`` groups, packed into equal batches, each within one group."""

    def __init__(self, groups: Array, count: int) -> None:
        sizes = np.bincount(groups, minlength=count)
        self.width = int(np.clip(len(groups) // (3 * max(1, int(np.count_nonzero(sizes)))), 1, 128))
        batches = -(-sizes // self.width)
        self.owners, spare = np.repeat(np.arange(count), batches), batches * self.width - sizes
        order = np.argsort(groups, kind="stable")
        self._slots = np.empty_like(order)
        self._slots[order] = np.arange(len(order)) + (np.cumsum(spare) - spare)[groups[order]]
        rows = np.ones(len(self.owners)), np.arange(len(self.owners)), np.r_[0, batches.cumsum()]
        self._gather = sparse.csr_array(rows, shape=(count, len(self.owners)))

    def pack(self, values: Array) -> Array:
        """``(batches, width, ...)`` from the items' values ``(n, ...)``, padded with zeros."""
        packed = np.zeros((len(self.owners) * self.width, *values.shape[1:]), values.dtype)
        packed[self._slots] = values
        return packed.reshape(-1, self.width, *values.shape[1:])

    def total(self, values: Array) -> Array:
        """``(count, m)`` the sum of ``(batches, ...)`` values in each group."""
        return self._gather @ values.reshape(len(values), -1)


class Cloud(NamedTuple):
    """Points ``(n, 3)`` that each stand for an equal mass, and its relative density there."""

    points: Array
    factors: Array

    @classmethod
    def resampled(cls, points: Array, masses: Array, factors: Array) -> Self:
        """An equal-mass sample of points that have unequal masses."""
        totals, size = np.cumsum(masses), 3000
        levels = (np.arange(size) + np.random.default_rng(0).random(size)) * totals[-1] / size
        chosen = np.searchsorted(totals[:-1], levels)
        return cls(points[chosen], factors[chosen] / totals[-1])


def as_real(name: str, values: Any) -> Array:
    """Convert to a float array, with NaN where masked; refuse text, complex and ragged input."""
    try:
        masked = isinstance(values, np.ma.MaskedArray)
        array = np.where(values.mask, np.nan, values.data) if masked else np.asarray(values)
        if array.dtype.kind in "biufO" and values is not None:
            return array.astype(float, copy=False)
    except (TypeError, ValueError):
        pass
    raise InputError(f"{name} must be an array of real numbers, not {values!r:.60}.")


def as_points(points: ArrayLike, name: str = "points") -> Array:
    """Check for a finite array of shape ``(..., 3)``."""
    array = as_real(name, points)
    if array.ndim == 0 or array.shape[-1] != 3:
        raise InputError(f"{name} must have shape (..., 3), not {array.shape}.")
    if not np.isfinite(array).all():
        raise InputError(f"{name} are not all finite: remove those with NaN or infinity.")
    return array


def as_sphere_points(points: ArrayLike, name: str = "points") -> Array:
    """Check for points of the unit sphere, and remove the rounding in their lengths."""
    array = as_points(points, name)
    lengths = norm(array)
    if np.any(np.abs(lengths - 1) > 1e-5):
        worst = lengths.flat[np.abs(lengths - 1).argmax()]
        raise InputError(
            f"{name} must lie on the unit sphere, but one has length {worst:.6g}. "
            "Divide each by its length."
        )
    return array / lengths[..., None]


def sample(name: str, function: Any, at: Array, shape: tuple[int, ...]) -> Array:
    """Call a user's function on ``at``, and check for finite real values of the given shape."""
    if not callable(function):
        raise InputError(f"{name} must be a function, not {function!r:.60}.")
    expected = f"for an array of shape {at.shape} it must return shape {shape}"
    try:
        with np.errstate(all="ignore"):
            result = function(at.copy(order="K"))
    except InputError:
        raise
    except (TypeError, ValueError, IndexError) as error:
        raise InputError(
            f"{name} failed ({error}). Write it with NumPy functions: {expected}."
        ) from error
    values = as_real(f"The values of {name}", result)
    if not values.ndim and len(at) > 1:  # a constant, or a reduction over all the points?
        with np.errstate(all="ignore"):
            others = [function(part.copy()) for part in (at[:1], at[-1:], at[1::2])]
        if np.isfinite(values) and any(np.any(other != values) for other in others):
            raise InputError(
                f"{name} returns one number for many points, and another for other points. A sum "
                f"or a norm in it probably lacks axis=-1: {expected}."
            )
    elif values.ndim and values.shape != shape:
        raise InputError(f"{name} returned shape {values.shape}: {expected}.")
    values = np.broadcast_to(values, shape)
    if not np.isfinite(values).all():
        place = tuple(np.argwhere(~np.isfinite(values))[0][: max(1, at.ndim - 1)])
        raise InputError(
            f"{name} is not finite at {np.round(at[place], 6)}. It must be finite everywhere."
        )
    return values


def sample_scalars(name: str, function: Any, points: Array) -> Array:
    """Values of a user's function at ``(..., 3)`` points, which it gets as one ``(n, 3)`` list."""
    flat = points.reshape(-1, 3)
    return sample(name, function, flat, flat.shape[:1]).reshape(points.shape[:-1])


def sample_vectors(name: str, function: Any, points: Array) -> Array:
    """As :func:`sample_scalars`, for a function with three components."""
    flat = points.reshape(-1, 3)
    return sample(name, function, flat, flat.shape).reshape(points.shape)
