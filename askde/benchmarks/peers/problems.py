"""The problems that optimizers are compared on."""

import dataclasses
import zlib
from collections.abc import Callable, Sequence
from typing import Any

import numpy as np

from askde.benchmarks import lynx_hare
from askde.benchmarks.suites import SUITES, suite
from askde.extras import require

TARGETS = np.logspace(2, -8, 51)

BBOB_GROUPS = {
    "separable": range(1, 6),
    "moderate": range(6, 10),
    "ill-conditioned": range(10, 15),
    "multimodal": range(15, 20),
    "weak structure": range(20, 25),
}
CONSTRAINED = {"g1": 13, "g4": 5, "g6": 2, "g7": 10, "g8": 2, "g9": 7, "g10": 8}  # and their dimensions


@dataclasses.dataclass(frozen=True)
class Problem:
    """A function with a known minimum. With constraints, it returns ``(value, constraints)``."""

    function: Callable[[np.ndarray], Any]
    lower: np.ndarray
    upper: np.ndarray
    minimum: float
    minimizer: np.ndarray | None = None
    n_constraints: int = 0
    n_discrete: int = 0  # the first variables take whole numbers only
    unordered: bool = False  # and those numbers only label choices
    targets: np.ndarray = dataclasses.field(default_factory=TARGETS.copy)  # falling, above the minimum


@dataclasses.dataclass(frozen=True)
class Task:
    """Names one problem, with a budget and a seed."""

    suite: str
    function: str
    dimension: int
    instance: int
    budget: int
    seed: int = 0

    def rng(self, purpose: str) -> np.random.Generator:
        """A generator that differs between problems and purposes, but not between optimizers."""
        name = f"{purpose} {self.function} {self.dimension} {self.instance} {self.seed}"
        return np.random.default_rng(zlib.crc32(name.encode()))

    def build(self) -> Problem:
        return _BUILDERS[self.suite](self)

    @property
    def group(self) -> str:
        if self.suite in SUITES:
            return "multimodal" if suite(self.suite)[self.function].multimodal else "unimodal"
        return next(name for name, numbers in BBOB_GROUPS.items() if int(self.function[1:]) in numbers)


def cell_tasks(
    name: str,
    cell: tuple[int, int],
    instances: Sequence[int],
    functions: Sequence[str] | None = None,
    seed: int = 0,
) -> list[Task]:
    """A suite's tasks in one cell, (dimension, evaluations per dimension).

    A paper's function that has one dimension only keeps it.
    """
    dimension, evaluations = cell
    if name in SUITES:
        sizes = {label: problem.dimension for label, problem in suite(name, dimension).items()}
    else:
        sizes = {f"f{number}": dimension for number in range(1, 25)}
    return [
        Task(name, label, sizes[label], instance, evaluations * sizes[label], seed)
        for instance in instances
        for label in chosen(functions, list(sizes))
    ]


def chosen(functions: Sequence[str] | None, known: Sequence[str]) -> list[str]:
    """The known functions that were asked for; by default, all."""
    if unknown := [name for name in functions or () if name not in known]:
        raise ValueError(f"functions must be among {', '.join(known)}; got {', '.join(unknown)}")
    return [name for name in known if not functions or name in functions]


def _bbob(task: Task) -> Problem:
    ioh = require("ioh", "bench")
    function = ioh.get_problem(int(task.function[1:]), task.instance, task.dimension)
    edge = np.full(task.dimension, 5.0)
    return Problem(function, -edge, edge, function.optimum.y, np.array(function.optimum.x))


def _mixed(task: Task) -> Problem:
    """BBOB with a fifth of the variables each on 2, 4, 8 and 16 levels, as in COCO's bbob-mixint.

    One level of each is the minimizer's coordinate, so the minimum is still known.
    """
    plain = _bbob(task)
    assert plain.minimizer is not None
    count = 4 * task.dimension // 5
    unordered = task.suite == "bbob-choice"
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


def _from_paper(task: Task) -> Problem:
    """A paper's function, which each instance shifts anew. CEC 2013 comes shifted."""
    function = suite(task.suite, task.dimension)[task.function].seeded(task.instance)
    if function.minimizer is not None:
        function = function.shifted(task.instance)
    return Problem(function, function.lower, function.upper, function.minimum, function.minimizer)


def _constrained(task: Task) -> Problem:
    source = require("pymoo.problems", "bench").get_problem(task.function)

    def function(x: np.ndarray) -> tuple[float, np.ndarray]:
        value, constraints = source.evaluate(x, return_values_of=["F", "G"])
        return float(value[0]), constraints

    minimum = float(np.min(source.pareto_front()))
    return Problem(function, source.xl, source.xu, minimum, n_constraints=source.n_ieq_constr)


def _lynx_hare(task: Task) -> Problem:
    def function(x: np.ndarray) -> float:
        return lynx_hare.misfit(dict(zip(lynx_hare.BOUNDS, np.exp(x), strict=True)))

    lower, upper = np.log(list(lynx_hare.BOUNDS.values())).T
    return Problem(function, lower, upper, lynx_hare.MINIMUM, targets=np.array([0.01 * lynx_hare.MINIMUM]))


_BUILDERS = {
    "bbob": _bbob,
    "bbob-integer": _mixed,
    "bbob-choice": _mixed,
    "constrained": _constrained,
    "lynx-hare": _lynx_hare,
    **dict.fromkeys(SUITES, _from_paper),
}
