"""Finds known columns in a CSV or JSON file, however it was saved."""

import csv
import io
import json
import re
import unicodedata
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from itertools import islice
from pathlib import Path
from typing import Any

from askde.simulator import settings, text
from askde.simulator.spreadsheets.encodings import decode

MOST_MEGABYTES = 100
MOST_ROWS = 200_000
MOST_LINES = 5_000_000  # Excel may save a million empty rows
HEADER_WITHIN = 100
SEPARATORS = ",;\t|"
_JSON_START = re.compile(r'\s*(\[\s*[\[\]{]|\{\s*["}])')
_WORKBOOK_MARKS = (b"PK\x03\x04", b"\xd0\xcf\x11\xe0")
# A spreadsheet runs a cell that starts with one of the others, and takes one that starts with ' as text.
_GUARDED = ("'", "=", "+", "-", "@", "\t", "\r", "\n")


@dataclass(frozen=True)
class Row:
    """`cells` has the known columns that are not empty, as text."""

    line: int
    cells: dict[str, str]


@dataclass(frozen=True)
class Table:
    rows: list[Row]
    separator: str | None


class Columns:
    """Matches headers to known names. Case and spacing count only where two names need them to."""

    def __init__(self, known: Sequence[str], required: Sequence[str]) -> None:
        self.required = required
        self._exact = {guard(name): name for name in known} | {name: name for name in known}
        self._loose: dict[str, list[str]] = {}
        for name in known:
            self._loose.setdefault(loosely(name), []).append(name)

    def find(self, header: str) -> str | None:
        if header.strip() in self._exact:
            return self._exact[header.strip()]
        names = self._loose.get(loosely(header), [])
        return names[0] if len(names) == 1 else None

    def count(self, headers: Sequence[str]) -> int:
        return len({self.find(header) for header in headers} - {None})

    def positions(self, headers: Sequence[str]) -> dict[str, int]:
        positions: dict[str, int] = {}
        for position, header in enumerate(headers):
            name = self.find(header)
            if name and positions.setdefault(name, position) != position:
                raise ValueError(f"two columns are named {name!r}; remove or rename one")
        return positions

    def require(self, headers: Sequence[str]) -> None:
        found = {self.find(header) for header in headers}
        for name in self.required:
            if name not in found:
                match = settings.nearest(name, [h.strip() for h in headers if not self.find(h)])
                hint = (
                    f"the nearest is {match!r}" if match else f"found {text.shorten(', '.join(headers), 100)}"
                )
                raise ValueError(f"there is no column {name!r}; {hint}")


def read_table(path: Path, known: Sequence[str], required: Sequence[str], encoding: str | None) -> Table:
    """The rows that hold anything in the `known` columns."""
    return parse_table(read_source(path, encoding, "--encoding cp1251"), path, Columns(known, required))


def read_source(path: Path, encoding: str | None, option: str) -> str:
    """The text of a table's file, if it is text, and within the limits."""
    data = text.read_bytes(path, MOST_MEGABYTES)
    if data.startswith(_WORKBOOK_MARKS):
        raise ValueError("this is a workbook; save it as CSV")
    source = decode(data, encoding, path, option).rstrip("\x1a")  # DOS marks the end of a file
    if not source.strip() or "\0" in source:
        raise ValueError("the file is not text" if "\0" in source else "the file is empty")
    if source.count("\n") > MOST_LINES:
        raise ValueError(f"the file has more than the limit of {MOST_LINES:,} lines")
    return source


def is_json(source: str, path: Path) -> bool:
    return bool(_JSON_START.match(source)) or (path.suffix.lower() in (".json", ".jsonl") and "{" in source)


def parse_table(source: str, path: Path, columns: Columns) -> Table:
    if is_json(source, path):
        refuse_too_many(re.finditer("{", source))
        rows, separator = _json_rows(source, columns), None
    else:
        refuse_too_many(re.finditer(r"[^\s,;|].*", source))
        separator, header_line = _find_header(source, columns)
        rows = _csv_rows(source, separator, header_line, columns)
    return Table([row for row in rows if row.cells], separator)


def refuse_too_many(rows: Iterator[object]) -> None:
    """Counting is far quicker than parsing."""
    if next(islice(rows, MOST_ROWS + 1, None), None):
        raise ValueError(f"the file has more than the limit of {MOST_ROWS:,} rows")


