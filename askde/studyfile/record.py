"""A study as it stands at one moment, in the form that summaries, exports and the report use."""

import math
from collections import Counter
from dataclasses import dataclass
from functools import cached_property
from typing import Any, NamedTuple

import numpy as np

from askde.operators.selection import fitness
from askde.simulator.objective import Objective
from askde.space import Space
from askde.study import Study
from askde.studyfile.loading import recorded_objective
from askde.variables import Choice, Variable
from askde.variants import VARIANTS

_DETAILS = ("kind", "status", "value", "feasible", "error", "folder", "worker", "started", "finished")


class Evaluation(NamedTuple):
    """One candidate. `id` is None for an added result, and `x` holds a choice as its index."""

    id: int | None
    x: tuple[float, ...]
    params: dict[str, Any]
    outputs: dict[str, Any]
    kind: str
    status: str
    value: float
    feasible: bool
    error: str | None
    folder: str | None
    worker: str | None
    started: float
    finished: float

    @property
    def seconds(self) -> float | None:
        return self.finished - self.started if self.finished >= self.started else None


@dataclass(frozen=True)
class Record:
    """`evaluations` are in the order of their results, with the pending ones last."""

    name: str
    variables: dict[str, Variable]
    objective: Objective
    variant: str
    budget: int | None
    done: bool
    message: str
    evaluations: list[Evaluation]
    best: Evaluation | None

    @cached_property
    def finished(self) -> list[Evaluation]:
        return [row for row in self.evaluations if row.status != "pending"]

    @cached_property
    def counts(self) -> Counter[str]:
        """How many are "told", "failed" (of those told), "pending" and "added"."""
        counts = Counter("added" if row.id is None else row.status for row in self.evaluations)
        counts["told"] = counts["done"] + counts["failed"]
        return counts


def read_record(study: Study) -> Record:
    done, message, history = study.done, study.result.message, study.history
    space = Space(study.space)
    variables = dict(
        zip(space.names or (f"x{i}" for i in range(space.dimension)), space.variables, strict=True)
    )
    objective = recorded_objective(study) or Objective(_unused_name(history, variables), study.maximize, {})

    pending = history["status"] == "pending"
    order = np.lexsort((history["id"], history["told_order"], pending))
    history = {name: column[order] for name, column in history.items()}
    evaluations = _evaluations(history, variables, objective)
    return Record(
        name=f"{study.path.parent.name}/{study.path.stem}",
        variables=variables,
        objective=objective,
        variant=next(
            (name for name, known in VARIANTS.items() if known == study.variant), repr(study.variant)
        ),
        budget=study.budget,
        done=done,
        message=message.partition(" No feasible point")[0],  # that sentence speaks of Python's `x`
        evaluations=evaluations,
        best=None if (row := _best_row(history, objective.maximize)) is None else evaluations[row],
    )


def _unused_name(history: dict[str, Any], variables: dict[str, Variable]) -> str:
    name = "value"
    while name in variables or f"outputs.{name}" in history:
        name = f"askde_{name}"
    return name


def _columns(history: dict[str, Any], *prefixes: str) -> dict[str, list[Any]]:
    return {
        name.partition(".")[2]: column.tolist()
        for name, column in history.items()
        if name.startswith(prefixes)
    }


def _evaluations(
    history: dict[str, Any], variables: dict[str, Variable], objective: Objective
) -> list[Evaluation]:
    params = list(_columns(history, "params.", "x.").values())
    points = [
        list(map(variable._index, column)) if isinstance(variable, Choice) else column
        for variable, column in zip(variables.values(), params, strict=True)
    ]
    outputs = {objective.name: history["value"].tolist(), **_columns(history, "outputs.")}
    if not objective.limits:  # a study from Python has no names for its constraints
        outputs |= {f"constraint {i}": column for i, column in _columns(history, "constraints.").items()}
    by_row = (zip(*columns, strict=True) for columns in (points, params, outputs.values()))
    details = zip(*(history[name].tolist() for name in _DETAILS), strict=True)
    return [
        Evaluation(
            number if number >= 0 else None,
            x,
            dict(zip(variables, values, strict=True)),
            {name: value for name, value in zip(outputs, results, strict=True) if _is_present(value)},
            *rest,
        )
        for number, x, values, results, rest in zip(history["id"].tolist(), *by_row, details, strict=True)
    ]


def _is_present(value: Any) -> bool:
    return value is not None and not (isinstance(value, float) and math.isnan(value))


def _best_row(history: dict[str, Any], maximize: bool) -> int | None:
    """From these rows, not from `study.result`: a run may have gone on between the two reads."""
    if np.isnan(history["value"]).all():
        return None
    constraints = [column for name, column in history.items() if name.startswith("constraints.")]
    values = -history["value"] if maximize else history["value"]
    return int(fitness(values, np.column_stack(constraints) if constraints else None).argmin())
