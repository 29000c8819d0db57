"""Reads the arguments of `tell` and `add`, in all the forms that users have them."""

import math
from collections.abc import Iterable, KeysView, Mapping, Set
from typing import Any, NamedTuple

import numpy as np

from askde import checks
from askde.arrays import Floats, Ints
from askde.batch import Batch, Candidate

_WHAT = "a Batch, a Candidate, an id, or a list of Candidates or ids"
_PLAIN = {float, np.float64}


class Told(NamedTuple):
    """Results in one form. A NaN value is a failure, and its row of constraints is NaN too."""

    values: Floats
    constraints: Floats | None


def read_ids(what: Any) -> tuple[Ints, Floats | None]:
    """The ids that `what` names, and their points if it carries them."""
    if isinstance(what, Batch):
        return what.ids, what.x
    if isinstance(what, np.ndarray):
        what = what.tolist()
    if isinstance(what, Set) and len(what) > 1 and not isinstance(what, KeysView):
        raise checks.bad_input("what", "ids in the order of the values, not a set", what)
    items = list(what) if _is_sequence(what) or isinstance(what, Set) else [what]
    ids = [item.id if isinstance(item, Candidate) else item for item in items]
    if not all(
        isinstance(i, int | np.integer) and not isinstance(i, bool) and abs(int(i)) < 2**63 for i in ids
    ):
        raise checks.bad_input("what", _WHAT, what)
    has_points = items and all(isinstance(item, Candidate) for item in items)
    return np.array(ids, dtype=np.int64), np.array([item.x for item in items]) if has_points else None


def split_entries(values: Any, n: int) -> list[tuple[Any, Any]]:
    """`values` as n pairs of (value, constraints or None), each still as the user gave it."""
    # For one point, (1.0, 2.0) is more likely two values than a value and a constraint.
    lone_pair = n == 1 and _is_pair(values) and (values[1] is None or _is_sequence(values[1]))
    entries = list(values) if _is_sequence(values) and not lone_pair else [values]
    if len(entries) != n:
        raise ValueError(f"values: expected {n} (one for each point), got {len(entries)}")
    return [entry if _is_pair(entry) else (entry, None) for entry in entries]


def read_results(values: Any, constraints: Any, n: int, n_constraints: int | None) -> Told:
    """Check n results. `n_constraints` is how many earlier results had, or None if there were none."""
    if type(values) is np.ndarray and values.shape == (n,) and values.dtype.kind in "fiu":
        numbers = values.astype(float)
    elif type(values) is list and len(values) == n and set(map(type, values)) <= _PLAIN:
        numbers = np.array(values, dtype=float)
    else:
        entries = split_entries(values, n)
        numbers = np.array([read_value(f"values[{i}]", entry[0]) for i, entry in enumerate(entries)])
        paired = [entry[1] for entry in entries]
        if any(row is not None for row in paired):
            if constraints is not None:
                raise ValueError("constraints: expected them either here or paired with the values, got both")
            constraints = paired
    if constraints is None and not n_constraints:
        return Told(numbers, None)
    return _with_constraints(numbers, _constraint_rows(constraints, n), n_constraints)


def read_value(name: str, value: Any) -> float:
    """One result as a float: NaN for None, and the element of a one-element list or array."""
    item = value
    while _is_sequence(item) and hasattr(item, "__len__") and len(item) == 1:
        item = next(iter(item))
    if item is None or item is np.ma.masked:
        return math.nan
    number = checks.as_float(item)
    if number is None:
        raise checks.bad_input(name, "one number, or None for a failure", value)
    return number


def read_constraints(name: str, row: Any) -> Floats:
    """One evaluation's constraints as a flat array, which is empty for None."""
    if type(row) is np.ndarray and row.ndim == 1 and row.dtype.kind in "fiu":
        return row.astype(float)
    items = [] if row is None else list(row) if _is_sequence(row) else [row]
    return np.array([read_value(name, item) for item in items], dtype=float)


def _constraint_rows(constraints: Any, n: int) -> Floats | list[Floats]:
    if constraints is None:
        return np.empty((n, 0))
    if getattr(constraints, "ndim", 0) == 2:
        constraints = np.asanyarray(constraints)  # a data frame would iterate over its column names
        if type(constraints) is np.ndarray and len(constraints) == n and constraints.dtype.kind in "fiu":
            return constraints.astype(float)
    rows = list(constraints) if _is_sequence(constraints) else [constraints]
    if n == 1 and not (len(rows) == 1 and (rows[0] is None or _is_sequence(rows[0]))):
        if any(_is_sequence(row) and np.size(row) > 1 for row in rows):
            raise ValueError(f"constraints: expected 1 row (one for each point), got {len(rows)}")
        rows = [rows]  # a single candidate's constraints, given flat
    if len(rows) != n:
        raise ValueError(f"constraints: expected {n} rows (one for each point), got {len(rows)}")
    return [read_constraints(f"constraints[{i}]", row) for i, row in enumerate(rows)]


def _with_constraints(values: Floats, rows: Floats | list[Floats], n_constraints: int | None) -> Told:
    real = np.flatnonzero(~np.isnan(values))
    if n_constraints is None:
        n_constraints = max((len(rows[i]) for i in real), default=0)
    table = np.full((len(values), n_constraints), np.nan)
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
    values[failed] = table[failed] = np.nan
    return Told(values, table if n_constraints else None)


def _is_sequence(value: Any) -> bool:
    ordered = isinstance(value, Iterable) and not isinstance(value, str | bytes | Mapping | Set)
    return ordered and getattr(value, "ndim", 1) > 0


def _is_pair(value: Any) -> bool:
    return isinstance(value, tuple) and len(value) == 2
