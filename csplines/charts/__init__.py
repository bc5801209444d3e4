"""Smooth surfaces as users give them, which need have no conformal chart."""
