"""Text with {{name}} and {{formula}} placeholders. All else in it, down to the bytes, stays as it was."""

import numbers
import re
from collections.abc import Collection, Iterator, Mapping
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np

from askde.formulas import Formula, FormulaError
from askde.simulator import settings, text

MOST_MEGABYTES = 256

# The innermost pair of braces, so that SPICE's {{{R1}}} keeps its own.
_PLACEHOLDER = re.compile(
    r"\{\{(?P<escape>!?)(?P<name>[^{}:\r\n]{1,1000}+)(?::(?P<format>[^{}\r\n]{0,30}))?\}\}"
)
_NAME = re.compile(r"[^\W\d][\w.-]*")
_WIDTH = re.compile(r"(?:.?[<>=^])?[-+ ]?z?#?0?(\d*)")
_WIDEST = 1000


class Placeholder(NamedTuple):
    text: str
    formula: Formula
    spec: str


class Template:
    """`label` says where the text came from, for messages."""

    def __init__(self, source: str, label: str) -> None:
        self.source, self.label = source, label

    def braces(self) -> list[str]:
        """What stands between double braces, whether or not it is a placeholder."""
        matches = _PLACEHOLDER.finditer(self.source)
        return list(dict.fromkeys(match["name"].strip() for match in matches if not match["escape"]))

    def placeholders(self, names: Collection[str]) -> list[Placeholder]:
        return [
            Placeholder(match[0], formula, (match["format"] or "").rstrip())
            for match in _PLACEHOLDER.finditer(self.source)
            if not match["escape"] and (formula := _formula(match["name"].strip(), names))
        ]

    def fill(self, values: Mapping[str, Any]) -> str:
        return _PLACEHOLDER.sub(lambda match: self._replacement(match, values), self.source)

    def check(self, names: Collection[str], values: Mapping[str, Any], searched: Collection[str]) -> None:
        """Raise for what would fail at any point, but not for a formula without a value at this one."""
        for match in _PLACEHOLDER.finditer(self.source):
            formula = _formula(match["name"].strip(), names)
            try:
                if not formula or all(name in values for name in formula.names):
                    self._replacement(match, values)
            except FormulaError:
                if match["name"].strip() in searched:
                    raise

    def filled_lines(self, values: Mapping[str, Any]) -> Iterator[tuple[int, str]]:
        """The lines that filling changes, with their numbers."""
        for number, line in enumerate(re.split(r"\r\n?|\n", self.source), 1):
            if "{{" in line and (filled := Template(line, self.label).fill(values)) != line:
                yield number, filled

    def _replacement(self, match: re.Match[str], values: Mapping[str, Any]) -> str:
        name = match["name"].strip()
        formula = _formula(name, values)
        if not formula and not _NAME.fullmatch(name):
            return match[0]  # the file's own braces, such as {{1, 2}}
        if match["escape"]:
            return "{{" + match[0][3:]
        if not formula:
            problem = f"unknown name {name!r} in {match[0]}{settings.suggestion(name, values)}"
            raise ValueError(f"{self._place(match)}: {problem}")
        try:
            value = values[name] if name in values else formula(values)
            if isinstance(value, np.ndarray) and value.ndim:
                advice = "write a[0] for an element, or low and high for a range"
                raise ValueError(f"expected one number, got an array; {advice}")
            return write_value(value, (match["format"] or "").rstrip())
        except ValueError:
            with settings.within(f"{self._place(match)}: {match[0]}"):
                raise

    def _place(self, match: re.Match[str]) -> str:
        return self.label


class FileTemplate(Template):
    """A template that is read once, so that editing the file does not change a run half-way."""

    def __init__(self, path: Path, label: str) -> None:
        with settings.within(label):
            data = text.read_bytes(path, MOST_MEGABYTES)
            self._encoding = text.encoding_of(data)
            # Both handlers give back the very bytes that they could not decode.
            self._errors = "surrogateescape" if self._encoding == text.LEGACY else "surrogatepass"
            super().__init__(data.decode(self._encoding, self._errors), label)
        self.mode = path.stat().st_mode & 0o777 | 0o600

    def fill_bytes(self, values: Mapping[str, Any]) -> bytes:
        try:
            return self.fill(values).encode(self._encoding, self._errors)
        except UnicodeEncodeError as error:
            problem = f"its encoding has no {error.object[error.start]!r}; save it as UTF-8"
            raise ValueError(f"{self.label}: {problem}") from None

    def _place(self, match: re.Match[str]) -> str:
        line = len(re.findall(r"\r\n?|\n", self.source[: match.start()])) + 1
        return f"{self.label}, line {line}"


def _formula(text: str, names: Collection[str]) -> Formula | None:
    """None unless `text` is a declared name, or a formula of such names."""
    try:
        formula = Formula(text, names)
    except ValueError:
        return None
    return formula if formula.names and all(name in names for name in formula.names) else None


def write_value(value: Any, spec: str = "") -> str:
    """`value` in Python's format `spec`; without one, in the fewest digits that read back exactly.

    Examples
    --------
    >>> write_value(0.1 + 0.2), write_value(1234.5, "10.3E"), write_value(True)
    ('0.30000000000000004', ' 1.234E+03', 'true')
    """
    if isinstance(value, bool):
        value = int(value) if spec.endswith("d") else str(value).lower()
    elif isinstance(value, numbers.Real):  # numpy's numbers too
        value = int(value) if isinstance(value, numbers.Integral) else float(value)
    else:
        value = str(value)
    if not spec:
        return str(value)
    try:
        if any(int(size) > _WIDEST for size in re.findall(r"\d+", spec)):
            raise ValueError
        written = format(value, spec)
    except (ValueError, OverflowError):
        raise ValueError(f"expected a format for {value!r} such as 12.5e, 10.3f, 5d or <8s") from None
    width = _WIDTH.match(spec)[1]  # type: ignore[index]
    if width and len(written) > int(width):  # it would push the next fields out of their columns
        raise FormulaError(f"{written} does not fit in {width} columns")
    return written
