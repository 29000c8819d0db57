"""What the optimizer and a variant say to each other."""

import math
from abc import ABC, abstractmethod
from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any, ClassVar, NamedTuple

import numpy as np

from askde.arrays import Bools, Fitness, Floats, Ints

KIND_NAMES = ("initial", "opposite", "trial", "probe", "model", "repeat")
INITIAL, OPPOSITE, TRIAL, PROBE, MODEL, REPEAT = range(len(KIND_NAMES))

MEMO_WIDTH = 5
FOREIGN = -1  # the memo of a point that the variant did not propose


class Domain(NamedTuple):
    """The box to search. Discrete coordinates are rounded before they are evaluated."""

    lower: Floats
    upper: Floats
    discrete: Bools
    unordered: Bools

    @property
    def dimension(self) -> int:
        return len(self.lower)


class Setup(NamedTuple):
    domain: Domain
    rng: np.random.Generator
    budget: int | None
    start_points: Floats  # to be proposed first, in order
    n_objectives: int = 1
    noisy: bool = False


class Proposals(NamedTuple):
    """Points, each with a kind and a memo: numbers of the variant's own, which return with the result."""

    points: Floats
    kinds: Ints
    memo: Floats

    @classmethod
    def of(cls, points: Floats, kind: int | Ints = INITIAL, *memo_columns: Any) -> "Proposals":
        kinds = np.empty(len(points), dtype=np.int64)
        kinds[:] = kind
        memo = np.empty((len(points), MEMO_WIDTH))
        memo.fill(FOREIGN)
        for column, values in enumerate(memo_columns):
            memo[:, column] = values
        return cls(points, kinds, memo)

    @classmethod
    def join(cls, parts: Sequence["Proposals"]) -> "Proposals":
        return parts[0] if len(parts) == 1 else cls(*map(np.concatenate, zip(*parts, strict=True)))

    def take(self, rows: Ints | Bools | slice) -> "Proposals":
        return Proposals(self.points[rows], self.kinds[rows], self.memo[rows])


class Scores(NamedTuple):
    """How points ranked. `constraints` may be None in a constrained run when all of them failed.

    With several objectives, a fitness holds only the violation. A failure's rows are NaN, and so are the
    residuals of a value that came as a plain number.
    """

    fitness: Fitness
    constraints: Floats | None
    objectives: Floats | None = None  # (n, k), to be minimized
    residuals: Floats | None = None

    def take(self, rows: Bools) -> "Scores":
        return Scores(self.fitness[rows], *(None if part is None else part[rows] for part in self[1:]))


class Search(ABC):
    """The state of one run of a variant.

    Studies save it without pickle, so it is a tree of numbers, strings, arrays, lists, tuples, dicts,
    generators and askde's own objects, in which nothing that changes is held twice.
    """

    def __init__(self, setup: Setup) -> None:
        self.domain = setup.domain
        self.rng = setup.rng
        self.budget = setup.budget
        self.start_points = setup.start_points
        self.spent = 0  # evaluations told, without repeats; the optimizer keeps it current
        self.generation = 0
        self.stop_reason: str | None = None

    @abstractmethod
    def propose(self, limit: int, natural: bool) -> Proposals:
        """From 1 to `limit` points. Unless `natural`, the optimizer asks again until it has `limit`."""

    @abstractmethod
    def tell(self, proposals: Proposals, scores: Scores) -> None:
        """Learn from any earlier proposals, in any order, and from foreign points."""

    def tell_repeats(self, points: Floats, scores: Scores) -> None:  # noqa: B027
        """Further draws of points, in a noisy run. A paper's algorithm goes on as if there were none."""

    @property
    def progress(self) -> float:
        """The share of the budget that is spent."""
        return self.spent / self.budget if self.budget else 0.0

    def set_budget(self, budget: int | None) -> None:
        if (budget or math.inf) > (self.budget or 0):
            self.stop_reason = None
        self.budget = budget


@dataclass(frozen=True)
class Variant(ABC):
    """The frozen settings of an algorithm."""

    takes_several_objectives: ClassVar[bool] = False
    models_constraints: ClassVar[bool] = False
    avoids_repeats: ClassVar[bool] = False  # in any space; a paper's algorithm is left as it is

    @property
    def needs_budget(self) -> bool:
        """Whether it has a schedule that follows the budget."""
        return False

    @abstractmethod
    def _start(self, setup: Setup) -> Search: ...

    def _set(self, **checked: Any) -> None:
        """Store checked settings as plain Python values, whatever types they came as."""
        vars(self).update(checked)


def start_search(variant: Variant, setup: Setup) -> Search:
    return variant._start(setup)
