"""Calls the user's function, and turns whatever it returns or raises into entries for `tell`."""

import numbers
import time
import traceback
from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

import numpy as np

from askde import checks
from askde.evaluation.entries import Entry, failures, with_details
from askde.evaluation.returned import read_many, read_one

Points = Any  # an (n, D) array, or a list of n arrays or of n dicts


@dataclass(frozen=True)
class Objective:
    """The user's function, and how to call it. Without `timed`, plain numbers stay plain: that is quicker."""

    fun: Callable[..., Any]
    vectorized: bool = False
    timed: bool = True
    args: tuple[Any, ...] = ()
    n_objectives: int = 1

    @classmethod
    def checked(cls, fun: Any, vectorized: Any, timed: bool, args: Any, n_objectives: Any) -> "Objective":
        if not callable(fun):
            raise checks.bad_input("fun", "a function", fun)
        args = args if isinstance(args, tuple) else (args,)  # as in scipy
        return cls(
            fun,
            checks.flag("vectorized", vectorized),
            timed,
            args,
            checks.count("n_objectives", n_objectives),
        )

    def __call__(
        self, points: Points, worker: str, caught: type[BaseException] = BaseException
    ) -> list[Entry]:
        """One entry for each point. Exceptions of the kind `caught` become failures."""
        started = time.time()
        try:
            returned = self.fun(_table(points) if self.vectorized else points[0].copy(), *self.args)
        except caught as error:
            if len(points) > 1:  # find out which points are to blame
                rows = range(len(points))
                return [self(points[row : row + 1], worker, caught)[0] for row in rows]
            return failures(1, _traceback(error), started, worker)
        try:
            k = self.n_objectives
            entries = read_many(returned, len(points), k) if self.vectorized else [read_one(returned, k)]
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
