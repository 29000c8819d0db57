"""Turns a table of results into what a study has yet to be told. Any bad row raises before a row is taken."""

import math
from collections import defaultdict
from collections.abc import Iterable
from dataclasses import dataclass, field
from itertools import chain
from typing import Any, NamedTuple

from askde.results import Outcome
from askde.simulator import settings
from askde.simulator.objective import Entry
from askde.simulator.spreadsheets.decimals import Number
from askde.simulator.spreadsheets.reading import Row
from askde.simulator.templates import write_value
from askde.simulator.text import shorten
from askde.studyfile.loading import StudyFile
from askde.studyfile.record import Evaluation
from askde.studyfile.tables.cells import Cells, Results

Key = tuple[str, ...]


@dataclass
class News:
    """What a file adds to a study, and how many of its rows add nothing."""

    told: dict[int, Entry] = field(default_factory=dict)
    corrected: dict[int, Entry] = field(default_factory=dict)
    added: list[tuple[dict[str, Any], Entry]] = field(default_factory=list)
    replicates: int = 0  # of those added
    known: int = 0
    waiting: int = 0
    incomplete: list[int] = field(default_factory=list)  # the lines of waiting rows that have some results


def news_in(cells: Cells, file: StudyFile, evaluations: list[Evaluation], correct: bool) -> News:
    """With `correct`, a row may replace a result that the study has."""
    comparison, new = _Comparison(cells, file, evaluations, correct), []
    for row in cells.rows:
        with settings.within(f"line {row.line}"):
            if (reading := comparison.read(row)) and not comparison.recognize(reading):
                new.append(reading)
    for reading in new:  # only now is it known which recorded results no row accounts for
        with settings.within(f"line {reading.row.line}"):
            comparison.take(reading)
    return comparison.news


class _Reading(NamedTuple):
    row: Row
    candidate: Evaluation | None  # that its id names
    params: dict[str, Any]
    results: Results
    entry: Entry


