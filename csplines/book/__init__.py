"""Execute the notebooks, compare with the paper, and build the book: ``csplines reproduce``."""
