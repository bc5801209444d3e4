"""Smooth surfaces, beside NGSolve. Both sides go through the same search for their best setting."""

from __future__ import annotations

import importlib
import statistics
from functools import cache, partial

import numpy as np

import csplines as cs
from benchmarks import measure
from benchmarks.shapes import FAMILIES
from csplines.reference import harmonic_poisson

K, GOAL, SHAPES = 50, 1e-8, 50
DEGREES = (14, 10, 16, 8, 6)  # after 12
SIDES = {"ours": ("benchmarks.splines", "Splines"), "peer": ("benchmarks.ngsolve_peer", "NGSolve")}


def side_class(side):
    module, name = SIDES[side]
    return getattr(importlib.import_module(module), name)


@cache
def spectrum(family, parameter):
    return family(parameter).spectrum(K)


@cache
def exact_solution(family, parameter):
    surface = family(parameter).surface()
    options = {"degree": 200 if surface.embedded else 40, "remove_mean": True}
    return surface, harmonic_poisson(surface, lambda p: p[..., 0], **options)


class Eigenvalues:
    @staticmethod
    def rate(degree):
        """Of the error in the number of vertices."""
        return degree

    @staticmethod
    def run(solver, shape):
        return solver.eigenvalues(shape, K)

    @staticmethod
    def error(solver, result, family, parameter):
        return float(np.abs(result[1:] / spectrum(family, parameter)[1:] - 1).max())


class Poisson:
    @staticmethod
    def rate(degree):
        return (degree + 1) / 2

    @staticmethod
    def run(solver, shape):
        return solver.poisson(shape)

    @staticmethod
    def error(solver, result, family, parameter):
        surface, exact = exact_solution(family, parameter)
        try:
            x, areas, values = solver.samples(result, surface, 5000)
        except cs.InputError:  # curved elements that are far off the surface
            return 1e-4
        truth = exact.on_sphere(x)
        misfit = values - truth - np.average(values - truth, weights=areas)
        return float(np.sqrt(areas @ misfit**2 / (areas @ truth**2)))


def job(side, work, family, setting, reused):
    """A function to time, which returns the solver and its result for the family's default."""
    kind, shape = side_class(side), family()
    given = kind.free_of_charge(shape, setting)

    def from_nothing():
        measure.forget_tables()
        solver = kind(shape, setting, given)
        return solver, work.run(solver, shape)

    if not reused:
        return from_nothing
    solver = from_nothing()[0]
    return lambda: (solver, work.run(solver, shape))


def trial(side, work, family, setting, reused):
    run = job(side, work, family, setting, reused)
    seconds, (solver, result) = measure.timed(run)
    error = work.error(solver, result, family, FAMILIES[family][1])
    if error <= GOAL:
        seconds = min(seconds, measure.median_seconds(run, 3))
    return {"setting": setting, "seconds": seconds, "error": error, "unknowns": solver.unknowns}


def search(side, work, family, reused):
    """Every trial, and the quickest one that reaches the goal."""
    kind, trials = side_class(side), []

    def best():
        good = (each for each in trials if each["error"] <= GOAL)
        return min(good, key=lambda each: each["seconds"], default=None)

    def grow(setting):
        while True:
            trials.append(last := trial(side, work, family, setting, reused))
            if last["error"] <= GOAL or (best() and last["seconds"] > best()["seconds"]):
                return
            growth = 0.85 * (last["error"] / GOAL) ** (1 / work.rate(setting["degree"]))
            setting = setting | {"vertices": round(setting["vertices"] * np.clip(growth, 1.1, 2))}

    with measure.threads(1, side == "peer"):
        for grading in kind.GRADINGS:
            grow({"degree": 12, "vertices": 12, "grading": grading})
        first = best()
        for variant in (*({"degree": degree} for degree in DEGREES), *kind.VARIANTS):
            setting = (first if "degree" in variant else best())["setting"] | variant
            if "degree" in variant:  # start well below the unknowns that degree 12 needed
                setting["vertices"] = max(12, int(0.7 * first["unknowns"] / variant["degree"] ** 2))
            grow(setting)
    return trials, best()


