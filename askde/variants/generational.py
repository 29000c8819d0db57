"""The cycle that the papers share: an initial population, then generations of one trial a parent."""

from abc import abstractmethod

import numpy as np

from askde.arrays import Bools, Fitness, Floats, Ints, compact_box
from askde.operators import opposition, repair, selection
from askde.variants.base import FOREIGN, INITIAL, OPPOSITE, TRIAL, Proposals, Scores, Search, Setup
from askde.variants.population import Population


class GenerationalSearch(Search):
    """A variant supplies `breed`, and may override `end_generation` and `opposite_population`.

    Asking and telling run apart. Asks go through the parents in turn, whatever has been told, and a
    generation ends when a generation's worth of trials has been told. In lock-step the two coincide.
    """

    def __init__(
        self,
        setup: Setup,
        pop_size: int,
        *,
        opposite_start: bool = False,
        immediate: bool = False,
        strict: bool = False,
    ) -> None:
        super().__init__(setup)
        self.population = Population(self.draw_uniform(pop_size))
        self.jump_due = False
        self.opposites_out = 0  # planned, and not yet told
        self._opposite_start = opposite_start
        self._immediate = immediate  # breed each trial when it is asked for, not a generation at once
        self._strict = strict  # a trial must be better than its parent, not just as good
        self._started = False
        self._queue: list[Proposals] = []
        self._unbred = np.empty(0, dtype=np.int64)
        self._trials_told = 0
        self._box = compact_box(self.domain.lower, self.domain.upper)

    @abstractmethod
    def breed(self, slots: Ints) -> Proposals:
        """One trial for each of these parents, with the parent's label first in its memo."""

    def breeders(self) -> Ints:
        """The slots that breed in a generation."""
        return np.arange(len(self.population.points), dtype=np.int64)

    def generation_size(self) -> int:
        return len(self.population.points)

    def end_generation(self) -> None:
        """Adapt, stop, or set `jump_due`."""

    def opposite_population(self) -> Floats:
        return opposition.opposite(self.population.points, self.domain.lower, self.domain.upper)

    def accepts(self, slots: Ints, trials: Proposals, fitness: Fitness) -> Bools:
        """Which trials replace the member in their slot."""
        members = self.population.fitness[slots]
        return fitness < members if self._strict else fitness <= members

    def draw_uniform(self, n: int) -> Floats:
        return repair.uniform(self.rng, n, self.domain.lower, self.domain.upper)

    def repaired(self, name: str, trials: Floats, parents: Floats) -> Floats:
        return repair.repair(name, self.rng, trials, parents, *self._box)

    def grow(self, n: int) -> None:
        """Add n random members, to be evaluated next."""
        points = self.draw_uniform(n)
        self.population.grow(points)
        if self._started:
            self._queue.append(Proposals.of(points, INITIAL, self.population.labels[-n:]))

    def propose(self, limit: int, natural: bool) -> Proposals:
        if not self._started:
            self._plan_start()
        if not self._queue and not len(self._unbred):
            if self.jump_due:
                self.jump_due = False
                self._plan_opposites(self.opposite_population())
            elif self._immediate:
                self._unbred = self.breeders()
            else:
                self._queue.append(self.breed(self.breeders()))
        if not self._queue:
            slots, self._unbred = self._unbred[:limit], self._unbred[limit:]
            return self.breed(slots)
        planned = self._queue[0]
        if len(planned.points) <= limit:
            return self._queue.pop(0)
        self._queue[0] = planned.take(slice(limit, None))
        return planned.take(slice(limit))

    def tell(self, proposals: Proposals, scores: Scores) -> None:
        fitness = scores.fitness
        is_trial = (proposals.kinds == TRIAL) & (proposals.memo[:, 0] != FOREIGN)
        if np.count_nonzero(is_trial) < len(is_trial):
            self._admit(proposals.take(~is_trial), fitness[~is_trial])
            proposals, fitness = proposals.take(is_trial), fitness[is_trial]
        while len(fitness) > (missing := self.generation_size() - self._trials_told):
            self._select(proposals.take(slice(missing)), fitness[:missing])
            proposals, fitness = proposals.take(slice(missing, None)), fitness[missing:]
        if len(fitness):
            self._select(proposals, fitness)

    def _plan_start(self) -> None:
        """Queue the start points, and a random point for each slot that they and a warm start leave."""
        self._started = True
        population, vacant, given = self.population, self.population.vacant, self.start_points
        # Copies of one point have no differences to breed from, so only the first gets a slot.
        distinct = np.sort(np.unique(given, axis=0, return_index=True)[1])
        seated, drawn = distinct[: len(vacant)], vacant[len(distinct) :]
        population.points[vacant[: len(seated)]] = given[seated]
        points = np.concatenate([given, population.points[drawn]])
        labels = np.concatenate([np.full(len(given), FOREIGN), population.labels[drawn]])
        labels[seated] = population.labels[vacant[: len(seated)]]
        if len(points):
            self._queue.append(Proposals.of(points, INITIAL, labels))
            if self._opposite_start:
                points = np.concatenate([given[distinct], population.points[drawn]])
                self._plan_opposites(opposition.opposite(points, self.domain.lower, self.domain.upper))

    def _plan_opposites(self, points: Floats) -> None:
        self._queue.append(Proposals.of(points, OPPOSITE))
        self.opposites_out += len(points)

    def _admit(self, proposals: Proposals, fitness: Fitness) -> None:
        """An initial point fills its own slot; any other competes with the whole population."""
        population, points = self.population, proposals.points
        opposites = int(np.count_nonzero(proposals.kinds == OPPOSITE))
        self.opposites_out = max(0, self.opposites_out - opposites)
        if opposites == len(points):
            population.merge(points, fitness)
            return
        slots = population.find(proposals.memo[:, 0])
        fills = (slots >= 0) & (population.fitness[slots] == selection.UNKNOWN)
        population.place(slots[fills], points[fills], fitness[fills])
        rows = np.flatnonzero(~fills)
        if len(rows):
            # Copies of one added point, or added failures, would crowd out the random start.
            rows = rows[fitness[rows] < selection.FAILED]
            rows = rows[np.argsort(fitness[rows], kind="stable")]
            both = np.concatenate([population.points[population.fitness < selection.FAILED], points[rows]])
            first = np.unique(both, axis=0, return_index=True)[1] - (len(both) - len(rows))
            rows = np.sort(rows[first[first >= 0]])
            population.merge(points[rows], fitness[rows])

    def _select(self, trials: Proposals, fitness: Fitness) -> None:
        population = self.population
        self._trials_told += len(fitness)
        slots = population.find(trials.memo[:, 0])
        # Slots that rise from 0 or above are all present and all different: the usual case.
        if slots[0] < 0 or np.count_nonzero(slots[1:] <= slots[:-1]):
            orphans = slots < 0
            if orphans.any():
                population.merge(trials.points[orphans], fitness[orphans])
            rows = selection.fittest_per_slot(slots, fitness)
            rows = rows[slots[rows] >= 0]
            slots, trials, fitness = slots[rows], trials.take(rows), fitness[rows]
        (winners,) = self.accepts(slots, trials, fitness).nonzero()
        population.place(slots[winners], trials.points.take(winners, axis=0), fitness[winners])
        if self._trials_told >= self.generation_size():
            self._trials_told = 0
            self.generation += 1
            self.end_generation()