def guard(text: str) -> str:
    return "'" + text if text.startswith(_GUARDED) or text.lstrip().startswith(_GUARDED) else text


def loosely(name: str) -> str:
    """A name without what tends to change when it is typed again: case, spacing and Unicode form."""
    return re.sub(r"[\s_\u200b\ufeff]+", "", unicodedata.normalize("NFKC", name).casefold()).lstrip("'#")


def _row(line: int, values: Sequence[str], positions: dict[str, int]) -> Row:
    cells = {
        name: values[i].strip().strip("\u200b\ufeff") for name, i in positions.items() if i < len(values)
    }
    return Row(line, {name: cell for name, cell in cells.items() if cell})


def _find_header(source: str, columns: Columns) -> tuple[str, int]:
    """The separator and the line that give the most known columns. What is above that line is a title."""
    best, most = (",", 1), 0
    for number, line in enumerate(islice(io.StringIO(source[: text.MEGABYTE]), HEADER_WITHIN), 1):
        for separator in SEPARATORS:
            try:
                headers = next(csv.reader([line], delimiter=separator, skipinitialspace=True), [])
            except csv.Error:
                continue
            if (count := columns.count(headers)) > most:
                best, most = (separator, number), count
        if most > 1 and line.strip()[:1].isdigit():  # the rows have begun
            break
    return best


def _csv_rows(source: str, separator: str, header_line: int, columns: Columns) -> Iterator[Row]:
    lines = islice(io.StringIO(source), header_line - 1, None)
    reader = csv.reader(lines, delimiter=separator, skipinitialspace=True, strict=True)
    line = header_line
    try:
        headers = next(reader)
        with settings.within(f"line {line}"):
            columns.require(headers)
            positions = columns.positions(headers)
        line = header_line + reader.line_num
        for values in reader:
            if any(value.strip() for value in values[len(headers) :]):
                cause = (
                    "; a decimal comma needs quotes, or semicolons between cells" if separator == "," else ""
                )
                raise ValueError(f"line {line}: {len(values)} cells under {len(headers)} headers{cause}")
            row = _row(line, values, positions)
            # Files that were joined end to end repeat their header.
            if not all(columns.find(cell) == name for name, cell in row.cells.items()):
                yield row
            line = header_line + reader.line_num
    except csv.Error as error:
        cause = "a cell is too long, or " if "limit" in str(error) else ""
        raise ValueError(f"line {line}: {cause}a quotation mark is out of place or not closed") from None


class _Pairs(list[tuple[str, Any]]):
    """A JSON object, with any repeated keys still in it."""


def _json_rows(source: str, columns: Columns) -> Iterator[Row]:
    keys: dict[str, None] = {}
    for line, item in _json_items(source):
        with settings.within(f"line {line}"):
            if not isinstance(item, _Pairs):
                raise ValueError('expected one object for each row, such as {"id": 0, ...}')
            headers = [key for key, _ in item]
            keys.update(dict.fromkeys(headers))
            values = [v if isinstance(v, str) else "" if v is None else json.dumps(v) for _, v in item]
            row = _row(line, values, columns.positions(headers))
        yield row
    if keys:
        columns.require(list(keys))


def _json_items(source: str) -> Iterator[tuple[int, Any]]:
    """The items of an array, or of JSON Lines, each with its line. Numbers keep their spelling."""
    decoder = json.JSONDecoder(parse_float=str, parse_int=str, parse_constant=str, object_pairs_hook=_Pairs)
    between = re.compile(r"[\s,]*")
    position, end = len(source) - len(source.lstrip()), len(source.rstrip())
    if source[position] == "[":
        if source[end - 1] != "]":
            raise ValueError(f"line {source.count(chr(10), 0, end) + 1}: the JSON does not end with ']'")
        position, end = position + 1, end - 1
    line, counted = 1, 0
    while (position := between.match(source, position).end()) < end:  # type: ignore[union-attr]
        line, counted = line + source.count("\n", counted, position), position
        try:
            item, position = decoder.raw_decode(source, position)
        except json.JSONDecodeError as error:
            raise ValueError(f"line {error.lineno}: not valid JSON: {error.msg}") from None
        except RecursionError:
            raise ValueError(f"line {line}: the JSON is nested too deeply") from None
        yield line, item
