"""Hands out the proposals of the searches that the schedule runs, and routes results back to them."""

import numpy as np

from askde.arrays import Floats
from askde.operators import selection
from askde.variants.auto.box import Box
from askde.variants.auto.history import Samples, samples_of
from askde.variants.auto.run import SOURCE, START, Run, Searcher, is_faint
from askde.variants.auto.schedule import Schedule
from askde.variants.auto.start import Start
from askde.variants.base import FOREIGN, PROBE, Proposals, Scores, Search, Setup

GIVEN_SPREAD = 0.008  # of the box's diagonal, around a design that the user gave
START_SIZE = 3  # random points for each variable, where the budget is ample


class AutoSearch(Search):
    def __init__(self, setup: Setup) -> None:
        super().__init__(setup)
        self.run = Run(Box(setup.domain))
        self.schedule = Schedule(self.run)
        self._start: Start | None = None
        self._design = self.run.box.lower
        self._begun = self._start_is_due = self._is_warm = False

    @property
    def _focus_source(self) -> int:
        return (self.schedule.focus or Searcher).source

    def propose(self, limit: int, natural: bool) -> Proposals:
        run, box = self.run, self.run.box
        # With no budget, plan as if the run were half over.
        budget = self.budget or self.spent + run.out.total + max(self.spent, 200 * box.dimension)
        run.spent, run.remaining = self.spent, max(0, budget - self.spent - run.out.total)
        # Extreme values may overflow or defeat a solver. What matters is whether the points come out finite.
        with np.errstate(all="ignore"):
            try:
                proposals, source = self._propose(limit, natural)
                is_sound = bool(np.isfinite(proposals.points).all())
            except np.linalg.LinAlgError:
                is_sound = False
        if not is_sound:
            self.schedule.end_turn(run)
            proposals, source = Proposals.of(box.latin_hypercube(self.rng, 1)), START
        proposals.memo[:, SOURCE] = source
        run.out.hand_out(source, len(proposals.points), source == self._focus_source)
        return proposals._replace(points=proposals.points * box.widths)

    def tell(self, proposals: Proposals, scores: Scores) -> None:
        run, box = self.run, self.run.box
        sources = proposals.memo[:, SOURCE].astype(int).tolist()
        returned = sources.count(self._focus_source)
        with np.errstate(all="ignore"):
            self._tell(samples_of(box, proposals.points, scores, run.history.width), proposals.memo)
        run.out.take_back(sources, returned)
        self.generation = self.spent // max(8, 2 * box.dimension)

    def _propose(self, limit: int, natural: bool) -> tuple[Proposals, int]:
        run, schedule = self.run, self.schedule
        if not self._begun and (opening := self._opening(limit, natural)) is not None:
            return opening, START
        if self._begun:
            self._hear_late_verdict()
            schedule.review(run)
            if self._start_is_due and not schedule.is_on_first_descent:
                self._start, self._start_is_due = self._new_start(0), False
            if self._start is not None and self._start.left:
                return self._start.propose(limit), START
        if (focus := schedule.focus) is not None:
            # One model cannot keep very many workers usefully busy: the rest go to the population.
            room = int(max(32, 4 * run.box.dimension) - run.out.held)
            if (n := min(limit, room, focus.batch_size if natural else limit)) > 0:
                if len((proposals := focus.propose(run, self.rng, n)).points):
                    return proposals, focus.source
                schedule.end_turn(run)
        evolution = schedule.running_evolution(run)
        n = min(limit, evolution.batch_size) if natural else limit
        return evolution.propose(run, self.rng, n), evolution.source

    def _opening(self, limit: int, natural: bool) -> Proposals | None:
        """The start points and random ones, until enough results are in to begin."""
        run, box, known = self.run, self.run.box, len(self.schedule.seeds.fitness)
        given = known + len(self.start_points)
        if self._start is None and (self._start_is_due or 0 < given <= box.dimension) and len(box.numeric):
            # So few points are designs, not a sample. The random points wait until they have been improved.
            self._start_is_due = True
            if len(self.start_points):
                points, self.start_points = self.start_points[:limit] / box.widths, self.start_points[limit:]
                self._design = points[0]
                return Proposals.of(points)
            if known:
                self._begun = True
                self.schedule.begin(run, additive=False, spread=GIVEN_SPREAD)
                return None
            if 0 < run.out.total <= 2 * box.dimension:
                return Proposals.of(
                    box.snap(self._design + GIVEN_SPREAD * self.rng.standard_normal((1, box.dimension))),
                    PROBE,
                )
        if self._start is None:
            self._start, self._start_is_due = self._new_start(given), False
            self._is_warm = known >= max(20, 3 * box.dimension) and len(box.numeric) > 0
        if len(self.start_points) or self._start.left:
            points, self.start_points = self.start_points[:limit] / box.widths, self.start_points[limit:]
            return Proposals.join([Proposals.of(points), self._start.propose(limit - len(points))])
        if not len(run.best.fitness) and run.history.width > 1:
            return None  # only infinite values so far, but a population can follow the violations
        is_early = known < 2 or (run.out.total > known / 2 and known < max(8, box.dimension + 2))
        if is_early and self.schedule.evolution is None:
            n = min(limit, max(4, box.dimension)) if natural else limit
            return Proposals.of(box.latin_hypercube(self.rng, n))
        self._begun = True
        if self._is_warm:
            self.schedule.resume(run)
        else:
            self.schedule.begin(run, self._suits_lines(self._start))
        return None

    def _new_start(self, given: int) -> Start:
        run, dimension = self.run, self.run.box.dimension
        size = max(8, dimension + 2, min(run.remaining // 50, START_SIZE * dimension))
        return Start(run.box, self.rng, max(0, min(size, max(2, run.remaining // 3)) - given))

    def _hear_late_verdict(self) -> None:
        """With results out of order, the start's test may be complete only after a descent has begun."""
        if self._start is not None and not self._start.untold:
            if self._suits_lines(self._start):
                self.schedule.begin(self.run, additive=True)
            self._start = None

    def _suits_lines(self, start: Start) -> bool:
        return self.run.history.width == 1 and start.looks_additive()

    def _tell(self, samples: Samples, memo: Floats) -> None:
        run, schedule, sources, finite = self.run, self.schedule, memo[:, SOURCE], samples.finite()
        is_clear = ~is_faint(memo)
        foreign = sources == FOREIGN
        foreign[is_clear] &= run.history.append(samples.take(is_clear))
        finite &= is_clear
        row = int(np.where(finite, samples.fitness, selection.UNKNOWN).argmin())
        if finite[row] and not (run.best.fitness <= samples.fitness[row]).any():
            run.best = samples.take([row])
        if (unowned := foreign | (sources == START)).any():
            if self._start is not None:
                self._start.tell(samples.outputs[unowned, 0], memo[unowned])
            seeds = schedule.seeds.join(samples.take(unowned & finite))
            schedule.seeds = seeds.fittest(max(20, 3 * run.box.dimension))
            memo = np.where(unowned[:, None], FOREIGN, memo)
        for searcher, others in ((schedule.focus, unowned), (schedule.evolution, foreign)):
            if searcher is not None and (rows := others | (sources == searcher.source)).any():
                try:
                    searcher.tell(run, samples.take(rows), memo[rows])
                except np.linalg.LinAlgError:  # as when a penalty beside a probe has flattened its metric
                    schedule.end_turn(run)
