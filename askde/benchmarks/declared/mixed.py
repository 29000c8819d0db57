"""BBOB with integers or choices."""

from argparse import Namespace

from askde.benchmarks.benchmark import Bench, Benchmark, Outputs
from askde.benchmarks.measures.scores import cell_scores
from askde.benchmarks.options import FUNCTIONS, Option, cells, instances
from askde.benchmarks.problems.cells import by_cell
from askde.benchmarks.problems.task import Task


def _problems(options: Namespace) -> dict[str, list[Task]]:
    return {
        f"{kind} {cell}": tasks
        for kind in options.kinds
        for cell, tasks in by_cell(options, f"bbob-{kind}").items()
    }


def _measure(bench: Bench) -> Outputs:
    for kind in bench.options.kinds:
        own = {name.split()[1]: tasks for name, tasks in bench.parts.items() if name.startswith(kind)}
        yield from cell_scores(bench, f"bbob-{kind}", own)


BENCHMARK = Benchmark(
    "scores with integer and choice variables",
    "--kinds choice --instances 1",
    problems=_problems,
    peers=["nevergrad:TwoPointsDE", "scipy-de"],
    measure=_measure,
    options=[
        Option("--kinds", "integer choice", "of four variables in five", str, "+", ["integer", "choice"]),
        *(cells("5x100"), instances(), FUNCTIONS),
    ],
)
