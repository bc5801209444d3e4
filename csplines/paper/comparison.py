"""When a computed number agrees with a printed one."""

import math
from collections.abc import Callable
from dataclasses import dataclass
from decimal import Decimal

AGREES = "agrees"
CONSISTENT = "consistent"
DISAGREES = "disagrees"
NOTED = "differs, see notes"
NOT_JUDGED = "not judged"
REPEATED = "repeated"
NOT_RUN = "not run"
VERDICTS = (AGREES, CONSISTENT, DISAGREES, NOTED, NOT_JUDGED, REPEATED, NOT_RUN)


@dataclass(frozen=True)
class Rule:
    """Tests of a computed value against the printed text. With neither, it is not judged.

    ``holds`` says that the two are the same number, and ``allows`` only that they do not clash.
    """

    description: str
    holds: Callable[[float, str], bool] | None = None
    allows: Callable[[float, str], bool] | None = None


def _half_unit(printed: str) -> float:
    """Half a unit in the last printed digit."""
    return 0.5 * 10.0 ** int(Decimal(printed).as_tuple().exponent)


def _between(value: float, printed: str) -> bool:
    """Whether the value rounds to a number such as ``0.44``, or into a range such as ``2 to 3``."""
    low, high = printed.split(" to ")[0], printed.split(" to ")[-1]
    return float(low) - _half_unit(low) <= value <= float(high) + _half_unit(high)


RULES = {
    "integer": Rule("equal", lambda x, p: x == int(p)),
    "error": Rule(
        "within 1 %; consistent if only within 2e-13",
        lambda x, p: abs(x - float(p)) <= 0.01 * abs(float(p)),
        lambda x, p: abs(x - float(p)) <= 2e-13,
    ),
    "rate": Rule("within 0.05", lambda x, p: abs(x - float(p)) <= 0.05),
    "digits": Rule(
        "rounds to the printed digits, or matches them to 13 places",
        lambda x, p: abs(x - float(p)) <= max(_half_unit(p), 1e-13 * min(2, abs(float(p)))),
    ),
    "roundoff": Rule("at most ten times the value", allows=lambda x, p: abs(x) <= 10 * float(p)),
    "fill": Rule("at most 1.1 times the value", allows=lambda x, p: 0 < x <= 1.1 * float(p)),
    "at most": Rule("does not exceed the bound", allows=lambda x, p: x <= float(p)),
    "at least": Rule("is not below the bound", allows=lambda x, p: x >= float(p)),
    "between": Rule("rounds to a value in the range", allows=_between),
    "timing": Rule("shown side by side"),
    "wording": Rule("a loose phrase, on which no result rests"),
}


def verdict(rule: str, printed: str, computed: float | None, *, noted: bool = False) -> str:
    """Judge one number by its rule. If it is ``noted``, a failure is a known difference."""
    if computed is None:
        return NOT_RUN
    if not math.isfinite(computed):
        return DISAGREES
    holds, allows = RULES[rule].holds, RULES[rule].allows
    if holds and holds(computed, printed):
        return AGREES
    if allows and allows(computed, printed):
        return CONSISTENT
    if not (holds or allows):
        return NOT_JUDGED
    return NOTED if noted else DISAGREES


@dataclass(frozen=True)
class Claim:
    """What the paper prints, and what a computed value is held to.

    Attributes:
        printed: the paper's number, or its words if it gives none.
        reading: the number that we take those words to mean. It can never earn "agrees".
        pinned: our own value, for a claim that the notes examine. Any other disagrees.
    """

    rule: str
    printed: str
    reading: str = ""
    pinned: str = ""

    def verdict(self, computed: float | None) -> str:
        if self.pinned and computed is not None and not _between(computed, self.pinned):
            return DISAGREES
        found = verdict(self.rule, self.reading or self.printed, computed, noted=bool(self.pinned))
        return CONSISTENT if self.reading and found == AGREES else found
