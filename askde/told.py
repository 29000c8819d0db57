"""Reads the arguments of `tell` and `add`, in all the forms that users have them."""

import math
from collections.abc import KeysView, Mapping, Set
from typing import Any, NamedTuple

import numpy as np

from askde import checks, labels
from askde.arrays import Bools, Floats, Ints
from askde.batch import Batch, Candidate
from askde.labels import is_sequence
from askde.results import Outcome, Residuals

_WHAT = "a Batch, a Candidate, an id, or a list of Candidates or ids"
_PLAIN = {float, np.float64}


class Habits(NamedTuple):
    """What the results' presentation has shown so far. It is plain JSON, for studies to keep."""

    objective_names: tuple[str, ...] | None = None  # the first labelled result fixes the order
    constraint_names: tuple[str, ...] | None = None
    flags: bool = False  # a constraint came as True or False
    bare_pairs: bool = False  # a result came as two plain numbers
    noise: bool = False  # one point gave different values


class Told(NamedTuple):
    """Results in one form. All numbers of a failure are NaN, and so are the residuals of a plain value."""

    values: Floats  # (n,), or (n, k) with several objectives
    constraints: Floats | None
    residuals: Floats | None = None
    given: list[Any] | None = None  # each value as it came, where it may be an Outcome
    habits: Habits | None = None

    @property
    def failed(self) -> Bools:
        return np.isnan(self.values if self.values.ndim == 1 else self.values[:, 0])


class Form(NamedTuple):
    """What every result of a run must look like. A count is None until a result has shown it."""

    n_objectives: int = 1
    n_constraints: int | None = None
    n_residuals: int | None = None
    habits: Habits = Habits()

    def after(self, told: Told) -> "Form":
        form = self if told.habits is None else self._replace(habits=told.habits)
        if form.n_constraints is None and not told.failed.all():
            form = form._replace(n_constraints=0 if told.constraints is None else told.constraints.shape[1])
        if form.n_residuals is None and told.residuals is not None:
            form = form._replace(n_residuals=told.residuals.shape[1])
        return form


def read_ids(what: Any) -> tuple[Ints, Floats | None]:
    """The ids that `what` names, and their points if it carries them."""
    if isinstance(what, Batch):
        return what.ids, what.x
    if isinstance(what, np.ndarray):
        what = what.tolist()
    if isinstance(what, Set) and len(what) > 1 and not isinstance(what, KeysView):
        raise checks.bad_input("what", "ids in the order of the values, not a set", what)
    if hasattr(what, "columns"):
        raise checks.bad_input("what", "one column of ids, not a table with the columns", list(what.columns))
    items = list(what) if is_sequence(what) or isinstance(what, Set) else [what]
    ids = [item.id if isinstance(item, Candidate) else item for item in items]
    if not all(
        isinstance(i, int | np.integer) and not isinstance(i, bool) and abs(int(i)) < 2**63 for i in ids
    ):
        raise checks.bad_input("what", _WHAT, what)
    has_points = items and all(isinstance(item, Candidate) for item in items)
    return np.array(ids, dtype=np.int64), np.array([item.x for item in items]) if has_points else None


def matched(name: str, data: Any, points: Any, ids: Ints | None = None) -> Any:
    """`data` with its rows in the order of `points`, which is the first argument of `tell` or `add`."""
    if data is None or type(data) in (np.ndarray, list):
        return data
    if ids is not None and isinstance(data, Mapping) and set(data) == set(ids.tolist()):
        return [data[i] for i in ids.tolist()]
    if (own := labels.index_of(data)) is None:
        return data
    if ids is not None and data.index.name == "id":
        if len(own) != len(ids) or set(own) != set(ids.tolist()):
            raise checks.bad_input(name, "an index with the ids of the candidates", own)
        return data.loc[ids]
    if (theirs := labels.index_of(points)) is None and own != list(range(len(own))):
        theirs = None if ids is None else ids.tolist()
    labels.check_order(name, data, theirs)
    return data


