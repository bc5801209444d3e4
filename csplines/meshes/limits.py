"""The largest meshes and files that are accepted."""

from csplines.errors import InputError

MAX_FACES = 2_500_000
MAX_VERTICES = 3 * MAX_FACES  # every corner of every triangle stored on its own
MAX_FILE_BYTES = 750_000_000  # an ASCII STL file, the bulkiest kind, with MAX_FACES faces


def check_size(*, vertices: int = 0, faces: int = 0) -> None:
    """Raise an ``InputError`` for a count that is negative or past its limit."""
    for name, number, limit in (("faces", faces, MAX_FACES), ("vertices", vertices, MAX_VERTICES)):
        if number < 0:
            raise InputError(f"The file is damaged: it announces {number:,} {name}.")
        if number > limit:
            raise InputError(
                f"The mesh has {number:,} {name}, past the limit of {limit:,}. Decimate it first."
            )
