"""Time to a given accuracy, beside NGSolve and LaPy. Run with ``make bench``."""
