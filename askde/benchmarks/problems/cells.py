"""BBOB, its mixed forms and the papers' suites, by cell: a dimension and evaluations per dimension."""

from argparse import Namespace
from collections.abc import Sequence
from functools import partial
from typing import Any

import numpy as np

from askde.benchmarks.problems.task import Problem, Task, chosen
from askde.benchmarks.suites import SUITES, suite
from askde.extras import require

_GROUP_SIZES = {"separable": 5, "moderate": 4, "ill-conditioned": 5, "multimodal": 5, "weak structure": 5}
_GROUPS = [group for group, size in _GROUP_SIZES.items() for _ in range(size)]


def cell_tasks(
    name: str, cell: tuple[int, int], instances: Sequence[int], functions: Sequence[str] | None = None
) -> list[Task]:
    """A suite's tasks in one cell. A paper's function that has one dimension only keeps it."""
    dimension, evaluations = cell
    make: Any
    if name in SUITES:
        make, problems = partial(from_paper, name), suite(name, dimension)
        sizes = {label: problem.dimension for label, problem in problems.items()}
        groups = {label: "multimodal" if each.multimodal else "unimodal" for label, each in problems.items()}
    else:
        make = {"bbob": bbob, "bbob-integer": partial(_mixed, False), "bbob-choice": partial(_mixed, True)}[
            name
        ]
        groups = {f"f{number}": group for number, group in enumerate(_GROUPS, start=1)}
        sizes = dict.fromkeys(groups, dimension)
    return [
        Task(make, label, sizes[label], instance, evaluations * sizes[label], groups[label])
        for instance in instances
        for label in chosen(functions, sizes)
    ]


def by_cell(options: Namespace, name: str = "bbob") -> dict[str, list[Task]]:
    """The tasks that --cells, --instances and --functions ask for."""
    return {
        "{}x{}".format(*cell): cell_tasks(name, cell, options.instances, options.functions)
        for cell in options.cells
    }


def bbob(task: Task) -> Problem:
    ioh = require("ioh", "bench")
    function = ioh.get_problem(int(task.function[1:]), task.instance, task.dimension)
    edge = np.full(task.dimension, 5.0)
    return Problem(function, -edge, edge, function.optimum.y, np.array(function.optimum.x))


def _mixed(unordered: bool, task: Task) -> Problem:
    """BBOB with a fifth of the variables each on 2, 4, 8 and 16 levels, as in COCO's bbob-mixint.

    One level of each is the minimizer's coordinate, so the minimum is still known.
    """
    plain = bbob(task)
    assert plain.minimizer is not None
    count = 4 * task.dimension // 5
    rng = task.rng("levels")
    sizes = 2 ** (1 + 4 * np.arange(count) // count)
    grid = np.zeros((count, 16))
    for row, size, best in zip(grid, sizes, plain.minimizer, strict=False):
        step = 10 / size
        levels = best + step * (np.arange(size) - min((best + 5) // step, size - 1))
        row[:size] = rng.permutation(levels) if unordered else levels
    rows = np.arange(count)

    def function(x: np.ndarray) -> float:
        return plain.function(np.concatenate([grid[rows, x[:count].astype(int)], x[count:]]))

    lower, upper, minimizer = plain.lower.copy(), plain.upper.copy(), plain.minimizer.copy()
    lower[:count], upper[:count] = 0, sizes - 1
    minimizer[:count] = (grid == plain.minimizer[:count, None]).argmax(axis=1)
    return Problem(function, lower, upper, plain.minimum, minimizer, n_discrete=count, unordered=unordered)


def from_paper(name: str, task: Task) -> Problem:
    """A paper's function, which each instance shifts anew. CEC 2013 comes shifted."""
    function = suite(name, task.dimension)[task.function].seeded(task.instance)
    if function.minimizer is not None:
        function = function.shifted(task.instance)
    return Problem(function, function.lower, function.upper, function.minimum, function.minimizer)
