"""pymoo's problems with inequality constraints."""

from argparse import Namespace
from functools import partial

from askde.benchmarks.benchmark import Benchmark
from askde.benchmarks.measures.scores import errors_and_scores
from askde.benchmarks.options import FUNCTIONS, Option, runs
from askde.benchmarks.problems.constrained import DIMENSIONS, constrained
from askde.benchmarks.problems.task import Task, chosen

NAMES = "g1", "g4", "g6", "g7", "g8", "g9", "g10"


def _problems(options: Namespace) -> dict[str, list[Task]]:
    tasks = [
        Task(constrained, name, DIMENSIONS[name], run + 1, options.evaluations * DIMENSIONS[name])
        for name in chosen(options.functions, NAMES)
        for run in range(options.runs)
    ]
    return {"constraints": tasks}


BENCHMARK = Benchmark(
    "errors on constrained problems",
    "--functions g6 g8 --runs 5",
    problems=_problems,
    peers=["pymoo:DE", "scipy-de"],
    measure=partial(errors_and_scores, "pymoo's constrained problems"),
    options=[Option("--evaluations", "300", "per dimension"), runs(11), FUNCTIONS],
)
