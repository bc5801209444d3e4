"""Surfaces of revolution, from a generating curve."""

import numpy as np

from csplines.charts.profile import Curve, Profile
from csplines.core.revolution import MercatorSurface
from csplines.errors import InputError

MAX_OFFSET = 200  # of the Mercator coordinates; e^(2·200) is still a double


class SurfaceOfRevolution(MercatorSurface):
    """The surface swept by the curve (r(η), z(η)), 0 ≤ η ≤ π, about the z-axis.

    The curve need not be star-shaped or symmetric, and no derivatives are needed. η = 0 maps to
    the north pole of the sphere.

    Args:
        r: distance from the axis, from an array of η to an array. It is zero at both ends, with
            a slope that is finite and not zero, like sin η, and positive in between.
        z: height, likewise. It is level at both ends, like cos η.
        center: Hersch-centre the map. Otherwise η = π/2 maps to the equator.

    Raises:
        InputError: if the curve does not close on the axis, crosses it or meets it in a cone.
    """

    name = "SurfaceOfRevolution"

    def __init__(self, r: Curve, z: Curve, *, center: bool = True) -> None:
        curve = Profile(r, z)
        if not np.ptp(curve.offset(curve.offset.x)) < MAX_OFFSET:
            raise InputError(
                "The curve touches the axis, or is so slender that its conformal factor leaves "
                "double precision. Widen its thinnest part."
            )
        super().__init__(curve, center)
