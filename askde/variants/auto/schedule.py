"""Which search comes next, and how much of the budget it may use."""

import math
from typing import NamedTuple

import numpy as np

from askde.operators import selection
from askde.variants.auto.claims import HOP, POPULATION, REDRAW, RESTART, Claims
from askde.variants.auto.descent.descent import Descent
from askde.variants.auto.descent.hops import Hop, Hops
from askde.variants.auto.descent.restart import Restart
from askde.variants.auto.descent.wide.step_size import FIRST_SPREAD
from askde.variants.auto.history import no_samples
from askde.variants.auto.lines.line_search import LineSearch
from askde.variants.auto.models.metric import Metric
from askde.variants.auto.population.evolution import Evolution
from askde.variants.auto.run import Run, Searcher

FIRST, POLISH, LINES = range(4, 7)  # the kinds of turn that work on the best point, and need no claim

# These count evaluations for each variable.
LINES_PATIENCE = 25
FINAL_POLISH = 12
LONG_TURN = 140  # after which a slow descent makes way, if as many are left
SHORTEST_POPULATION = 40
POPULATION_SHARE = 0.55  # of what is left
WARM_SPREAD = 0.02  # of the box's diagonal


class Turn(NamedTuple):
    kind: int
    record: complex  # the best fitness when it began
    told: int = 0  # what its search had been told by then
    hop: Hop | None = None