def read_results(values: Any, constraints: Any, n: int, form: Form) -> Told:
    """Check n results against the run's `form`."""
    k, given, habits = form.n_objectives, None, form.habits
    if type(values) is np.ndarray and values.shape == ((n,) if k == 1 else (n, k)) and _is_numeric(values):
        numbers = values.astype(float)
    elif k == 1 and type(values) is list and len(values) == n and set(map(type, values)) <= _PLAIN:
        numbers = np.array(values, dtype=float)
    else:
        entries = split_entries(values, n, k)
        given, paired = [entry[0] for entry in entries], [entry[1] for entry in entries]
        numbers, habits = _read_values(given, k, habits)
        if any(row is not None for row in paired):
            if constraints is not None:
                raise ValueError("constraints: expected them either here or paired with the values, got both")
            constraints = paired
            if any(checks.as_float(row) is not None for row in paired):
                habits = habits._replace(bare_pairs=True)
    if k > 1:
        numbers[np.isnan(numbers).any(axis=1)] = np.nan
    told = Told(numbers, None, None, given)
    if constraints is not None or form.n_constraints:
        rows, habits = _read_constraint_rows(constraints, n, habits)
        told = _with_constraints(told, rows, form.n_constraints)
    if given is not None:
        told = told._replace(residuals=_residuals(given, told.failed, form.n_residuals))
    return told if habits == form.habits else told._replace(habits=habits)


def split_entries(values: Any, n: int, n_objectives: int = 1) -> list[tuple[Any, Any]]:
    """`values` as n pairs of (value, constraints or None), each still as the user gave it."""
    if (entries := labels.read_table("values", values)) is not None:
        if n_objectives == 1:
            entries = [[*row.values()] if isinstance(row, dict) else row for row in entries]
    elif not is_sequence(values):
        entries = [values]
    else:
        entries = list(values)
        if n == 1 and _is_one_entry(values, entries, n_objectives):
            entries = [values if hasattr(values, "__len__") else entries]
    if len(entries) != n:
        raise ValueError(f"values: expected {n} (one for each point), got {len(entries)}")
    return [split_entry(entry, n_objectives) for entry in entries]


def split_entry(entry: Any, n_objectives: int = 1) -> tuple[Any, Any]:
    """One result as (value, constraints or None). With two objectives, two numbers are one value."""
    if isinstance(entry, tuple) and len(entry) == 2:
        several = getattr(entry[0], "objectives", None) is not None
        if n_objectives == 1 or several or any(map(_is_row, entry)):
            return entry
    return entry, None


def read_value(name: str, value: Any) -> float:
    """One result as a float: NaN for None, and the element of a one-element list or array."""
    item = value
    while is_sequence(item) and hasattr(item, "__len__") and len(item) == 1:
        item = next(iter(np.asarray(item) if hasattr(item, "columns") else item))  # not a column's label
    if item is None or item is np.ma.masked or type(item).__name__ == "NAType":
        return math.nan
    if (several := getattr(item, "objectives", None)) is not None:
        raise checks.bad_input(name, "one number, as the run has one objective", several)
    number = checks.as_float(item)
    if number is None:
        hint = " (for several objectives, set n_objectives)" if is_sequence(item) else ""
        raise checks.bad_input(name, f"one number, or None for a failure{hint}", value)
    return number


def read_row(name: str, row: Any) -> Any:
    """One evaluation's constraints or objectives as plain data, which `tell` reads as it would `row`.

    That is a list or a dict of floats and bools, or one alone. It is what a worker sends back.
    """
    if type(row) is np.ndarray and row.ndim == 1 and _is_numeric(row):
        return row.astype(float).tolist()
    if (table := labels.read_table(name, row)) is not None and len(table) != 1:
        raise ValueError(f"{name}: expected one row, got a table of {len(table)}")
    row = labels.read_row(name, table[0] if table else row)
    if isinstance(row, dict):
        return {str(label): _cell(name, cell) for label, cell in row.items()}
    if row is None or is_sequence(row):
        return [_cell(name, cell) for cell in (() if row is None else row)]
    return _cell(name, row)


def read_constraints(name: str, row: Any) -> Floats:
    """One evaluation's constraints as a flat array, in the order given. It is empty for None."""
    return np.array(_ordered(name, read_row(name, row), None)[0], dtype=float)


def _cell(name: str, cell: Any) -> float:
    number = read_value(name, cell)
    is_flag = not isinstance(cell, float) and np.asarray(cell).dtype.kind == "b"
    return bool(number) if is_flag else number


def _ordered(
    name: str, row: Any, names: tuple[str, ...] | None
) -> tuple[list[float], tuple[str, ...] | None]:
    """The numbers of a plain row, and the names that later rows are matched by."""
    if not isinstance(row, dict):
        return (row if isinstance(row, list) else [row]), names
    if all(map(math.isnan, row.values())):  # a failure's labels do not count
        return [*row.values()], names
    names = tuple(names or row)
    return labels.in_order(name, row, names, "labels"), names


