"""The evaluations of a study, and which of them are the answer."""

from collections import Counter
from dataclasses import dataclass
from functools import cached_property
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np

from askde.arrays import Bools, Floats, Ints
from askde.goals import front
from askde.operators.selection import fitness
from askde.results import Result
from askde.simulator.objective import Objective
from askde.variables import Variable


class Evaluation(NamedTuple):
    """One candidate. `number` is negative for an added result, and `x` holds a choice as its index."""

    number: int
    x: tuple[float, ...]
    params: dict[str, Any]
    outputs: dict[str, Any]
    values: tuple[float, ...]
    constraints: tuple[float, ...]
    kind: str
    status: str
    feasible: bool
    aside: str | None  # why it does not count
    error: str | None
    folder: str | None
    worker: str | None
    started: float
    finished: float

    @property
    def id(self) -> int | None:
        return self.number if self.number >= 0 else None

    @property
    def seconds(self) -> float | None:
        return self.finished - self.started if self.finished >= self.started else None


class Limit(NamedTuple):
    """What one constraint value stands for."""

    name: str
    side: str
    limit: float

    @property
    def unit(self) -> float:
        return abs(self.limit) or 1.0

    def value(self, constraint: float) -> float:
        return self.limit + (1 if self.side == "max" else -1) * constraint * self.unit


@dataclass(frozen=True)
class Record:
    """`evaluations` are in the order of their results, with the pending ones last.

    The arrays have a row for each of `results`, and the properties that end in `_row` index them.
    """

    path: Path
    variables: dict[str, Variable]
    objective: Objective
    variant: str
    budget: int | None
    done: bool
    noisy: bool
    rules: tuple[str, ...]
    x0: Floats | None
    has_new_limits: bool  # those of its study file, which the search has not seen
    result: Result
    evaluations: list[Evaluation]
    best_outputs: dict[str, Any]  # with its arrays
    warnings: list[str]  # where its study file says something else by now

    @property
    def name(self) -> str:
        return f"{self.path.parent.name}/{self.path.stem}"

    @property
    def message(self) -> str:
        message = message_of(self.result)
        if len(self.results) < len(self.finished):
            return message.replace("Every evaluation failed.", "No successful result counts.")
        return message

    @cached_property
    def finished(self) -> list[Evaluation]:
        return [row for row in self.evaluations if row.status != "pending"]

    @cached_property
    def results(self) -> list[Evaluation]:
        """The finished evaluations that count."""
        return [row for row in self.finished if not row.aside]

    @cached_property
    def counts(self) -> Counter[str]:
        """How many are "told", "failed" (of those told), "pending", "added" and "aside"."""
        counts = Counter("added" if row.id is None else row.status for row in self.evaluations)
        counts["told"] = counts["done"] + counts["failed"]
        counts["aside"] = len(self.finished) - len(self.results)
        return counts

    @cached_property
    def limits(self) -> list[Limit]:
        """In the order of the constraint values. Those from Python have no names."""
        limits = self.objective.limits
        named = [Limit(name, *limit) for name in sorted(limits) for limit in limits[name].items()]
        width = len(self.results[0].constraints) if self.results else 0
        return named or [Limit(f"constraint {i}", "max", 0.0) for i in range(width)]

    @cached_property
    def signs(self) -> Floats:
        """Times these, less is better in each objective."""
        return np.where(self.objective.maximize, -1.0, 1.0) * np.ones(len(self.objective.names))

    @cached_property
    def x(self) -> Floats:
        return self._array("x", len(self.variables))

    @cached_property
    def values(self) -> Floats:
        return self._array("values", len(self.signs))

    @cached_property
    def constraints(self) -> Floats:
        return self._array("constraints", len(self.limits))

    @cached_property
    def failed(self) -> Bools:
        return np.array([row.status == "failed" for row in self.results], dtype=bool)

    @cached_property
    def feasible(self) -> Bools:
        return np.array([row.feasible for row in self.results], dtype=bool)

    @cached_property
    def front_rows(self) -> Ints:
        """With several objectives, the feasible results that no other beats."""
        rows = np.flatnonzero(self.feasible & (len(self.signs) > 1))
        return rows[front.on_front(self.signs * self.values[rows])] if len(rows) else rows

    @cached_property
    def best_row(self) -> int | None:
        """From these rows where they can tell, as a run may go on between two reads."""
        if self.failed.all():
            return None
        if self.noisy or len(self.signs) > 1:  # the answer is not simply the least value
            rows = np.flatnonzero((self.x == self.result.x).all(axis=1) & ~self.failed)
            named = [row for row in rows if self.results[row].id == self.result.id] or rows
            if len(named) and (self.noisy or named[0] in self.front_rows or not self.feasible.any()):
                return int(named[0])
        if len(rows := self.front_rows):
            return int(rows[front.balanced(self.signs * self.values[rows])])
        return int(self._fitness.argmin())

    @cached_property
    def ranking(self) -> Ints:
        """The rows that did not fail: the best, and then the others from better to worse."""
        order = np.argsort(self._fitness, kind="stable")
        if len(self.signs) > 1 and self.best_row is not None:  # better is nearer the compromise
            places = self.values.argsort(axis=0).argsort(axis=0)
            order = np.argsort(np.abs(places - places[self.best_row]).max(axis=1), kind="stable")
        order = order[~self.failed[order]]
        return order[np.argsort(order != self.best_row, kind="stable")]

    @cached_property
    def start_row(self) -> int | None:
        """The first evaluation of the start that the user gave."""
        if self.x0 is None:
            return None
        rows = np.flatnonzero(np.isclose(self.x, self.x0[0], rtol=1e-12, atol=0).all(axis=1))
        return min(map(int, rows), key=lambda row: self.results[row].number, default=None)

    @cached_property
    def best(self) -> Evaluation | None:
        """With noise, its values and limited outputs are the estimates of their means."""
        if self.best_row is None:
            return None
        best = self.results[self.best_row]
        if not (self.noisy and self.answer):
            return best
        constraints = () if self.answer.constraints is None else tuple(self.answer.constraints.tolist())
        if self.has_new_limits:  # the study's estimates are of the old ones
            constraints = best.constraints
        estimates = {limit.name: limit.value(g) for limit, g in zip(self.limits, constraints, strict=True)}
        estimates = {name: value for name, value in estimates.items() if name in best.outputs}
        return best._replace(
            values=(self.answer.fun,),
            constraints=constraints,
            outputs=best.outputs | estimates | {self.objective.name: self.answer.fun},
            feasible=best.feasible if self.has_new_limits else self.answer.feasible,
        )

    @property
    def answer(self) -> Result | None:
        """The study's own result, for its errors and residuals, if that is about the best row."""
        same = self.best_row is not None and np.array_equal(self.x[self.best_row], self.result.x)  # type: ignore[arg-type]
        return self.result if same else None

    @cached_property
    def _fitness(self) -> Any:
        return fitness(self.signs[0] * self.values[:, 0], self.constraints if self.limits else None)

    def _array(self, field: str, width: int) -> Floats:
        rows = [getattr(row, field) or (np.nan,) * width for row in self.results]
        return np.array(rows, dtype=float).reshape(len(rows), width)


def message_of(result: Result) -> str:
    """Without the words that speak of Python's `x`."""
    return result.message.replace("; x is the least violating one.", ".")
