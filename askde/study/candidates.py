"""The `candidates` table: every point, and its result once it is told."""

import json
import math
import time
from collections.abc import Iterator, Mapping, Sequence
from typing import Any, NamedTuple

import numpy as np

from askde import checks
from askde.arrays import Floats, Ints
from askde.batch import Batch
from askde.results import Outcome
from askde.space import Space
from askde.study import jsontext
from askde.study.database import Database
from askde.told import Told, read_value
from askde.variants.base import KIND_NAMES

_ROWS_A_READ = 5000  # a reader keeps writers out, so it reads a little at a time
_RESULT = "status, told_order, value, constraints, error, outputs, folder, worker, started, finished, told"
_RESULT_SLOTS = ", ".join("?" for _ in _RESULT.split())


class Asked(NamedTuple):
    ids: Ints
    x: Floats
    kinds: Ints


class Results(NamedTuple):
    """Results in the order of telling. An added one has a negative id."""

    orders: Ints
    ids: Ints
    values: Floats
    constraints: Floats
    x: list[str | None]  # as JSON, of the added ones only


def write_asked(database: Database, batch: Batch) -> None:
    now = time.time()
    points = zip(batch.ids.tolist(), batch._kinds.tolist(), batch.x, strict=True)
    database.run_many(
        "INSERT INTO candidates (id, kind, x, status, asked) VALUES (?, ?, ?, 'pending', ?)",
        ((i, KIND_NAMES[kind], jsontext.dumps(x.tolist()), now) for i, kind, x in points),
    )


def write_told(database: Database, ids: Ints, results: Sequence[tuple[Any, ...]]) -> None:
    database.run_many(
        f"UPDATE candidates SET ({_RESULT}) = ({_RESULT_SLOTS}) WHERE id = ?",
        ((*result, i) for i, result in zip(ids.tolist(), results, strict=True)),
    )


def write_added(database: Database, x: Floats, results: Sequence[tuple[Any, ...]]) -> None:
    database.run_many(
        f"INSERT INTO candidates (id, kind, x, {_RESULT}) VALUES (?, 'added', ?, {_RESULT_SLOTS})",
        (
            (-1 - result[1], jsontext.dumps(point.tolist()), *result)
            for point, result in zip(x, results, strict=True)
        ),
    )


def result_rows(told: Told, first_order: int) -> Iterator[tuple[Any, ...]]:
    """The result columns."""
    now, given = time.time(), told.given or told.values.tolist()
    for row, value in enumerate(told.values.tolist()):
        error, *details = _details(given[row])
        status, constraints = "done", None
        if math.isnan(value):
            status, value = "failed", None
            if error is None and not math.isnan(dropped := read_value("values", given[row])):
                error = f"A constraint is NaN; the value was {dropped!r}."
        elif told.constraints is not None:
            constraints = jsontext.dumps(told.constraints[row].tolist())
        yield status, first_order + row, value, constraints, error, *details, now


def read(database: Database, columns: str, key: str, start: int, stop: int) -> list[Any]:
    """The rows whose `key` is in range(start, stop), in its order. Each begins with that key."""
    sql = f"SELECT {key}, {columns} FROM candidates WHERE {key} >= ? AND {key} < ? ORDER BY {key} LIMIT ?"
    rows: list[Any] = []
    while start < stop:
        rows += (part := database.run(sql, (start, stop, _ROWS_A_READ)))
        start = part[-1][0] + 1 if len(part) == _ROWS_A_READ else stop
    return rows


def read_asked(database: Database, space: Space, start: int, stop: int) -> Asked:
    rows = read(database, "x, kind", "id", start, stop)
    # A kind that a later release added counts as the plainest one.
    kinds = [KIND_NAMES.index(kind if kind in KIND_NAMES else "trial") for _, _, kind in rows]
    x = points(database, space, [row[1] for row in rows])
    return Asked(np.array([row[0] for row in rows], dtype=np.int64), x, np.array(kinds, dtype=np.int64))


def read_results(database: Database, start: int, stop: int) -> Results:
    rows = read(database, "id, value, constraints, CASE WHEN id < 0 THEN x END", "told_order", start, stop)
    orders, ids, values, constraints, x = zip(*rows, strict=True) if rows else [()] * 5
    return Results(
        np.array(orders, dtype=np.int64),
        np.array(ids, dtype=np.int64),
        numbers(database, values),
        constraint_table(database, constraints),
        list(x),
    )


def numbers(database: Database, column: Sequence[Any]) -> Floats:
    """NULL is NaN."""
    try:
        return np.array(column, dtype=float)
    except (ValueError, TypeError, OverflowError) as error:
        raise database.damaged(f"a candidate has something else in place of numbers: {error}") from error


def parsed(database: Database, texts: Sequence[Any]) -> list[Any]:
    """A column of JSON. NULL is None."""
    try:
        items: list[Any] = json.loads(f"[{','.join('null' if text is None else text for text in texts)}]")
        if len(items) != len(texts):
            raise ValueError("a cell holds several values")
    except (ValueError, TypeError) as error:
        raise database.damaged(f"a candidate's JSON cannot be read: {error}") from error
    return items


def points(database: Database, space: Space, texts: Sequence[Any]) -> Floats:
    x = np.empty((len(texts), space.dimension))
    for start in range(0, len(texts), _ROWS_A_READ):  # as Python floats they take four times the memory
        part = numbers(database, parsed(database, texts[start : start + _ROWS_A_READ]))
        if part.shape[1:] != x.shape[1:] or not ((part >= space.low) & (part <= space.high)).all():
            raise database.damaged("a candidate's point is not in the space")
        x[start : start + len(part)] = part
    return x


def constraint_table(database: Database, texts: Sequence[Any]) -> Floats:
    """One row a result, which is NaN where there is none. Without constraints it has no columns."""
    present = [row for row, text in enumerate(texts) if text is not None]
    if not present:
        return np.empty((len(texts), 0))
    rows = numbers(database, parsed(database, [texts[row] for row in present])).reshape(len(present), -1)
    table = np.full((len(texts), rows.shape[1]), np.nan)
    table[present] = rows
    return table


def _details(value: Any) -> tuple[Any, ...]:
    """Whatever the details hold is made storable: they must never cost the result."""
    if not isinstance(value, Outcome):
        return (None,) * 6
    outputs: Any = value.outputs
    if outputs is not None:
        outputs = jsontext.dumps(jsontext.plain(outputs if isinstance(outputs, Mapping) else {"": outputs}))
    error, folder, worker = (
        None if text is None else jsontext.storable(str(text))
        for text in (value.error, value.folder, value.worker)
    )
    return error, outputs, folder, worker, checks.as_float(value.started), checks.as_float(value.finished)
