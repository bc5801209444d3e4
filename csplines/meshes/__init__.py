"""Mesh files, and the repairs that turn their contents into a surface."""

from csplines.meshes.cleaning import CleanMesh, repair
from csplines.meshes.limits import MAX_FACES, MAX_FILE_BYTES
from csplines.meshes.reading import read_clean_mesh, read_mesh

__all__ = ["MAX_FACES", "MAX_FILE_BYTES", "CleanMesh", "read_clean_mesh", "read_mesh", "repair"]
