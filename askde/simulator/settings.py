"""Checks of settings that people type: a wrong name comes back with the nearest right one."""

import datetime
import math
import os
import re
from collections.abc import Collection, Iterator, Mapping
from contextlib import contextmanager, suppress
from pathlib import Path
from typing import Any

from askde import checks
from askde.formulas import FormulaError
from askde.formulas.hints import nearest as nearest
from askde.formulas.hints import suggestion as suggestion

_TIME = r"([\d.]+) ?(days?|d|hours?|hrs?|h|minutes?|mins?|m|seconds?|secs?|s) ?"
_SECONDS_IN = {"d": 86400, "h": 3600, "m": 60, "s": 1}


def table(
    name: str, value: object, keys: Collection[str] | None = None, required: Collection[str] = ()
) -> dict[str, Any]:
    """Return `value` as a dict that has all of the `required` keys, and none outside `keys`."""
    if not isinstance(value, Mapping):
        raise checks.bad_input(name, "a table of " + (", ".join(keys) if keys else "names"), value)
    for key in value:
        if keys is not None and key not in keys:
            raise ValueError(f"{name}: unknown key {key!r}{suggestion(str(key), keys)}")
    for key in required:
        if key not in value:
            raise ValueError(f"{name}: the key {key!r} is missing")
    return dict(value)


def text(name: str, value: object) -> str:
    value = os.fspath(value) if isinstance(value, os.PathLike) else value
    if not isinstance(value, str) or not value or "\0" in value:
        raise checks.bad_input(name, "some text", value)
    return value


def texts(name: str, values: object) -> list[str]:
    """A list of texts, of which a single one may stand alone."""
    return [text(name, value) for value in (values if isinstance(values, list | tuple) else [values])]


def located(base: Path, name: str) -> Path:
    """A file that a setting names. It may be written with backslashes, or begin with ~."""
    return base / os.path.expanduser(name.replace("\\", "/"))


def listing(folder: Path) -> list[str]:
    try:
        return os.listdir(folder)
    except OSError:
        return []


def require_path(path: Path) -> None:
    if not path.exists():
        match = nearest(path.name, listing(path.parent))
        hint = f"; did you mean {match!r}?" if match else ""
        raise ValueError(f"there is no {path.name!r} in {path.parent}{hint}")


def pattern(name: str, source: object) -> re.Pattern[str]:
    try:
        return re.compile(text(name, source), re.MULTILINE)
    except (re.error, RecursionError, OverflowError) as error:
        raise ValueError(f"{name}: '{source}' is not a regular expression: {error}") from None


def column(name: str, value: object) -> str | int:
    if isinstance(value, str):
        return text(name, value)
    return checks.count(name, value, why=" (the first column is 1), or a header")


@contextmanager
def within(place: str) -> Iterator[None]:
    """Put `place` in front of the message of a ValueError."""
    try:
        yield
    except ValueError as error:
        kind = FormulaError if isinstance(error, FormulaError) else ValueError
        raise kind(f"{place}: {error}") from None


def seconds(name: str, value: object) -> float:
    """A length of time: a number of seconds, or text such as "8h", "1 h 30 min" or "08:00:00"."""
    total = None if isinstance(value, bool) else checks.as_float(value)
    if isinstance(value, str | datetime.time):
        spelt = re.sub(r"^(\d+):(\d\d):(\d\d)$", r"\1h\2m\3s", str(value)[:100].strip().lower())
        if re.fullmatch(rf"[\d.]+|(?:{_TIME})+", spelt):
            with suppress(ValueError):
                parts = re.findall(_TIME, spelt) or [(spelt, "s")]
                total = sum(float(number) * _SECONDS_IN[unit[0]] for number, unit in parts)
    if total is None or not 0 < total < math.inf:
        raise checks.bad_input(name, 'a positive number of seconds, or a time such as "90min" or "8h"', value)
    return total
