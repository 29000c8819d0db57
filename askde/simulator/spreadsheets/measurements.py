"""Columns of numbers from a file of measurements."""

import csv
import io
import re
from collections.abc import Iterator, Sequence
from contextlib import suppress
from itertools import islice
from pathlib import Path

import numpy as np

from askde.arrays import Floats
from askde.simulator import settings, text
from askde.simulator.rows import SPREADSHEET_ERROR
from askde.simulator.spreadsheets import reading
from askde.simulator.spreadsheets.decimals import NumberReader, possible_numbers
from askde.simulator.spreadsheets.reading import Columns, Row, Table

Column = str | int
Lines = list[tuple[int, list[str]]]

_MISSING = re.compile(r"-?nan|#?n/?a|null|none|[-\u2013\u2014?]+", re.IGNORECASE)
_COMMENT = re.compile(rf"\s*(?!{SPREADSHEET_ERROR})(?:[#%!]|//)")
_SPACES = " "


def read_columns(
    path: Path, columns: Sequence[Column], decimal: str | None = None, encoding: str | None = None
) -> dict[Column, Floats]:
    """Columns by their header, or by their number from 1. They have one length, and NaN for an empty cell.

    Titles, units and comments above the numbers are passed over. Other text among the numbers is an error.
    """
    source = reading.read_source(path, encoding, 'encoding = "cp1251"')
    keys = {column: column if isinstance(column, str) else f"column {column}" for column in columns}
    names = [column for column in keys if isinstance(column, str)]
    if not reading.is_json(source, path):
        table = _table(source, keys, Columns(names, names))
    elif len(names) < len(keys):
        raise ValueError("the columns of a JSON file have no numbers; give their names")
    else:
        table = reading.parse_table(source, path, Columns(names, names))
    if not table.rows:
        raise ValueError(f"no row has a number in {' or '.join(keys.values())}")
    numbers = NumberReader(table, keys.values(), decimal, 'decimal = "{}"')
    values = np.full((len(keys), len(table.rows)), np.nan)
    for j, row in enumerate(table.rows):
        with settings.within(f"line {row.line}"):
            for i, key in enumerate(keys.values()):
                if (cell := row.cells.get(key)) and not _MISSING.fullmatch(cell):
                    if (number := numbers.read(key, cell)) is None:
                        raise ValueError(f"{key} is {text.shorten(cell, 40)!r}; expected a number")
                    values[i, j] = number.value
    return dict(zip(keys, values, strict=True))


def _table(source: str, keys: dict[Column, str], names: Columns) -> Table:
    reading.refuse_too_many(re.finditer(r"[^\s,;|].*", source))
    heads = {separator: _head(source, separator) for separator in reading.SEPARATORS + _SPACES}
    separator = max(heads, key=lambda separator: _plausibility(heads[separator], names))
    header_line, headers = _header(heads[separator], names)
    names.require(headers)
    positions = names.positions(headers) | {key: n - 1 for n, key in keys.items() if isinstance(n, int)}
    rows: list[Row] = []
    above: set[tuple[str, ...]] = set()  # files that were joined end to end repeat these lines
    for line, cells in _lines(source, separator):
        row = Row(line, {key: cells[i] for key, i in positions.items() if i < len(cells) and cells[i]})
        if not row.cells or _COMMENT.match(cells[0]) or tuple(cells) in above:
            continue
        if line <= header_line or not (rows or _begins_the_numbers(row, cells, titled=bool(headers))):
            above.add(tuple(cells))
            continue
        if headers and (any(cells[len(headers) :]) or (separator == _SPACES and len(cells) < len(headers))):
            raise ValueError(f"line {line}: {len(cells)} cells under {len(headers)} headers")
        rows.append(row)
    return Table(rows, separator)


def _begins_the_numbers(row: Row, cells: list[str], titled: bool) -> bool:
    """Where no header marks the start, a title such as "Run 3 of May" must not pass for a row."""
    mostly_numbers = 2 * sum(bool(possible_numbers(cell)) for cell in cells) >= sum(map(bool, cells))
    return any(map(possible_numbers, row.cells.values())) and (titled or mostly_numbers)


def _lines(source: str, separator: str) -> Iterator[tuple[int, list[str]]]:
    lines = io.StringIO(source)
    if separator == _SPACES:
        yield from enumerate(map(str.split, lines), 1)
        return
    reader = csv.reader(lines, delimiter=separator, skipinitialspace=True, strict=True)
    while True:
        line = reader.line_num + 1
        try:
            yield line, [cell.strip().strip("\u200b\ufeff") for cell in next(reader)]
        except StopIteration:
            return
        except csv.Error:
            raise ValueError(f"line {line}: a quotation mark is out of place or not closed") from None


def _head(source: str, separator: str) -> Lines:
    head: Lines = []
    with suppress(ValueError):  # another separator may suit the quotation marks; if not, the rows say so
        head.extend(islice(_lines(source[: text.MEGABYTE], separator), 2 * reading.HEADER_WITHIN))
    return head


def _header(head: Lines, names: Columns) -> tuple[int, list[str]]:
    """The line with the most names. Of equals, the last before the numbers, as a title may hold them too."""
    best: tuple[int, list[str]] = (0, [])
    if not names.required:
        return best
    most = 0
    for line, cells in head:
        if not names.count(cells) and any(map(possible_numbers, cells[:1])):
            if most:
                break
            continue
        headers = cells[1:] if cells[:1] in (["#"], ["%"]) else cells
        if any(headers) and (count := names.count(headers)) >= most:
            best, most = (line, headers), count
    return best


def _plausibility(head: Lines, names: Columns) -> tuple[int, int]:
    """The right separator finds the names, and splits the rows into numbers, with one for each header."""
    line, headers = _header(head, names)
    rows = [cells for number, cells in head if number > line and cells and not _COMMENT.match(cells[0])]
    numbers = sum(
        2 if possible_numbers(cell) else -1
        for cells in rows
        if not headers or not any(cells[len(headers) :])
        for cell in cells[:50]
        if cell
    )
    # A cell such as "5;2" is the middle of two numbers with decimal commas.
    torn = sum(bool(re.fullmatch(r"\d+[;\t| ]+-?\d+", cell)) for cells in rows for cell in cells[:50])
    return names.count(headers), numbers - 2 * torn
