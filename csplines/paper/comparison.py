"""When a computed number agrees with a printed one."""

import math
from collections.abc import Callable
from dataclasses import dataclass
from decimal import Decimal

AGREES = "agrees"
DISAGREES = "disagrees"
NOTED = "differs, see notes"
NOT_JUDGED = "not judged"
NOT_RUN = "not run"
VERDICTS = (AGREES, DISAGREES, NOTED, NOT_JUDGED, NOT_RUN)


@dataclass(frozen=True)
class Rule:
    """A test of a computed value against the printed text; no test means not judged."""

    description: str
    holds: Callable[[float, str], bool] | None


def _half_unit(printed: str) -> float:
    """Half a unit in the last printed digit."""
    return 0.5 * 10.0 ** int(Decimal(printed).as_tuple().exponent)


def _between(value: float, printed: str) -> bool:
    low, high = printed.split(" to ")
    return float(low) - _half_unit(low) <= value <= float(high) + _half_unit(high)


RULES = {
    "integer": Rule("equal", lambda x, p: x == int(p)),
    "error": Rule(
        "within 1 %, or within 2e-13",
        lambda x, p: abs(x - float(p)) <= max(0.01 * abs(float(p)), 2e-13),
    ),
    "rate": Rule("within 0.05", lambda x, p: abs(x - float(p)) <= 0.05),
    "roundoff": Rule("at most ten times the printed value", lambda x, p: abs(x) <= 10 * float(p)),
    "fill": Rule("at most 1.1 times the printed value", lambda x, p: 0 < x <= 1.1 * float(p)),
    "digits": Rule(
        "rounds to the printed digits, or is within 2e-13",
        lambda x, p: abs(x - float(p)) <= max(_half_unit(p), 2e-13),
    ),
    "at most": Rule("does not exceed the stated bound", lambda x, p: x <= float(p)),
    "at least": Rule("is not below the stated bound", lambda x, p: x >= float(p)),
    "between": Rule("rounds to a value in the stated range", _between),
    "timing": Rule("shown side by side, and not judged", None),
}


def verdict(rule: str, printed: str, computed: float | None, *, noted: bool = False) -> str:
    """Judge one number.

    ``noted`` marks a statement of the running text that "Notes on the paper" examines. It is held
    to the same rule as any other, but failing it is reported as a known difference.
    """
    if computed is None:
        return NOT_RUN
    if not math.isfinite(computed):
        return DISAGREES
    holds = RULES[rule].holds
    if holds is None:
        return NOT_JUDGED
    if holds(computed, printed):
        return AGREES
    return NOTED if noted else DISAGREES
