"""Checks of user input. Each error names the argument, what was expected and what came."""

import difflib
import math
import numbers
import reprlib
from collections.abc import Collection

_short = reprlib.Repr()
_short.maxstring = _short.maxother = 80


def bad_input(name: str, expected: str, got: object) -> ValueError:
    return ValueError(f"{name}: expected {expected}, got {_short.repr(got)}")


def as_float(value: object) -> float | None:
    """`value` as a float, or None if it is not a real number. Text never counts as one."""
    if isinstance(value, str | bytes) or getattr(value, "ndim", 0) != 0:
        return None
    if getattr(getattr(value, "dtype", None), "kind", "f") not in "fiub":
        return None
    try:
        return float(value)  # type: ignore[arg-type]
    except (TypeError, ValueError, OverflowError):
        return None


def number(name: str, value: object, low: float = -math.inf, high: float = math.inf) -> float:
    """Return `value` as a finite float in [low, high]."""
    result = None if isinstance(value, bool) else as_float(value)
    if result is not None and math.isfinite(result) and low <= result <= high:
        return result
    if math.isfinite(high):
        raise bad_input(name, f"a number from {low:g} to {high:g}", value)
    least = f" of at least {low:g}" if math.isfinite(low) else ""
    raise bad_input(name, f"a finite number{least}", value)


def count(name: str, value: object, least: int = 1, why: str = "") -> int:
    """Return `value` as an int of at least `least`. A whole float such as 1e4 will do."""
    if isinstance(value, numbers.Integral) and not isinstance(value, bool) and int(value) >= least:
        return int(value)
    result = None if isinstance(value, bool) else as_float(value)
    if result is None or not result.is_integer() or result < least:
        raise bad_input(name, f"a whole number of at least {least}{why}", value)
    return int(result)


def flag(name: str, value: object) -> bool:
    if getattr(value, "ndim", 0) != 0 or value not in (True, False):
        raise bad_input(name, "True or False", value)
    return bool(value)


def one_of(name: str, value: object, options: Collection[str]) -> str:
    if isinstance(value, str) and value in options:
        return value
    error = bad_input(name, "one of " + ", ".join(map(repr, options)), value)
    nearest = difflib.get_close_matches(str(value).lower(), options, n=1)
    raise ValueError(f"{error}; did you mean {nearest[0]!r}?") if nearest else error
