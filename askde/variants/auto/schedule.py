"""Which search comes next, and how much of the budget it may use."""

import math

import numpy as np

from askde.operators import selection
from askde.variants.auto.descent.descent import Descent
from askde.variants.auto.descent.hops import Hop, Hops
from askde.variants.auto.descent.restart import Restart
from askde.variants.auto.descent.step_size import FIRST_SPREAD
from askde.variants.auto.history import Samples, no_samples
from askde.variants.auto.lines.line_search import LineSearch
from askde.variants.auto.models.metric import Metric
from askde.variants.auto.population.evolution import Evolution
from askde.variants.auto.run import START, Run, Searcher

# What a focus is for: work on the best point along the axes or by a descent, or a restart.
LINES, POLISH, EXPLORE = range(3)

# The descents' share of the evaluations: if one of them found the best point, and if a population did.
LEADER_SHARE = 0.75
FOLLOWER_SHARE = 0.65
# These count evaluations for each variable.
ADDITIVE_PATIENCE = 25
FINAL_POLISH = 12
HEAD_START = 40  # the most that a descent from the best counts of the work before it
SHORTEST_POPULATION = 50
EARLY_DESCENTS = 80, 100  # the least and the most that descents get before the first population
AMPLE = 300  # with this much left, a crawling descent makes way
FIRST_SHARE = 0.55  # of what is left, for the first population
GENERATIONS = 13, 2.6  # a population converges in about a + b D


