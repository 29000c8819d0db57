"""Which search comes next, and how much of the budget it may use."""

import math

import numpy as np

from askde.operators import selection
from askde.variants.auto.box import Box
from askde.variants.auto.descent.descent import Descent
from askde.variants.auto.descent.hops import Hops
from askde.variants.auto.descent.step_size import FIRST_SPREAD
from askde.variants.auto.history import History, Samples, no_samples
from askde.variants.auto.lines.line_search import LineSearch
from askde.variants.auto.models.metric import Metric
from askde.variants.auto.population.evolution import Evolution
from askde.variants.base import FOREIGN

START = 0  # the source of the points that no search proposed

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
# A descent whose steps succeed less often than this is on rough ground, or only crawls.
ROUGH, CRAWLING = 0.21, 0.55
SMOOTH = 0.42  # and one that reaches the bottom with more than this was on smooth ground
FIRST_SHARE = 0.55  # of what is left, for the first population
GENERATIONS = 13, 2.6  # a population converges in about a + b D


class Schedule:
    """A focus, which is a descent or a line search, runs until it is through. Otherwise the population does.

    Each new best point gets a descent, and now and then a line search. The rest of the budget goes to
    restarts, of populations and of descents, from random points or a hop away from the best.
    """

    def __init__(self, box: Box) -> None:
        self.best = no_samples(box.dimension)
        self.seeds = no_samples(box.dimension)  # the best of the start and of added points
        self.focus: Descent | LineSearch | None = None
        self.evolution: Evolution | None = None
        self.focus_id = self.evolution_id = FOREIGN - 1  # what their proposals' memos carry; none yet
        self.spent = self.remaining = self.in_flight = 0
        self._last_id = START
        self._paused: Descent | None = None
        self._hops = Hops(len(box.numeric))
        self._explores = False  # the focus is a restart, not work on the best point
        self._focus_began = 0
        self._descents_spent = self._populations_spent = 0
        self._population_leads = self._is_smooth = False
        # What the best was after the last descent from it, and after the last line search.
        self._polished = self._lined = selection.UNKNOWN
        self._next_lines = 0

    def begin(self, box: Box, history: History, additive: bool) -> None:
        if additive:
            self._set_focus(LineSearch(box, self.best, ADDITIVE_PATIENCE * box.dimension, additive=True))
        elif len(box.numeric):
            self._set_focus(self._descent_from_best(box, history), explores=True)

    def note_best(self, sample: Samples, source: int) -> None:
        if len(self.best.fitness) and _is_clearly_better(sample.fitness[0], self.best.fitness[0]):
            if source == self.evolution_id:
                self._population_leads = self._hops.are_leading = True
            elif source == self.focus_id and isinstance(self.focus, LineSearch):
                self._hops.are_leading = True
            elif source == self.focus_id and isinstance(self.focus, Descent) and self._explores:
                self._population_leads, self._hops.are_leading = False, self.focus.hop is not None
        self.best = sample

    def review(self, box: Box, history: History) -> None:
        """End the search that has had its turn, and start the next."""
        if self.focus is not None:
            if self._focus_is_through(box, focus := self.focus):
                self.end_focus(box)
                if isinstance(focus, LineSearch) and focus.additive and self._needs_polish(box):
                    self._set_focus(self._descent_from_best(box, history, focus.metric(box)))
                else:
                    self._choose_focus(box, history)
        elif self.evolution is not None:
            if self.remaining < FINAL_POLISH * box.dimension + 3 * self.in_flight and self._needs_polish(box):
                self._set_focus(self._descent_from_best(box, history))
            elif self.evolution.is_finished(self.best, self.in_flight):
                self._populations_spent += self.evolution.told
                self._choose_focus(box, history)
                self.evolution = None

    def abandon(self, box: Box) -> None:
        """Drop the running search, whose numbers have gone wrong."""
        if self.focus is None:
            self.evolution = None
        else:
            self.end_focus(box)

    def end_focus(self, box: Box) -> None:
        focus, best = self.focus, complex(self.best.fitness[0])
        if isinstance(focus, LineSearch):
            self._lined = best
        elif focus is not None:
            self._descents_spent += (focus.told - self._focus_began) * self._explores
            has_arrived = focus.converged or focus.floor.is_reached
            self._is_smooth |= self._explores and has_arrived and focus.size.success_rate > SMOOTH
            if focus.hop is not None:
                self._hops.judge(focus.hop.came_back(box, focus.centre.points))
            if not self._explores or not _is_clearly_better(best, focus.centre.fitness[0]):
                self._polished, self._hops.metric = best, focus.metric
        self.focus = None

    def running_evolution(self, box: Box) -> Evolution:
        """The population; a new one is as large as can converge within its share of the budget."""
        if self.evolution is None:
            dimension = box.dimension
            share = FIRST_SHARE if not self._populations_spent else 0.9 if self._population_leads else 0.5
            allowance = max(share * self.remaining, min(self.remaining, 150 * dimension), 1)
            affordable = round(allowance / (GENERATIONS[0] + GENERATIONS[1] * dimension))
            least = min(2 * dimension, 3 * affordable)
            size = max(8, min(max(affordable, least, self.in_flight // 2), 25 * dimension))
            self.evolution = Evolution(box, size, self.seeds, allowance)
            self.seeds = self.seeds.take([])
            self.evolution_id = self._last_id = self._last_id + 1
        return self.evolution

    def _focus_is_through(self, box: Box, focus: Descent | LineSearch) -> bool:
        if isinstance(focus, LineSearch):
            return focus.is_finished(self.in_flight, self.remaining)
        if focus.is_finished(box, self.best, self.remaining):
            return True
        if self.remaining < 20 * box.dimension:
            return False
        used = focus.told - self._focus_began
        if focus.size.success_rate < ROUGH and self._explores and not focus.size.has_narrowed:
            return True
        is_slow = focus.size.success_rate < CRAWLING and self.remaining > AMPLE * box.dimension
        if used > (60 * box.dimension if is_slow else max(100 * box.dimension, self.remaining / 2)):
            self._paused = focus
            return True
        return False

    def _needs_polish(self, box: Box) -> bool:
        return len(box.numeric) > 0 and _is_clearly_better(self.best.fitness[0], self._polished)

    def _choose_focus(self, box: Box, history: History) -> None:
        best, dimension = self.best.fitness[0], box.dimension
        patience = max((self.spent + self.remaining) // 100, 3 * int(box.discrete.sum()))
        patience = min(patience, ADDITIVE_PATIENCE * dimension)
        lines_pay = (patience >= 3 * dimension or box.discrete.any()) and self.spent >= self._next_lines
        if self._needs_polish(box):
            self._set_focus(self._descent_from_best(box, history))
        elif lines_pay and best.real == 0 and _is_clearly_better(best, self._lined):
            self._next_lines = self.spent + (4 if box.discrete.any() else 20) * patience
            self._set_focus(LineSearch(box, self.best, patience, additive=False))
        elif len(box.numeric) and self._descent_is_due(dimension):
            paused, self._paused = self._paused, None
            if paused is None or _is_clearly_better(best, paused.centre.fitness[0]):
                hop = self._hops.plan(self.best.points) if self._populations_spent else None
                paused = Descent.restart(box, self.best, history, hop)
            self._set_focus(paused, explores=True)

    def _descent_is_due(self, dimension: int) -> bool:
        if not self._populations_spent:  # on smooth ground, a few more descents are the cheapest thing to try
            allowance = dimension * np.clip((self.spent + self.remaining) / dimension / 8, *EARLY_DESCENTS)
            return self._is_smooth and bool(self._descents_spent < allowance)
        share = FOLLOWER_SHARE if self._population_leads else LEADER_SHARE
        is_behind = self._descents_spent < share * (self._descents_spent + self._populations_spent)
        return is_behind or self.remaining < SHORTEST_POPULATION * dimension

    def _descent_from_best(self, box: Box, history: History, metric: Metric | None = None) -> Descent:
        dimension = len(box.numeric)
        metric = metric or Metric.identity(dimension)
        if self.evolution is not None and self._population_leads:
            lengths = np.linalg.norm(self.evolution.metric.axes, axis=0)
            metric = self.evolution.metric.scaled(math.exp(-np.log(lengths).mean()))
        # Points that crowd around the best show how close the search has already come.
        recent = history.latest()
        others = recent.points[recent.fitness != self.best.fitness]
        offsets = metric.whiten((others - self.best.points)[:, box.numeric])
        distances = np.sort(np.linalg.norm(offsets, axis=1))
        spread = FIRST_SPREAD * math.sqrt(dimension)
        if len(distances) > 2 * dimension:
            spread = min(spread, max(float(distances[2 * dimension]), 1e-9))
        return Descent(box, self.best, metric, spread, min(self.spent, HEAD_START * dimension))

    def _set_focus(self, focus: Descent | LineSearch, explores: bool = False) -> None:
        self.focus, self._explores, self._focus_began = focus, explores, focus.told
        self.focus_id = self._last_id = self._last_id + 1


def _is_clearly_better(fitness: complex, other: complex) -> bool:
    """Better by more than the last few digits."""
    if fitness.real != other.real:
        return bool(fitness.real < other.real)
    return bool(other.imag - fitness.imag > 1e-13 * abs(fitness.imag))
