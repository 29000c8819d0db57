"""The head-to-head."""

from argparse import Namespace

from askde.benchmarks.benchmark import Benchmark
from askde.benchmarks.contenders import PEERS
from askde.benchmarks.measures.scores import cell_scores
from askde.benchmarks.options import FUNCTIONS, Option, cells, instances
from askde.benchmarks.problems.cells import by_cell
from askde.benchmarks.problems.task import Task
from askde.benchmarks.suites import SUITES


def _problems(options: Namespace) -> dict[str, list[Task]]:
    if options.suite not in ("bbob", *SUITES):
        raise ValueError(f"--suite must be one of bbob, {', '.join(SUITES)}; got {options.suite!r}")
    return by_cell(options, options.suite)


BENCHMARK = Benchmark(
    "askde's variants against other optimizers",
    "--variants auto lshade --peers cma-es pymoo:PSO --cells 5x100",
    problems=_problems,
    peers=list(PEERS),
    measure=lambda bench: cell_scores(bench, bench.options.suite, bench.parts),
    options=[
        Option("--suite", "bbob", f"bbob, or a paper's: {', '.join(SUITES)}", str),
        *(cells("10x30 5x100 10x100"), instances(), FUNCTIONS),
    ],
)
