"""Hands out the proposals of the searches that the schedule runs, and routes results back to them."""

import numpy as np

from askde.arrays import Floats
from askde.operators import selection
from askde.variants.auto.box import Box
from askde.variants.auto.history import History, Samples, widen
from askde.variants.auto.lines.line_search import LineSearch
from askde.variants.auto.schedule import START, Schedule
from askde.variants.auto.start import Start
from askde.variants.base import FOREIGN, Proposals, Scores, Search, Setup

START_SIZE = 3  # random points for each variable, where the budget is ample


class AutoSearch(Search):
    """The last column of a memo names the search that proposed the point; the others are that search's."""

    def __init__(self, setup: Setup) -> None:
        super().__init__(setup)
        self.box = Box(setup.domain)
        self.history = History(self.box.dimension)
        self.schedule = Schedule(self.box)
        self._start: Start | None = None
        self._begun = False
        self._focus_out = 0.0

    def propose(self, limit: int, natural: bool) -> Proposals:
        schedule = self.schedule
        schedule.spent = self.spent
        # With no budget, plan as if the run were half over.
        budget = self.budget or self.spent + schedule.in_flight + max(self.spent, 200 * self.box.dimension)
        schedule.remaining = max(0, budget - self.spent - schedule.in_flight)
        # Extreme values may overflow or defeat a solver. What matters is whether the points come out finite.
        with np.errstate(all="ignore"):
            try:
                proposals, source = self._propose(limit, natural)
                is_sound = bool(np.isfinite(proposals.points).all())
            except np.linalg.LinAlgError:
                is_sound = False
        if not is_sound:
            schedule.abandon(self.box)
            proposals, source = Proposals.of(self.box.latin_hypercube(self.rng, 1)), START
        proposals.memo[:, -1] = source
        schedule.in_flight += len(proposals.points)
        return proposals._replace(points=proposals.points * self.box.widths)

    def tell(self, proposals: Proposals, scores: Scores) -> None:
        outputs = np.where(scores.fitness < selection.FAILED, scores.fitness.imag, np.nan)[:, None]
        if scores.constraints is not None:
            # Minus infinity is a constraint that is met, and must not keep the point from the models.
            constraints = np.where(scores.constraints == -np.inf, -1.0, scores.constraints)
            outputs = np.concatenate([outputs, constraints], axis=1)
        points = self.box.snap(proposals.points / self.box.widths)
        with np.errstate(all="ignore"):
            self._tell(Samples(points, scores.fitness, widen(outputs, self.history.width)), proposals.memo)
        self.generation = self.spent // max(8, 2 * self.box.dimension)

    def _propose(self, limit: int, natural: bool) -> tuple[Proposals, int]:
        box, schedule = self.box, self.schedule
        if not self._begun and (opening := self._opening(limit, natural)) is not None:
            return opening, START
        if self._begun:
            self._hear_late_verdict()
            schedule.review(box, self.history)
        if (focus := schedule.focus) is not None:
            # One model cannot keep very many workers usefully busy: the rest go to the population.
            room = int(max(32, 4 * box.dimension) - self._focus_out)
            if (n := min(limit, room, focus.batch_size if natural else limit)) > 0:
                proposals = focus.propose(box, self.history, self.rng, n)
                if len(proposals.points):
                    self._focus_out += len(proposals.points)
                    return proposals, schedule.focus_id
                schedule.end_focus(box)
        evolution = schedule.running_evolution(box)
        n = min(limit, evolution.batch_size) if natural else limit
        return evolution.propose(box, self.history, self.rng, n), schedule.evolution_id

    def _opening(self, limit: int, natural: bool) -> Proposals | None:
        """The start points and random ones, until enough results are in to begin."""
        box, schedule, known = self.box, self.schedule, len(self.schedule.seeds.fitness)
        if self._start is None:
            size = max(8, box.dimension + 2, min(schedule.remaining // 50, START_SIZE * box.dimension))
            size = min(size, max(2, schedule.remaining // 3))
            self._start = Start(box, self.rng, max(0, size - known - len(self.start_points)))
        if len(self.start_points) or self._start.left:
            given, self.start_points = self.start_points[:limit], self.start_points[limit:]
            return Proposals.join([Proposals.of(given / box.widths), self._start.propose(limit - len(given))])
        if not len(schedule.best.fitness) and self.history.width > 1:
            return None  # only infinite values so far, but a population can follow the violations
        is_early = known < 2 or (schedule.in_flight > known / 2 and known < max(8, box.dimension + 2))
        if is_early and schedule.evolution is None:
            n = min(limit, max(4, box.dimension)) if natural else limit
            return Proposals.of(box.latin_hypercube(self.rng, n))
        self._begun = True
        schedule.begin(box, self.history, self._suits_lines(self._start))
        return None

    def _hear_late_verdict(self) -> None:
        """With results out of order, the start's test may be complete only after a descent has begun."""
        if self._start is not None and not self._start.untold:
            if self._suits_lines(self._start) and not isinstance(self.schedule.focus, LineSearch):
                self.schedule.begin(self.box, self.history, additive=True)
            self._start = None

    def _suits_lines(self, start: Start) -> bool:
        return self.history.width == 1 and start.looks_additive()

    def _tell(self, samples: Samples, memo: Floats) -> None:
        schedule, sources, finite = self.schedule, memo[:, -1], samples.finite()
        foreign, from_focus = sources == FOREIGN, sources == schedule.focus_id
        schedule.in_flight -= len(sources) - int(np.count_nonzero(foreign))
        returned = int(np.count_nonzero(from_focus))
        # Candidates that never return must not hold their places for ever.
        fading = (1 - 0.25 / (schedule.in_flight + len(sources))) ** (len(sources) - returned)
        self._focus_out = min(max(0.0, self._focus_out - returned) * fading, schedule.in_flight)
        is_news = self.history.append(samples)
        foreign &= is_news
        row = int(np.where(finite, samples.fitness, selection.UNKNOWN).argmin())
        if finite[row] and not (schedule.best.fitness <= samples.fitness[row]).any():
            schedule.note_best(samples.take([row]), int(sources[row]))
        if (unowned := foreign | (sources == START)).any():
            if self._start is not None:
                self._start.tell(samples.outputs[unowned, 0], memo[unowned])
            seeds = schedule.seeds.join(samples.take(unowned & finite))
            schedule.seeds = seeds.fittest(max(20, 3 * self.box.dimension))
            memo = np.where(unowned[:, None], FOREIGN, memo)
        if schedule.focus is not None and (rows := from_focus | unowned).any():
            schedule.focus.tell(samples.take(rows), memo[rows])
        if schedule.evolution is not None and (rows := foreign | (sources == schedule.evolution_id)).any():
            schedule.evolution.tell(samples.take(rows), memo[rows])
