"""Turns a table of results into what a study has yet to be told. Any bad row raises before a row is taken."""

import math
from collections import Counter
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

from askde.simulator import settings
from askde.simulator.objective import Entry, Objective
from askde.simulator.spreadsheets.decimals import Number, NumberReader, possible_numbers
from askde.simulator.spreadsheets.reading import Row, guard, loosely, read_table
from askde.simulator.templates import write_value
from askde.simulator.text import shorten
from askde.studyfile.record import Evaluation
from askde.studyfile.tables.writing import bookkeeping_name
from askde.variables import Choice, Integer, Variable

_FAILED = ("nan", "-nan", "failed")


@dataclass
class News:
    """What a file adds to a study, and how many of its rows add nothing."""

    told: dict[int, Entry] = field(default_factory=dict)
    added: list[tuple[dict[str, Any], Entry]] = field(default_factory=list)
    known: int = 0
    waiting: int = 0
    incomplete: list[int] = field(default_factory=list)  # the lines of waiting rows that have some results


class ResultsFile:
    def __init__(
        self,
        path: Path,
        variables: dict[str, Variable],
        outputs: list[str],
        objective: Objective,
        decimal: str | None = None,
        ignore_ids: bool = False,
        encoding: str | None = None,
    ) -> None:
        self._variables, self._outputs, self._objective = variables, outputs, objective
        self._error_column = bookkeeping_name("error", [*variables, *outputs])
        known = [*variables, *outputs, self._error_column, *([] if ignore_ids else ["id"])]
        table = read_table(path, known, objective.outputs, encoding)
        numeric = [name for name, variable in variables.items() if not isinstance(variable, Choice)]
        self._rows, self._numbers = table.rows, NumberReader(table, [*numeric, *outputs, "id"], decimal)

    def news(self, evaluations: list[Evaluation]) -> News:
        news = News()
        asked = {row.id: row for row in evaluations if row.id is not None}
        recorded = Counter(
            _fingerprint(row.params, row.value) for row in evaluations if row.status != "pending"
        )
        first_rows: dict[int, Row] = {}
        for row in self._rows:
            with settings.within(f"line {row.line}"):
                candidate = self._candidate(row, asked) if "id" in row.cells else None
                results = self._results(row)
                if results is None:
                    news.waiting += 1
                    if any(name in row.cells for name in self._outputs):
                        news.incomplete.append(row.line)
                elif candidate is None or candidate.id is None:
                    params, entry = self._params(row), self._entry(row, results)
                    key = _fingerprint(params, entry[0] if isinstance(entry, tuple) else entry)
                    recorded[key] -= 1  # two equal rows in one file are two measurements
                    if recorded[key] >= 0:
                        news.known += 1
                    else:
                        news.added.append((params, entry))
                elif candidate.status != "pending":
                    self._check_unchanged(candidate, results)
                    news.known += 1
                elif (first := first_rows.setdefault(candidate.id, row)) is row:
                    news.told[candidate.id] = self._entry(row, results)
                elif first.cells == row.cells:
                    news.known += 1
                else:
                    raise ValueError(f"id {candidate.id} has another result on line {first.line}")
        return news

    def _candidate(self, row: Row, asked: dict[int, Evaluation]) -> Evaluation:
        cell = row.cells["id"]
        if (number := self._numbers.read("id", cell)) is None or number.value not in asked:
            expected = (
                f"one that was handed out, from 0 to {max(asked)}"
                if asked
                else "none, as none was handed out"
            )
            raise ValueError(f"unknown id {shorten(cell, 40)!r}; expected {expected}")
        candidate = asked[int(number.value)]
        for name, variable in self._variables.items():
            if name in row.cells and not self._shows(row, name, variable, candidate.params[name]):
                was = f"id {candidate.id} was handed out with {name} = {write_value(candidate.params[name])}"
                advice = "if that is the point that was evaluated, leave its id empty"
                raise ValueError(f"{was}, not {shorten(row.cells[name], 40)}; {advice}")
        return candidate

    def _shows(self, row: Row, name: str, variable: Variable, value: Any) -> bool:
        """Whether a row's cell is the value that was handed out. A sort of one column alone shows up here."""
        if isinstance(variable, Choice):
            return write_value(self._option(row, name, variable)) == write_value(value)
        readings = possible_numbers(row.cells[name]) or [self._number(row, name)]
        # A script may have held it in single precision.
        return any(
            number.rounds(value) or math.isclose(number.value, value, rel_tol=1e-6) for number in readings
        )

    def _results(self, row: Row) -> dict[str, Number | None] | None:
        """The row's outputs, with None for a failed one; or None if it is not yet evaluated."""
        results = {
            name: None
            if row.cells[name].lower() in _FAILED
            else self._number(row, name, ", 'nan' or 'failed'")
            for name in self._outputs
            if name in row.cells
        }
        complete = all(name in results for name in self._objective.outputs)
        return results if complete or self._failed(results) else None

    def _failed(self, results: dict[str, Number | None]) -> bool:
        return any(name in results and results[name] is None for name in self._objective.outputs)

    def _entry(self, row: Row, results: dict[str, Number | None]) -> Entry:
        outputs = {name: number.value for name, number in results.items() if number}
        reason = row.cells.get(self._error_column, "told as failed")
        reason = reason[1:] if guard(reason[1:]) == reason else reason
        return self._objective.entry(outputs, reason if self._failed(results) else None)

    def _check_unchanged(self, candidate: Evaluation, results: dict[str, Number | None]) -> None:
        if self._failed(results) != (candidate.status == "failed"):
            told = (
                "failed" if candidate.status == "failed" else f"{self._objective.name} = {candidate.value!r}"
            )
            raise ValueError(_already_told(candidate, told))
        for name, number in results.items():
            value = candidate.outputs.get(name)
            if number is None or value is None or number.value == value:
                continue
            # Saving again in a spreadsheet drops digits, but leaves more than a correction would.
            if not (number.rounds(value) and math.isclose(number.value, value, rel_tol=1e-4)):
                raise ValueError(_already_told(candidate, f"{name} = {value!r}"))

    def _params(self, row: Row) -> dict[str, Any]:
        params = {}
        for name, variable in self._variables.items():
            if name not in row.cells:
                raise ValueError(f"a result needs an id, or else every variable; it has no id and no {name}")
            if isinstance(variable, Choice):
                params[name] = self._option(row, name, variable)
                continue
            value, whole = self._number(row, name).value, isinstance(variable, Integer)
            if not variable.low <= value <= variable.high or (whole and not value.is_integer()):
                expected = f"a {'whole ' * whole}number from {variable.low:.15g} to {variable.high:.15g}"
                raise ValueError(f"{name} is {row.cells[name]}; expected {expected}")
            params[name] = int(value) if whole else value
        return params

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


def _already_told(candidate: Evaluation, told: str) -> str:
    return f"id {candidate.id} was already told as {told}; to add another result, leave its id empty"


def _fingerprint(params: dict[str, Any], value: float) -> tuple[str, ...]:
    """Equal for a row and that row saved by a spreadsheet, which keeps 15 digits."""
    return tuple(f"{v + 0.0:.11e}" if isinstance(v, float) else repr(v) for v in [*params.values(), value])
