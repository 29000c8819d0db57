"""Calls the user's function, and turns whatever it returns or raises into entries for `tell`."""

import math
import numbers
import time
import traceback
from collections.abc import Callable, Mapping, Sized
from dataclasses import dataclass
from typing import Any

import numpy as np

from askde import checks
from askde.evaluation.entries import Entry, as_failure, failures, with_details
from askde.results import Outcome
from askde.told import read_constraints, read_value

Points = Any  # an (n, D) array, or a list of n arrays or of n dicts


@dataclass(frozen=True)
class Objective:
    """The user's function, and how to call it. Without `timed`, plain numbers stay plain: that is quicker."""

    fun: Callable[[Any], Any]
    vectorized: bool = False
    timed: bool = True

    @classmethod
    def checked(cls, fun: Any, vectorized: Any, timed: bool) -> "Objective":
        if not callable(fun):
            raise checks.bad_input("fun", "a function", fun)
        return cls(fun, checks.flag("vectorized", vectorized), timed)

    def __call__(
        self, points: Points, worker: str, caught: type[BaseException] = BaseException
    ) -> list[Entry]:
        """One entry for each point. Exceptions of the kind `caught` become failures."""
        started = time.time()
        try:
            returned = self.fun(_table(points) if self.vectorized else points[0].copy())
        except caught as error:
            if len(points) > 1:  # find out which points are to blame
                rows = range(len(points))
                return [self(points[row : row + 1], worker, caught)[0] for row in rows]
            return failures(1, _traceback(error), started, worker)
        try:
            entries = _read_many(returned, len(points)) if self.vectorized else [_read_one(returned)]
        except Exception as error:
            return failures(len(points), f"{type(error).__name__}: {error}", started, worker)
        if not self.timed:
            return entries
        details = {"started": started, "finished": time.time(), "worker": worker}
        return [with_details(entry, details) for entry in entries]


def _traceback(error: BaseException) -> str:
    frames = error.__traceback__ and (error.__traceback__.tb_next or error.__traceback__)  # without ours
    return "".join(traceback.format_exception(type(error), error, frames)).rstrip()


def _table(points: Points) -> Any:
    """The argument of a vectorized function: an (n, D) array, or a dict of columns."""
    if not isinstance(points[0], dict):
        return np.array(points)
    return {name: _column([params[name] for params in points]) for name in points[0]}


def _column(values: list[Any]) -> Any:
    if any(all(isinstance(value, kind) for value in values) for kind in (numbers.Real, str)):
        return np.array(values)
    return np.fromiter(values, dtype=object, count=len(values))


def _read_one(returned: Any) -> Entry:
    if type(returned) in (float, np.float64):
        return returned
    value, constraints = returned if isinstance(returned, tuple) and len(returned) == 2 else (returned, None)
    if not isinstance(value, Outcome):
        value = read_value("the function's value", value)
    if constraints is None or math.isnan(value):
        return value
    row = read_constraints("the function's constraints", constraints)
    if np.isnan(row).any():
        return as_failure(value, value.error) if isinstance(value, Outcome) else math.nan
    return (value, row) if len(row) else value


def _read_many(returned: Any, n: int) -> list[Entry]:
    if type(returned) is np.ndarray and returned.shape == (n,) and returned.dtype.kind == "f":
        return returned.astype(float).tolist()
    if not (isinstance(returned, tuple) and len(returned) == 2 and _has_rows(returned[0])):
        return [_read_row(row) for row in _rows("values", returned, n)]
    values = _rows("values", returned[0], n)
    constraints = [None] * n if returned[1] is None else _rows("constraints", returned[1], n)
    return [_read_row(row) for row in zip(values, constraints, strict=True)]


def _read_row(row: Any) -> Entry:
    try:
        return _read_one(row)
    except ValueError as error:
        return failures(1, f"ValueError: {error}", None, None)[0]


def _has_rows(value: Any) -> bool:
    sized = isinstance(value, Sized) and not isinstance(value, str | bytes | Mapping)
    return sized and getattr(value, "ndim", 1) > 0


def _rows(name: str, returned: Any, n: int) -> list[Any]:
    if not _has_rows(returned) or len(returned) != n:
        raise checks.bad_input(
            f"the vectorized function's {name}", f"one row for each of {n} points", returned
        )
    return list(np.asanyarray(returned) if hasattr(returned, "ndim") else returned)
