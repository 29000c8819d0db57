"""Reads the user's points, in all the forms that users have them."""

from collections.abc import Mapping
from typing import Any

import numpy as np

from askde import checks, labels
from askde.arrays import Floats
from askde.space import Space
from askde.variables import Choice, Variable


def read_points(space: Space, name: str, points: Any, *, partial: bool = False) -> Floats:
    """Check a point or points, and return an (n, D) array. If `partial`, what names leave out is NaN."""
    rows = _rows(space, name, points)
    left_out = np.zeros(space.dimension, dtype=bool)
    if isinstance(rows, list) and any(isinstance(row, dict) for row in rows):
        known = space.names or ()
        left_out = np.array([[isinstance(row, dict) and key not in row for key in known] for row in rows])
        if hasattr(points, "to_numpy"):
            rows = [_with_options(space, row) for row in rows]
        rows = [_numbers(space, name, row, partial) if isinstance(row, dict) else row for row in rows]
    x = _matrix(space, name, rows)
    nearest = space.nearest(x)
    wrong = ~(np.abs(x - nearest) <= space.slack) & ~left_out
    for row, column in np.argwhere(wrong)[:1]:
        label = repr(space.names[column]) if space.names else column
        where = f"{name}[{row}][{label}]" if len(x) > 1 else f"{name}[{label}]"
        raise checks.bad_input(where, _allowed(space.variables[column]), float(x[row, column]))
    return nearest


def _rows(space: Space, name: str, points: Any) -> Any:
    """Labelled points as a list of dicts, or as lists where there are no names to match."""
    if space.names is None:
        listed = points if isinstance(points, list | tuple) else [points]
        if any(isinstance(row, Mapping) for row in listed):
            raise checks.bad_input(name, "an array, since the variables have no names", points)
    rows = None if _is_one_point(space, points) else labels.read_table(name, points)
    if rows is None:
        points = labels.read_row(name, points)
        if not isinstance(points, dict | list | tuple):
            return points
        rows = [points] if isinstance(points, dict) else [labels.read_row(name, row) for row in points]
    if space.names is not None:
        return rows
    if len(orders := {tuple(row) for row in rows if isinstance(row, dict)}) > 1:
        raise checks.bad_input(name, "labels in one order, since the variables have no names", sorted(orders))
    return [list(row.values()) if isinstance(row, dict) else row for row in rows]


def _is_one_point(space: Space, points: Any) -> bool:
    """An option may itself be a list, and then is no column."""
    variables = dict(zip(space.names or (), space.variables, strict=False))
    return isinstance(points, Mapping) and all(
        isinstance(variable := variables.get(key), Choice) and variable.index(value) is not None
        for key, value in points.items()
    )


def _with_options(space: Space, params: dict[Any, Any]) -> dict[Any, Any]:
    """A table made of `batch.x` holds a Choice's position. That shows, unless options are numbers."""
    for key, variable in zip(space.names or (), space.variables, strict=True):
        if isinstance(variable, Choice) and all(checks.as_float(each) is None for each in variable.options):
            position = checks.as_float(params.get(key))
            if position is not None and position in range(len(variable.options)):
                params[key] = variable.options[int(position)]
    return params


def _numbers(space: Space, name: str, params: dict[Any, Any], partial: bool) -> list[float]:
    names = space.names or ()
    if not (partial and set(params) <= set(names)):
        labels.in_order(name, params, names, "variables")
    return [
        _number(f"{name}[{key!r}]", variable, params[key]) if key in params else np.nan
        for key, variable in zip(names, space.variables, strict=True)
    ]


def _number(name: str, variable: Variable, value: Any) -> float:
    if not isinstance(variable, Choice):
        return checks.number(name, value)
    if (index := variable.index(value)) is not None:
        return index
    raise checks.bad_input(name, f"one of {list(variable.options)}", value)


def _matrix(space: Space, name: str, rows: Any) -> Floats:
    dimension = space.dimension
    expected = f"numbers of shape ({dimension},) or (n, {dimension})"
    try:
        x = np.asarray(rows)
    except ValueError:
        raise checks.bad_input(name, expected, rows) from None
    if x.dtype.kind not in "fiub" or np.any(getattr(rows, "mask", False)):
        raise checks.bad_input(name, expected, rows)
    if x.ndim < 2 and (dimension == 1 or x.size in (0, dimension)):
        x = x.reshape(-1, dimension)
    if x.ndim != 2 or x.shape[1] != dimension:
        raise ValueError(f"{name}: expected {expected}, got shape {x.shape}")
    return x.astype(float) + 0.0


def _allowed(variable: Variable) -> str:
    bounds = f"within the bounds [{variable.low}, {variable.high}]"
    if variable.step is None:
        return f"a number {bounds}"
    if variable.step == 1 and isinstance(variable.low, int):
        return f"a whole number {bounds}"
    return f"a number {bounds}, in steps of {variable.step} from {variable.low}"
