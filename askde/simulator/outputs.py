"""Reads named numbers from what a program printed or wrote."""

import json
import re
from collections import deque
from collections.abc import Iterable, Mapping
from dataclasses import dataclass
from itertools import chain
from pathlib import Path, PurePath
from typing import Any

from askde import checks
from askde.simulator import settings, text
from askde.simulator.numbers import read_number
from askde.simulator.process import STDOUT

LONGEST_MATCH = 2**16
MOST_JSON_MEGABYTES = 64


@dataclass(frozen=True)
class Output:
    """Where one number is: in a file of the run folder, at a pattern's last match or under a JSON key."""

    file: str
    pattern: re.Pattern[str] | None
    key: str | None

    @classmethod
    def parse(cls, name: str, entry: object) -> "Output":
        entry = settings.table(name, entry, ("pattern", "key", "file"))
        if ("pattern" in entry) == ("key" in entry):
            raise checks.bad_input(name, "either a pattern or a key", entry)
        file = PurePath(settings.text(f"{name}.file", entry.get("file", STDOUT)).replace("\\", "/"))
        if file.is_absolute() or ".." in file.parts or not file.parts:
            # Elsewhere, one evaluation would read what another wrote.
            raise checks.bad_input(f"{name}.file", "a path inside the evaluation's folder", entry["file"])
        if "key" in entry:
            return cls(file.as_posix(), None, settings.text(f"{name}.key", entry["key"]))
        return cls(file.as_posix(), _compile(f"{name}.pattern", entry["pattern"]), None)

    @property
    def source(self) -> str:
        return "standard output" if self.file == STDOUT else self.file


def _compile(name: str, source: object) -> re.Pattern[str]:
    try:
        pattern = re.compile(settings.text(name, source), re.MULTILINE)
    except re.error as error:
        raise ValueError(f"{name}: '{source}' is not a regular expression: {error}") from None
    if pattern.groups > 1:
        advice = "write the others as (?:...)"
        raise ValueError(f"{name}: expected one group, around the number, got {pattern.groups}; {advice}")
    return pattern


def read_outputs(outputs: Mapping[str, Output], folder: Path) -> tuple[dict[str, float], dict[str, str]]:
    """The numbers that could be read, and for each of the others the reason. Each file is read once."""
    found: dict[str, str | Exception] = {}
    for file, by_key in {(output.file, bool(output.key)) for output in outputs.values()}:
        group = {name: o for name, o in outputs.items() if (o.file, bool(o.key)) == (file, by_key)}
        try:
            if not (folder / file).is_file():
                raise ValueError(f"{file} was not written")
            found.update((_read_keys if by_key else _read_patterns)(group, folder / file))
        except (ValueError, OSError) as error:
            found.update(dict.fromkeys(group, error))
    values, problems = {}, {}
    for name in outputs:
        raw = found[name]
        if isinstance(raw, Exception):
            problems[name] = str(raw)
        elif (number := read_number(raw.strip().rstrip(",;"))) is None:  # \S+ takes a separator along
            problems[name] = f"{text.shorten(raw, 40)!r} is not a number"
        else:
            values[name] = number
    return values, problems


def _read_patterns(outputs: Mapping[str, Output], path: Path) -> dict[str, str | Exception]:
    patterns = {name: output.pattern for name, output in outputs.items() if output.pattern}
    matches = last_matches(patterns, text.read_chunks(path))
    return {
        name: matches.get(name, ValueError(f"nothing in {outputs[name].source} matches '{pattern.pattern}'"))
        for name, pattern in patterns.items()
    }


def last_matches(
    patterns: Mapping[str, re.Pattern[str]], chunks: Iterable[str], longest: int = LONGEST_MATCH
) -> dict[str, str]:
    """Each pattern's last match, as in the whole text, provided that no match is longer than `longest`."""
    found: dict[str, str] = {}
    resume = dict.fromkeys(patterns, 0)
    window = ""
    for chunk in chain(chunks, [None]):
        window += chunk or ""
        # A match that starts later than this may go on in the next chunk, so it waits for that.
        settled = len(window) + 1 if chunk is None else max(0, len(window) - longest)
        dropped = max(0, settled - longest)  # what stays in front is for ^, \b and look-behinds
        for name, pattern in patterns.items():
            complete = (match for match in pattern.finditer(window, resume[name]) if match.start() < settled)
            for match in deque(complete, maxlen=1):
                found[name], resume[name] = match[pattern.groups] or "", match.end()
            resume[name] = max(resume[name], settled) - dropped
        window = window[dropped:]
    return found


def _read_keys(outputs: Mapping[str, Output], path: Path) -> dict[str, str | Exception]:
    source = next(iter(outputs.values())).source
    with settings.within(source):
        document = _load_json(path)
    found: dict[str, str | Exception] = {}
    for name, output in outputs.items():
        try:
            value = _look_up(document, output.key or "")
        except ValueError as error:
            found[name] = ValueError(f"{source} has {error}")
        else:
            found[name] = str(int(value)) if isinstance(value, bool) else _spelling(value)
    return found


def _load_json(path: Path) -> Any:
    try:
        return _parse_json(text.decode(text.read_bytes(path, MOST_JSON_MEGABYTES)))
    except ValueError:
        # A log that ends in a line of JSON, or JSON Lines.
        last = "".join(text.last_lines(path)[-1:])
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
        raise ValueError(
            f"no key {step!r}{settings.suggestion(step, node if isinstance(node, dict) else ())}"
        )
    return _look_up(child, rest) if rest else child


def _spelling(value: Any) -> str:
    if isinstance(value, list | dict):
        return "[...]" if isinstance(value, list) else "{...}"
    return value if isinstance(value, str) else json.dumps(value)