class _Comparison:
    """Each recorded result accounts for one row at most: two equal rows in a file are two measurements."""

    def __init__(self, cells: Cells, file: StudyFile, evaluations: list[Evaluation], correct: bool) -> None:
        self.news = News()
        self._cells, self._objective, self._noisy, self._correct = cells, file.objective, file.noisy, correct
        self._by_number = {row.number: row for row in evaluations}
        self._at_point: dict[Key, list[Evaluation]] = defaultdict(list)
        self._with_values: dict[Key, list[Evaluation]] = defaultdict(list)
        for row in evaluations:
            self._at_point[_key(row.params.values())].append(row)
            if row.status != "pending":
                self._with_values[_key([*row.params.values(), *row.values])].append(row)
        self._rows: dict[int, Row] = {}  # the row that each evaluation accounts for

    def read(self, row: Row) -> _Reading | None:
        """None for a row that still waits for its results."""
        candidate = self._candidate(row) if "id" in row.cells else None
        results = self._cells.results(row)
        if not self._failed(results) and any(name not in results for name in self._objective.outputs):
            self.news.waiting += 1
            self.news.incomplete += [row.line] * bool(results)
            return None
        params = candidate.params if candidate else self._cells.params(row)
        if not candidate and (earlier := self._at_point.get(_key(params.values()))):
            params = earlier[0].params  # with the digits that a spreadsheet dropped
        return _Reading(row, candidate, params, results, self._entry(row, results, params))

    def recognize(self, reading: _Reading) -> bool:
        """Whether the study has this row's result already."""
        own = reading.candidate
        equal = self._with_values[_key([*reading.params.values(), *self._values(reading.entry)])]
        while equal and equal[-1].number in self._rows:
            equal.pop()
        others = (other for other in reversed(equal) if not own or (self._noisy and other.id is None))
        for known in chain([own] if own and own.status != "pending" else [], others):
            if known.number not in self._rows and not self._difference(known, reading):
                if self._correct and known is own and own.aside == "forgotten":
                    return False
                self._rows[known.number] = reading.row
                self.news.known += 1
                return True
        return False

    def take(self, reading: _Reading) -> None:
        row, own, news = reading.row, reading.candidate, self.news
        first = self._rows.get(own.number) if own else None
        if own and not first and (own.status == "pending" or self._correct or own.aside == "forgotten"):
            (news.told if own.status == "pending" else news.corrected)[own.number] = reading.entry
            self._rows[own.number] = row
        elif own and not self._noisy:
            if not first:
                told = f"id {own.number} was already told as {self._difference(own, reading)}"
                advice = "give --correct to replace that, or leave its id empty to add another result"
                raise ValueError(f"{told}; {advice}")
            if first.cells != row.cells:
                raise ValueError(f"id {own.number} has another result on line {first.line}")
            news.known += 1
        elif self._correct and (mistyped := self._mistyped(reading)) is not None:
            news.corrected[mistyped], self._rows[mistyped] = reading.entry, row
        else:
            news.added.append((reading.params, reading.entry))
            news.replicates += self._noisy and _key(reading.params.values()) in self._at_point

    def _mistyped(self, reading: _Reading) -> int | None:
        """The added result at the row's point that no other row accounts for."""
        earlier = self._at_point.get(_key(reading.params.values()), [])
        left = [row.number for row in earlier if row.id is None and row.number not in self._rows]
        if len(left) > 1:
            ids = ", ".join(map(str, left[:10]))
            raise ValueError(f"it could correct any of the added results {ids}; give it one of these ids")
        return left[0] if left else None

    def _candidate(self, row: Row) -> Evaluation:
        if (number := self._cells.id(row)) is None or number not in self._by_number:
            last = max(self._by_number, default=-1)
            expected = f"one that was handed out, from 0 to {last}"
            expected = expected if last >= 0 else "none, as none was handed out"
            raise ValueError(f"unknown id {shorten(row.cells['id'], 40)!r}; expected {expected}")
        candidate = self._by_number[int(number)]
        for name, value in candidate.params.items():
            if name in row.cells and not self._cells.shows(row, name, value):
                was = f"id {candidate.number} was handed out with {name} = {write_value(value)}"
                advice = "if that is the point that was evaluated, leave its id empty"
                raise ValueError(f"{was}, not {shorten(row.cells[name], 40)}; {advice}")
        return candidate

    def _failed(self, results: Results) -> bool:
        return any(name in results and results[name] is None for name in self._objective.outputs)

    def _entry(self, row: Row, results: Results, params: dict[str, Any]) -> Entry:
        outputs = {
            name: r.value if isinstance(r, Number) else r for name, r in results.items() if r is not None
        }
        error = (self._cells.reason(row) or "told as failed") if self._failed(results) else None
        return self._objective.entry(outputs, error, params=params)

    def _values(self, entry: Entry) -> list[float]:
        outcome: Outcome = entry[0] if isinstance(entry, tuple) else entry
        if math.isnan(outcome) or outcome.objectives is None:
            return [float(outcome)] * len(self._objective.names)
        return list(map(float, outcome.objectives))

    def _difference(self, told: Evaluation, reading: _Reading) -> str | None:
        """What the study has instead, in words, if the row says something else."""
        value, first = self._values(reading.entry)[0], f"{self._objective.name} = {told.values[0]!r}"
        if math.isnan(value) != (told.status == "failed"):
            return "failed" if told.status == "failed" else first
        if self._correct and math.isnan(value) and self._cells.reason(reading.row) not in (None, told.error):
            return "failed for another reason"
        for name, result in reading.results.items():
            if result is not None and not isinstance(result, Number):  # the record's rows hold no arrays
                if not (math.isnan(value) or math.isclose(value, told.values[0], rel_tol=1e-4)):
                    return first
            elif result and (recorded := told.outputs.get(name, result.value)) != result.value:
                # Saving again in a spreadsheet drops digits, but leaves more than a correction would.
                rounded = result.rounds(recorded) and math.isclose(result.value, recorded, rel_tol=1e-4)
                if not rounded:
                    return f"{name} = {recorded!r}"
        return None


def _key(values: Iterable[Any]) -> Key:
    """Equal for a row and that row saved by a spreadsheet, which keeps 15 digits."""
    return tuple(f"{v + 0.0:.11e}" if isinstance(v, float) else repr(v) for v in values)
