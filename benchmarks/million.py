"""50 modes of a limbed mesh with a million vertices, in a process that is held to 8 GB."""

import resource

from benchmarks import limbs, measure

CAP = 8_000_000_000  # bytes of address space, which counts memory that is only reserved too


def _capped(mesh):
    resource.setrlimit(resource.RLIMIT_AS, (CAP, CAP))
    with measure.threads(measure.THREADS[-1]):
        return measure.timed(limbs.ours, *mesh)


def run(repeats):
    """It runs once. Cutting the triangles in four, twice, keeps the true values."""
    given = limbs.meshed(limbs.ANIMAL, 0.01175)
    with measure.threads(1):
        truth = limbs.true_values(*given)
    mesh = limbs.quartered(*limbs.quartered(*given))
    (seconds, (values, _, estimate)), megabytes = measure.in_new_process(_capped, mesh)
    found = {"vertices": len(mesh[0]), "seconds": seconds, "megabytes": megabytes}
    found |= {"estimate": estimate, "difference": float(abs(values[1:] / truth[1:] - 1).max())}
    measure.note(found)
    return {"million": found}
