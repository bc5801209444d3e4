"""What the experiments share: the instances, the spaces, convergence rates and parameters."""

import warnings
from collections.abc import Callable, Iterator, Mapping, Sequence
from dataclasses import dataclass
from functools import cache
from typing import Any

import numpy as np

import csplines as cs
from csplines.core.space import MAX_QUADRATURE_ORDER
from csplines.core.triangulation import MAX_LEVEL
from csplines.errors import InputError, check_integer
from csplines.numerics.arrays import Array

Row = dict[str, Any]
SPACES = ((2, 0), (4, 0), (6, 1))  # the degrees and smoothness that the paper uses


def prescribed_log_factor(x: Array) -> Array:
    """The λ of the paper's instance that has no surface in space."""
    return 0.6 * (x[..., 0] ** 2 - x[..., 1] ** 2) - 0.4 * x[..., 2] ** 2


_INSTANCES: dict[str, Callable[[], Any]] = {
    "sphere": cs.sphere,
    "spheroid": cs.spheroid,
    "dumbbell": cs.dumbbell,
    "red_blood_cell": cs.red_blood_cell,
    "prescribed": lambda: cs.ConformalMetric(prescribed_log_factor),
}


@cache
def instance(name: str) -> Any:
    """One of the paper's five instances, by name."""
    check_parameter("surfaces", [name])
    return _INSTANCES[name]()


def _space(d: int, r: int, level: int, quadrature_order: int) -> cs.SplineSpace:
    return cs.SplineSpace(cs.icosphere(level), d, r, quadrature_order=quadrature_order)


_kept_space = cache(_space)


def space(d: int, r: int, level: int, quadrature_order: int = 12) -> cs.SplineSpace:
    """A space on the icosphere. The small ones are kept, as every experiment comes back to them."""
    return (_kept_space if level <= 2 else _space)(d, r, level, quadrature_order)


def check_parameter(name: str, value: Any) -> None:
    """Refuse a bad value of a parameter that the notebooks share, before anything is computed."""
    if name in ("surfaces", "degrees", "levels") and (
        not isinstance(value, list | tuple) or not value or len(set(map(str, value))) < len(value)
    ):
        raise InputError(f"{name} must be a list, not empty and with no repeats, not {value!r}.")
    if name == "surfaces":
        for item in value:
            if str(item) not in _INSTANCES:
                raise InputError(
                    f"There is no surface {item!r}. Choose from: {', '.join(_INSTANCES)}."
                )
    elif name == "levels":
        for level in value:
            check_integer("level", level, 0, MAX_LEVEL)
    elif name == "quadrature_order":
        check_integer(name, value, 1, MAX_QUADRATURE_ORDER)
    elif name == "degrees":
        for pair in value:
            if not isinstance(pair, list | tuple) or len(pair) != 2:
                raise InputError(
                    f"degrees must list [degree, smoothness] pairs, as in [[4, 0], [6, 1]], "
                    f"not {value!r}."
                )
            with warnings.catch_warnings(action="ignore", category=cs.AccuracyWarning):
                cs.SplineSpace(cs.icosphere(0), *pair)


@dataclass(frozen=True)
class Sweep:
    """A notebook's parameters: every surface, in every space on every level."""

    surfaces: Sequence[str]
    degrees: Sequence[Sequence[int]]
    levels: Sequence[int]
    quadrature_order: int

    def __post_init__(self) -> None:
        for name, value in vars(self).items():
            check_parameter(name, value)

    def spaces(self, finest: Mapping[int, int] | None = None) -> Iterator[tuple[Row, Any]]:
        """Each space, with the start of its row. ``finest`` caps the level of some degrees."""
        for d, r in self.degrees:
            for level in sorted(self.levels):
                if level <= (finest or {}).get(d, level):
                    made = space(d, r, level, self.quadrature_order)
                    size = made.triangulation.mesh_size
                    yield {"d": d, "r": r, "level": level, "dim": made.dim, "h": size}, made

    def by_surface(self, rows: Sequence[Row]) -> list[Row]:
        """The rows, with those of each surface together."""
        return [row for name in self.surfaces for row in rows if row["surface"] == name]


def with_rates(rows: Sequence[Row], *errors: str) -> list[Row]:
    """Add ``<error>_rate``: the order in the mesh size since the same method's previous row."""
    previous: dict[tuple[Any, ...], Row] = {}
    rated = []
    for row in rows:
        key = tuple(row.get(name) for name in ("surface", "method", "d", "r"))
        row = dict(row)
        for error in errors:
            if (before := previous.get(key)) and before[error] > 0 and row[error] > 0:
                gain = np.log(before[error] / row[error])
                row[f"{error}_rate"] = float(gain / np.log(before["h"] / row["h"]))
        previous[key] = row
        rated.append(row)
    return rated


def select(rows: Sequence[Row], **where: Any) -> list[Row]:
    """The rows with the given entries."""
    return [row for row in rows if all(row.get(key) == value for key, value in where.items())]


def in_paper(rows: Sequence[Row]) -> list[Row]:
    """The rows that the paper's text speaks of: its spaces, on its levels."""
    return [row for row in rows if (row["d"], row["r"]) in SPACES and 1 <= row["level"] <= 4]


def find(rows: Sequence[Row], column: str, **where: Any) -> float | None:
    """One entry of the first matching row, or None if that row was not computed."""
    return next((row.get(column) for row in select(rows, **where)), None)


def computed(values: Mapping[str, float | None]) -> dict[str, float]:
    """Leave out what the parameters did not reach, so that it counts as not run."""
    return {name: value for name, value in values.items() if value is not None}
