"""The tables that `ask` and `export` write. `tell` reads both."""

import math
from collections.abc import Iterator
from datetime import UTC, datetime
from typing import Any

from askde.batch import Batch
from askde.studyfile.record import Record
from askde.studyfile.tables.writing import bookkeeping_name

Rows = Iterator[list[Any]]

_DETAILS = ("status", "feasible", "error", "kind", "worker", "started", "finished", "seconds", "folder")


def candidates(batch: Batch, variables: list[str], outputs: list[str]) -> tuple[list[str], Rows]:
    """One row a candidate, with an empty cell for each result."""
    rows = zip(batch.ids.tolist(), batch.params or [], strict=True)
    return ["id", *variables, *outputs], ([i, *params.values(), *[None] * len(outputs)] for i, params in rows)


def evaluations(record: Record) -> tuple[list[str], Rows]:
    """Every candidate by its id, after any added results."""
    objective = record.objective
    outputs = list(
        dict.fromkeys([*objective.outputs, *(name for row in record.finished for name in row.outputs)])
    )
    names = list(record.variables)
    names += [f"output {name}" if name in record.variables else name for name in outputs]
    columns = [bookkeeping_name("id", names), *names, *(bookkeeping_name(name, names) for name in _DETAILS)]

    def rows() -> Rows:
        for row in sorted(record.evaluations, key=lambda row: -1 if row.id is None else row.id):
            results = {**row.outputs, objective.name: math.nan} if row.status == "failed" else row.outputs
            times = [_timestamp(row.started), _timestamp(row.finished), row.seconds and round(row.seconds, 6)]
            feasible = row.feasible if row.status == "done" else None
            details = [row.status, feasible, row.error, row.kind, row.worker, *times, row.folder]
            yield [row.id, *row.params.values(), *map(results.get, outputs), *details]

    return columns, rows()


def _timestamp(seconds: float) -> str | None:
    return (
        None
        if math.isnan(seconds)
        else datetime.fromtimestamp(seconds, UTC).isoformat(timespec="milliseconds")
    )
