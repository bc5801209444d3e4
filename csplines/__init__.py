"""Conformal spherical splines for the Laplace-Beltrami operator on genus-zero surfaces."""

from csplines.errors import AccuracyWarning, InputError

__version__ = "0.1.0"

__all__ = ["AccuracyWarning", "InputError"]