def once(side, work, family, setting, reused):
    job(side, work, family, setting, reused)()


def from_nothing(side, family, best, repeats):
    times = {}
    for count in measure.THREADS:
        with measure.threads(count, side == "peer"):
            run = job(side, Eigenvalues, family, best["setting"], False)
            times[count] = measure.median_seconds(run, repeats)
    megabytes = measure.in_new_process(once, side, Eigenvalues, family, best["setting"], False)[1]
    count = min(times, key=times.get)
    return best | {"seconds": times[count], "threads": count, "megabytes": megabytes}


def sweep(side, work, family, setting):
    """The median time for a further shape. The mesh grows until every checked shape is accurate."""
    kind, parameters = side_class(side), np.linspace(*FAMILIES[family], SHAPES)
    while True:
        first = family()
        solver = kind(first, setting, kind.free_of_charge(first, setting))
        with measure.threads(1, side == "peer"):
            error = max(
                work.error(solver, work.run(solver, family(value)), family, value)
                for value in parameters[::7]
            )
        if error <= GOAL:
            break
        setting = setting | {"vertices": round(1.1 * setting["vertices"])}
    times = {}
    for count in measure.THREADS:
        with measure.threads(count, side == "peer"):
            times[count] = measure.median_seconds(partial(work.run, solver, family()), 5)
    count = min(times, key=times.get)
    with measure.threads(count, side == "peer"):
        runs = [measure.timed(work.run, solver, family(value))[0] for value in parameters]
    return {
        "setting": setting,
        "unknowns": solver.unknowns,
        "error": error,
        "seconds": statistics.median(runs),
        "threads": count,
        "megabytes": measure.in_new_process(once, side, work, family, setting, True)[1],
    }


def automatic(family):
    measure.forget_tables()
    modes = cs.eigenmodes(family().surface(), K, rtol=GOAL)
    return modes.values, modes.space.dim


def automatic_row(family, repeats):
    (values, unknowns), megabytes = measure.in_new_process(automatic, family)
    times = {}
    for count in measure.THREADS:
        with measure.threads(count):
            times[count] = measure.median_seconds(partial(automatic, family), repeats)
    count = min(times, key=times.get)
    return {
        "setting": {"rtol": GOAL},
        "unknowns": unknowns,
        "error": Eigenvalues.error(None, values, family, FAMILIES[family][1]),
        "seconds": times[count],
        "threads": count,
        "megabytes": megabytes,
    }


def run(repeats):
    rows, curves = [], []
    for family in FAMILIES:
        name = family().name
        found = {work: {"work": work, "case": name} for work in ("nothing", "sweep", "poisson")}
        for side in SIDES:
            measure.note(name, side_class(side).name)
            trials, best = search(side, Eigenvalues, family, False)
            found["nothing"][side] = from_nothing(side, family, best, 2 * repeats + 1)
            found["sweep"][side] = sweep(side, Eigenvalues, family, best["setting"])
            solves, best = search(side, Poisson, family, True)
            found["poisson"][side] = sweep(side, Poisson, family, best["setting"])
            measure.note(*(f"{work} {row[side]['seconds']:.4f} s" for work, row in found.items()))
            for work, each in (("nothing", trials), ("poisson", solves)):
                points = [[one["seconds"], one["error"]] for one in each]
                curves.append({"work": work, "case": name, "side": side, "points": points})
        rows += found.values()
        rows.append(
            found["nothing"] | {"work": "automatic", "ours": automatic_row(family, repeats)}
        )
        with measure.threads(1):
            rows[-2]["surface_seconds"] = measure.median_seconds(family().surface, 21)
    return {"rows": rows, "curves": curves}
