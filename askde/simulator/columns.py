"""Reads columns of the tables in a program's output, a line at a time."""

import re
from array import array
from collections.abc import Iterable, Mapping
from itertools import compress
from typing import NamedTuple

from askde.simulator import rows, settings, text
from askde.simulator.numbers import append_number

MOST_HEADING_LINES = 10  # of text, between the line that `after` matches and its rows
_MOST_TABLES = 20
_LETTER = re.compile(r"[^\W\d]")
_WARNING = re.compile(r"\W*warning\b", re.IGNORECASE)
_HEADER_MARK = re.compile(r"^\s*(?:[#!%*]+|//|variables\s*=)", re.IGNORECASE)


class Column:
    """Collects one column. With `after`, only from the block of rows that follows each matching line."""

    def __init__(self, after: re.Pattern[str] | None) -> None:
        self.after, self.blocks = after, 0
        self._allowance = 0  # lines of text that may still come before a block
        self._run = 0  # rows since the last blank line or text
        self._comments_are_headings = False

    @property
    def is_reading(self) -> bool:
        return not self.after or self._allowance > 0

    def take(self, line: str, cells: list[str] | None) -> None:
        """`cells` is None unless the line holds only numbers."""
        if self.after:
            if self.after.search(line):
                self.blocks, self._allowance, self._run = self.blocks + 1, MOST_HEADING_LINES + 1, 0
                self._comments_are_headings = bool(rows.COMMENT.match(line))
                self._take_heading(line)
                return
            if not self._allowance:
                return
        if self._take(line, cells):
            self._run += 1
        elif not _WARNING.match(line) and (self._comments_are_headings or not rows.COMMENT.match(line)):
            self._allowance = 0 if self._run else max(0, self._allowance - bool(line.strip()))
            self._run = 0

    def values(self) -> "array[float]":
        """Raises a ValueError that goes on from the name of the file."""
        if self.after and not self.blocks:
            raise ValueError(f"has no line that matches '{self.after.pattern}'")
        return self._values(f" after '{self.after.pattern}'" if self.after else "")

    def _take(self, line: str, cells: list[str] | None) -> bool:
        """Whether the line is a row."""
        raise NotImplementedError

    def _take_heading(self, line: str) -> None:
        """The line that `after` matches."""

    def _values(self, where: str) -> "array[float]":
        raise NotImplementedError


class NumberedColumn(Column):
    def __init__(self, number: int, after: re.Pattern[str] | None) -> None:
        super().__init__(after)
        self._number, self._numbers = number, array("d")
        self._before: list[str] = []
        self._widest = 0

    def _take(self, line: str, cells: list[str] | None) -> bool:
        before = self._before if self._run else []
        if cells is None and self.after:  # to end the block here would lose its other rows in silence
            cells = rows.nearly_a_row(line, len(before))
        if cells is None:
            return False
        self._before = cells
        if len(before) > 1 and _is_marker(cells):
            return False
        if self._run == 1 and _is_marker(before) and len(cells) > 1:
            del self._numbers[len(self._numbers) - (self._number == 1) :]
        elif before and (len(before) < self._number) != (len(cells) < self._number):
            raise ValueError(f"it has {len(cells)} numbers, and the row before it {len(before)}")
        self._widest = max(self._widest, len(cells))
        if len(cells) >= self._number:
            append_number(self._numbers, cells[self._number - 1])
        return True

    def _values(self, where: str) -> "array[float]":
        if not self._widest:
            raise ValueError(f"has no row that holds only numbers{where}")
        if not self._numbers:
            raise ValueError(f"has no column {self._number}{where}; its rows have at most {self._widest}")
        return self._numbers


class _Header(NamedTuple):
    delimiter: str
    names: tuple[str, ...]
    positions: tuple[int, ...]


