"""Numbers as spreadsheets write them: with a decimal point or comma, and perhaps thousands marks."""

import math
import re
from collections.abc import Collection
from typing import NamedTuple

from askde.simulator.numbers import read_number
from askde.simulator.spreadsheets.reading import Table

MARKS = {"point": ".", "comma": ","}
_OTHER = {".": ",", ",": "."}
_FULL_WIDTH = {code + 0xFEE0: code for code in range(0x21, 0x7F)}  # as East Asian keyboards type digits
_GROUPED = {
    mark: re.compile(
        rf"[+\-\u2212]?[1-9]\d{{0,2}}(?:[{other}'\u2019 \u00a0\u202f\u2009]\d{{3}})+(?:[{mark}]\d*)?"
    )
    for mark, other in _OTHER.items()
}


class Number(NamedTuple):
    """A value, and its spelling with a decimal point and no thousands marks."""

    value: float
    spelling: str

    def rounds(self, exact: float) -> bool:
        """Whether this could be `exact` as a spreadsheet displays it, and so saves it."""
        parts = re.fullmatch(r"[^\d.]?\d*\.?(\d*)(.*)", self.spelling)  # the decimals, and the exponent
        if parts is None or math.isinf(self.value):
            return self.value == exact
        last_place = 10.0 ** -len(parts[1]) * (read_number(f"1.{parts[2]}") or 0.0)
        return math.isclose(self.value, exact, rel_tol=1e-9, abs_tol=0.51 * last_place)


def _read(cell: str, mark: str) -> Number | None:
    """The cell's number if `mark` is the decimal mark."""
    if _GROUPED[mark].fullmatch(cell):
        cell = re.sub(rf"[^\d+\-\u2212{mark}]", "", cell)
    if _OTHER[mark] in cell or (value := read_number(cell := cell.replace(mark, "."))) is None:
        return None
    return Number(value, cell)


def _readings(cell: str) -> dict[str, Number]:
    """The cell's number under each decimal mark that gives one."""
    cell = (cell if cell.isascii() else cell.translate(_FULL_WIDTH)).removeprefix("'")
    return {mark: number for mark in ".," if (number := _read(cell, mark))}


def possible_numbers(cell: str) -> list[Number]:
    return list(_readings(cell).values())


class NumberReader:
    """Reads the numbers of one table. Only a cell such as 1,234 or 1.234 needs the others to decide it."""

    def __init__(
        self, table: Table, columns: Collection[str], decimal: str | None, option: str = "--decimal {}"
    ) -> None:
        self._advice = " or ".join(map(option.format, MARKS))
        self._semicolons = table.separator == ";"
        self._given = MARKS[decimal] if decimal else None
        self._shown: dict[str, set[str]] = {name: set() for name in columns}  # decimal marks beyond doubt
        self._grouped: set[str] = set()  # columns that have thousands marks beyond doubt
        for row in table.rows:
            for name, cell in row.cells.items():
                if name in self._shown and len(readings := _readings(cell)) == 1:
                    self._shown[name].update(readings)
                    if _OTHER[next(iter(readings))] in cell:
                        self._grouped.add(name)

    def read(self, column: str, cell: str) -> Number | None:
        readings = _readings(cell)
        if self._given:
            return readings.get(self._given)
        if len({number.value for number in readings.values()}) < 2:
            return next(iter(readings.values()), None)
        mark = "," if "," in cell else "."
        if column in self._grouped and len(self._shown[column]) == 1:
            return readings[next(iter(self._shown[column]))]
        if self._is_decimal(mark, column):
            return readings[mark]
        either = f"{readings[mark].value:g} or {readings[_OTHER[mark]].value:g}"
        raise ValueError(f"{column} is {cell!r}, which may be {either}; give {self._advice}")

    def _is_decimal(self, mark: str, column: str) -> bool:
        if self._shown[column]:
            return self._shown[column] == {mark}
        elsewhere = set().union(*self._shown.values())
        # Spreadsheets separate by semicolons where the comma is the decimal mark.
        if (mark == ",") == self._semicolons and (self._semicolons or "," not in elsewhere):
            return True
        return elsewhere == {mark}
