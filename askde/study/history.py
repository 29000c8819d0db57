"""The record as columns."""

from collections.abc import Container, Sequence
from typing import Any

import numpy as np
from numpy.typing import NDArray

from askde.problem import Problem
from askde.space import Space
from askde.study import arrays, candidates, folders, variables
from askde.study.database import Database
from askde.study.steps import Step
from askde.variables import Choice, Integer

Columns = dict[str, NDArray[Any]]


def read_history(database: Database, problem: Problem, step: Step, with_arrays: bool) -> Columns:
    stored = _as_of(database, step, problem.n_objectives)
    stored["folder"] = folders.followed(database.path, stored["folder"])
    ids = np.array(stored["id"], dtype=np.int64)
    values = candidates.value_table(database, stored["values"], problem.n_objectives)
    has_value = ~np.isnan(values if values.ndim == 1 else values[:, 0])
    order = np.nan_to_num(candidates.numbers(database, stored["told_order"]), nan=-1).astype(np.int64)
    constraints = candidates.table(database, stored["constraints"])
    counted, scored = (
        np.array([why is None for why in stored[name]], bool) for name in ("aside", "unscored")
    )
    # Three shared strings, not one for each row.
    status = _objects(["done", "failed", "pending"])[np.where(order < 0, 2, scored & ~has_value)]
    x = candidates.points(database, problem.space, stored["x"], counted)
    return {
        "id": ids,
        "kind": _objects(stored["kind"]),
        "status": status,
        "told_order": order,
        **({"value": values} if values.ndim == 1 else _numbered("objectives", values)),
        "feasible": counted & has_value & (constraints <= 0).all(axis=1),
        **_variable_columns(problem.space, x, candidates.objects(database, stored["others"])),
        **_numbered("constraints", constraints),
        **_output_columns(database, ids.tolist(), stored["outputs"], with_arrays),
        **{name: _objects(stored[name]) for name in ("error", "folder", "worker")},
        **{
            name: candidates.numbers(database, stored[name])
            for name in ("asked", "started", "finished", "told")
        },
        "aside": _objects(stored["aside"]),
    }


def _as_of(database: Database, step: Step, n_objectives: int) -> dict[str, Sequence[Any]]:
    """The run may go on between two reads; what it does meanwhile is left out."""
    of_the_ask = {name: name for name in ("kind", "x", "others", "asked")} | {"aside": candidates.ASIDE}
    of_the_tell = {name: name for name in ("told_order", "unscored", *candidates.DETAILS)}
    for name, column in (("values", candidates.value_column(n_objectives)), ("constraints", "constraints")):
        of_the_tell[name] = f"CASE WHEN unscored IS NULL THEN {column} END"  # else of an earlier objective
    names, width = ["id", *of_the_ask, *of_the_tell], 1 + len(of_the_ask)
    columns = ", ".join((of_the_ask | of_the_tell).values())
    added = candidates.read(database, columns, "id", -step.next_order, 0)[::-1]
    rows = added + candidates.read(database, columns, "id", 0, step.next_id)
    for i, row in enumerate(rows):
        if isinstance(row[width], int) and row[width] >= step.next_order:
            rows[i] = row[:width] + (None,) * len(of_the_tell)
    return dict(zip(names, zip(*rows, strict=True) if rows else [()] * len(names), strict=True))


def _variable_columns(space: Space, x: NDArray[Any], others: list[dict[str, Any]]) -> Columns:
    others = [{key: variables.decoded(value) for key, value in row.items()} for row in others]
    columns, searched = {}, variables.by_key(space)
    for (key, variable), column in zip(searched.items(), x.T, strict=True):
        strays = np.flatnonzero(np.isnan(column))  # such as an option that is no longer offered
        if isinstance(variable, Choice):
            column = _objects(variable.options)[np.nan_to_num(column).astype(np.int64)]
        elif len(strays):
            column = column.astype(object)
        elif isinstance(variable, Integer) and (column == np.rint(column)).all():
            column = column.astype(np.int64)
        for row in strays:
            column[row] = others[row].get(key)
        columns[f"params.{key}" if space.names else f"x.{key}"] = column
    return columns | _by_name("former", others, searched)


def _output_columns(database: Database, ids: list[int], texts: Sequence[Any], with_arrays: bool) -> Columns:
    rows = candidates.objects(database, texts)
    names = arrays.output_names(database)
    for candidate, row in zip(ids, rows, strict=True):
        if row and names and with_arrays:
            row.update((name, a.tolist()) for name, a in arrays.read_outputs(database, candidate).items())
    return _by_name("outputs", rows, () if with_arrays else names)


def _by_name(prefix: str, rows: list[dict[str, Any]], left_out: Container[str] = ()) -> Columns:
    columns = {}
    for name in dict.fromkeys(name for row in rows for name in row if name not in left_out):
        items = [row.get(name) for row in rows]
        exact = all(
            item is None or type(item) is float or (type(item) is int and abs(item) <= 2**53)
            for item in items
        )
        columns[f"{prefix}.{name}"] = np.array(items, dtype=float) if exact else _objects(items)
    return columns


def _numbered(prefix: str, table: NDArray[Any]) -> Columns:
    return {f"{prefix}.{i}": column for i, column in enumerate(table.T)}


def _objects(items: Sequence[Any]) -> NDArray[Any]:
    return np.fromiter(items, dtype=object, count=len(items))
