"""Runs contenders on tasks."""

import contextlib
import dataclasses
import io
import warnings
from collections.abc import Iterable, Sequence
from concurrent.futures.process import BrokenProcessPool
from typing import Any

import numpy as np

from askde.benchmarks.peers.conditions import CONDITIONS
from askde.benchmarks.peers.contenders import Contender
from askde.benchmarks.peers.meter import Finished, Meter
from askde.benchmarks.peers.problems import TARGETS, Task
from askde.benchmarks.runs import Runs
from askde.benchmarks.suites import SUITES

# Part of a kept run's key. Raise it when a change to this package alters what a run gives.
REVISION = 1

NEAR_COPY = 0.01

Record = dict[str, Any]


@dataclasses.dataclass(frozen=True)
class Entry:
    """One contender's records, one for each task, or else why it has none."""

    contender: Contender
    records: Sequence[Record] = ()
    trouble: str | None = None

    @property
    def name(self) -> str:
        return self.contender.name

    def column(self, key: str) -> np.ndarray:
        return np.array([record[key] for record in self.records], dtype=float)

    def errors(self) -> np.ndarray:
        """Each run's final error. Runs end at the last target, so all below it count as equal."""
        return np.maximum(self.column("error"), TARGETS[-1])


def measure(contender: Contender, tasks: Sequence[Task], runs: Runs, condition: str = "plain") -> Entry:
    """Run `contender` once on each task. One that is missing or crashes gets no score."""
    if not contender.is_variant and contender.version is None:
        return Entry(contender, trouble=f"not installed ({contender.package} comes with the 'bench' extra)")
    jobs = [
        {"contender": contender, "task": task, "condition": condition, "revision": REVISION} for task in tasks
    ]
    try:
        records = runs.map(
            run_once,
            jobs,
            label=contender.name if condition == "plain" else f"{contender.name}, {condition}",
            sources=["askde.benchmarks.suites"] if tasks[0].suite in SUITES else [],
            keep=lambda record: "crash" not in record,
        )
    except BrokenProcessPool:
        return Entry(contender, trouble="crashed, and took its worker process with it")
    crashes = [record["crash"] for record in records if "crash" in record]
    if crashes:
        return Entry(
            contender, trouble=f"crashed in {len(crashes)} of {len(records)} runs, first {crashes[0]}"
        )
    return Entry(contender, records)


def troubles(entries: Iterable[Entry]) -> list[str]:
    """A note for each contender that has no score."""
    return list(dict.fromkeys(f"{entry.name}: {entry.trouble}" for entry in entries if entry.trouble))


def run_once(contender: Contender, task: Task, condition: str = "plain", revision: int = REVISION) -> Record:
    problem = task.build()
    meter = Meter(problem, task.budget, CONDITIONS[condition].distort(problem, task.rng("condition")))
    rng = task.rng("search")
    with warnings.catch_warnings(record=True) as warned, contextlib.redirect_stdout(io.StringIO()):
        warnings.simplefilter("default")
        try:
            contender.search(condition, meter, rng)
        except Finished:
            pass
        except Exception as error:
            return {"crash": f"on {task.function}: {type(error).__name__}: {error}"}
    spacings = np.array(meter.spacings or [np.nan])
    return {
        "hits": meter.hits,
        "score": len(meter.hits) / len(problem.targets),
        "error": meter.error,
        "evaluations": meter.evaluations,
        "failures": meter.failures,
        "failing_share": meter.distortion.failing_share,
        "warned": bool(warned),
        "spacing": np.median(spacings),
        "near_copies": np.mean(spacings < NEAR_COPY) if meter.spacings else np.nan,
    }
