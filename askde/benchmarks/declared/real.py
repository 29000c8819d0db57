"""Real problems, fits from a given design, and constrained problems."""

from argparse import Namespace
from collections.abc import Sequence

import numpy as np

from askde.benchmarks.benchmark import Bench, Benchmark, Outputs
from askde.benchmarks.measures.scores import entry_table, troubles
from askde.benchmarks.measures.statistics import by_label
from askde.benchmarks.options import FUNCTIONS, Option, runs
from askde.benchmarks.problems.constrained import relative_tasks
from askde.benchmarks.problems.more_wild import design_tasks
from askde.benchmarks.problems.real import HELD_OUT, TUNED_ON, real
from askde.benchmarks.problems.task import Task, chosen
from askde.benchmarks.runner import Entry
from askde.benchmarks.tables import Table
from askde.extras import require

BUDGETS = {"problems": (100, 500), "designs": (5, 10, 30), "constrained": (30, 100)}
TITLES = {"designs": "Moré and Wild's sums of squares from their starts", "constrained": "pymoo's g problems"}
SIGNIFICANCE = 0.05


def _real_tasks(instances: Sequence[int], per_variable: int, wanted: Sequence[str] | None) -> list[Task]:
    makers = TUNED_ON | HELD_OUT
    sizes = {name: len(makers[name]().lower) for name in chosen(wanted, makers)}
    return [
        Task(real, name, size, instance, per_variable * size, "held out" if name in HELD_OUT else "tuned on")
        for instance in instances
        for name, size in sizes.items()
    ]


def _problems(options: Namespace) -> dict[str, list[Task]]:
    instances = range(1, options.runs + 1)
    makers = {
        "problems": lambda budget: _real_tasks(instances, budget, options.functions),
        "designs": lambda budget: design_tasks(instances, budget, as_sums=True),
        "constrained": lambda budget: relative_tasks(instances, budget),
    }
    return {
        f"{part}-{budget}": makers[part](budget)
        for part in chosen(options.parts or (["problems"] if options.functions else None), BUDGETS, "parts")
        for budget in options.evaluations or BUDGETS[part]
    }


def _measure(bench: Bench) -> Outputs:
    for name, tasks in bench.parts.items():
        part, budget = name.split("-")
        entries = bench.entries(tasks, without=["cma-es", "lq-cma-es"] if part == "constrained" else ())
        title = f"{TITLES.get(part, 'Real problems')}, at {budget} evaluations a variable"
        if part == "problems":
            yield f"real-{name}", _medians(title, entries)
        else:
            yield f"real-{name}", entry_table(title, entries, ["score"], lambda e: [e.column("score").mean()])


def _medians(title: str, entries: Sequence[Entry]) -> Table:
    """Each contender's median best value, and how the first one compares with each of the others."""
    bests = {each.name: by_label(each.column("best"), each.functions) for each in entries if each.records}
    first, *others = bests or [""]
    rows = [
        [
            *(name, task.group, task.dimension),
            *(np.median(each[name]) for each in bests.values()),
            *(_verdict(bests[first][name], bests[other][name]) for other in others),
        ]
        for name, task in {task.function: task for task in entries[0].tasks}.items()
    ]
    note = f"Median best values. {first} is level unless Mann and Whitney's test gives p < {SIGNIFICANCE}."
    columns = ["problem", "group", "D", *bests, *(f"against {other}" for other in others)]
    return Table(title, columns, rows, [note, *troubles(entries)], ".6g")


def _verdict(own: np.ndarray, other: np.ndarray) -> str:
    test = require("scipy.stats", "bench").mannwhitneyu(own, other)
    if not test.pvalue < SIGNIFICANCE:
        return "level"
    return "ahead" if test.statistic < len(own) * len(other) / 2 else "behind"


BENCHMARK = Benchmark(
    "real design and control problems, fits from a given design, and constrained problems",
    "problems --functions radar truss --evaluations 100",
    problems=_problems,
    peers=["slsqp", "cma-es"],
    measure=_measure,
    options=[
        Option("parts", None, f"{', '.join(BUDGETS)} (default: all)", str, "*"),
        Option("--evaluations", None, "for each variable (default: each part's own)", nargs="+"),
        *(runs(9), FUNCTIONS),
    ],
)
