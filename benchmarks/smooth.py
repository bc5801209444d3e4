"""Smooth surfaces, beside NGSolve. Both sides go through the same search for their best setting."""

from __future__ import annotations

import importlib
import statistics
import time
from functools import cache, partial
from itertools import product

import numpy as np

import csplines as cs
from benchmarks import measure
from benchmarks.shapes import FAMILIES
from csplines.reference import harmonic_poisson

K, GOAL, SHAPES, FINALISTS = 50, 1e-8, 50, 6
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
    seconds, (solver, result) = measure.timed(run, clock=time.process_time)
    error = work.error(solver, result, family, FAMILIES[family][1])
    if error <= GOAL:
        seconds = min(seconds, *(measure.timed(run, clock=time.process_time)[0] for _ in range(2)))
    return {"setting": setting, "seconds": seconds, "error": error, "unknowns": solver.unknowns}


def ranked(trials):
    """Those that reach the goal, the quickest first."""
    good = (each for each in trials if each["error"] <= GOAL)
    return sorted(good, key=lambda each: each["seconds"])


def search(side, work, family, reused):
    """Every setting that was tried, with its time and error."""
    kind, trials = side_class(side), []

    def best():
        return next(iter(ranked(trials)), None)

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
            if work is Poisson and "superlu" in variant:  # that is a choice of the eigensolver
                continue
            setting = (first if "degree" in variant else best())["setting"] | variant
            if "degree" in variant:  # start well below the unknowns that degree 12 needed
                setting["vertices"] = max(12, int(0.7 * first["unknowns"] / variant["degree"] ** 2))
            grow(setting)
    return trials


def play_off(side, work, family, reused, trials):
    """The best of the quickest good trials, timed again in turns, as a machine's speed drifts."""
    finalists = ranked(trials)[:FINALISTS]
    if len(finalists) == 1:
        return finalists[0]
    with measure.threads(1, side == "peer"):
        runs = [job(side, work, family, each["setting"], reused) for each in finalists]
        rounds = range(15 if work is Poisson else 5)
        times = [[measure.timed(run, clock=time.process_time)[0] for run in runs] for _ in rounds]
    return finalists[np.median(times, axis=0).argmin()]


def once(side, work, family, setting, reused):
    job(side, work, family, setting, reused)()


def automatic(family):
    measure.forget_tables()
    modes = cs.eigenmodes(family().surface(), K, rtol=GOAL)
    return modes.values, modes.space.dim


def race(runs, rounds):
    """Median seconds of the named functions ``run(round)``, each with its better thread count.

    They take turns, a fifth of the rounds at a time, so that a change in the machine's load falls
    on all alike. The pause lets the last one's idle threads stop spinning.
    """
    times = {(name, count): [] for name in runs for count in measure.THREADS}
    for numbers in np.array_split(range(rounds), 5):
        for (name, count), found in times.items():
            time.sleep(0.12)
            with measure.threads(count, name == "peer"):
                found += [measure.timed(runs[name], number)[0] for number in numbers]
    best = {
        name: min((statistics.median(times[name, count]), count) for count in measure.THREADS)
        for name in runs
    }
    return {name: {"seconds": seconds, "threads": count} for name, (seconds, count) in best.items()}


def from_nothing(family, trials, rounds):
    """The rows for both sides at their best settings, and for ours with ``rtol``."""
    best = {side: play_off(side, Eigenvalues, family, False, trials[side]) for side in SIDES}
    jobs = {side: job(side, Eigenvalues, family, best[side]["setting"], False) for side in SIDES}
    jobs["rtol"] = partial(automatic, family)
    found = race({name: lambda _, run=run: run() for name, run in jobs.items()}, rounds)
    for side in SIDES:
        peak = measure.in_new_process(once, side, Eigenvalues, family, best[side]["setting"], False)
        found[side] = best[side] | found[side] | {"megabytes": peak[1]}
    (values, unknowns), megabytes = measure.in_new_process(automatic, family)
    error = Eigenvalues.error(None, values, family, FAMILIES[family][1])
    chosen = {"setting": {"rtol": GOAL}, "unknowns": unknowns, "error": error}
    chosen |= found.pop("rtol") | {"megabytes": megabytes}
    return [{"work": "nothing"} | found, {"work": "automatic"} | found | {"ours": chosen}]


def sweep(work, family, trials):
    """The median time for a further shape. A mesh grows until every checked shape is accurate."""
    parameters, found, runs = np.linspace(*FAMILIES[family], SHAPES), {}, {}
    for side in SIDES:
        kind, first = side_class(side), family()
        setting = play_off(side, work, family, True, trials[side])["setting"]
        while True:
            solver = kind(first, setting, kind.free_of_charge(first, setting))
            with measure.threads(1, side == "peer"):
                error = max(
                    work.error(solver, work.run(solver, family(value)), family, value)
                    for value in parameters[::7]
                )
            if error <= GOAL:
                break
            setting = setting | {"vertices": round(1.1 * setting["vertices"])}
        megabytes = measure.in_new_process(once, side, work, family, setting, True)[1]
        found[side] = {"setting": setting, "unknowns": solver.unknowns, "error": error}
        found[side]["megabytes"] = megabytes
        runs[side] = lambda n, solver=solver: work.run(solver, family(parameters[n]))
    runs["surface"] = lambda n: family(parameters[n]).surface()
    return {name: found.get(name, {}) | times for name, times in race(runs, SHAPES).items()}


def _rows(family, trials, repeats):
    """The races of one family, from each side's trials for each kind of work."""
    found = from_nothing(family, trials["nothing"], 2 * repeats + 1)
    for name, work in (("sweep", Eigenvalues), ("poisson", Poisson)):
        found.append({"work": name} | sweep(work, family, trials[name]))
    for row in found:
        measure.note(family().name, row["work"], row["ours"]["seconds"], row["peer"]["seconds"])
    return [{"case": family().name} | row for row in found]


def run(repeats):
    rows, curves = [], []
    for family in FAMILIES:
        case, trials = {"case": family().name}, {}
        for name, work in (("nothing", Eigenvalues), ("poisson", Poisson)):
            trials[name] = {side: search(side, work, family, work is Poisson) for side in SIDES}
            for side in SIDES:
                points = [[each["seconds"], each["error"]] for each in trials[name][side]]
                curves.append(case | {"work": name, "side": side, "points": points})
        rows += _rows(family, trials | {"sweep": trials["nothing"]}, repeats)
    return {"rows": rows, "curves": curves}


def rerun(repeats, stored):
    """The same races with no search. Each stored setting must meet the goal again."""
    rows = []
    for family in FAMILIES:
        old = {row["work"]: row for row in stored["rows"] if row["case"] == family().name}
        trials = {"nothing": {}, "sweep": {}, "poisson": {}}
        for (name, found), side in product(trials.items(), SIDES):
            work = Poisson if name == "poisson" else Eigenvalues
            with measure.threads(1, side == "peer"):
                found[side] = [
                    trial(side, work, family, old[name][side]["setting"], work is Poisson)
                ]
            if not ranked(found[side]):
                raise SystemExit(f"The stored setting for {name} misses the goal. Search anew.")
        rows += _rows(family, trials, repeats)
    return {"rows": rows, "curves": stored["curves"]}
