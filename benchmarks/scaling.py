"""Ten times the unknowns: the cost of the triangulation, Z, ZᵀKZ and ZᵀM_wZ on the dumbbell."""

from __future__ import annotations

import statistics

import csplines as cs
from benchmarks import measure

SPACES = {(4, 0): 16, (6, 1): 20}  # unknowns for each vertex
SIZES = (50_000, 500_000)


def set_up(degree, smoothness, vertices):
    surface = cs.dumbbell()
    space = cs.SplineSpace(cs.graded(surface, vertices), degree, smoothness)
    mass = space.assemble(space.mass_blocks(surface.centered_factor(space.quadrature.points)))
    return space, space.stiffness, mass


def one_run(degree, smoothness, vertices, factorize):
    before = measure.peak_megabytes()
    with measure.threads(1):
        seconds, (space, *_) = measure.timed(set_up, degree, smoothness, vertices)
        found = {"unknowns": space.dim, "seconds": seconds}
        found["megabytes"] = measure.peak_megabytes() - before
        if factorize:
            found["factorization"] = measure.timed(lambda: space.solve)[0]
    return found


def run(repeats):
    rows = []
    for (degree, smoothness), density in SPACES.items():
        row = {"degree": degree, "smoothness": smoothness}
        runs = [  # the sizes take turns, to share the machine's noise
            measure.in_new_process(one_run, degree, smoothness, size // density, i == 0)[0]
            for i in range(repeats)
            for size in SIZES
        ]
        for name, own in (("small", runs[::2]), ("large", runs[1::2])):
            row[name] = own[0] | {"seconds": statistics.median(each["seconds"] for each in own)}
        measure.note(row)
        rows.append(row)
    return {"scaling": rows}
