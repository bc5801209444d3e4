"""The checks of surface, space and right-hand side that the reference methods share."""

import numpy as np

from csplines.core.conformal import SmoothDiscretization
from csplines.core.quadrature import adaptive_rule
from csplines.core.smooth import SmoothSurface
from csplines.errors import InputError, check_choice
from csplines.numerics.arrays import Array, PointFunction, sample_scalars

MEAN_TOLERANCE = 1e-6  # against the mean of |f|


def check_smooth(surface: object) -> SmoothSurface:
    """The conformal form of the argument, if it is a smooth surface."""
    if not isinstance(surface, SmoothSurface):
        raise InputError(
            f"The reference methods need a smooth surface such as spheroid(), not {surface!r:.60}. "
            'On a mesh, compare with eigenmodes(surface, method="fem").'
        )
    return surface.conformal


def discretize(surface: object, space: object) -> SmoothDiscretization:
    """Check a surface and a spline space, and put them together."""
    return check_smooth(surface).discretize(space)


def chart(surface: SmoothSurface, y: Array, coordinates: str) -> Array:
    """The points that a user's function takes, for points ``y`` of the centred sphere."""
    check_choice("coordinates", coordinates, "surface", "sphere")
    return surface.centered_embed(y) if coordinates == "surface" else surface.mobius(y)


def right_hand_side(
    surface: SmoothSurface,
    f: PointFunction,
    y: Array,
    areas: Array,
    coordinates: str,
    remove_mean: bool,
) -> Array:
    """The values of ``f`` at the nodes ``y`` of a rule with weights ``areas``, mean checked."""

    def values_at(y: Array) -> Array:
        return sample_scalars("f", f, chart(surface, y, coordinates))

    values = values_at(y)
    masses = areas * values
    if remove_mean:
        return values - masses.sum() / areas.sum()
    if abs(masses.sum()) > MEAN_TOLERANCE * np.abs(masses).sum():  # the rule may be too coarse
        masses = adaptive_rule(lambda y: surface.centered_factor(y) * values_at(y), 1e-10).masses
    if abs(masses.sum()) > MEAN_TOLERANCE * np.abs(masses).sum():
        raise InputError(
            f"f has mean {masses.sum() / surface.area:.6g}, but on a closed surface the equation "
            "has a solution only for mean zero. Pass remove_mean=True to subtract it."
        )
    return values
