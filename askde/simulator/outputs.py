"""Reads named numbers and arrays from what a program printed or wrote."""

import glob
import json
import re
from array import array
from collections.abc import Collection, Mapping
from dataclasses import dataclass, field
from pathlib import Path, PurePath
from typing import Any

import numpy as np

from askde import checks
from askde.simulator import settings, text
from askde.simulator.columns import Column, NamedColumn, NumberedColumn, read_columns
from askde.simulator.numbers import append_number, output_number
from askde.simulator.patterns import find_matches
from askde.simulator.process import STDERR, STDOUT

MOST_JSON_MEGABYTES = 64
_WAYS = {"pattern": ("file", "all"), "key": ("file", "all"), "column": ("file", "after")}


@dataclass(frozen=True)
class Output:
    """Where an output is in a file of the run folder: at a pattern, under a JSON key, or in a column."""

    file: str
    pattern: re.Pattern[str] | None = None
    key: str | None = None
    column: str | int | None = None
    after: re.Pattern[str] | None = None
    is_array: bool = False

    @classmethod
    def parse(cls, name: str, entry: object) -> "Output":
        entry = settings.table(name, entry, (*_WAYS, "file", "all", "after"))
        if len(ways := [way for way in _WAYS if way in entry]) != 1:
            raise checks.bad_input(name, "either a pattern or a key or a column", entry)
        if others := set(entry) - {*ways, *_WAYS[ways[0]]}:
            raise ValueError(f"{name}: {min(others)!r} does not go with {ways[0]!r}")
        path = PurePath(settings.text(f"{name}.file", entry.get("file", STDOUT)).replace("\\", "/"))
        if path.is_absolute() or ".." in path.parts or not path.parts:
            # Elsewhere, one evaluation would read what another wrote.
            raise checks.bad_input(f"{name}.file", "a path inside the evaluation's folder", entry["file"])
        file, every = path.as_posix(), checks.flag(f"{name}.all", entry.get("all", False))
        if "key" in entry:
            return cls(file, key=settings.text(f"{name}.key", entry["key"]), is_array=every)
        if "column" in entry:
            after = settings.pattern(f"{name}.after", entry["after"]) if "after" in entry else None
            column = settings.column(f"{name}.column", entry["column"])
            return cls(file, column=column, after=after, is_array=True)
        pattern = settings.pattern(f"{name}.pattern", entry["pattern"])
        if pattern.groups > 1:
            problem = f"expected one group, around the number, got {pattern.groups}"
            raise ValueError(f"{name}.pattern: {problem}; write the others as (?:...)")
        return cls(file, pattern, is_array=every)

    @property
    def way(self) -> str:
        return "pattern" if self.pattern else "key" if self.key else "column"

    @property
    def definition(self) -> list[Any]:
        patterns = [pattern and pattern.pattern for pattern in (self.pattern, self.after)]
        return [self.file, self.key, self.column, self.is_array, *patterns]


def parse_outputs(entries: object) -> tuple[dict[str, Output], dict[str, Any]]:
    """The outputs that are read, and the fields of `Quantities` that declare them and the formulas."""
    table = settings.table("outputs", entries)
    formulas = {name: entry for name, entry in table.items() if isinstance(entry, str)}
    read = {name: Output.parse(f"outputs.{name}", table[name]) for name in table if name not in formulas}
    arrays = [name for name, output in read.items() if output.is_array]
    return read, {"measured": list(read), "arrays": arrays, "formulas": formulas}


@dataclass
class Reading:
    """The outputs that could be read, why the others could not, and how often each pattern matched."""

    values: dict[str, Any] = field(default_factory=dict)
    problems: dict[str, str] = field(default_factory=dict)
    matches: dict[str, int] = field(default_factory=dict)


Stamp = tuple[Path, int, int]


def stamps(outputs: Mapping[str, Output], folder: Path) -> set[Stamp]:
    """The files that wildcards match. Taken before a run, they tell its inputs from its results."""
    return {
        stamp for file in {output.file for output in outputs.values()} for stamp in _matches(folder, file)
    }


def read_outputs(outputs: Mapping[str, Output], folder: Path, stale: Collection[Stamp] = ()) -> Reading:
    """Each file is read once for all of its patterns, once for its keys and once for its columns."""
    reading = Reading()
    found: dict[str, Any] = {}
    readers = {"pattern": _read_patterns, "key": _read_keys, "column": _read_columns}
    for file, way in dict.fromkeys((output.file, output.way) for output in outputs.values()):
        group = {name: output for name, output in outputs.items() if (output.file, output.way) == (file, way)}
        try:
            path = _locate(folder, file, stale)
            source = "standard output" if file == STDOUT else path.relative_to(folder).as_posix()
            found |= readers[way](group, path, source, reading.matches)
        except (ValueError, OSError) as error:
            found |= dict.fromkeys(group, error)
    for name in outputs:
        try:
            if isinstance(raw := found[name], Exception):
                raise raw
            reading.values[name] = output_number(raw) if isinstance(raw, str) else np.frombuffer(raw)
        except (ValueError, OSError) as error:
            reading.problems[name] = str(error)
    return reading


