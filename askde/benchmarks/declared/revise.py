"""What a revision saves: a bound that shut the optimum out is widened, beside a new study."""

import tempfile
from pathlib import Path

import numpy as np

from askde.benchmarks.benchmark import Bench, Benchmark, Outputs
from askde.benchmarks.options import Option, cells, instances
from askde.benchmarks.problems.cells import by_cell
from askde.benchmarks.problems.task import Problem, Task
from askde.benchmarks.tables import Table
from askde.optimizer import DEOptimizer
from askde.study import Study

_PRECISION = 1e-3
_SHORTFALL = 0.1  # of the range, by which the first bound misses the optimum
_LONGEST = 5  # times the first run's budget


def _evaluations(run: DEOptimizer | Study, problem: Problem) -> int:
    before = run.result.nfev
    while not run.done:
        batch = run.ask(1)
        run.tell(batch, [problem.function(x) for x in batch.x])
    return run.result.nfev - before


def _new_and_revised(task: Task, folder: Path) -> tuple[int, int]:
    problem, rng = task.build(), task.rng("revise")
    assert problem.minimizer is not None
    wide = np.column_stack([problem.lower, problem.upper])
    narrow, column = wide.copy(), rng.integers(task.dimension)
    best, (low, high) = problem.minimizer[column], wide[column]
    is_high = best > (low + high) / 2
    narrow[column, int(is_high)] = best + (-_SHORTFALL if is_high else _SHORTFALL) * (high - low)
    seed, target, most = int(rng.integers(2**32)), problem.minimum + _PRECISION, _LONGEST * task.budget
    path = folder / f"{task.function}-{task.dimension}-{task.instance}-{task.budget}.db"
    with Study(path, narrow, budget=task.budget, seed=seed) as study, study.transaction():
        _evaluations(study, problem)
        study.revise(wide, budget=task.budget + most, target=target)
        revised = _evaluations(study, problem)
    return _evaluations(DEOptimizer(wide, budget=most, seed=seed, target=target), problem), revised


def _measure(bench: Bench) -> Outputs:
    rows = []
    with tempfile.TemporaryDirectory() as folder:
        for cell, tasks in bench.parts.items():
            counts = np.array([_new_and_revised(task, Path(folder)) for task in tasks])
            functions = np.array([task.function for task in tasks])
            for name in [*dict.fromkeys(functions.tolist()), "all"]:
                new, revised = counts[(functions == name) | (name == "all")].T
                rows.append([cell, name, *(float(np.median(each)) for each in (new, revised, revised / new))])
    notes = [
        f"One bound missed the optimum by {_SHORTFALL:.0%} of its range for the cell's budget, and was widened.",
        f"Medians. A run that is not there after {_LONGEST} times that budget counts as that many.",
    ]
    title = f"Evaluations to get within {_PRECISION:g} of the minimum"
    yield "revise", Table(title, ["cell", "function", "new", "revised", "ratio"], rows, notes, ".3g")


BENCHMARK = Benchmark(
    "the evaluations that a study needs after a bound is widened, beside a new study",
    "--cells 5x40 --functions f1 f8",
    _measure,
    problems=by_cell,
    options=[
        cells("5x40 10x40"),
        instances("1-3"),
        Option("--functions", "f1 f2 f6 f8 f9 f10 f11 f12 f13 f14", "of BBOB", str, "+"),
    ],
)
