"""Labelled data: data frames, series, structured arrays, named tuples and dicts. pandas is never imported."""

from collections.abc import Iterable, Mapping, Sequence, Set
from typing import Any

from askde import checks


def is_sequence(value: Any) -> bool:
    ordered = isinstance(value, Iterable) and not isinstance(value, str | bytes | Mapping | Set)
    return ordered and getattr(value, "ndim", 1) > 0


def read_row(name: str, row: Any) -> Any:
    """One labelled row as a dict, or as a list if its labels are only numbers. Any other stays as it is."""
    if isinstance(row, Mapping):
        return dict(row)
    if isinstance(row, tuple) and hasattr(row, "_fields"):
        return dict(zip(row._fields, row, strict=True))
    if (fields := _fields(row)) and row.ndim == 0:
        return {field: row[field][()] for field in fields}
    if (index := index_of(row)) is not None and row.ndim == 1:
        return _labelled(name, index, list(row))
    return row


def read_table(name: str, table: Any) -> list[Any] | None:
    """The rows of a data frame, a structured array or a dict of columns, as `read_row` gives them."""
    if isinstance(table, Mapping):
        if not table or not all(map(is_sequence, table.values())):
            return None
        labels = list(table)
        for label in labels[1:]:
            check_order(f"{name}[{label!r}]", table[label], index_of(table[labels[0]]))
    elif hasattr(table, "columns"):
        labels = list(table.columns)
    elif not (labels := list(_fields(table))) or table.ndim != 1:
        return None
    _check_distinct(name, labels)
    columns = [list(table[label]) for label in labels]
    if len(set(map(len, columns))) > 1:
        lengths = dict(zip(labels, map(len, columns), strict=True))
        raise checks.bad_input(name, "columns of one length", lengths)
    return [_labelled(name, labels, list(cells)) for cells in zip(*columns, strict=True)]


def in_order(name: str, row: Mapping[Any, Any], names: Sequence[Any], what: str) -> list[Any]:
    """The contents of `row`, in the order of `names`."""
    if set(row) != set(names):
        raise ValueError(f"{name}: expected the {what} {list(names)}, got {list(row)}")
    return [row[label] for label in names]


def index_of(data: Any) -> list[Any] | None:
    """The labels of the rows of a series or a data frame."""
    index = getattr(data, "index", None)
    return None if index is None or callable(index) else list(index)


def check_order(name: str, data: Any, labels: list[Any] | None) -> None:
    """Refuse rows that have these labels in another order: their labels or their order may be meant."""
    own = index_of(data)
    if own is not None and labels is not None and own != labels and set(own) == set(labels):
        raise ValueError(
            f"{name}: its rows have the labels of the points in another order, so it is unclear which row "
            "belongs to which point. To go by label, reorder it with .loc[...]; by position, use .to_numpy()"
        )


def _labelled(name: str, labels: list[Any], cells: list[Any]) -> Any:
    _check_distinct(name, labels)
    row = dict(zip(labels, cells, strict=True))
    if any(isinstance(label, str | tuple) for label in labels):
        return row
    return [row[position] for position in range(len(row))] if set(row) == set(range(len(row))) else cells


def _fields(data: Any) -> tuple[str, ...]:
    return getattr(getattr(data, "dtype", None), "names", None) or ()


def _check_distinct(name: str, labels: list[Any]) -> None:
    if len(set(labels)) < len(labels):
        raise checks.bad_input(name, "each label once", labels)
