"""Numerical kernels that know no surface."""