class Schedule:
    """A focus, which is a descent or a line search, runs until it is through. Otherwise the population does.

    Each new best point gets a descent, and now and then a line search. The rest of the budget goes to
    restarts, of populations and of descents, from random points or a hop away from the best.
    """

    def __init__(self, run: Run) -> None:
        self.seeds = no_samples(run.box.dimension)  # the best of the start and of added points
        self.focus: Searcher | None = None
        self.evolution: Searcher | None = None
        self.focus_source = Searcher.source
        self._role = POLISH
        self._last_source = START
        self._paused: tuple[Searcher, Hop | None] | None = None
        self._hops = Hops(len(run.box.numeric))
        self._hop: Hop | None = None
        self._focus_began = 0
        self._descents_spent = self._populations_spent = 0
        self._population_leads = self._is_smooth = False
        # What the best was after the last descent from it, and after the last line search.
        self._polished = self._lined = selection.UNKNOWN
        self._next_lines = 0

    def begin(self, run: Run, additive: bool) -> None:
        if not additive and len(run.box.numeric):
            self._set_focus(self._descent_from_best(run), EXPLORE)
        elif additive and not (self.focus and self._role == LINES):
            patience = ADDITIVE_PATIENCE * run.box.dimension
            self._set_focus(LineSearch(run.box, run.best, patience, additive=True), LINES)

    def note_best(self, run: Run, sample: Samples, source: int) -> None:
        if len(run.best.fitness) and _is_clearly_better(sample.fitness[0], run.best.fitness[0]):
            if self.evolution and source == self.evolution.source:
                self._population_leads = self._hops.are_leading = True
            elif self.focus and source == self.focus.source and self._role == LINES:
                self._hops.are_leading = True
            elif self.focus and source == self.focus.source and self._role == EXPLORE:
                self._population_leads, self._hops.are_leading = False, self._hop is not None
        run.best = sample

    def review(self, run: Run) -> None:
        """End the search that has had its turn, and start the next."""
        if (focus := self.focus) is not None:
            if self._focus_is_through(run, focus):
                self.end_focus(run)
                if focus.findings().is_additive and self._needs_polish(run):
                    self._set_focus(self._descent_from_best(run, focus.metric(run.box)), POLISH)
                else:
                    self._choose_focus(run)
        elif self.evolution is not None:
            if run.remaining < FINAL_POLISH * run.box.dimension + 3 * run.out.total and self._needs_polish(
                run
            ):
                self._set_focus(self._descent_from_best(run), POLISH)
            elif self.evolution.is_finished(run):
                self._populations_spent += self.evolution.told
                self._choose_focus(run)
                self.evolution = None

    def abandon(self, run: Run) -> None:
        """Drop the running search, whose numbers have gone wrong."""
        if self.focus is None:
            self.evolution = None
        else:
            self.end_focus(run)

    def end_focus(self, run: Run) -> None:
        focus, best, explores = self.focus, complex(run.best.fitness[0]), self._role == EXPLORE
        if self._role == LINES:
            self._lined = best
        elif focus is not None:
            found = focus.findings()
            self._descents_spent += (focus.told - self._focus_began) * explores
            self._is_smooth |= explores and found.is_smooth
            if self._hop is not None:
                self._hops.judge(self._hop.came_back(run.box, found.centre.points))
            if not explores or not _is_clearly_better(best, found.centre.fitness[0]):
                self._polished, self._hops.metric = best, focus.metric(run.box)
        self.focus = None

    def running_evolution(self, run: Run) -> Searcher:
        """The population; a new one is as large as can converge within its share of the budget."""
        if self.evolution is None:
            dimension = run.box.dimension
            share = FIRST_SHARE if not self._populations_spent else 0.9 if self._population_leads else 0.5
            allowance = max(share * run.remaining, min(run.remaining, 150 * dimension), 1)
            affordable = round(allowance / (GENERATIONS[0] + GENERATIONS[1] * dimension))
            least = min(2 * dimension, 3 * affordable)
            size = max(8, min(max(affordable, least, run.out.total // 2), 25 * dimension))
            self.evolution = Evolution(run.box, size, self.seeds, allowance)
            self.seeds = self.seeds.take([])
            self.evolution.source = self._last_source = self._last_source + 1
        return self.evolution

    def _focus_is_through(self, run: Run, focus: Searcher) -> bool:
        dimension = run.box.dimension
        if focus.is_finished(run):
            return True
        if self._role == LINES or run.remaining < 20 * dimension:
            return False
        found, used = focus.findings(), focus.told - self._focus_began
        if found.is_rough and self._role == EXPLORE:
            return True
        is_slow = found.is_slow and run.remaining > AMPLE * dimension
        if used > (60 * dimension if is_slow else max(100 * dimension, run.remaining / 2)):
            self._paused = focus, self._hop
            return True
        return False

    def _needs_polish(self, run: Run) -> bool:
        return len(run.box.numeric) > 0 and _is_clearly_better(run.best.fitness[0], self._polished)

    def _choose_focus(self, run: Run) -> None:
        box, best, dimension = run.box, run.best.fitness[0], run.box.dimension
        patience = max((run.spent + run.remaining) // 100, 3 * int(box.discrete.sum()))
        patience = min(patience, ADDITIVE_PATIENCE * dimension)
        lines_pay = (patience >= 3 * dimension or box.discrete.any()) and run.spent >= self._next_lines
        if self._needs_polish(run):
            self._set_focus(self._descent_from_best(run), POLISH)
        elif lines_pay and best.real == 0 and _is_clearly_better(best, self._lined):
            self._next_lines = run.spent + (4 if box.discrete.any() else 20) * patience
            self._set_focus(LineSearch(box, run.best, patience, additive=False), LINES)
        elif len(box.numeric) and self._descent_is_due(run):
            paused, self._paused = self._paused, None
            if paused is None or _is_clearly_better(best, paused[0].findings().centre.fitness[0]):
                hop = self._hops.plan(run.best.points) if self._populations_spent else None
                paused = Descent.afresh(run, Restart(run, hop)), hop
            self._set_focus(paused[0], EXPLORE, paused[1])

    def _descent_is_due(self, run: Run) -> bool:
        dimension = run.box.dimension
        if not self._populations_spent:  # on smooth ground, a few more descents are the cheapest thing to try
            allowance = dimension * np.clip((run.spent + run.remaining) / dimension / 8, *EARLY_DESCENTS)
            return self._is_smooth and bool(self._descents_spent < allowance)
        share = FOLLOWER_SHARE if self._population_leads else LEADER_SHARE
        is_behind = self._descents_spent < share * (self._descents_spent + self._populations_spent)
        return is_behind or run.remaining < SHORTEST_POPULATION * dimension

    def _descent_from_best(self, run: Run, metric: Metric | None = None) -> Descent:
        box, dimension = run.box, len(run.box.numeric)
        metric = metric or Metric.identity(dimension)
        if self.evolution is not None and self._population_leads:
            metric = self.evolution.metric(box)
        # Points that crowd around the best show how close the search has already come.
        recent = run.history.latest()
        others = recent.points[recent.fitness != run.best.fitness]
        offsets = metric.whiten((others - run.best.points)[:, box.numeric])
        distances = np.sort(np.linalg.norm(offsets, axis=1))
        spread = FIRST_SPREAD * math.sqrt(dimension)
        if len(distances) > 2 * dimension:
            spread = min(spread, max(float(distances[2 * dimension]), 1e-9))
        return Descent(box, run.best, metric, spread, min(run.spent, HEAD_START * dimension))

    def _set_focus(self, focus: Searcher, role: int, hop: Hop | None = None) -> None:
        self.focus, self._role, self._hop, self._focus_began = focus, role, hop, focus.told
        focus.source = self.focus_source = self._last_source = self._last_source + 1


def _is_clearly_better(fitness: complex, other: complex) -> bool:
    """Better by more than the last few digits."""
    if fitness.real != other.real:
        return bool(fitness.real < other.real)
    return bool(other.imag - fitness.imag > 1e-13 * abs(fitness.imag))
