"""The paper's computations, one module for each notebook. None of them reads a published value."""
