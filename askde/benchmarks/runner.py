"""The one runner: a contender on tasks, under a condition."""

import contextlib
import dataclasses
import io
import math
import warnings
from collections.abc import Sequence
from concurrent.futures.process import BrokenProcessPool
from typing import Any

import numpy as np

from askde.benchmarks.contenders import Contender
from askde.benchmarks.problems.conditions import PLAIN, Condition
from askde.benchmarks.problems.meter import Finished, Meter
from askde.benchmarks.problems.task import TARGETS, Task
from askde.benchmarks.runs import Runs

NEAR_COPY = 0.01


@dataclasses.dataclass(frozen=True)
class Entry:
    """One contender's records, one for each task, or else why it has none."""

    contender: Contender
    tasks: Sequence[Task]
    records: Sequence[dict[str, Any]] = ()
    trouble: str | None = None

    @property
    def name(self) -> str:
        return self.contender.name

    @property
    def functions(self) -> list[str]:
        return [task.function for task in self.tasks]

    def column(self, key: str) -> np.ndarray:
        return np.array([record[key] for record in self.records], dtype=float)

    def errors(self) -> np.ndarray:
        """Each run's final error. Runs end at the last target, so all below it count as equal."""
        return np.maximum(self.column("error"), TARGETS[-1])


def measure(contender: Contender, tasks: Sequence[Task], runs: Runs, condition: Condition = PLAIN) -> Entry:
    """Run `contender` once on each task. One that is missing or crashes gets no score."""
    if (version := contender.version) is None:
        return Entry(
            contender, tasks, (), f"not installed ({contender.package} comes with the 'bench' extra)"
        )
    jobs = [
        {"search": contender.search, "task": task, "condition": condition, "version": version}
        for task in tasks
    ]
    label = contender.name if condition == PLAIN else f"{contender.name}, {condition.description}"
    try:
        records = runs.map(run_once, jobs, label=label, keep=lambda record: "crash" not in record)
    except BrokenProcessPool:
        return Entry(contender, tasks, (), "crashed, and took its worker process with it")
    if crashes := [record["crash"] for record in records if "crash" in record]:
        return Entry(
            contender, tasks, (), f"crashed in {len(crashes)} of {len(tasks)} runs, first {crashes[0]}"
        )
    return Entry(contender, tasks, records)


def run_once(search: Any, task: Task, condition: Condition = PLAIN, version: str = "") -> dict[str, Any]:
    """One run's record. The peer's `version` only tells kept runs apart."""
    problem = task.build()
    meter = Meter(problem, task.budget, condition, task.rng("condition"))
    with warnings.catch_warnings(record=True) as warned, contextlib.redirect_stdout(io.StringIO()):
        warnings.simplefilter("default")
        try:
            with contextlib.suppress(Finished):
                search(meter, task.rng("search"))
        except Exception as error:
            return {"crash": f"on {task.function}: {type(error).__name__}: {error}"}
    spacings = np.array(meter.spacings or [np.nan])
    return {
        "hits": meter.hits,
        "first_hit": meter.hits[0] if meter.hits else math.inf,
        "score": len(meter.hits) / len(problem.targets),
        "best": meter.best,
        "error": meter.error,
        "evaluations": meter.evaluations,
        "failures": meter.failures,
        "failing_share": meter.distortion.failing_share,
        "warned": bool(warned),
        "spacing": np.median(spacings),
        "near_copies": np.mean(spacings < NEAR_COPY) if meter.spacings else np.nan,
        **(problem.judge(meter) if problem.judge else {}),
    }
