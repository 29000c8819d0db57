"""Several objectives: scores on bbob-biobj, and hypervolumes on pymoo's problems."""

from argparse import Namespace
from dataclasses import replace
from functools import partial

import numpy as np

from askde.benchmarks.benchmark import Bench, Benchmark, Outputs
from askde.benchmarks.contenders import Contender
from askde.benchmarks.contenders.peers import run_pymoo
from askde.benchmarks.measures.scores import breakdown_table, cell_scores, summary_table
from askde.benchmarks.options import FUNCTIONS, Option, cells, instances, runs
from askde.benchmarks.problems.conditions import CONDITIONS
from askde.benchmarks.problems.fronts import BIOBJ, PYMOO, biobj, from_pymoo
from askde.benchmarks.problems.meter import Meter
from askde.benchmarks.problems.task import Task, chosen
from askde.extras import require

LONGER = 5  # NSGA-II also gets so many times the evaluations
SUITABLE = "batches", "asynchronous", "failures", "variable-units", "objective-units", "warm-start"


def _evolve(module: str, name: str, meter: Meter, rng: np.random.Generator) -> None:
    algorithm = getattr(require(f"pymoo.algorithms.moo.{module}", "bench"), name)
    run_pymoo(algorithm(pop_size=min(max(meter.budget // 40, 16), 100)), meter, rng)


def _problems(options: Namespace) -> dict[str, list[Task]]:
    names = chosen(options.functions, [*BIOBJ, *PYMOO])
    parts = {
        f"{dimension}x{each}": [
            Task(biobj, name, dimension, instance, dimension * each, BIOBJ[name])
            for instance in options.instances
            for name in names
            if name in BIOBJ
        ]
        for dimension, each in options.cells
    }
    parts["pymoo"] = [
        Task(partial(from_pymoo, options.random_start), name, PYMOO[name][0], run + 1, options.evaluations)
        for name in names
        if name in PYMOO
        for run in range(options.runs)
    ]
    wanted = options.suites
    return {
        label: tasks
        for label, tasks in parts.items()
        if tasks and ("pymoo" if label == "pymoo" else "coco") in wanted
    }


def _measure(bench: Bench) -> Outputs:
    coco = {label: tasks for label, tasks in bench.parts.items() if label != "pymoo"}
    yield from cell_scores(bench, "bbob-biobj", coco)
    for name in (coco and bench.options.conditions) or ():
        condition = CONDITIONS[name]
        entries = {label: bench.entries(tasks, condition) for label, tasks in coco.items()}
        yield f"fronts-{name}", summary_table(f"Scores with {condition.description}", entries)
    if tasks := bench.parts.get("pymoo"):
        others = [each.name for each in bench.contenders if each.name != "nsga2"]
        longer = bench.entries([replace(task, budget=LONGER * task.budget) for task in tasks], without=others)
        renamed = [
            replace(each, contender=replace(each.contender, name=f"nsga2 x{LONGER}")) for each in longer
        ]
        for key in ("hypervolume", "milliseconds"):
            title = f"Median {key} with {tasks[0].budget} evaluations"
            yield (
                f"fronts-{key}",
                breakdown_table(title, bench.entries(tasks) + renamed, key=key, average=np.median),
            )


BENCHMARK = Benchmark(
    "scores and hypervolumes with several objectives",
    "--cells 5x20 --instances 4 --functions f1 f10 zdt1 osy",
    problems=_problems,
    peers=[
        Contender("nsga2", partial(_evolve, "nsga2", "NSGA2"), "pymoo"),
        Contender("sms-emoa", partial(_evolve, "sms", "SMSEMOA"), "pymoo"),
    ],
    measure=_measure,
    options=[
        Option(
            "--suites", "coco pymoo", "bbob-biobj, pymoo's problems, or both", str, "+", ("coco", "pymoo")
        ),
        *(cells("5x20 10x20 5x100 10x100 5x1000"), instances("4-6"), FUNCTIONS),
        Option("--conditions", None, "also run bbob-biobj under these", str, "+", SUITABLE),
        *(Option("--evaluations", "1000", "on each of pymoo's problems"), runs(5)),
        Option("--random-start", False, "give askde a random x0 on them, in place of the middle of the box"),
    ],
)