class NamedColumn(Column):
    """Its rows are those below the header that have as many cells, and may have text in other columns."""

    def __init__(self, name: str, after: re.Pattern[str] | None) -> None:
        super().__init__(after)
        self._name = name
        self._readings: list[_Header] = []  # of the header, until a row shows which one is right
        self._numeric: list[bool] = []  # which cells of the table's first row are numbers
        self._tables: dict[_Header, array[float]] = {}
        self._last_text = self._other_header = ""  # for the message if there is no such column
        self._seen = False

    def _take(self, line: str, cells: list[str] | None) -> bool:
        for header in self._readings:
            if row := self._as_row(header, line, cells):
                self._readings = [header]
                if header not in self._tables and len(self._tables) == _MOST_TABLES:
                    raise ValueError(f"over {_MOST_TABLES} different tables have a column {self._name!r}")
                cell, *others = (row[position] for position in header.positions)
                if any(other != cell for other in others):  # as the two parts of a complex number
                    raise ValueError(f"different columns are named {self._name!r}; give the number of one")
                append_number(self._tables.setdefault(header, array("d")), cell)
                return True
        if cells is not None:
            if self._run and not _is_marker(cells):
                raise ValueError(f"it has {len(cells)} numbers under {len(self._numeric)} headers")
            if not _is_marker(cells):
                self._other_header = self._other_header or self._last_text
                self._readings, self._numeric = [], []
        elif _LETTER.search(line) and not _WARNING.match(line):
            self._last_text = line
            if (readings := self._as_header(line)) or self._heads_another(line):
                self._readings, self._numeric = readings, []
        return False

    def _take_heading(self, line: str) -> None:
        self._take(line, None)

    def _as_header(self, line: str) -> list[_Header]:
        name, readings = self._name.casefold(), []
        for delimiter, names in _header_readings(line) if name in line.casefold() else ():
            found = [i for i, other in enumerate(names) if other == self._name]
            if found := found or [i for i, other in enumerate(names) if other.casefold() == name]:
                readings.append(_Header(delimiter, tuple(names), tuple(found)))
                self._seen = True
        return readings

    def _as_row(self, header: _Header, line: str, cells: list[str] | None) -> list[str] | None:
        width = len(header.names)
        if cells is not None and len(cells) == width:
            self._numeric = self._numeric or [True] * width
            return cells
        if rows.COMMENT.match(line) or _WARNING.match(line):
            return None
        row = rows.delimited(line, header.delimiter)
        row = [cell.replace(",", ".") if header.delimiter in ";\t" else cell for cell in row]
        numeric = list(map(rows.is_cell, row[:width]))
        if len(row) < width or any(row[width:]) or not any(compress(row, numeric)):
            return None
        # Between spaces, a line such as "steps = 100" may have as many words as the header.
        if not self._numeric and (numeric[header.positions[0]] or header.delimiter != " "):
            self._numeric = numeric
        if not self._numeric:
            return None
        # One word in place of a number is a fault of its row; in front, it makes the line a total or a note.
        words = [i for i in range(width) if self._numeric[i] and not numeric[i]]
        return row if len(words) < 2 and words != [0] else None

    def _heads_another(self, line: str) -> bool:
        if not self._numeric or (self._run and rows.COMMENT.match(line)):
            return False
        readings = (names for _, names in _header_readings(line))
        return any(
            len(names) == len(self._numeric) and not any(map(rows.is_cell, names)) for names in readings
        )

    def _values(self, where: str) -> "array[float]":
        if not self._tables and self._seen:
            problem = f"has no row with one number for each header under {self._name!r}{where}"
            raise ValueError(f"{problem}; if its rows are wider or narrower, give the column's number")
        if not self._tables:
            readings = _header_readings(self._other_header[:1000])
            names = next((names for _, names in readings if len(names) > 1), [])
            hint = settings.suggestion(self._name, [text.shorten(name, 40) for name in names])
            raise ValueError(f"has no column {self._name!r}{where}{hint}")
        first, *others = self._tables.values()
        if self.after:
            return sum(others, first)
        if any(other != first for other in others):
            raise ValueError(f"has different tables with a column {self._name!r}; choose one with 'after'")
        return first


def _is_marker(cells: list[str]) -> bool:
    """Beside wider rows, a lone whole number is their count or marks their end."""
    return len(cells) == 1 and cells[0].lstrip("-").isdigit()


def _header_readings(line: str) -> list[tuple[str, list[str]]]:
    """The ways to split a line into names, each with the delimiter of its rows."""
    line = _HEADER_MARK.sub("", line).strip(" ")
    readings = [(delimiter, rows.delimited(line, delimiter)) for delimiter in ",;\t|" if delimiter in line]
    with_units = re.findall(r"\S+(?: [(\[][^)\]]{0,30}[)\]])?", line)
    for names in (rows.delimited(line, " "), with_units, re.split(r"\s{2,}|\t", line.strip())):
        readings.append((" ", names))
    return [(delimiter, names if names[-1] else names[:-1]) for delimiter, names in readings if names]


def read_columns(columns: Mapping[str, Column], lines: Iterable[str], source: str) -> dict[str, ValueError]:
    """Feed the lines to all columns. Return the faults of those that met one."""
    faults: dict[str, ValueError] = {}
    splitter, reading = rows.RowSplitter(), list(columns.items())
    for number, line in enumerate(lines, 1):
        cells = splitter.split(line) if any(column.is_reading for _, column in reading) else None
        for name, column in reading:
            try:
                column.take(line, cells)
            except ValueError as error:
                faults[name] = ValueError(f"{source}, line {number}: {error}")
                reading = [pair for pair in reading if pair[0] != name]
    return faults
