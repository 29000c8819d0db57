"""A paper's multimodal functions, shifted, at the paper's budget."""

from argparse import Namespace
from collections.abc import Callable
from functools import partial

from askde.benchmarks.benchmark import Bench, Benchmark, Outputs
from askde.benchmarks.measures.scores import errors_and_scores
from askde.benchmarks.options import FUNCTIONS, Option, runs
from askde.benchmarks.papers import gno2de, initialization, jumping_rate
from askde.benchmarks.problems.cells import from_paper
from askde.benchmarks.problems.task import Task, chosen
from askde.benchmarks.suites import suite

# The evaluations that each paper allows on a function.
_BUDGETS: dict[str, Callable[[str], int]] = {
    "gno2de": gno2de.BUDGETS.__getitem__,
    "jumping-rate": jumping_rate.BUDGETS.__getitem__,
    "initialization": lambda label: initialization.BUDGET,
    "cec2013": lambda label: 100_000,
}


def _problems(options: Namespace) -> dict[str, list[Task]]:
    sizes = {label: each.dimension for label, each in suite(options.suite).items() if each.multimodal}
    make, budget = partial(from_paper, options.suite), _BUDGETS[options.suite]
    tasks = [
        Task(make, label, sizes[label], run + 1, options.budget or budget(label))
        for label in chosen(options.functions, sizes)
        for run in range(options.runs)
    ]
    return {f"multimodal-{options.suite}": tasks}


def _measure(bench: Bench) -> Outputs:
    return errors_and_scores(f"the multimodal functions of {bench.options.suite}, shifted", bench)


BENCHMARK = Benchmark(
    "errors on a paper's multimodal functions, shifted",
    "--functions f9 f21 --runs 3",
    problems=_problems,
    variants=["auto", "de"],
    peers=[],
    measure=_measure,
    options=[
        Option("--suite", "gno2de", "the paper", str, choices=list(_BUDGETS)),
        *(Option("--budget", None, "in place of the paper's"), runs(5), FUNCTIONS),
    ],
)
