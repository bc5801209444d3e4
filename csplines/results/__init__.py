"""Function objects and modes, and how they are compared, saved and exported."""
