"""The least-squares problems of Moré and Wild (2009), which come with optimagic."""

from collections.abc import Callable, Iterable, Sequence
from dataclasses import replace
from functools import cache, partial
from typing import Any

import numpy as np

from askde.benchmarks.problems.task import Problem, Task
from askde.extras import require
from askde.results import Residuals

MOST_VARIABLES = 12
GAPS = np.logspace(-1, -7, 7)  # the targets, as shares of the start's gap
REACH = 0.3, 1.5  # of a box beyond the start and the minimizer, in their larger size

# Those that have real data: optimagic's name, and a box that a person might draw.
DATA_FITS: dict[str, tuple[str, Sequence[tuple[float, float]]]] = {
    "kowalik-osborne": ("kowalik_osborne", [(0, 1)] * 4),
    "bard": ("bard_good_start", [(0, 1), (0.1, 10), (0.1, 10)]),
    "meyer": ("meyer", [(0.001, 0.1), (1000, 10000), (100, 500)]),
    "osborne-1": ("osborne_one", [(0, 1), (0, 5), (-5, 0), (0, 0.1), (0, 0.1)]),
    "osborne-2": (
        "osborne_two_good_start",
        [*[(0, 2)] * 4, (0, 3), (0, 6), (0, 8), (0, 10), (0, 3), (3, 5), (5, 7)],
    ),
}


def design_tasks(instances: Iterable[int], per_variable: int, as_sums: bool = False) -> list[Task]:
    """The 53 problems from their starts. Each instance has other boxes."""
    make = partial(as_sum, from_design) if as_sums else from_design
    sizes = {name: len(entry["start_x"]) for name, entry in _entries().items()}
    return [
        Task(make, name, size, instance, per_variable * size)
        for instance in instances
        for name, size in sizes.items()
        if size <= MOST_VARIABLES
    ]


def from_design(task: Task) -> Problem:
    entry = _entries()[task.function]
    function, minimum = _function(entry), float(entry["solution_criterion"])
    start, minimizer = np.array(entry["start_x"], dtype=float), entry["solution_x"]
    if minimizer is None:  # there is a whole plane of them
        minimizer = require("scipy.optimize", "bench").least_squares(entry["fun"], start).x
    ends = np.array([start, minimizer], dtype=float)
    sizes = np.abs(ends).max(axis=0)
    below, above = task.rng("box").uniform(*REACH, ends.shape) * np.where(sizes > 0, sizes, 1)
    targets = GAPS * (function(start) - minimum)
    return Problem(function, ends.min(0) - below, ends.max(0) + above, minimum, ends[1], targets, start)


def data_fit(task: Task) -> Problem:
    """From nothing, to within 1% of the least sum of squares."""
    name, box = DATA_FITS[task.function]
    entry = _entries()[name]
    lower, upper = np.array(box, dtype=float).T
    minimum, minimizer = float(entry["solution_criterion"]), np.array(entry["solution_x"])
    return Problem(_function(entry), lower, upper, minimum, minimizer, np.array([0.01 * minimum]))


def as_sum(make: Callable[[Task], Problem], task: Task) -> Problem:
    return summed(make(task))


def summed(fit: Problem) -> Problem:
    """The same fit, which gives away only its sum of squares."""

    def function(x: np.ndarray) -> Any:
        result = fit.function(x)
        return (float(result[0]), result[1]) if fit.n_constraints else float(result)

    return replace(fit, function=function)


@cache
def _entries() -> dict[str, Any]:
    return dict(require("optimagic.benchmarking.more_wild", "bench").MORE_WILD_PROBLEMS)


def _function(entry: dict[str, Any]) -> Callable[[np.ndarray], Residuals]:
    def function(x: np.ndarray) -> Residuals:
        with np.errstate(all="ignore"):
            return Residuals(entry["fun"](x))

    return function
