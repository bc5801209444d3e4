"""What splines and surfaces both stand on: triangulations of the sphere and quadrature."""
