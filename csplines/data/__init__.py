"""What a user gives on a surface: sources, initial values and coefficients."""
