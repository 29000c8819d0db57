"""Turns a study's history into a record."""

import dataclasses
import math
from typing import Any

import numpy as np

from askde.simulator.objective import Objective
from askde.study import Study
from askde.study.differences import variant_in_words
from askde.studyfile.loading import recorded_objective
from askde.studyfile.record.rows import Evaluation, Record
from askde.variables import Choice, Variable

_DETAILS = ("kind", "status", "feasible", "aside", "error", "folder", "worker", "started", "finished")

History = dict[str, Any]


def read_record(study: Study, present: Objective | None = None) -> Record:
    """With `present`, results are judged by its limits in place of the recorded ones."""
    recorded = recorded_objective(study)
    stale = bool(recorded and present and present.limits != recorded.limits)
    done, result, space = study.done, study.result, study.engine.problem.space
    history = study.read_history(arrays=not recorded)  # a simulator's arrays would swamp the memory
    variables = dict(
        zip(space.names or map("x{}".format, range(space.dimension)), space.variables, strict=True)
    )
    objective = recorded or _unnamed_objective(study, history, variables)

    order = np.lexsort((history["id"], history["told_order"], history["status"] == "pending"))
    evaluations = _evaluations(
        {name: column[order] for name, column in history.items()}, variables, objective
    )
    if present and stale:
        objective = dataclasses.replace(objective, limits=present.limits)
        evaluations = [_judged(row, present, study) for row in evaluations]
    record = Record(
        path=study.path,
        variables=variables,
        objective=objective,
        variant=variant_in_words(study.variant),
        budget=study.budget,
        done=done,
        noisy=study.noisy,
        rules=tuple(study.require),
        x0=study.x0,
        has_new_limits=stale,
        result=result,
        evaluations=evaluations,
        best_outputs={},
        warnings=[],
    )
    if best := record.best:
        record.best_outputs.update((study.outputs(best.number) or {}) | best.outputs)
    return record


def _unnamed_objective(study: Study, history: History, variables: dict[str, Variable]) -> Objective:
    names = ["value"] if study.n_objectives == 1 else [f"objective {i}" for i in range(study.n_objectives)]
    while any(name in variables or f"outputs.{name}" in history for name in names):
        names = [f"askde_{name}" for name in names]
    return Objective(tuple(names), study.maximize, {})


def _columns(history: History, *prefixes: str) -> dict[str, list[Any]]:
    return {
        name.partition(".")[2]: column.tolist()
        for name, column in history.items()
        if name.startswith(prefixes) or name in prefixes
    }


def _evaluations(history: History, variables: dict[str, Variable], objective: Objective) -> list[Evaluation]:
    params = list(_columns(history, "params.", "x.").values())
    points = [
        list(map(variable.index, column)) if isinstance(variable, Choice) else column
        for variable, column in zip(variables.values(), params, strict=True)
    ]
    values = list(_columns(history, "value", "objectives.").values())
    constraints = _columns(history, "constraints.")
    outputs = dict(zip(objective.names, values, strict=True)) | _columns(history, "outputs.", "former.")
    if not objective.limits:
        outputs |= {f"constraint {i}": column for i, column in constraints.items()}
    tables = (points, params, outputs.values(), values, constraints.values())
    by_row = (zip(*columns, strict=True) if columns else [()] * len(history["id"]) for columns in tables)
    details = zip(*(history[name].tolist() for name in _DETAILS), strict=True)
    return [
        Evaluation(
            number,
            x,
            dict(zip(variables, point, strict=True)),
            {name: value for name, value in zip(outputs, results, strict=True) if _is_present(value)},
            objectives,
            g,
            *rest,
        )
        for number, x, point, results, objectives, g, rest in zip(
            history["id"].tolist(), *by_row, details, strict=True
        )
    ]


def _is_present(value: Any) -> bool:
    return value is not None and not (isinstance(value, float) and math.isnan(value))


def _judged(row: Evaluation, objective: Objective, study: Study) -> Evaluation:
    row = row._replace(constraints=())
    if row.status != "done" or row.aside:
        return row
    outputs = row.outputs | (study.outputs(row.number) or {}) if objective.arrays else row.outputs
    try:
        excesses = tuple(margin[-1] for margin in objective.margins(row.params, outputs))
    except (KeyError, ValueError):
        return row._replace(feasible=False, aside="it has no value for a present limit")
    return row._replace(constraints=excesses, feasible=all(excess <= 0 for excess in excesses))
