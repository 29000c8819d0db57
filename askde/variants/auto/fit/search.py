"""Shares a fit between the descents on the residuals' models and the search on their sum."""

import math

import numpy as np

from askde.operators import selection
from askde.variants.auto.box import Box
from askde.variants.auto.fit.adviser import ResidualAdviser
from askde.variants.auto.fit.archive import capacity
from askde.variants.auto.fit.schedule import FIRST_SOURCE, FitSchedule, is_clearly_better
from askde.variants.auto.history import samples_of
from askde.variants.auto.search import AutoSearch
from askde.variants.base import FOREIGN, TRIAL, Proposals, Scores, Search, Setup

# The descents have the run to themselves for this many evaluations a variable, or for twice as many
# while the first of them lasts.
HEAD_START = 25
# Their share after that, if they found the best point and if the search on the sum did. And their share at
# any time if their models forecast worse than one of the sum.
LEADER_SHARE, FOLLOWER_SHARE, USELESS_SHARE = 0.6, 0.15, 0.02
# The least advantage at which they pay, and the results that show it. With fewer residuals than variables,
# Gauss-Newton is blind to most of the curvature, so more is asked, and sooner.
TRIAL_OF_MANY, TRIAL_OF_FEW = (-1.3, 20), (1.0, 6)
# A fit needs fewer random points than a sum, so natural batches are single until one of this many has worked.
FIRST_TRIES = 3


class FitSearch(Search):
    """The search on the sum, unchanged, until residuals come. From then on both see every result."""

    def __init__(self, setup: Setup) -> None:
        super().__init__(setup)
        self.scalar = AutoSearch(setup)
        self.schedule: FitSchedule | None = None
        self._adviser: ResidualAdviser | None = None
        self._best = selection.UNKNOWN
        self._descents_lead = True
        self._credit = 0.0  # the evaluations that the descents are owed
        self._unanswered = 0.0  # candidates handed out, until a result has shown whether this is a fit

    def propose(self, limit: int, natural: bool) -> Proposals:
        scalar, schedule = self.scalar, self.schedule
        scalar.spent = self.spent
        if schedule is None:
            if natural and self._unanswered == self.spent < FIRST_TRIES:
                limit = min(limit, max(1, len(scalar.start_points)))
            proposals = scalar.propose(limit, natural)
            self._unanswered += len(proposals.points)
            return proposals
        if len(scalar.start_points):
            return scalar.propose(min(limit, len(scalar.start_points)), natural)
        share, dimension = self._share(schedule), schedule.box.dimension
        # One model cannot keep very many workers usefully busy.
        room = max(16, 3 * dimension) - len(schedule.out)
        if is_own := room > 0 and (self._credit >= 0 or share == 1):
            n = 1 if natural else min(math.ceil(share * limit), room)
            remaining = math.inf if self.budget is None else self.budget - self.spent - len(schedule.out)
            with np.errstate(all="ignore"):
                proposals = schedule.propose(self.rng, n, remaining)
            proposals = proposals._replace(points=proposals.points * schedule.box.widths)
        else:
            proposals = scalar.propose(limit, natural)
        self._credit = min(self._credit + (share - is_own) * len(proposals.points), 10 * dimension)
        return proposals

    def tell(self, proposals: Proposals, scores: Scores) -> None:
        self.scalar.spent = self.spent
        if self.schedule is None and (scores.fitness < selection.FAILED).any():
            self._unanswered = math.inf
            if scores.residuals is not None:
                self._begin(scores.residuals.shape[1])
        if self.schedule is not None:
            with np.errstate(all="ignore"):
                self._tell(self.schedule, proposals, scores)
            is_own = proposals.memo[:, -1:] <= FIRST_SOURCE
            proposals = proposals._replace(memo=np.where(is_own, FOREIGN, proposals.memo))
        self.scalar.tell(proposals, scores)
        self.generation = self.scalar.generation

    def set_budget(self, budget: int | None) -> None:
        super().set_budget(budget)
        self.scalar.set_budget(budget)

    def _begin(self, n_residuals: int) -> None:
        box = Box(self.domain)
        if len(box.numeric) and capacity(box.dimension, n_residuals):
            self.schedule = FitSchedule(box, n_residuals, has_start=len(self.start_points) > 0)
            self._adviser = self.scalar.run.adviser = ResidualAdviser(box, self.schedule.archive)

    def _tell(self, schedule: FitSchedule, proposals: Proposals, scores: Scores) -> None:
        samples = samples_of(
            schedule.box, proposals.points, scores, schedule.archive.samples.outputs.shape[1]
        )
        schedule.tell(samples, scores.residuals, proposals.memo)
        assert self._adviser is not None
        self._adviser.tell(samples.take(proposals.kinds == TRIAL))
        row = int(scores.fitness.argmin())
        if is_clearly_better(fitness := complex(scores.fitness[row]), self._best):
            self._best = fitness
            if (source := proposals.memo[row, -1]) != FOREIGN:
                self._descents_lead = bool(source <= FIRST_SOURCE)

    def _share(self, schedule: FitSchedule) -> float:
        dimension = schedule.box.dimension
        least, evidence = TRIAL_OF_FEW if schedule.archive.n_residuals < dimension else TRIAL_OF_MANY
        if schedule.evidence >= evidence and schedule.advantage < least:
            return USELESS_SHARE
        if self.spent < HEAD_START * dimension * (1 if schedule.restarts else 2):
            return 1.0
        return LEADER_SHARE if self._descents_lead else FOLLOWER_SHARE
