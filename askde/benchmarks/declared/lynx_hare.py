"""Evaluations to fit a real model, given only its sum of squares."""

from argparse import Namespace
from functools import partial

from askde.benchmarks.benchmark import Bench, Benchmark, Outputs
from askde.benchmarks.lynx_hare import BOUNDS, in_logarithms
from askde.benchmarks.measures.scores import first_hit_table
from askde.benchmarks.options import Option, runs
from askde.benchmarks.problems.more_wild import as_sum
from askde.benchmarks.problems.task import Task


def _problems(options: Namespace) -> dict[str, list[Task]]:
    make = partial(as_sum, in_logarithms)
    return {"fit": [Task(make, "fit", len(BOUNDS), run + 1, options.budget) for run in range(options.runs)]}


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
