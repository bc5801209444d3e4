"""The eigenvalue experiments (the paper's Sections 7.3 and 7.4; Tables 4 and 5, Figure 1)."""

from collections.abc import Mapping, Sequence
from functools import cache

import numpy as np

import csplines as cs
from csplines.numerics.arrays import Array
from csplines.paper.experiments import setup
from csplines.paper.experiments.setup import Row, Sweep, find, instance, select, space
from csplines.reference import harmonic_eigenvalues, saddle_point_modes
from csplines.reference.harmonics import round_spectrum

# The last level for each degree, and the modes of Figure 1, counting the constant as mode 0.
SPHERE_FINEST = {2: 3, 4: 2, 6: 2}
CURVED_FINEST = {2: 3, 4: 3, 6: 2}
FIGURE_MODES = {"spheroid": (7,), "dumbbell": (22,), "red_blood_cell": (14, 27)}
QUOTED_RATES = {
    "spheroid": ((2, 3), (4, 2), (6, 2)),
    "dumbbell": ((2, 3), (4, 2), (4, 3), (6, 2)),
    "red_blood_cell": ((2, 3), (4, 3), (6, 2)),
}


def parity_errors(values: Array) -> Row:
    """The largest error on the round sphere among the even and among the odd orders."""
    errors, odd = values - round_spectrum(len(values)), np.arange(len(values)) ** 0.5 % 2 >= 1
    return {
        "even": float(np.abs(errors[~odd]).max()),
        "odd": float(np.abs(errors[odd]).max()),
        "below": max(0.0, -float(errors.min())),
    }


def sphere_rows(sweep: Sweep) -> list[Row]:
    """Table 4, which is about the round sphere whatever the sweep's surfaces are."""
    rows = []
    for start, made in sweep.spaces(SPHERE_FINEST):
        values = cs.eigenmodes(cs.sphere(), k=50 if made.degree >= 6 else 16, space=made).values
        rows.append(start | parity_errors(values) | {"values": values})
    return setup.with_rates(rows, "odd")


@cache
def reference(name: str, degree: int = 120) -> Array:
    """The first 30 eigenvalues in harmonics. Off Table 5, the degree follows the shape."""
    return harmonic_eigenvalues(instance(name), 30, degree=degree if name in QUOTED_RATES else None)


def curved_row(name: str, made: cs.SplineSpace) -> Row:
    """The largest error among the eigenvalues that Table 5 takes."""
    k = 30 if (name, made.degree) == ("spheroid", 6) else 16
    values = cs.eigenmodes(instance(name), k=k, space=made).values
    errors = values - reference(name)[:k]
    found = {"error": float(np.abs(errors).max()), "below": max(0.0, -float(errors.min()))}
    return {"surface": name, "values": values} | found


def curved_rows(sweep: Sweep) -> list[Row]:
    """Table 5, with the coarsest level too."""
    left_out = ("spheroid", 4, 3) if sweep.as_in_paper else None
    rows = [
        start | curved_row(name, made)
        for start, made in sweep.spaces(CURVED_FINEST)
        for name in sweep.surfaces
        if name != "sphere" and (name, made.degree, start["level"]) != left_out
    ]
    return setup.with_rates(sweep.by_surface(rows), "error")


def figure_modes(quadrature_order: int) -> dict[str, cs.Modes]:
    """The spectra that Figure 1 draws from: degree 6, smoothness 1, level 2."""
    made = space(6, 1, 2, quadrature_order)
    return {
        name: cs.eigenmodes(instance(name), k=max(chosen) + 2, space=made)
        for name, chosen in FIGURE_MODES.items()
    }


def titled(modes: Mapping[str, cs.Modes]) -> dict[str, cs.SurfaceFunction]:
    """The four modes of Figure 1, under their eigenvalues."""
    return {
        f"{name.replace('_', ' ')}\nμ = {modes[name].values[i]:.2f}": modes[name][i]
        for name, chosen in FIGURE_MODES.items()
        for i in chosen
    }


