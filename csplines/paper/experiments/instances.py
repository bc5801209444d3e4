"""Checks on the conformal factors (Table 7), and the cost of leaving one off center."""

from collections.abc import Sequence
from functools import cache
from itertools import product
from typing import Any

import numpy as np

import csplines as cs
from csplines.numerics.arrays import Array, norm, tangent_frame, unit
from csplines.paper.experiments.setup import Row, Sweep, in_paper, instance, space
from csplines.paper.experiments.spectra import round_spectrum
from csplines.paper.listing import Listing, listed


@cache
def _level_rule(level: int, quadrature_order: int) -> Any:
    return space(2, 0, level, quadrature_order).quadrature


def _rule(sweep: Sweep) -> Any:
    return _level_rule(3 if sweep.as_in_paper else max(3, *sweep.levels), sweep.quadrature_order)


def _area(surface: Any, rule: Any) -> float:
    return float(np.sum(rule.weights * surface.factor(rule.points)))


def diagnostics_rows(sweep: Sweep) -> list[Row]:
    """The area defect under the assembly rule of level 3, or a finer one, and osc λ."""
    rows = []
    for name in sweep.surfaces:
        row = {"surface": name, "order": sweep.quadrature_order}
        row["area_defect"] = abs(_area(instance(name), _rule(sweep)) / instance(name).area - 1)
        rows.append(row | {"oscillation": instance(name).diagnostics().oscillation})
    return rows


def _differenced_area(surface: Any, rule: Any, step: float = 1e-5) -> float:
    """∫ w, with w from centered differences of Φ."""
    x = rule.points
    a, b = (
        (surface.embed(unit(x + step * tangent)) - surface.embed(unit(x - step * tangent)))
        for tangent in tangent_frame(x)
    )
    return float(np.sum(rule.weights * norm(np.cross(a, b)))) / (2 * step) ** 2


def statements(sweep: Sweep) -> dict[str, float]:
    """The numbers that the text gives about the factors."""
    rows = {row["surface"]: row for row in in_paper(diagnostics_rows(sweep))}
    values = {f"oscillation_{name}": row["oscillation"] for name, row in rows.items()}
    revolved = ("spheroid", "dumbbell", "red_blood_cell")
    if rows.keys() >= set(revolved):
        values["area_identity"] = max(rows[name]["area_defect"] for name in revolved)
        ratios = (_differenced_area(s, _rule(sweep)) / s.area for s in map(instance, revolved))
        values["centered_differences"] = max(abs(ratio - 1) for ratio in ratios)
    if "spheroid" in rows:
        c = 1.5
        e = np.sqrt(1 - 1 / c**2)
        exact = 2 * np.pi * (1 + c * np.arcsin(e) / e)
        values["spheroid_area"] = abs(_area(instance("spheroid"), _rule(sweep)) / exact - 1)
    if "dumbbell" in rows:
        values["dumbbell_contrast"] = np.exp(2 * rows["dumbbell"]["oscillation"])
        values["dumbbell_neck"] = instance("dumbbell").embed([1, 0, 0])[0]
    return values


def centering_table(sweep: Sweep, shifts: Sequence[float]) -> Listing:
    """The round sphere under Möbius maps: the eigenvalue error with and without centering."""
    rows = []
    for (start, used), a in product(sweep.spaces(), shifts):

        def log_factor(x: Array, a: float = a) -> Array:
            return np.log((1 - a * a) / (1 + a * a - 2 * a * x[..., 2]))

        row = start | {"a": a, "oscillation": 2 * np.log((1 + a) / (1 - a))}
        for name, center in (("uncentered", False), ("centered", True)):
            modes = cs.eigenmodes(cs.ConformalMetric(log_factor, center=center), k=16, space=used)
            row[name] = float(np.abs(modes.values - round_spectrum(16)).max())
        rows.append(row)
    return listed("centering", rows)
