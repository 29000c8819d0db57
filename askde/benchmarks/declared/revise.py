"""What a revision saves: a bound that shut the optimum out is widened, beside a new study."""

import tempfile
from argparse import Namespace
from itertools import product
from pathlib import Path

import numpy as np

from askde.benchmarks.benchmark import Bench, Benchmark, Outputs
from askde.benchmarks.functions import problems
from askde.benchmarks.options import FUNCTIONS, cells, instances
from askde.benchmarks.problems.cells import bbob
from askde.benchmarks.problems.task import Problem, Task, chosen
from askde.benchmarks.tables import Table
from askde.optimizer import DEOptimizer
from askde.study import Study

_PRECISION = 1e-3
_SHORTFALL = 0.1  # of the range, by which the first bound misses the optimum
_LONGEST = 5  # times the first run's budget
_FUNCTIONS = {
    **dict.fromkeys(
        ["sphere", "ellipsoid", "schwefel_1_2", "rosenbrock", "zakharov", "dixon_price"], "smooth"
    ),
    **dict.fromkeys(["f2", "f6", "f8", "f10", "f12", "f14"], "BBOB"),
}


def _smooth(task: Task) -> Problem:
    function = problems.problem(task.function, task.dimension).shifted(task.instance)
    return Problem(function, function.lower, function.upper, function.minimum, function.minimizer)


def _problems(options: Namespace) -> dict[str, list[Task]]:
    makers = {"smooth": _smooth, "BBOB": bbob}
    return {
        f"{dimension}x{evaluations}": [
            Task(
                makers[_FUNCTIONS[name]], name, dimension, instance, dimension * evaluations, _FUNCTIONS[name]
            )
            for name in chosen(options.functions, _FUNCTIONS)
            for instance in options.instances
        ]
        for dimension, evaluations in options.cells
    }


def _evaluations(run: DEOptimizer | Study, problem: Problem) -> int:
    before = run.result.nfev
    while not run.done:
        batch = run.ask(1)
        run.tell(batch, [problem.function(x) for x in batch.x])
    return run.result.nfev - before


def _new_and_revised(task: Task, path: Path) -> tuple[int, int]:
    problem, rng = task.build(), task.rng("revise")
    assert problem.minimizer is not None
    wide = np.column_stack([problem.lower, problem.upper])
    narrow, column = wide.copy(), rng.integers(task.dimension)
    best, (low, high) = problem.minimizer[column], wide[column]
    is_high = best > (low + high) / 2
    narrow[column, int(is_high)] = best + (-_SHORTFALL if is_high else _SHORTFALL) * (high - low)
    seed, target, most = int(rng.integers(2**32)), problem.minimum + _PRECISION, _LONGEST * task.budget
    with Study(path, narrow, budget=task.budget, seed=seed) as study, study.transaction():
        _evaluations(study, problem)
        study.revise(wide, budget=task.budget + most, target=target)
        revised = _evaluations(study, problem)
    return _evaluations(DEOptimizer(wide, budget=most, seed=seed, target=target), problem), revised


def _counts(task: Task) -> tuple[int, int]:
    with tempfile.TemporaryDirectory() as folder:
        return _new_and_revised(task, Path(folder) / "study.db")


def _measure(bench: Bench) -> Outputs:
    groups: dict[tuple[str, str], list[tuple[float, ...]]] = {}
    for cell, tasks in bench.parts.items():
        jobs = [{"task": task} for task in tasks]
        counts = bench.runs.map(_counts, jobs, label=cell, sources=["askde.variants.auto"])
        for task, (new, revised) in zip(tasks, counts, strict=True):
            for key in product((cell, "all"), (task.function, "all")):
                groups.setdefault(key, []).append((new, revised, revised / new))
    order = sorted(groups, key=lambda key: ([*bench.parts, "all"].index(key[0]), key[1] == "all"))
    rows = [[*key, *np.median(groups[key], axis=0).tolist()] for key in order]
    notes = [
        f"For the cell's budget, one bound missed the optimum by {_SHORTFALL:.0%} of the range.",
        f"Medians. A run that is not there after {_LONGEST} times that budget counts as that many.",
    ]
    title = f"Evaluations to get within {_PRECISION:g} of the minimum"
    yield "revise", Table(title, ["cell", "function", "new", "revised", "ratio"], rows, notes, ".4g")


BENCHMARK = Benchmark(
    "the evaluations that a study needs after a bound is widened, beside a new study",
    "--cells 5x40 --functions sphere f8",
    _measure,
    problems=_problems,
    options=[cells("5x40 10x40 5x100 10x100"), instances("6-10"), FUNCTIONS],
)