def _weight_perturbation(delta: float = 0.05) -> float:
    """max |μ/μ̂ − 1| / δ on the spheroid, for ŵ = w (1 + δ cos(3x₁ + x₃))."""
    spheroid, made = instance("spheroid"), space(4, 0, 1)

    def log_factor(x: Array) -> Array:
        return np.log(spheroid.factor(x) * (1 + delta * np.cos(3 * x[..., 0] + x[..., 2]))) / 2

    surfaces = spheroid, cs.ConformalMetric(log_factor, center=False)
    true, perturbed = (cs.eigenmodes(s, k=30, space=made).values[1:] for s in surfaces)
    return float(np.abs(true / perturbed - 1).max() / delta)


def _sphere_statements(sweep: Sweep, rows: Sequence[Row]) -> dict[str, float | None]:
    values = {
        f"odd_rate_{d}": find(rows, "odd_rate", d=d, r=int(d == 6), level=level)
        for d, level in SPHERE_FINEST.items()
    }
    values["even_worst"] = max((row["even"] for row in rows), default=None)
    for row in select(rows, d=6, r=1):
        for order in (0, 2, 4, 6):
            close = np.abs(row["values"] - order * (order + 1)) < 1e-10
            values[f"multiplicity_{order}"] = int(close.sum())
    gaps = []
    for row in select(rows, level=1):
        made = space(row["d"], row["r"], 1, sweep.quadrature_order)
        saddle = saddle_point_modes(cs.sphere(), 16, space=made).values
        gaps.append(np.abs(saddle - row["values"][:16]).max())
    return values | {"saddle_pencil": max(gaps, default=None)}


def _quoted_eigenvalues(modes: Mapping[str, cs.Modes]) -> dict[str, float]:
    values = {f"red_cell_mu{i}": modes["red_blood_cell"].values[i] for i in (1, 2, 3)}
    shares = []
    for name, chosen in FIGURE_MODES.items():
        spectrum, area = modes[name].values, instance(name).area
        values |= {f"mode_{name}_{i}": spectrum[i] for i in chosen}
        values[f"normalized_{name}"] = spectrum[1] * area / (4 * np.pi)
        values[f"self_convergence_{name}"] = np.abs(reference(name, 160) - reference(name)).max()
        shares.append(np.max(spectrum[1:] * area / (8 * np.pi * np.arange(1, len(spectrum)))))
    values["hersch_bound"] = max(values[f"normalized_{name}"] for name in FIGURE_MODES)
    return values | {"higher_bound": max(shares)}


def statements(
    sweep: Sweep, on_sphere: Sequence[Row], curved: Sequence[Row], modes: Mapping[str, cs.Modes]
) -> dict[str, float]:
    """The numbers that the text gives about eigenvalues."""
    on_sphere, curved = setup.in_paper(on_sphere), setup.in_paper(curved)
    values = _sphere_statements(sweep, on_sphere)
    for name, quoted in QUOTED_RATES.items():
        for d, level in quoted:
            where = {"surface": name, "d": d, "r": int(d == 6), "level": level}
            values[f"rate_{name}_{d}_{level}"] = find(curved, "error_rate", **where)
    for name, d, level in (("red_blood_cell", 4, 3), ("red_blood_cell", 6, 2), ("spheroid", 6, 2)):
        where = {"surface": name, "d": d, "r": int(d == 6), "level": level}
        values[f"error_{name}_{d}_{level}"] = find(curved, "error", **where)
    values["one_sided"] = max((row["below"] for row in (*on_sphere, *curved)), default=None)
    values["one_sided_curved"] = max((row["below"] for row in curved), default=None)
    values["weight_perturbation"] = _weight_perturbation()
    figure = _quoted_eigenvalues(modes) if sweep.quadrature_order == setup.ORDER else {}
    return setup.computed(values) | figure
