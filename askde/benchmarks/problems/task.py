"""A problem, and the task that names it."""

import dataclasses
import math
import zlib
from collections.abc import Callable, Collection, Mapping, Sequence
from typing import Any

import numpy as np

TARGETS = np.logspace(2, -8, 51)


@dataclasses.dataclass(frozen=True)
class Problem:
    """`function` returns a number, `Residuals` or several objectives; with constraints, the pair of both."""

    function: Callable[[np.ndarray], Any]
    lower: np.ndarray
    upper: np.ndarray
    minimum: float = math.nan  # where it is unknown no target is reached, and a run spends its whole budget
    minimizer: np.ndarray | None = None
    targets: np.ndarray = dataclasses.field(default_factory=TARGETS.copy)  # falling, above the minimum
    x0: np.ndarray | None = None  # every optimizer's first start
    n_objectives: int = 1
    n_constraints: int = 0
    n_discrete: int = 0  # the first variables take whole numbers only
    unordered: bool = False  # and those numbers only label choices
    keywords: Mapping[str, Any] = dataclasses.field(default_factory=dict)  # more for DEOptimizer
    judge: Callable[[Any], Mapping[str, Any]] | None = None  # more figures, from the meter after a run


@dataclasses.dataclass(frozen=True)
class Task:
    """One run's problem and budget. `make` is a module-level function, or a partial of one."""

    make: "Callable[[Task], Problem]"
    function: str
    dimension: int
    instance: int
    budget: int
    group: str = ""
    seed: int = 0

    def build(self) -> Problem:
        return self.make(self)

    def rng(self, purpose: str) -> np.random.Generator:
        """A generator that differs between problems and purposes, but not between optimizers."""
        name = f"{purpose} {self.function} {self.dimension} {self.instance} {self.seed}"
        return np.random.default_rng(zlib.crc32(name.encode()))


def chosen(wanted: Sequence[str] | None, known: Collection[str], kind: str = "functions") -> list[str]:
    """The known names that were asked for; by default, all."""
    if unknown := [name for name in wanted or () if name not in known]:
        raise ValueError(f"{kind} must be among {', '.join(known)}; got {', '.join(unknown)}")
    return [name for name in known if not wanted or name in wanted]
