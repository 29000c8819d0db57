"""The 24 constrained problems of CEC 2006 (Liang et al. 2006), which come with pymoo."""

from collections.abc import Iterable
from dataclasses import replace

import numpy as np

from askde.benchmarks.problems.task import Problem, Task
from askde.extras import require

_SIZES = 13, 20, 10, 5, 4, 2, 10, 2, 7, 8, 2, 3, 5, 10, 3, 5, 6, 9, 15, 24, 7, 22, 9, 2
DIMENSIONS = {f"g{number}": size for number, size in enumerate(_SIZES, start=1)}
EQUALITY_TOLERANCE = 1e-4
RELATIVE_ERRORS = np.logspace(0, -6, 7)


def constrained(task: Task) -> Problem:
    """An equality becomes two inequalities."""
    source = require("pymoo.problems", "bench").get_problem(task.function)

    def function(x: np.ndarray) -> tuple[float, np.ndarray]:
        with np.errstate(all="ignore"):
            value, excesses, misses = source.evaluate(x, return_values_of=["F", "G", "H"])
        return float(value[0]), np.r_[excesses, np.r_[misses, -misses] - EQUALITY_TOLERANCE]

    minimum, count = float(np.min(source.pareto_front())), source.n_ieq_constr + 2 * source.n_eq_constr
    return Problem(function, 1.0 * source.xl, 1.0 * source.xu, minimum, n_constraints=count)


def relative_tasks(instances: Iterable[int], per_variable: int) -> list[Task]:
    """All 24, with targets relative to each minimum."""
    return [
        Task(_with_relative_targets, name, size, instance, per_variable * size)
        for instance in instances
        for name, size in DIMENSIONS.items()
    ]


def _with_relative_targets(task: Task) -> Problem:
    problem = constrained(task)
    return replace(problem, targets=RELATIVE_ERRORS * abs(problem.minimum))
