"""The tables that `ask` and `export` write. `tell` reads both."""

import math
from collections.abc import Iterator
from contextlib import suppress
from datetime import UTC, datetime
from typing import Any

from askde.batch import Batch
from askde.formulas import FormulaError
from askde.studyfile.loading import StudyFile
from askde.studyfile.record import Record
from askde.studyfile.tables.writing import bookkeeping_name

Rows = Iterator[list[Any]]

_DETAILS = (
    "status",
    "feasible",
    "error",
    "kind",
    "worker",
    "started",
    "finished",
    "seconds",
    "folder",
    "aside",
)


def candidates(batch: Batch, file: StudyFile) -> tuple[list[str], Rows]:
    """One row a candidate, with the numbers that its variables give, and an empty cell for each result."""
    known = file.objective.known
    derived = [name for name in known.derived if name not in {*known.constants, *known.array_names}]

    def rows() -> Rows:
        for number, params in zip(batch.ids.tolist(), batch.params or [], strict=True):
            values = {}
            with suppress(FormulaError):  # `tell` will fail that row, with the reason
                values = known.compute(params) if derived else {}
            yield [number, *params.values(), *map(values.get, derived), *[None] * len(file.outputs)]

    return ["id", *file.variables, *derived, *file.outputs], rows()


def evaluations(record: Record) -> tuple[list[str], Rows]:
    """Every candidate by its id, after any added results."""
    objective = record.objective
    told = [name for name in objective.outputs if name not in objective.arrays]
    recorded = (name for row in record.finished for name in row.outputs)
    outputs = list(dict.fromkeys([*objective.names, *told, *recorded]))
    outputs = [
        name for name in outputs if name not in record.variables or name not in objective.known.variables
    ]
    names = [*record.variables, *(f"output {name}" if name in record.variables else name for name in outputs)]
    own = [*_DETAILS, *["front"] * (len(objective.names) > 1), *["added_id"] * bool(record.counts["added"])]
    columns = [bookkeeping_name("id", names), *names, *(bookkeeping_name(name, names) for name in own)]
    front = {record.results[row].number for row in record.front_rows}
    # `tell` knows a failure by a column that it reads.
    marks = [*objective.names, *([] if set(objective.names) & set(told) else told[:1])]

    def rows() -> Rows:
        for row in sorted(record.evaluations, key=lambda row: max(row.number, -1)):
            results = row.outputs | dict.fromkeys(marks, math.nan) if row.status == "failed" else row.outputs
            details = row._asdict() | {
                "feasible": row.feasible if row.status == "done" and not row.aside else None,
                "started": _timestamp(row.started),
                "finished": _timestamp(row.finished),
                "seconds": row.seconds and round(row.seconds, 6),
                "front": row.number in front,
                "added_id": row.number if row.id is None else None,
            }
            yield [row.id, *row.params.values(), *map(results.get, outputs), *map(details.get, own)]

    return columns, rows()


def _timestamp(seconds: float) -> str | None:
    return (
        None
        if math.isnan(seconds)
        else datetime.fromtimestamp(seconds, UTC).isoformat(timespec="milliseconds")
    )
