"""Turns a table of results into what a study has yet to be told. Any bad row raises before a row is taken."""

import math
from collections import Counter
from collections.abc import Iterable
from dataclasses import dataclass, field
from typing import Any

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
    """With `correct`, a row may replace the result that the study has."""
    comparison = _Comparison(cells, file, evaluations, correct)
    for row in cells.rows:
        with settings.within(f"line {row.line}"):
            comparison.take(row)
    return comparison.news


class _Comparison:
    def __init__(self, cells: Cells, file: StudyFile, evaluations: list[Evaluation], correct: bool) -> None:
        self.news = News()
        self._cells, self._objective, self._noisy, self._correct = cells, file.objective, file.noisy, correct
        self._asked = {row.number: row for row in evaluations if row.id is not None}
        finished = [row for row in evaluations if row.status != "pending"]
        self._recorded = Counter(_key([*row.params.values(), *row.values]) for row in finished)
        self._at_point: dict[tuple[str, ...], list[Evaluation]] = {}
        for row in evaluations:
            self._at_point.setdefault(_key(row.params.values()), []).append(row)
        self._first_rows: dict[int, Row] = {}

    def take(self, row: Row) -> None:
        candidate = self._candidate(row) if "id" in row.cells else None
        results = self._cells.results(row)
        if not self._failed(results) and any(name not in results for name in self._objective.outputs):
            self.news.waiting += 1
            self.news.incomplete += [row.line] * bool(results)
        elif candidate is None:
            self._add(row, results, self._cells.params(row))
        elif (first := self._first_rows.setdefault(candidate.number, row)) is row:
            self._tell(row, results, candidate)
        elif self._noisy:
            self._add(row, results, candidate.params)
        elif first.cells == row.cells:
            self.news.known += 1
        else:
            raise ValueError(f"id {candidate.id} has another result on line {first.line}")

    def _tell(self, row: Row, results: Results, candidate: Evaluation) -> None:
        entry, forgotten = self._entry(row, results, candidate.params), candidate.aside == "forgotten"
        if candidate.status == "pending":
            self.news.told[candidate.number] = entry
            return
        before = self._difference(candidate, results, entry)
        if (self._correct or forgotten) if before else (self._correct and forgotten):
            self.news.corrected[candidate.number] = entry
        elif before and not self._noisy:
            advice = "give --correct to replace that, or leave its id empty to add another result"
            raise ValueError(f"id {candidate.id} was already told as {before}; {advice}")
        elif before:
            self._add(row, results, candidate.params)
            return
        else:
            self.news.known += 1
        self._recorded[_key([*candidate.params.values(), *candidate.values])] -= 1

    def _add(self, row: Row, results: Results, params: dict[str, Any]) -> None:
        earlier = self._at_point.get(_key(params.values()), [])
        params = earlier[0].params if earlier else params  # with the digits that a spreadsheet dropped
        entry = self._entry(row, results, params)
        key = _key([*params.values(), *self._values(entry)])
        self._recorded[key] -= 1  # two equal rows in one file are two measurements
        starts = [
            other.number for other in earlier if other.id is None and other.number not in self.news.corrected
        ]
        if (
            self._correct
            and len(starts) == 1
            and "id" not in row.cells
            and self._is_changed(earlier, results, entry)
        ):
            self.news.corrected[starts[0]] = entry
        elif self._recorded[key] >= 0:
            self.news.known += 1
        else:
            self.news.added.append((params, entry))
            self.news.replicates += self._noisy and bool(earlier)

    def _is_changed(self, earlier: list[Evaluation], results: Results, entry: Entry) -> bool:
        return all(other.status == "pending" or self._difference(other, results, entry) for other in earlier)

    def _candidate(self, row: Row) -> Evaluation:
        if (number := self._cells.id(row)) is None or number not in self._asked:
            handed_out = f"one that was handed out, from 0 to {max(self._asked, default=0)}"
            expected = handed_out if self._asked else "none, as none was handed out"
            raise ValueError(f"unknown id {shorten(row.cells['id'], 40)!r}; expected {expected}")
        candidate = self._asked[int(number)]
        for name, value in candidate.params.items():
            if name in row.cells and not self._cells.shows(row, name, value):
                was = f"id {candidate.id} was handed out with {name} = {write_value(value)}"
                advice = "if that is the point that was evaluated, leave its id empty"
                raise ValueError(f"{was}, not {shorten(row.cells[name], 40)}; {advice}")
        return candidate

    def _failed(self, results: Results) -> bool:
        return any(name in results and results[name] is None for name in self._objective.outputs)

    def _entry(self, row: Row, results: Results, params: dict[str, Any]) -> Entry:
        outputs = {
            name: r.value if isinstance(r, Number) else r for name, r in results.items() if r is not None
        }
        return self._objective.entry(
            outputs, self._cells.reason(row) if self._failed(results) else None, params=params
        )

    def _values(self, entry: Entry) -> list[float]:
        outcome: Outcome = entry[0] if isinstance(entry, tuple) else entry
        if math.isnan(outcome) or outcome.objectives is None:
            return [float(outcome)] * len(self._objective.names)
        return list(map(float, outcome.objectives))

    def _difference(self, told: Evaluation, results: Results, entry: Entry) -> str | None:
        """What the study has instead, in words, if the row says something else."""
        value, first = self._values(entry)[0], f"{self._objective.name} = {told.values[0]!r}"
        if math.isnan(value) != (told.status == "failed"):
            return "failed" if told.status == "failed" else first
        for name, result in results.items():
            if result is not None and not isinstance(result, Number):  # the record's rows hold no arrays
                if not (math.isnan(value) or math.isclose(value, told.values[0], rel_tol=1e-4)):
                    return first
            elif result and (recorded := told.outputs.get(name, result.value)) != result.value:
                # Saving again in a spreadsheet drops digits, but leaves more than a correction would.
                rounded = result.rounds(recorded) and math.isclose(result.value, recorded, rel_tol=1e-4)
                if not rounded:
                    return f"{name} = {recorded!r}"
        return None


def _key(values: Iterable[Any]) -> tuple[str, ...]:
    """Equal for a row and that row saved by a spreadsheet, which keeps 15 digits."""
    return tuple(f"{v + 0.0:.11e}" if isinstance(v, float) else repr(v) for v in values)
