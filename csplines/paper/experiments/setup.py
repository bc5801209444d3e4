"""What the experiments share: the instances, the spaces, convergence rates and parameters."""

import inspect
import warnings
from collections.abc import Callable, Iterator, Mapping, Sequence
from functools import cache
from typing import Any

import numpy as np

import csplines as cs
from csplines.core.space import MAX_QUADRATURE_ORDER
from csplines.core.triangulation import MAX_LEVEL
from csplines.errors import InputError, check_integer
from csplines.numerics.arrays import Array
from csplines.paper.parameters import as_call, as_list

Row = dict[str, Any]
SPACES = ((2, 0), (4, 0), (6, 1))  # the degrees and smoothness that the paper uses
ORDER = 12  # of the paper's quadrature
AS_IN_PAPER = "paper"  # in place of a list of levels: each table takes those that the paper prints


def prescribed_log_factor(x: Array) -> Array:
    """The λ of the paper's instance that has no surface in space."""
    return 0.6 * (x[..., 0] ** 2 - x[..., 1] ** 2) - 0.4 * x[..., 2] ** 2


INSTANCES: dict[str, Callable[..., Any]] = {
    "sphere": cs.sphere,
    "spheroid": cs.spheroid,
    "dumbbell": cs.dumbbell,
    "red_blood_cell": cs.red_blood_cell,
    "prescribed": lambda: cs.ConformalMetric(prescribed_log_factor),
}


@cache
def instance(name: str) -> Any:
    """One of the paper's five instances by name, or a shape such as ``"spheroid(2)"``."""
    shapes = INSTANCES | {"ellipsoid": cs.ellipsoid}
    try:
        shape, args, keywords = as_call(name)
        inspect.signature(shapes[shape]).bind(*args, **keywords)
    except (KeyError, TypeError):
        raise InputError(
            f"There is no surface {name!r}. Choose from: {', '.join(INSTANCES)}, spheroid(c) and "
            "ellipsoid(a, b, c), with plain numbers for the arguments."
        ) from None
    return shapes[shape](*args, **keywords).conformal


def _space(d: int, r: int, level: int, quadrature_order: int) -> cs.SplineSpace:
    return cs.SplineSpace(cs.icosphere(level), d, r, quadrature_order=quadrature_order)


_kept_space = cache(_space)


def space(d: int, r: int, level: int, quadrature_order: int = ORDER) -> cs.SplineSpace:
    """A space on the icosphere. The small ones are kept, as every experiment comes back to them."""
    return (_kept_space if level <= 2 else _space)(d, r, level, quadrature_order)


def check_parameter(name: str, value: Any) -> Any:
    """Read a parameter that the notebooks share, and refuse a bad one before any computation."""
    if name == "quadrature_order":
        return check_integer(name, value, 1, MAX_QUADRATURE_ORDER)
    if name not in ("surfaces", "degrees", "levels"):
        return value
    items = as_list(value)
    if not items or len(set(map(str, items))) < len(items):
        raise InputError(f"{name} must be a list, not empty and with no repeats, not {value!r}.")
    if name == "levels" and items == [AS_IN_PAPER]:
        return AS_IN_PAPER
    for item in items:
        if name == "surfaces":
            instance(str(item))
        elif name == "levels":
            check_integer("level", item, 0, MAX_LEVEL)
        elif not isinstance(item, list) or len(item) != 2:
            raise InputError(
                f"degrees must list [degree, smoothness] pairs, as in [[4, 0], [6, 1]], "
                f"not {value!r}."
            )
        else:
            _try_space(item[0], item[1], 0, ORDER)
    return items


def _try_space(d: int, r: int, level: int, quadrature_order: int) -> None:
    """Raise what the space would raise. It computes nothing until it is used."""
    with warnings.catch_warnings(action="ignore", category=cs.AccuracyWarning):
        _space(d, r, level, quadrature_order)


