"""Error estimates, and the choice of a space. Each kind of surface registers its strategy."""

from csplines.adaptivity import charts, meshes, smooth  # noqa: F401
