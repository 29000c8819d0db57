"""Reads what the user's function returns, as `tell` would, into entries that can travel."""

import math
from collections.abc import Sized
from typing import Any

import numpy as np

from askde import checks, labels
from askde.evaluation.entries import Entry, as_failure, failures
from askde.results import Outcome, Residuals
from askde.told import read_row, read_value, split_entry


def read_one(returned: Any, n_objectives: int) -> Entry:
    if n_objectives == 1 and type(returned) in (float, np.float64):
        return returned
    value, constraints = split_entry(returned, n_objectives)
    while isinstance(value, list | tuple) and len(value) == 1:
        (value,) = value
    if n_objectives > 1:
        value = _read_objectives(value, n_objectives)
    else:
        number = read_value("the function's value", value)
        value = value if isinstance(value, Outcome) else number
    if constraints is None or math.isnan(value):
        return value
    # Labels, flags and a bare number stay as they are, since `tell` has something to say of each.
    row = read_row("the function's constraints", constraints)
    if any(map(math.isnan, cells_of(row))):
        return as_failure(value, value.error) if isinstance(value, Outcome) else math.nan
    return (value, row) if cells_of(row) else value


def read_many(returned: Any, n: int, n_objectives: int) -> list[Entry]:
    """From a vectorized function. A row that cannot be read fails alone."""
    is_plain = type(returned) is np.ndarray and returned.shape == (n,) and returned.dtype.kind == "f"
    if is_plain and n_objectives == 1:
        return returned.astype(float).tolist()
    is_pair = isinstance(returned, tuple) and len(returned) == 2 and not _are_columns(returned, n_objectives)
    values, constraints = returned if is_pair and not _is_scalar(returned[0]) else (returned, None)
    if _are_columns(values, n_objectives):
        columns = zip(*(_rows("values", column, n) for column in values), strict=True)
        fields = getattr(values, "_fields", None)
        rows: list[Any] = [dict(zip(fields, row, strict=True)) if fields else list(row) for row in columns]
    else:
        rows = _rows("values", values, n)
    if n_objectives == 1:
        rows = [[*row.values()] if isinstance(row, dict) else row for row in rows]
    if constraints is not None:
        rows = list(zip(rows, _rows("constraints", constraints, n), strict=True))
    return [_read_or_fail(row, n_objectives) for row in rows]


def cells_of(row: Any) -> list[float]:
    """The numbers of a row that `told.read_row` has made."""
    return [*row.values()] if isinstance(row, dict) else row if isinstance(row, list) else [row]


def _read_objectives(value: Any, n_objectives: int) -> float:
    is_outcome = isinstance(value, Outcome)
    several = value.objectives if is_outcome else None
    row = read_row("the function's value", value if several is None else several)
    cells = cells_of(row)
    if value is None or (any(map(math.isnan, cells)) and len(cells) in (1, n_objectives)):
        return value if is_outcome else math.nan
    if len(cells) != n_objectives:
        raise checks.bad_input("the function's value", f"{n_objectives} objectives", row)
    if is_outcome:
        return value
    outcome = Outcome(cells)
    if isinstance(row, dict):
        vars(outcome)["objectives"] = row  # for `tell` to match by name
    return outcome


def _read_or_fail(row: Any, n_objectives: int) -> Entry:
    try:
        return read_one(row, n_objectives)
    except ValueError as error:
        return failures(1, f"ValueError: {error}", None, None)[0]


def _is_scalar(value: Any) -> bool:
    return not isinstance(value, Sized) or isinstance(value, str | bytes) or getattr(value, "ndim", 1) == 0


def _are_columns(returned: Any, n_objectives: int) -> bool:
    """Whether it is as from ``return f1, f2``: a tuple with a flat array of numbers for each objective."""
    if not (isinstance(returned, tuple) and len(returned) == n_objectives > 1):
        return False
    return all(
        labels.is_sequence(column)
        and labels.read_table("values", column) is None
        and all(_is_scalar(cell) and getattr(cell, "objectives", None) is None for cell in column)
        for column in returned
    )


def _rows(name: str, returned: Any, n: int) -> list[Any]:
    name = f"the vectorized function's {name}"
    labels.check_order(name, returned, list(range(n)))
    rows = labels.read_table(name, returned)
    if rows is None and labels.is_sequence(returned) and isinstance(returned, Sized):
        rows = list(np.asarray(returned) if isinstance(returned, np.matrix) else returned)  # type: ignore[call-overload]
    if rows is None or len(rows) != n:
        each = "a list with Residuals" if isinstance(returned, Residuals) else "one row"
        raise checks.bad_input(name, f"{each} for each of {n} points", returned)
    return rows