class Schedule:
    """A focus, which is a descent or a line search, runs until it is through. Otherwise the population does.

    Each new best point gets a descent, and now and then a line search. The other turns go by `Claims`.
    """

    def __init__(self, run: Run) -> None:
        self.seeds = no_samples(run.box.dimension)  # the best of the start and of added points
        self.focus: Searcher | None = None
        self.evolution: Searcher | None = None
        self._turn = Turn(POPULATION, selection.UNKNOWN)
        self._paused: Searcher | None = None
        self._claims = Claims(run.box.dimension)
        self._hops = Hops(len(run.box.numeric))
        self._close = False  # whether short differences have shown their worth
        # What the best was after the last descent from it, and after the last line search.
        self._polished = self._lined = selection.UNKNOWN
        self._next_lines = self._paused_until = 0

    @property
    def is_on_first_descent(self) -> bool:
        return self._turn.kind == FIRST

    def begin(self, run: Run, additive: bool, spread: float = FIRST_SPREAD) -> None:
        if not additive and len(run.box.numeric):
            dimension = len(run.box.numeric)
            descent = Descent(run, run.best, Metric.identity(dimension), spread * math.sqrt(dimension), None)
            self._give_turn(run, FIRST, descent)
        elif additive and self._turn.kind != LINES:
            patience = LINES_PATIENCE * run.box.dimension
            self._give_turn(run, LINES, LineSearch(run.box, run.best, patience, additive=True))

    def resume(self, run: Run) -> None:
        """Begin from an earlier run's results. They crowd at its best, perhaps on a bound that has moved."""
        offsets = (run.history.latest().points - run.best.points)[:, run.box.numeric]
        extent = min(1.0, max(2 * float(np.abs(offsets).max()), 1e-9))  # less if they all lie in one spot
        # Their scatter shows the metric that it had learnt, but not where a bound or a line has flattened it.
        metric = Metric.of_scatter(offsets[offsets.all(axis=1)])
        run.history = run.history.thinned(run.box, metric.scaled(WARM_SPREAD * extent))
        descent = Descent(run, run.best, metric, WARM_SPREAD * extent * math.sqrt(offsets.shape[1]), None)
        descent.learn_metric_first()
        self._give_turn(run, FIRST, descent)

    def review(self, run: Run) -> None:
        """End the search that has had its turn, and start the next."""
        if (focus := self.focus) is not None:
            is_long = min(focus.told - self._turn.told, run.remaining) > LONG_TURN * run.box.dimension
            if focus.is_finished(run):
                self.end_turn(run)
            elif is_long and (found := focus.findings()).is_slow:
                if not _is_better(run.best.fitness[0], found.centre.fitness[0]):
                    self._paused, self._paused_until = focus, run.spent + min(run.spent, run.remaining // 2)
                self.end_turn(run)
        elif self.evolution is not None:
            is_late = run.remaining < FINAL_POLISH * run.box.dimension + 3 * run.out.total
            if (is_late and self._needs_polish(run)) or self.evolution.is_finished(run):
                self.end_turn(run)

    def end_turn(self, run: Run) -> None:
        searcher, turn = self.focus or self.evolution, self._turn
        if searcher is None or not len(run.best.fitness):
            self.evolution = None
            return
        best, found = complex(run.best.fitness[0]), searcher.findings()
        came_back = turn.hop is not None and turn.hop.came_back(run.box, found.centre.points)
        if turn.kind <= POPULATION:
            is_record = _is_better(best, turn.record, 1e-8)
            end = found.centre.fitness.min(initial=selection.UNKNOWN, where=is_record or not came_back)
            self._claims.settle(turn.kind, searcher.told - turn.told, complex(end), is_record)
        elif turn.kind == FIRST and found.is_rough:
            self._claims.note_ripples()
        if turn.kind == HOP:
            self._hops.judge(came_back)
        if turn.kind == LINES:
            self._lined = best
        elif self.focus and (turn.kind == POLISH or not _is_better(best, found.centre.fitness[0])):
            self._polished, self._hops.metric = best, searcher.metric(run)
        self._close |= found.is_smooth_up_close
        if self.focus is None:
            self.evolution = None
        self.focus = None
        if self._needs_polish(run):
            metric = searcher.metric(run) if found.is_additive or turn.kind == POPULATION else None
            self._give_turn(run, POLISH, self._descent_from_best(run, metric))
        else:
            self._choose(run)

    def running_evolution(self, run: Run) -> Searcher:
        """The population; a new one is as large as can converge within its share of the budget."""
        if self.evolution is None:
            dimension = run.box.dimension
            allowance = max(POPULATION_SHARE * run.remaining, min(run.remaining, 150 * dimension), 1)
            affordable = round(allowance / _generations(dimension))
            least = min(2 * dimension, 3 * affordable)
            size = max(8, min(max(affordable, least, run.out.total // 2), 25 * dimension))
            self.evolution = Evolution(run.box, size, self.seeds)
            self.evolution.source, self.seeds = run.new_source(), self.seeds.take([])
        return self.evolution

    def _needs_polish(self, run: Run) -> bool:
        return len(run.box.numeric) > 0 and _is_better(run.best.fitness[0], self._polished)

    def _choose(self, run: Run) -> None:
        box, best, dimension = run.box, run.best.fitness[0], run.box.dimension
        patience = max((run.spent + run.remaining) // 100, 3 * int(box.discrete.sum()))
        patience = min(patience, LINES_PATIENCE * dimension)
        lines_pay = (patience >= 3 * dimension or box.discrete.any()) and run.spent >= self._next_lines
        if lines_pay and best.real == 0 and _is_better(best, self._lined):
            self._next_lines = run.spent + (4 if box.discrete.any() else 20) * patience
            self._give_turn(run, LINES, LineSearch(box, run.best, patience, additive=False))
            return
        if (paused := self._paused) and run.spent >= self._paused_until:
            self._paused = None
            if not _is_better(best, paused.findings().centre.fitness[0]):
                self._give_turn(run, POLISH, paused)
                return
        kinds = [RESTART, HOP, REDRAW] if len(box.numeric) else []
        # Where short differences lead downhill, a population is of use only if it has the time to converge.
        shortest = 1.5 * _generations(dimension) if self._close else SHORTEST_POPULATION
        if not kinds or run.remaining >= shortest * dimension:
            kinds.append(POPULATION)
        kind = self._claims.strongest(kinds)
        if kind == POPULATION:
            self._turn = Turn(kind, complex(best))
        else:
            hop = None if kind == RESTART else self._hops.plan(run.best.points, is_sparse=kind == REDRAW)
            self._give_turn(run, kind, Descent.afresh(run, Restart(run, hop), self._close), hop)

    def _descent_from_best(self, run: Run, metric: Metric | None) -> Descent:
        box, dimension = run.box, len(run.box.numeric)
        metric = metric or Metric.identity(dimension)
        # Points that crowd around the best show how close the search has already come.
        recent = run.history.latest()
        others = recent.points[recent.fitness != run.best.fitness]
        offsets = metric.whiten((others - run.best.points)[:, box.numeric])
        distances = np.sort(np.linalg.norm(offsets, axis=1))
        spread = FIRST_SPREAD * math.sqrt(dimension)
        if len(distances) > 2 * dimension:
            spread = min(spread, max(float(distances[2 * dimension]), 1e-9))
        return Descent(run, run.best, metric, spread, self._close)

    def _give_turn(self, run: Run, kind: int, focus: Searcher, hop: Hop | None = None) -> None:
        self.focus, self._turn = focus, Turn(kind, complex(run.best.fitness[0]), focus.told, hop)
        focus.source = run.new_source()


def _generations(dimension: int) -> float:
    """About how many a population needs to converge."""
    return 13 + 2.6 * dimension


def _is_better(fitness: complex, other: complex, share: float = 1e-13) -> bool:
    """By more than the last few digits."""
    if fitness.real != other.real:
        return bool(fitness.real < other.real)
    return bool(other.imag - fitness.imag > share * abs(fitness.imag))
