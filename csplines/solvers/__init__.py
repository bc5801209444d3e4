"""The equations: here a surface meets a space."""
