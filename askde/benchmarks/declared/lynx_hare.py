"""Evaluations to fit a real model."""

from argparse import Namespace

import numpy as np

from askde.benchmarks.benchmark import Bench, Benchmark, Outputs
from askde.benchmarks.lynx_hare import BOUNDS, MINIMUM, misfit
from askde.benchmarks.measures.scores import first_hit_table
from askde.benchmarks.options import Option, runs
from askde.benchmarks.problems.task import Problem, Task


def _fit(task: Task) -> Problem:
    def function(x: np.ndarray) -> float:
        return misfit(dict(zip(BOUNDS, np.exp(x), strict=True)))

    lower, upper = np.log(list(BOUNDS.values())).T
    return Problem(function, lower, upper, MINIMUM, targets=np.array([0.01 * MINIMUM]))


def _problems(options: Namespace) -> dict[str, list[Task]]:
    return {"fit": [Task(_fit, "fit", len(BOUNDS), run + 1, options.budget) for run in range(options.runs)]}


def _measure(bench: Bench) -> Outputs:
    title = "Evaluations to get within 1% of the lynx-hare fit's minimum"
    yield "lynx-hare", first_hit_table(title, bench.entries(bench.parts["fit"]))


BENCHMARK = Benchmark(
    "the evaluations needed to fit a predator-prey model",
    "--peers slsqp",
    problems=_problems,
    peers=["scipy-de", "pymoo:DE", "nevergrad:TwoPointsDE", "cma-es", "lq-cma-es", "slsqp"],
    measure=_measure,
    options=[Option("--budget", "10000", "of a run"), runs(15)],
)