def _locate(folder: Path, file: str, stale: Collection[Stamp]) -> Path:
    if (folder / file).is_file():
        return folder / file
    paths = sorted(stamp[0] for stamp in _matches(folder, file) if stamp not in stale)
    if len(paths) > 1:
        names = ", ".join(path.relative_to(folder).as_posix() for path in paths[:3])
        raise ValueError(f"{file} must match one file, but matches {len(paths)}: {names}")
    if not paths:
        raise ValueError(f"{file} was not written")
    return paths[0]


def _matches(folder: Path, wildcard: str) -> list[Stamp]:
    """What a link leads out to is shared with other evaluations, so it is no result of this one."""
    if not re.search(r"[*?[]", wildcard):
        return []
    return [
        (path, path.stat().st_mtime_ns, path.stat().st_size)
        for path in (folder / name for name in glob.glob(wildcard, root_dir=folder, recursive=True))
        if path.is_file()
        and path not in (folder / STDOUT, folder / STDERR)
        and path.resolve().is_relative_to(folder.resolve())
    ]


def _read_patterns(
    outputs: Mapping[str, Output], path: Path, source: str, counts: dict[str, int]
) -> dict[str, Any]:
    patterns = {name: output.pattern for name, output in outputs.items() if output.pattern}
    found: dict[str, Any] = {name: array("d") for name, output in outputs.items() if output.is_array}
    counts |= dict.fromkeys(patterns, 0)
    for name, match in find_matches(patterns, text.read_chunks(path)):
        counts[name] += 1
        spelling = match[match.re.groups] or ""
        if not outputs[name].is_array:
            found[name] = spelling
        elif not isinstance(found[name], ValueError):
            try:
                append_number(found[name], spelling)
            except ValueError as error:
                found[name] = ValueError(f"match {counts[name]:,}: {error}")
    for name, pattern in patterns.items():
        if not counts[name]:
            found[name] = ValueError(f"nothing in {source} matches '{pattern.pattern}'")
    return found


def _read_columns(
    outputs: Mapping[str, Output], path: Path, source: str, counts: dict[str, int]
) -> dict[str, Any]:
    columns: dict[str, Column] = {
        name: NumberedColumn(output.column, output.after)
        if isinstance(output.column, int)
        else NamedColumn(output.column or "", output.after)
        for name, output in outputs.items()
    }
    found: dict[str, Any] = read_columns(columns, text.read_lines(path), source)
    for name, column in columns.items():
        if column.after:
            counts[name] = column.blocks
        try:
            found[name] = found.get(name) or column.values()
        except ValueError as error:
            found[name] = ValueError(f"{source} {error}")
    return found


def _read_keys(outputs: Mapping[str, Output], path: Path, source: str, _: dict[str, int]) -> dict[str, Any]:
    with settings.within(source):
        document = _load_json(path)
    found: dict[str, Any] = {}
    for name, output in outputs.items():
        try:
            value = _look_up(document, output.key or "")
            if isinstance(value, list) and not output.is_array:
                raise ValueError("'[...]' is not a number; add all = true to read a list")
            found[name] = _elements(value) if output.is_array else _spelling(value)
        except KeyError as error:
            found[name] = ValueError(f"{source} has {error.args[0]}")
        except ValueError as error:
            found[name] = error
    return found


def _elements(value: Any) -> "array[float]":
    if not isinstance(value, list) or not value:
        raise ValueError(f"{text.shorten(json.dumps(value), 40)} is not a list of numbers")
    numbers = array("d")
    for item in value:
        append_number(numbers, _spelling(item))
    return numbers


def _load_json(path: Path) -> Any:
    try:
        return _parse_json(text.decode(text.read_bytes(path, MOST_JSON_MEGABYTES)))
    except ValueError:
        # A log that ends in a line of JSON, or JSON Lines.
        last = "".join(text.last_lines(path)[-1:]).lstrip()
        if (path.name != STDOUT and path.suffix not in (".jsonl", ".ndjson")) or not last.startswith("{"):
            raise
        return _parse_json(last)


def _parse_json(source: str) -> Any:
    try:
        return json.loads(source)
    except json.JSONDecodeError as error:
        raise ValueError(f"not JSON, at line {error.lineno}: {error.msg}") from None
    except RecursionError:
        raise ValueError("the JSON is nested too deeply") from None


def _look_up(node: Any, key: str) -> Any:
    """The value at a dotted `key`, such as "modes.0.frequency". A key with dots of its own wins."""
    if isinstance(node, dict) and key in node:
        return node[key]
    step, _, rest = key.partition(".")
    if isinstance(node, dict) and step in node:
        child = node[step]
    elif isinstance(node, list) and re.fullmatch(r"-?\d+", step) and -len(node) <= int(step) < len(node):
        child = node[int(step)]
    else:
        raise KeyError(f"no key {step!r}{settings.suggestion(step, node if isinstance(node, dict) else ())}")
    return _look_up(child, rest) if rest else child


def _spelling(value: Any) -> str:
    if isinstance(value, bool):
        return str(int(value))
    if isinstance(value, list | dict):
        return "[...]" if isinstance(value, list) else "{...}"
    return value if isinstance(value, str) else json.dumps(value)
