"""The package's error and warning types, and the argument checks that raise them."""

import importlib
import numbers
from types import ModuleType
from typing import Any


class InputError(ValueError):
    """Bad input. The message names the cause and the way out."""


class OutOfMemoryError(InputError, MemoryError):
    """The work does not fit in memory. The message names the way out."""


class AccuracyWarning(UserWarning):
    """A result is less accurate than asked for, or the theory does not cover it."""


class RepairWarning(UserWarning):
    """A mesh needed repairs, which leave its surface as it is."""


class TopologyWarning(UserWarning):
    """A mesh has holes or handles, and nothing shows that they are meant."""


class MissingExtraError(ImportError):
    """An optional dependency is not installed. The message gives the install command."""


def require(module: str, extra: str) -> ModuleType:
    """Import an optional dependency, or name the extra that provides it."""
    try:
        return importlib.import_module(module)
    except ImportError as error:
        raise MissingExtraError(
            f"This needs the package '{module}', which comes with the '{extra}' extra. In a clone "
            f'of the project run: pip install ".[{extra}]" (or, for a wheel or a git URL, '
            f'pip install "csplines[{extra}] @ URL").'
        ) from error


def check_integer(name: str, value: Any, low: int, high: int | None = None) -> int:
    """Return ``value`` as an ``int`` if it is a whole number from ``low`` to ``high``."""
    if isinstance(value, bool) or not isinstance(value, numbers.Integral):
        raise InputError(f"{name} must be a whole number, not {value!r}.")
    number = int(value)
    if number < low:
        raise InputError(f"{name} must be at least {low}, not {number}.")
    if high is not None and number > high:
        raise InputError(f"{name} = {number:,} is past the limit: use at most {high:,}.")
    return number


def check_positive(name: str, value: Any, below: float = float("inf")) -> float:
    """Return ``value`` as a ``float`` if it lies strictly between 0 and ``below``."""
    if (
        isinstance(value, bool)
        or not isinstance(value, numbers.Real)
        or not 0 < float(value) < below
    ):
        bound = "a positive, finite number" if below == float("inf") else f"between 0 and {below:g}"
        raise InputError(f"{name} must be {bound}, not {value!r}.")
    return float(value)


def check_choice(name: str, value: Any, *choices: str) -> str:
    """Return ``value`` if it is one of the ``choices``."""
    if not isinstance(value, str) or value not in choices:
        *others, last = map(repr, choices)
        raise InputError(f"{name} must be {', '.join(others)} or {last}, not {value!r:.60}.")
    return value
