"""The `candidates` table: every point, and its result once it is told. `outcomes` writes those."""

import json
import time
from collections.abc import Iterator, Sequence
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from askde.arrays import Floats, Ints
from askde.batch import Batch
from askde.space import Space
from askde.study import arrays, jsontext
from askde.study.database import Database
from askde.variants.base import KIND_NAMES

FORGOTTEN = "forgotten"
ASIDE = (
    f"CASE WHEN forgotten THEN '{FORGOTTEN}' ELSE coalesce(misfit, unscored) END"  # why a row does not count
)
COUNTS = f"{ASIDE} IS NULL"
DETAILS = ("error", "outputs", "folder", "worker", "started", "finished", "told")

_ROWS_A_READ = 5000  # a reader keeps writers out, so it reads a little at a time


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
    x: NDArray[Any]  # as JSON, of the added ones only


def write_asked(database: Database, batch: Batch) -> None:
    now = time.time()
    points = zip(batch.ids.tolist(), batch.kinds, batch.x, strict=True)
    database.run_many(
        "INSERT INTO candidates (id, kind, x, status, asked) VALUES (?, ?, ?, 'pending', ?)",
        ((i, kind, jsontext.dumps(x.tolist()), now) for i, kind, x in points),
    )


def parts(
    database: Database, columns: str, key: str, start: int, stop: int, where: str = "1"
) -> Iterator[list[Any]]:
    """The rows whose `key` is in range(start, stop), in its order. Each begins with that key."""
    condition = f"{key} >= ? AND {key} < ? AND {where}"
    sql = f"SELECT {key}, {columns} FROM candidates WHERE {condition} ORDER BY {key} LIMIT ?"
    while start < stop and (part := database.run(sql, (start, stop, _ROWS_A_READ))):
        start = part[-1][0] + 1 if len(part) == _ROWS_A_READ else stop
        yield part


def read(database: Database, columns: str, key: str, start: int, stop: int, where: str = "1") -> list[Any]:
    return [row for part in parts(database, columns, key, start, stop, where) for row in part]


def read_asked(database: Database, space: Space, start: int, stop: int) -> Asked:
    rows = read(database, "x, kind", "id", start, stop, COUNTS)
    # A kind that a later release added counts as the plainest one.
    kinds = [KIND_NAMES.index(kind if kind in KIND_NAMES else "trial") for _, _, kind in rows]
    x = points(database, space, [row[1] for row in rows])
    return Asked(np.array([row[0] for row in rows], dtype=np.int64), x, np.array(kinds, dtype=np.int64))


def points_aside(database: Database, space: Space, stop: int) -> Floats:
    rows = read(database, "x", "id", 0, stop, f"NOT {COUNTS}")
    return points(database, space, [x for _, x in rows], counted=False)


def read_results(database: Database, start: int, stop: int, n_objectives: int) -> Results:
    columns = f"id, {value_column(n_objectives)}, constraints, CASE WHEN id < 0 THEN x END"
    rows = read(database, columns, "told_order", start, stop, COUNTS)
    orders, ids, values, constraints, x = zip(*rows, strict=True) if rows else [()] * 5
    return Results(
        np.array(orders, dtype=np.int64),
        np.array(ids, dtype=np.int64),
        value_table(database, values, n_objectives),
        table(database, constraints),
        np.array(x, dtype=object),
    )


def spent_aside(database: Database) -> tuple[int, int]:
    """How many evaluations were paid for but do not count, and how many of them failed."""
    condition = f"id >= 0 AND told_order IS NOT NULL AND forgotten IS NULL AND NOT {COUNTS}"
    ((spent, failed),) = database.run(
        f"SELECT count(*), total(status = 'failed') FROM candidates WHERE {condition}"
    )
    return spent, int(failed)


def paid(database: Database) -> int:
    """How much of the budget is handed out."""
    ((counted,),) = database.run(f"SELECT count(*) FROM candidates WHERE id >= 0 AND {COUNTS}")
    return int(counted) + spent_aside(database)[0]


def outputs(database: Database, candidate: int, text: str | None) -> dict[str, Any]:
    """A candidate's outputs, from the `text` of that column and from its arrays."""
    return objects(database, [text])[0] | arrays.read_outputs(database, candidate)


def objects(database: Database, texts: Sequence[Any]) -> list[dict[str, Any]]:
    """A column of JSON objects. NULL is an empty one."""
    rows: list[Any] = [{} if row is None else row for row in parsed(database, texts)]
    if not all(isinstance(row, dict) for row in rows):
        raise database.damaged("a candidate has something else in place of a JSON object")
    return rows


def value_column(n_objectives: int) -> str:
    return "value" if n_objectives == 1 else "objectives"


def value_table(database: Database, column: Sequence[Any], n_objectives: int) -> Floats:
    return numbers(database, column) if n_objectives == 1 else table(database, column, n_objectives)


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


def points(database: Database, space: Space, texts: Any, counted: Any = True) -> Floats:
    """Those that are `counted` must lie in the space."""
    x = np.empty((len(texts), space.dimension))
    for start in range(0, len(texts), _ROWS_A_READ):  # as Python floats they take four times the memory
        part = numbers(database, parsed(database, texts[start : start + _ROWS_A_READ]))
        if part.shape[1:] != x.shape[1:]:
            raise database.damaged("a candidate's point is not in the space")
        x[start : start + len(part)] = part
    if not ((x >= space.low) & (x <= space.high)).all(axis=1).all(where=counted):
        raise database.damaged("a candidate's point is not in the space")
    return x


def table(database: Database, texts: Sequence[Any], least_width: int = 0) -> Floats:
    """A column of JSON arrays as one row each, which is NaN for NULL."""
    present = [row for row, text in enumerate(texts) if text is not None]
    if not present:
        return np.full((len(texts), least_width), np.nan)
    rows = numbers(database, parsed(database, [texts[row] for row in present])).reshape(len(present), -1)
    filled = np.full((len(texts), rows.shape[1]), np.nan)
    filled[present] = rows
    return filled