def _read_values(given: list[Any], k: int, habits: Habits) -> tuple[Floats, Habits]:
    if k == 1:
        return np.array([read_value(f"values[{i}]", value) for i, value in enumerate(given)]), habits
    numbers, names = np.full((len(given), k), np.nan), habits.objective_names
    for i, value in enumerate(given):
        name = f"values[{i}]"
        several = value.objectives if isinstance(value, Outcome) else None
        row, names = _ordered(name, read_row(name, value if several is None else several), names)
        if len(row) == k:
            numbers[i] = row
        elif value is not None and not (len(row) == 1 and math.isnan(row[0])):
            raise ValueError(f"{name}: expected {k} objectives, or None for a failure, got {len(row)}")
    return numbers, habits._replace(objective_names=names)


def _read_constraint_rows(constraints: Any, n: int, habits: Habits) -> tuple[Any, Habits]:
    if constraints is None:
        return np.empty((n, 0)), habits
    is_matrix = type(constraints) is np.ndarray and constraints.ndim == 2
    if is_matrix and len(constraints) == n and _is_numeric(constraints):
        return constraints.astype(float), habits
    rows = labels.read_table("constraints", constraints)
    if rows is None:
        if isinstance(constraints, np.matrix):
            constraints = np.asarray(constraints)
        rows = list(constraints) if is_sequence(constraints) else [constraints]
        if n == 1 and not (len(rows) == 1 and (rows[0] is None or _is_row(rows[0]))):
            if any(is_sequence(row) and np.size(row) > 1 for row in rows):
                raise ValueError(f"constraints: expected 1 row (one for each point), got {len(rows)}")
            rows = [constraints if hasattr(constraints, "__len__") else rows]  # one candidate's, given flat
    if len(rows) != n:
        raise ValueError(f"constraints: expected {n} rows (one for each point), got {len(rows)}")
    names = habits.constraint_names
    for i, row in enumerate(rows):
        rows[i], names = _ordered(f"constraints[{i}]", read_row(f"constraints[{i}]", row), names)
    flags = habits.flags or any(type(cell) is bool for row in rows for cell in row)
    return rows, habits._replace(constraint_names=names, flags=flags)


def _with_constraints(told: Told, rows: Any, n_constraints: int | None) -> Told:
    real = np.flatnonzero(~told.failed)
    if n_constraints is None:
        n_constraints = max((len(rows[i]) for i in real), default=0)
    table = np.full((len(rows), n_constraints), np.nan)
    if isinstance(rows, np.ndarray) and rows.shape == table.shape:
        table[real] = rows[real]
    else:
        for i in real:
            if len(rows[i]) != n_constraints:
                raise ValueError(
                    f"constraints[{i}]: expected {n_constraints} values, as the other results have, "
                    f"got {len(rows[i])}"
                )
            table[i] = rows[i]
    # A constraint that could not be computed leaves the point's rank unknown.
    failed = np.isnan(table).any(axis=1)
    told.values[failed] = table[failed] = np.nan
    return told._replace(constraints=table if n_constraints else None)


def _residuals(given: list[Any], failed: Bools, count: int | None) -> Floats | None:
    table = None
    for i, value in enumerate(given):
        while isinstance(value, list | tuple) and len(value) == 1:
            (value,) = value
        if isinstance(value, Residuals) and not failed[i]:
            count = count or len(value.residuals)
            if len(value.residuals) != count:  # a curve that is cut short would look like a good fit
                raise ValueError(
                    f"values[{i}]: expected {count} residuals, as the other results have, "
                    f"got {len(value.residuals)}"
                )
            table = np.full((len(given), count), np.nan) if table is None else table
            table[i] = value.residuals
    return table


def _is_one_entry(values: Any, items: list[Any], n_objectives: int) -> bool:
    """Whether a sequence that is told for one point is its result, not a list of results."""
    if n_objectives > 1:
        is_pair = split_entry(values, n_objectives)[0] is not values
        return len(items) > 1 and (is_pair or not any(map(_is_row, items)))
    # (1.0, 2.0) is more likely two values than a value and a constraint.
    return isinstance(values, tuple) and len(items) == 2 and (items[1] is None or _is_row(items[1]))


def _is_row(value: Any) -> bool:
    return is_sequence(value) or isinstance(value, Mapping | np.void)


def _is_numeric(array: Any) -> bool:
    return bool(array.dtype.kind in "fiu")
