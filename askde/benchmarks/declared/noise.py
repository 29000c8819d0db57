"""Noisy objectives: the true value at the recommended point, and how true the reported one is."""

from argparse import Namespace
from dataclasses import replace
from functools import partial
from typing import Any

import numpy as np

from askde.benchmarks.benchmark import Bench, Benchmark, Outputs
from askde.benchmarks.contenders import variant
from askde.benchmarks.measures import statistics
from askde.benchmarks.measures.scores import entry_table
from askde.benchmarks.options import FUNCTIONS, Option, cells, instances
from askde.benchmarks.problems.cells import by_cell
from askde.benchmarks.problems.conditions import CONDITIONS, PLAIN
from askde.benchmarks.problems.noisy import NOISES, noisy_bbob, queues
from askde.benchmarks.problems.task import Task
from askde.benchmarks.runner import Entry

CASES = [*NOISES, "workers", "queues"]


def _problems(options: Namespace) -> dict[str, list[Task]]:
    """Additive noise in every cell, and the other cases in the first."""
    parts = {}
    for case in options.cases:
        make = partial(noisy_bbob, case if case in NOISES else "additive")
        for label, tasks in list(by_cell(options).items())[: None if case == "additive" else 1]:
            if case == "queues":
                label, tasks = (
                    "5x100",
                    [Task(queues, case, 5, run, 500) for run in range(8 * len(options.instances))],
                )
            parts[f"{case}-{label}"] = [
                task if case == "queues" else replace(task, make=make) for task in tasks
            ]
    return parts


def _row(entry: Entry) -> list[Any]:
    scores = entry.column("score")
    interval = statistics.interval(statistics.resampled_means(scores, entry.functions))
    bias, covered = entry.column("bias"), entry.column("covered").mean()
    bias = bias[~np.isnan(bias)]
    return [
        scores.mean(),
        *interval,
        np.median(bias) if len(bias) else None,
        None if np.isnan(covered) else covered,
    ]


def _measure(bench: Bench) -> Outputs:
    notes = (
        "Score: the share of 21 targets, 1e2 to 1e-2, that the true value at result.x reaches.",
        "Bias: the median of result.fun less that value, in deviations of the noise.",
        "Covered: the share of runs in which the two lie within twice result.fun_error.",
    )
    for name, tasks in bench.parts.items():
        entries = bench.entries(tasks, condition=CONDITIONS["asynchronous"] if "workers" in name else PLAIN)
        title, columns = f"Noise: {name}, {len(tasks)} runs", ["score", "low", "high", "bias", "covered"]
        yield f"noise-{name}", entry_table(title, entries, columns, _row, *notes)


BENCHMARK = Benchmark(
    "answers to noisy problems, and their errors",
    "--cases additive queues --cells 5x100 --instances 1",
    problems=_problems,
    peers=[variant("auto-plain", "auto", noisy=False)],
    measure=_measure,
    options=[
        cells("5x100 10x100"),
        instances("1-3"),
        FUNCTIONS,
        Option(
            "--cases", " ".join(CASES), "workers is additive noise with 16 candidates out", str, "+", CASES
        ),
    ],
)
