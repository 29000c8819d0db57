"""Shares a fit between the descents on the residuals' models and the search on their sum."""

import math

import numpy as np

from askde.operators import selection
from askde.variants.auto.box import Box
from askde.variants.auto.fit.archive import capacity
from askde.variants.auto.fit.schedule import FIRST_SOURCE, FitSchedule, is_clearly_better
from askde.variants.auto.history import Samples, widen
from askde.variants.auto.search import AutoSearch
from askde.variants.base import FOREIGN, Proposals, Scores, Search, Setup

HEAD_START = 30  # evaluations for each variable that the descents have to themselves
# The descents' share after that: if they found the best point, and if the search on the sum did.
LEADER_SHARE, FOLLOWER_SHARE = 0.7, 0.15


class FitSearch(Search):
    """The search on the sum, unchanged, until residuals come. From then on both see every result."""

    def __init__(self, setup: Setup) -> None:
        super().__init__(setup)
        self.scalar = AutoSearch(setup)
        self.schedule: FitSchedule | None = None
        self._box = Box(setup.domain)
        self._best = selection.UNKNOWN
        self._descents_lead = True
        self._credit = 0.0  # the evaluations that the descents are owed

    def propose(self, limit: int, natural: bool) -> Proposals:
        self.scalar.spent = self.spent
        schedule, dimension = self.schedule, self._box.dimension
        if schedule is None or len(self.scalar.start_points):
            return self.scalar.propose(
                limit if schedule is None else min(limit, len(self.scalar.start_points)), natural
            )
        # One model cannot keep very many workers usefully busy.
        room = max(16, 3 * dimension) - len(schedule.out)
        if is_own := room > 0 and self._credit >= 0:
            remaining = math.inf if self.budget is None else self.budget - self.spent - len(schedule.out)
            with np.errstate(all="ignore"):
                proposals = schedule.propose(self.rng, 1 if natural else min(limit, room), remaining)
            proposals = proposals._replace(points=proposals.points * self._box.widths)
        else:
            proposals = self.scalar.propose(limit, natural)
        self._credit = min(self._credit + (self._share() - is_own) * len(proposals.points), 10 * dimension)
        return proposals

    def tell(self, proposals: Proposals, scores: Scores) -> None:
        is_own = proposals.memo[:, -1] <= FIRST_SOURCE
        self.scalar.spent = self.spent
        if self.schedule is None and scores.residuals is None:
            self.scalar.tell(proposals, scores)
        else:
            self.scalar.tell(
                proposals._replace(memo=np.where(is_own[:, None], FOREIGN, proposals.memo)), scores
            )
            with np.errstate(all="ignore"):
                self._tell(proposals, scores)
        self.generation = self.scalar.generation

    def set_budget(self, budget: int | None) -> None:
        super().set_budget(budget)
        self.scalar.set_budget(budget)

    def drop_start_points(self, n: int) -> None:
        self.scalar.drop_start_points(n)

    def _tell(self, proposals: Proposals, scores: Scores) -> None:
        box = self._box
        if self.schedule is None:
            assert scores.residuals is not None
            if not len(box.numeric) or not capacity(box.dimension, scores.residuals.shape[1]):
                return
            self.schedule = FitSchedule(box, scores.residuals.shape[1], has_start=len(self.start_points) > 0)
        outputs = np.where(scores.fitness < selection.FAILED, scores.fitness.imag, np.nan)[:, None]
        if scores.constraints is not None:
            outputs = np.concatenate(
                [outputs, np.where(scores.constraints == -np.inf, -1.0, scores.constraints)], axis=1
            )
        outputs = widen(outputs, self.schedule.archive.samples.outputs.shape[1])
        samples = Samples(box.snap(proposals.points / box.widths), scores.fitness, outputs)
        self.schedule.tell(samples, scores.residuals, proposals.memo)
        row = int(scores.fitness.argmin())
        if is_clearly_better(fitness := complex(scores.fitness[row]), self._best):
            self._best = fitness
            if (source := proposals.memo[row, -1]) != FOREIGN:
                self._descents_lead = source <= FIRST_SOURCE

    def _share(self) -> float:
        assert self.schedule is not None
        if self.spent < HEAD_START * self._box.dimension:
            return 1.0
        return LEADER_SHARE if self._descents_lead else FOLLOWER_SHARE
