"""Reads the cells of a results file as a study's variables and outputs."""

import math
import re
from pathlib import Path
from typing import Any

import numpy as np

from askde.arrays import Floats
from askde.problem import Problem
from askde.simulator import settings
from askde.simulator.numbers import read_number
from askde.simulator.spreadsheets.decimals import Number, NumberReader, possible_numbers
from askde.simulator.spreadsheets.reading import Row, guard, loosely, read_table
from askde.simulator.templates import write_value
from askde.simulator.text import shorten
from askde.studyfile.loading import StudyFile
from askde.studyfile.tables.writing import bookkeeping_name
from askde.variables import Choice, Integer, Variable

_FAILED = ("nan", "-nan", "failed")

Results = dict[str, Number | Floats | None]  # None is an output that failed


class Cells:
    def __init__(
        self, path: Path, file: StudyFile, decimal: str | None, encoding: str | None, ids: bool
    ) -> None:
        self._variables, self._outputs, self._arrays = file.variables, file.outputs, file.objective.arrays
        self._problem = Problem.checked(file.variables, file.variant, **file.optimizer_settings())
        self._error_column = bookkeeping_name("error", [*file.variables, *file.outputs])
        known = [*file.variables, *file.outputs, self._error_column, *["id"] * ids]
        table = read_table(path, known, file.objective.outputs, encoding)
        numeric = [name for name, variable in file.variables.items() if not isinstance(variable, Choice)]
        self.rows, self._numbers = table.rows, NumberReader(table, [*numeric, *file.outputs, "id"], decimal)

    def id(self, row: Row) -> float | None:
        return number.value if (number := self._numbers.read("id", row.cells["id"])) else None

    def results(self, row: Row) -> Results:
        """The outputs that are filled in."""
        return {name: self._result(row, name) for name in self._outputs if name in row.cells}

    def reason(self, row: Row) -> str | None:
        """Why a row that failed did, if it says."""
        reason = row.cells.get(self._error_column)
        return reason[1:] if reason and guard(reason[1:]) == reason else reason

    def shows(self, row: Row, name: str, value: Any) -> bool:
        """Whether a row's cell is the value that was handed out. A sort of one column alone shows up here."""
        if isinstance(variable := self._variables[name], Choice):
            # A revision may have dropped the option since.
            options = variable if variable.index(value) is not None else Choice([*variable.options, value])
            return write_value(self._option(row, name, options)) == write_value(value)
        readings = possible_numbers(row.cells[name]) or [self._number(row, name)]
        # A script may have held it in single precision.
        return any(
            number.rounds(value) or math.isclose(number.value, value, rel_tol=1e-6) for number in readings
        )

    def params(self, row: Row) -> dict[str, Any]:
        """The point of a row that has no id."""
        params = {}
        for name, variable in self._variables.items():
            if name not in row.cells:
                raise ValueError(f"a result needs an id, or else every variable; it has no id and no {name}")
            params[name] = self._value(row, name, variable)
        if self._problem.rules:
            self._problem.read_points("this point", params)
        return params

    def _value(self, row: Row, name: str, variable: Variable) -> Any:
        if isinstance(variable, Choice):
            return self._option(row, name, variable)
        value, whole = self._number(row, name).value, isinstance(variable, Integer)
        steps = (value - variable.low) / variable.step if variable.step else 0
        if not variable.low <= value <= variable.high or abs(steps - round(steps)) > 1e-7 * (not whole):
            expected = f"a {'whole ' * whole}number from {variable.low:.15g} to {variable.high:.15g}"
            spacing = (
                f", in steps of {variable.step:.15g}"
                if variable.step and not (whole and variable.step == 1)
                else ""
            )
            raise ValueError(f"{name} is {row.cells[name]}; expected {expected}{spacing}")
        return int(value) if whole else value

    def _result(self, row: Row, name: str) -> Number | Floats | None:
        if (cell := row.cells[name]).lower() in _FAILED:
            return None
        if name not in self._arrays:
            return self._number(row, name, ", 'nan' or 'failed'")
        numbers = [read_number(piece) for piece in re.findall(r'[^\s,;"\[\]]+', cell)]
        if not numbers or None in numbers or cell[0] + cell[-1] != "[]":
            raise ValueError(
                f"{name} is {shorten(cell, 40)!r}; expected a list such as [0.5, 1.25], or 'failed'"
            )
        return np.array(numbers)

    def _option(self, row: Row, name: str, variable: Choice) -> Any:
        cell = row.cells[name]
        spellings = [write_value(option) for option in variable.options]
        numbers = {number.value for number in possible_numbers(cell)}
        for matches in (
            lambda spelling: cell == guard(spelling).strip(),
            lambda spelling: cell == spelling.strip(),
            lambda spelling: loosely(cell) == loosely(spelling),
            lambda spelling: any(number.value in numbers for number in possible_numbers(spelling)),
        ):
            found = [
                option
                for option, spelling in zip(variable.options, spellings, strict=True)
                if matches(spelling)
            ]
            if len(found) == 1:
                return found[0]
        raise ValueError(
            f"{name} is {shorten(cell, 40)!r}, not one of its choices{settings.suggestion(cell, spellings)}"
        )

    def _number(self, row: Row, name: str, alternatives: str = "") -> Number:
        if (number := self._numbers.read(name, row.cells[name])) is None:
            raise ValueError(f"{name} is {shorten(row.cells[name], 40)!r}; expected a number{alternatives}")
        return number
