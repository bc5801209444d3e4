"""The approximation space. Nothing here knows about a surface."""
