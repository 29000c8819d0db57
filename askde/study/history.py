"""The record as columns."""

from collections.abc import Sequence
from typing import Any

import numpy as np
from numpy.typing import NDArray

from askde.space import Space
from askde.study import candidates, folders, steps
from askde.study.database import Database
from askde.variables import Choice, Integer

_OF_THE_ASK = ("id", "kind", "x", "asked")
_OF_THE_TELL = (
    "told_order",
    "value",
    "constraints",
    "error",
    "outputs",
    "folder",
    "worker",
    "started",
    "finished",
    "told",
)

Columns = dict[str, NDArray[Any]]


def read_history(database: Database, space: Space) -> Columns:
    stored = _as_of_the_last_step(database)
    stored["folder"] = folders.followed(database.path, stored["folder"])
    value = candidates.numbers(database, stored["value"])
    order = np.nan_to_num(candidates.numbers(database, stored["told_order"]), nan=-1).astype(np.int64)
    constraints = candidates.constraint_table(database, stored["constraints"])
    # Three shared strings, not one for each row.
    status = _objects(["done", "failed", "pending"])[np.where(order < 0, 2, np.isnan(value))]
    return {
        "id": np.array(stored["id"], dtype=np.int64),
        "kind": _objects(stored["kind"]),
        "status": status,
        "told_order": order,
        "value": value,
        "feasible": ~np.isnan(value) & (constraints <= 0).all(axis=1),
        **_variable_columns(space, candidates.points(database, space, stored["x"])),
        **{f"constraints.{i}": column for i, column in enumerate(constraints.T)},
        **_output_columns(database, stored["outputs"]),
        **{name: _objects(stored[name]) for name in ("error", "folder", "worker")},
        **{
            name: candidates.numbers(database, stored[name])
            for name in ("asked", "started", "finished", "told")
        },
    }


def _as_of_the_last_step(database: Database) -> dict[str, Sequence[Any]]:
    """The run may go on between two reads; what it does meanwhile is left out."""
    last, names = steps.last(database), _OF_THE_ASK + _OF_THE_TELL
    columns, width = ", ".join(names[1:]), len(_OF_THE_ASK)
    added = candidates.read(database, columns, "id", -last.next_order, 0)[::-1]
    rows = added + candidates.read(database, columns, "id", 0, last.next_id)
    for i, row in enumerate(rows):
        if isinstance(row[width], int) and row[width] >= last.next_order:
            rows[i] = row[:width] + (None,) * len(_OF_THE_TELL)
    return dict(zip(names, zip(*rows, strict=True) if rows else [()] * len(names), strict=True))


def _variable_columns(space: Space, x: NDArray[Any]) -> Columns:
    columns = {}
    for i, (variable, column) in enumerate(zip(space.variables, x.T, strict=True)):
        if isinstance(variable, Choice):
            column = _objects(variable.options)[column.astype(np.int64)]
        elif isinstance(variable, Integer):
            column = column.astype(np.int64)
        columns[f"params.{space.names[i]}" if space.names else f"x.{i}"] = column
    return columns


def _output_columns(database: Database, texts: Sequence[Any]) -> Columns:
    rows: list[Any] = [{} if row is None else row for row in candidates.parsed(database, texts)]
    if not all(isinstance(row, dict) for row in rows):
        raise database.damaged("a candidate's outputs are not a JSON object")
    columns = {}
    for name in dict.fromkeys(name for row in rows for name in row):
        items = [row.get(name) for row in rows]
        exact = all(
            item is None or type(item) is float or (type(item) is int and abs(item) <= 2**53)
            for item in items
        )
        columns[f"outputs.{name}"] = np.array(items, dtype=float) if exact else _objects(items)
    return columns


def _objects(items: Sequence[Any]) -> NDArray[Any]:
    return np.fromiter(items, dtype=object, count=len(items))
