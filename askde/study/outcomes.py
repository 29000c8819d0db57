"""Writes what evaluations gave, and keeps what that replaces."""

import json
import math
import time
from collections.abc import Iterator, Mapping, Sequence
from typing import Any, NamedTuple

import numpy as np

from askde import checks
from askde.arrays import Floats
from askde.results import Outcome
from askde.study import arrays, jsontext, settings
from askde.study.candidates import DETAILS
from askde.study.database import Database
from askde.told import Habits, Told, read_value

SCORE = ("value", "objectives", "constraints")
_RESULT = ("status", "told_order", *SCORE, *DETAILS)
_RESULT_NAMES, _RESULT_SLOTS = ", ".join(_RESULT), ", ".join("?" * len(_RESULT))


class Stored(NamedTuple):
    """One result as the file holds it: its columns, and then what goes to other tables."""

    status: str
    told_order: int
    value: float | None
    objectives: str | None
    constraints: str | None
    error: str | None
    outputs: str | None
    folder: str | None
    worker: str | None
    started: float | None
    finished: float | None
    told: float
    residuals: Floats | None
    arrays: dict[str, Floats]


def write_told(database: Database, ids: Sequence[int], results: Sequence[Stored]) -> None:
    database.run_many(
        f"UPDATE candidates SET ({_RESULT_NAMES}) = ({_RESULT_SLOTS}) WHERE id = ?",
        ((*result[: len(_RESULT)], i) for i, result in zip(ids, results, strict=True)),
    )
    for i, result in zip(ids, results, strict=True):
        arrays.write(database, i, result.residuals, result.arrays)


def write_added(database: Database, x: Floats, results: Sequence[Stored]) -> None:
    ids = [-1 - result.told_order for result in results]
    database.run_many(
        "INSERT INTO candidates (id, kind, x, status) VALUES (?, 'added', ?, 'pending')",
        zip(ids, map(jsontext.dumps, x.tolist()), strict=True),
    )
    write_told(database, ids, results)


def write_corrected(database: Database, candidate: int, result: Stored) -> None:
    """Where and when it ran stay unless they are told anew, and so do its outputs."""
    keep_replaced(database, candidate, "corrected")
    arrays.delete(database, candidate, outputs=result.outputs is not None)
    kept = DETAILS[1:-1]
    (before,) = database.run(f"SELECT {', '.join(kept)} FROM candidates WHERE id = ?", (candidate,))
    details = {name: old for name, old in zip(kept, before, strict=True) if getattr(result, name) is None}
    write_told(database, [candidate], [result._replace(**details)])
    database.run("UPDATE candidates SET unscored = NULL, forgotten = NULL WHERE id = ?", (candidate,))


def write_rescored(database: Database, candidate: int, result: Stored, recorded: Mapping[str, Any]) -> None:
    """The outputs of `result` join the `recorded` ones."""
    keep_replaced(database, candidate, "revised")
    arrays.delete(database, candidate, outputs=False)
    new = {name: row for name, row in result.arrays.items() if row is not recorded.get(name)}
    arrays.write(database, candidate, result.residuals, new)
    joined = _outputs_text({**recorded, **json.loads(result.outputs or "{}"), **result.arrays})
    database.run(
        "UPDATE candidates SET (status, error, outputs, value, objectives, constraints) "
        "= ('done', ?, ?, ?, ?, ?) WHERE id = ?",
        (result.error, joined, result.value, result.objectives, result.constraints, candidate),
    )


def write_habits(database: Database, habits: Habits | None) -> None:
    if habits is not None:
        settings.write(database, {"habits": habits._asdict()})


def keep_replaced(database: Database, candidate: int, why: str) -> None:
    columns = ", ".join(("status", *SCORE, *DETAILS))
    database.run(
        f"INSERT INTO replaced (id, why, replaced, {columns}) SELECT id, ?, ?, {columns} FROM candidates "
        "WHERE id = ? AND told_order IS NOT NULL",
        (why, time.time(), candidate),
    )


def stored(told: Told, first_order: int) -> Iterator[Stored]:
    now, values = time.time(), told.values.tolist()
    for row, (value, failed) in enumerate(zip(values, told.failed.tolist(), strict=True)):
        given = value if told.given is None else told.given[row]
        error, *details, long_outputs = _details(given)
        score: tuple[Any, ...] = (None, None, None)
        residuals = None
        if not failed:
            constraints = None if told.constraints is None else jsontext.dumps(told.constraints[row].tolist())
            several = isinstance(value, list)
            score = (None, jsontext.dumps(value), constraints) if several else (value, None, constraints)
            if told.residuals is not None and not np.isnan(told.residuals[row, 0]):
                residuals = told.residuals[row]
        elif error is None and not math.isnan(dropped := _as_number(given)):
            error = f"A constraint is NaN; the value was {dropped!r}."
        status = "failed" if failed else "done"
        yield Stored._make((status, first_order + row, *score, error, *details, now, residuals, long_outputs))


def _details(value: Any) -> tuple[Any, ...]:
    """Whatever the details hold is made storable: they must never cost the result."""
    if not isinstance(value, Outcome):
        return (*[None] * 6, {})
    named: Any = value.outputs
    named = named if named is None or isinstance(named, Mapping) else {"": named}
    error, folder, worker = (
        None if text is None else jsontext.storable(str(text))
        for text in (value.error, value.folder, value.worker)
    )
    times = checks.as_float(value.started), checks.as_float(value.finished)
    return error, _outputs_text(named), folder, worker, *times, arrays.among(named or {})


def _outputs_text(named: Mapping[Any, Any] | None) -> str | None:
    """An array leaves a null behind, which keeps its place."""
    if named is None:
        return None
    short = {name: None if arrays.is_one(value) else value for name, value in named.items()}
    return jsontext.dumps(jsontext.plain(short, (id(named),)))


def _as_number(value: Any) -> float:
    try:
        return read_value("values", value)
    except ValueError:  # several objectives
        return math.nan
