"""A short search from scratch, which may find a basin that the front has missed."""

import numpy as np

from askde.arrays import Floats
from askde.operators import selection
from askde.variants.auto.front.archive import Archive
from askde.variants.auto.search import AutoSearch
from askde.variants.base import Domain, Proposals, Scores, Setup

BUDGET = 13  # for each variable: about one descent
HOP_SHARE = 0.55  # of the scouts stay near the front
HOP_REACH = -1.4, -0.6  # the powers of ten between which they reach, in the box's widths


class Scout:
    """`auto` on a random mix of the objectives, in the whole box or near the front's best for that mix."""

    def __init__(self, domain: Domain, rng: np.random.Generator, archive: Archive, anchor: int) -> None:
        self.left = BUDGET * domain.dimension
        self._frame, self._mix = archive.frame(), rng.dirichlet(np.ones(archive.k))
        if rng.random() < HOP_SHARE:
            best = archive.points[
                archive.front[(self._frame.scaled(archive.front_values) @ self._mix).argmin()]
            ]
            centre = best + rng.random() / 2 * (archive.points[anchor] - best)
            domain = _around(domain, centre, 10 ** rng.uniform(*HOP_REACH))
        own_rng = np.random.default_rng(rng.integers(2**63))
        self._search = AutoSearch(Setup(domain, own_rng, self.left, np.empty((0, domain.dimension))))
        self._memos: dict[int, Floats] = {}

    def propose(self, first: int) -> Proposals:
        """Its natural batch, in the domain's units. The results come back numbered from `first`."""
        proposals = self._search.propose(self.left, natural=True)
        self.left -= len(proposals.points)
        self._memos.update(enumerate(proposals.memo.copy(), first))
        return proposals

    def tell(
        self, proposals: Proposals, numbers: list[int], objectives: Floats, constraints: Floats | None
    ) -> None:
        """It learns from its own results alone, or it would only find the front again."""
        if len(rows := np.flatnonzero([number in self._memos for number in numbers])):
            memo = np.array([self._memos.pop(numbers[row]) for row in rows])
            g = None if constraints is None else constraints[rows]
            fitness = selection.fitness(self._frame.scaled(objectives[rows]) @ self._mix, g)
            self._search.spent += len(rows)
            self._search.tell(proposals.take(rows)._replace(memo=memo), Scores(fitness, g))


def _around(domain: Domain, centre: Floats, reach: float) -> Domain:
    """A part of the domain, with at least two values of an integer and every option of a choice."""
    widths = domain.upper - domain.lower
    reaches = np.where(domain.unordered, np.inf, np.maximum(reach * widths, domain.discrete))
    lower, upper = centre * widths - reaches, centre * widths + reaches
    lower = np.where(domain.discrete, np.rint(lower) - 0.5, lower)
    upper = np.where(domain.discrete, np.rint(upper) + 0.5, upper)
    return domain._replace(lower=np.maximum(domain.lower, lower), upper=np.minimum(domain.upper, upper))
