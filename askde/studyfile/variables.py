"""The section [variables]: what is searched, and the constants and formulas beside it."""

import re
from collections.abc import Iterator
from contextlib import contextmanager
from typing import Any, NamedTuple

from askde import checks
from askde.points import read_points
from askde.simulator import settings
from askde.simulator.quantities import read_derived
from askde.space import Space
from askde.variables import Choice, Integer, Real, Variable

_KEYS = ("low", "high", "log", "integer", "step", "choices", "start", "was")
_PYTHON_WORDS = {
    r"\blog=True\b": "log = true",
    r"\bTrue or False\b": "true or false",
    r"\bgot True$": "got true",
    r"\bgot False$": "got false",
    r"(for several objectives), got \w+\(.*": r"\1",
    r"^n_objectives: expected at most (\d+)": r"objective: expected at most \1 objectives",
}


class Variables(NamedTuple):
    searched: dict[str, Variable]
    derived: dict[str, Any]
    start: dict[str, Any]
    was: dict[str, Any]


def read_variables(section: object) -> Variables:
    entries = settings.table("variables", section)
    tables = {name: entry for name, entry in entries.items() if isinstance(entry, dict)}
    derived = read_derived({name: entry for name, entry in entries.items() if name not in tables})
    if not tables:
        raise ValueError("variables: expected at least one to search, such as x = { low = 0, high = 1 }")
    with in_file_words("variables.{}.start"):
        searched = {name: _variable(f"variables.{name}", entry) for name, entry in tables.items()}
        start = {name: entry["start"] for name, entry in tables.items() if "start" in entry}
        for name, value in start.items():
            _check_value(f"variables.{name}.start", searched[name], value)
            read_points(Space({name: searched[name]}), "x0", {name: value})
    was = {name: entry["was"] for name, entry in tables.items() if "was" in entry}
    for name, value in was.items():
        if not isinstance(value, str):  # text may be its former name
            _check_value(f"variables.{name}.was", searched[name], value)
    return Variables(searched, derived, start, was)


@contextmanager
def in_file_words(value: str, point: str = "start") -> Iterator[None]:
    """Reword the optimizer's errors. `value` names one variable's value in its x0, and `point` all of it."""
    try:
        yield
    except ValueError as error:
        message = re.sub(r"^x0\[(['\"])(.*?)\1\]", lambda match: value.format(match[2]), str(error))
        message = re.sub(r"^x0\b", point, message)
        for pattern, words in _PYTHON_WORDS.items():
            message = re.sub(pattern, words, message)
        raise ValueError(message) from None


def _variable(name: str, entry: dict[str, Any]) -> Variable:
    settings.table(name, entry, _KEYS)
    if "choices" in entry:
        if others := set(entry) - {"choices", "start", "was"}:
            raise ValueError(f"{name}: {min(others)!r} does not go with 'choices'")
        options = entry["choices"]
        plain = isinstance(options, list) and all(
            isinstance(o, str | int | float) and o == o for o in options
        )
        if not plain or not options or len(set(map(str, options))) < len(options):
            raise checks.bad_input(
                f"{name}.choices", "a list of different texts, numbers or booleans", options
            )
        return Choice(options)
    settings.table(name, entry, required=("low", "high"))
    with settings.within(name):
        if checks.flag("integer", entry.get("integer", False)):
            return Integer(
                entry["low"], entry["high"], step=entry.get("step", 1), log=entry.get("log", False)
            )
        return Real(entry["low"], entry["high"], entry.get("log", False), step=entry.get("step"))


def _check_value(name: str, variable: Variable, value: object) -> None:
    if not isinstance(variable, Choice):
        checks.number(name, value)
    elif not isinstance(value, str | int | float):
        raise checks.bad_input(name, f"one of {list(variable.options)}", value)
