"""Short searches on one mix of the objectives, which may find what the front has missed."""

from abc import ABC, abstractmethod

import numpy as np

from askde.arrays import Floats
from askde.operators import selection
from askde.variants.auto.box import Box
from askde.variants.auto.front.archive import Archive
from askde.variants.auto.history import Samples
from askde.variants.auto.lines.line_search import LineSearch
from askde.variants.auto.run import Run
from askde.variants.auto.search import AutoSearch
from askde.variants.base import Domain, Proposals, Scores, Setup

BUDGET = 13  # of a restart, for each variable: about one descent
HOP_SHARE = 0.55  # of the restarts stay near the front
HOP_REACH = -1.4, -0.6  # the powers of ten between which they reach, in the box's widths
PATIENCE = 15  # of a sweep, for each variable


class Scout(ABC):
    """It learns from its own results alone, or it would only find the front again.

    Its points are in the domain's units.
    """

    def __init__(self, rng: np.random.Generator, archive: Archive) -> None:
        self._frame, self._mix = archive.frame(), rng.dirichlet(np.ones(archive.k))
        self._best = int(archive.front[self._mixed(archive.front_values).argmin()])
        self._memos: dict[int, Floats] = {}

    def propose(self, rng: np.random.Generator, first: int) -> Proposals | None:
        """Its natural batch, unless it is through. The results come back numbered from `first`."""
        if (proposals := self._propose(rng)) is None or not len(proposals.points):
            return None
        self._memos.update(enumerate(proposals.memo.copy(), first))
        return proposals

    def tell(
        self, proposals: Proposals, numbers: list[int], objectives: Floats, constraints: Floats | None
    ) -> None:
        if len(rows := np.flatnonzero([number in self._memos for number in numbers])):
            memo = np.array([self._memos.pop(numbers[row]) for row in rows])
            g = None if constraints is None else constraints[rows]
            fitness = selection.fitness(self._mixed(objectives[rows]), g)
            self._tell(proposals.take(rows)._replace(memo=memo), Scores(fitness, g))

    def _mixed(self, objectives: Floats) -> Floats:
        return self._frame.scaled(objectives) @ self._mix

    @abstractmethod
    def _propose(self, rng: np.random.Generator) -> Proposals | None: ...

    @abstractmethod
    def _tell(self, proposals: Proposals, scores: Scores) -> None: ...


class Restart(Scout):
    """`auto` from scratch, in the whole box or near the front's best for the mix, for another basin."""

    def __init__(self, domain: Domain, rng: np.random.Generator, archive: Archive) -> None:
        super().__init__(rng, archive)
        self._left = BUDGET * domain.dimension
        if rng.random() < HOP_SHARE:
            best, other = archive.points[[self._best, rng.choice(archive.front)]]
            domain = _around(domain, best + rng.random() / 2 * (other - best), 10 ** rng.uniform(*HOP_REACH))
        own_rng = np.random.default_rng(int(rng.integers(2**63)))
        self._search = AutoSearch(Setup(domain, own_rng, self._left, np.empty((0, domain.dimension))))

    def _propose(self, rng: np.random.Generator) -> Proposals | None:
        if not self._left:
            return None
        proposals = self._search.propose(self._left, natural=True)
        self._left -= len(proposals.points)
        return proposals

    def _tell(self, proposals: Proposals, scores: Scores) -> None:
        self._search.spent += len(proposals.points)
        self._search.tell(proposals, scores)


class Sweep(Scout):
    """Lines along the axes through the front's best for the mix, for a piece that lies beyond a ridge."""

    def __init__(self, domain: Domain, rng: np.random.Generator, archive: Archive) -> None:
        super().__init__(rng, archive)
        self._run = Run(Box(domain))
        value = self._mixed(archive.outputs[[self._best], : archive.k])
        start = Samples(archive.points[[self._best]], selection.fitness(value, None), value[:, None])
        self._lines = LineSearch(self._run.box, start, PATIENCE * domain.dimension, additive=False)
        self._wall = float(value[0]) + 1  # a line knows no constraints, so they count as this value

    def _propose(self, rng: np.random.Generator) -> Proposals | None:
        if self._lines.is_finished(self._run):
            return None
        proposals = self._lines.propose(self._run, rng, self._lines.batch_size)
        return proposals._replace(points=proposals.points * self._run.box.widths)

    def _tell(self, proposals: Proposals, scores: Scores) -> None:
        box, values = self._run.box, np.where(scores.fitness.real == 0, scores.fitness.imag, self._wall)
        samples = Samples(
            box.snap(proposals.points / box.widths), selection.fitness(values, None), values[:, None]
        )
        self._lines.tell(self._run, samples, proposals.memo)


def _around(domain: Domain, centre: Floats, reach: float) -> Domain:
    """A part of the domain, with at least two values of an integer and every option of a choice."""
    widths = domain.upper - domain.lower
    reaches = np.where(domain.unordered, np.inf, np.maximum(reach * widths, domain.discrete))
    lower, upper = centre * widths - reaches, centre * widths + reaches
    lower = np.where(domain.discrete, np.rint(lower) - 0.5, lower)
    upper = np.where(domain.discrete, np.rint(upper) + 0.5, upper)
    return domain._replace(lower=np.maximum(domain.lower, lower), upper=np.minimum(domain.upper, upper))
