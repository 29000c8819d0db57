"""pymoo's problems with inequality constraints."""

from argparse import Namespace
from functools import partial

import numpy as np

from askde.benchmarks.benchmark import Benchmark
from askde.benchmarks.measures.scores import errors_and_scores
from askde.benchmarks.options import FUNCTIONS, Option, runs
from askde.benchmarks.problems.task import Problem, Task, chosen
from askde.extras import require

DIMENSIONS = {"g1": 13, "g4": 5, "g6": 2, "g7": 10, "g8": 2, "g9": 7, "g10": 8}


def constrained(task: Task) -> Problem:
    source = require("pymoo.problems", "bench").get_problem(task.function)

    def function(x: np.ndarray) -> tuple[float, np.ndarray]:
        value, constraints = source.evaluate(x, return_values_of=["F", "G"])
        return float(value[0]), constraints

    minimum = float(np.min(source.pareto_front()))
    return Problem(function, source.xl, source.xu, minimum, n_constraints=source.n_ieq_constr)


def _problems(options: Namespace) -> dict[str, list[Task]]:
    tasks = [
        Task(constrained, name, DIMENSIONS[name], run + 1, options.evaluations * DIMENSIONS[name])
        for name in chosen(options.functions, DIMENSIONS)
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