class Sweep:
    """A notebook's parameters: every surface, in every space on every level.

    Each list may come as text or as one item. Listed levels are all run, in every table.
    """

    def __init__(self, surfaces: Any, degrees: Any, levels: Any, quadrature_order: int) -> None:
        self.surfaces: list[str] = check_parameter("surfaces", surfaces)
        self.degrees: list[list[int]] = check_parameter("degrees", degrees)
        self.quadrature_order: int = check_parameter("quadrature_order", quadrature_order)
        levels = check_parameter("levels", levels)
        self.as_in_paper = levels == AS_IN_PAPER
        self.levels: list[int] = [1, 2, 3, 4] if self.as_in_paper else sorted(levels)
        for d, r in self.degrees:
            _try_space(d, r, self.levels[-1], quadrature_order)

    def __repr__(self) -> str:
        levels = AS_IN_PAPER if self.as_in_paper else self.levels
        return f"Sweep({self.surfaces}, {self.degrees}, {levels!r}, {self.quadrature_order})"

    def spaces(
        self, finest: Mapping[int, int] | None = None, degrees: Sequence[Sequence[int]] = ()
    ) -> Iterator[tuple[Row, Any]]:
        """Each space, with the start of its row.

        ``finest`` holds the paper's last level for each degree, which counts only if the paper's
        levels were asked for. ``degrees`` replaces the sweep's own.
        """
        for d, r in degrees or self.degrees:
            for level in self.levels:
                if not (self.as_in_paper and finest and level > finest.get(d, level)):
                    made = space(d, r, level, self.quadrature_order)
                    row = {"d": d, "r": r, "level": level, "order": self.quadrature_order}
                    yield row | {"dim": made.dim, "h": made.triangulation.mesh_size}, made

    def shown(self, rows: Sequence[Row]) -> list[Row]:
        """The rows for Tables 1, 2 and 5, where the paper uses level 1 only to take rates."""
        return [row for row in rows if row["level"] > 1 or not self.as_in_paper]

    def by_surface(self, rows: Sequence[Row]) -> list[Row]:
        """The rows, with those of each surface together."""
        return [row for name in self.surfaces for row in rows if row["surface"] == name]


def with_rates(rows: Sequence[Row], *errors: str) -> list[Row]:
    """Add ``<error>_rate``: the order in the mesh size since the same method's previous row.

    ``skips`` is true if that row is more than one level back. The paper has no such rate.
    """
    previous: dict[tuple[Any, ...], Row] = {}
    rated = []
    for row in rows:
        key = tuple(row.get(name) for name in ("surface", "method", "d", "r"))
        before = previous.get(key)
        row = row | {"skips": bool(before and row.get("level", 1) - before.get("level", 0) > 1)}
        for error in errors:
            if before and before[error] > 0 and row[error] > 0:
                gain = np.log(before[error] / row[error])
                row[f"{error}_rate"] = float(gain / np.log(before["h"] / row["h"]))
        previous[key] = row
        rated.append(row)
    return rated


def select(rows: Sequence[Row], **where: Any) -> list[Row]:
    """The rows with the given entries."""
    return [row for row in rows if all(row.get(key) == value for key, value in where.items())]


def in_paper(rows: Sequence[Mapping[str, Any]]) -> list[Row]:
    """The rows that were computed as in the paper, less any rate over a skipped level."""
    return [
        {k: value for k, value in row.items() if not (row.get("skips") and k.endswith("_rate"))}
        for row in rows
        if row.get("order", ORDER) == ORDER
        and row.get("surface", "sphere") in INSTANCES
        and ("d" not in row or ((row["d"], row["r"]) in SPACES and 1 <= row["level"] <= 4))
    ]


def find(rows: Sequence[Row], column: str, **where: Any) -> float | None:
    """One entry of the first matching row, or None if that row was not computed."""
    return next((row.get(column) for row in select(rows, **where)), None)


def computed(values: Mapping[str, float | None]) -> dict[str, float]:
    """Leave out what the parameters did not reach, so that it counts as not run."""
    return {name: value for name, value in values.items() if value is not None}
