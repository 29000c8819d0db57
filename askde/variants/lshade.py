"""L-SHADE (Tanabe and Fukunaga 2014)."""

from dataclasses import dataclass

import numpy as np

from askde import checks
from askde.arrays import Bools, Fitness, Floats, Ints
from askde.operators import crossover, mutation, selection
from askde.variants.base import TRIAL, Proposals, Search, Setup, Variant
from askde.variants.generational import GenerationalSearch

_SPREAD = 0.1  # of F and CR around a memory slot's
_TERMINAL = -1.0


@dataclass(frozen=True)
class LSHADE(Variant):
    """DE that adapts F and CR from its successes, while its population shrinks over the budget.

    Parameters
    ----------
    pop_size : int, optional
        The initial population. By default, 18 for each variable.
    min_pop_size : int
        The population when the budget ends.
    memory_size : int
        How many pairs of F and CR are remembered.
    p_best : float
        The share of the population that a mutation may head for.
    archive_rate : float
        The size of the archive of replaced parents, as a multiple of the population.

    Examples
    --------
    The settings of the authors' corrected code:

    >>> settings = LSHADE(memory_size=5, archive_rate=1.4)
    """

    pop_size: int | None = None
    min_pop_size: int = 4
    memory_size: int = 6
    p_best: float = 0.11
    archive_rate: float = 2.6

    def __post_init__(self) -> None:
        least = checks.count("min_pop_size", self.min_pop_size, 3, " for current-to-pbest/1")
        if self.pop_size is not None:
            self._set(pop_size=checks.count("pop_size", self.pop_size, least, ", the min_pop_size"))
        self._set(
            min_pop_size=least,
            memory_size=checks.count("memory_size", self.memory_size),
            p_best=checks.number("p_best", self.p_best, 0, 1),
            archive_rate=checks.number("archive_rate", self.archive_rate, 0),
        )

    @property
    def needs_budget(self) -> bool:
        return True

    def _start(self, setup: Setup) -> Search:
        return LSHADESearch(self, setup)


class LSHADESearch(GenerationalSearch):
    def __init__(self, settings: LSHADE, setup: Setup) -> None:
        self._first_size = settings.pop_size or max(18 * setup.domain.dimension, settings.min_pop_size)
        super().__init__(setup, self._first_size)
        self.settings = settings
        self.archive = np.empty((0, setup.domain.dimension))
        self.memory_F = np.full(settings.memory_size, 0.5)
        self.memory_CR = np.full(settings.memory_size, 0.5)
        self._next_memory = 0
        self._beaten: list[Floats] = []  # this generation's replaced parents
        self._successes: list[Floats] = []  # and the F, CR and gain of their trials

    def breed(self, slots: Ints) -> Proposals:
        rng, population, n = self.rng, self.population, len(slots)
        memory = rng.integers(len(self.memory_F), size=n)
        F = np.minimum(mutation.positive_cauchy(rng, self.memory_F[memory], _SPREAD), 1)
        CR = np.clip(self.memory_CR[memory] + _SPREAD * rng.standard_normal(n), 0, 1)
        CR[self.memory_CR[memory] == _TERMINAL] = 0
        top = np.argsort(population.fitness, kind="stable")
        top = top[: max(2, round(self.settings.p_best * len(population)))]
        pool = np.concatenate([population.points, self.archive])
        donors = mutation.draw_donors(rng, slots, np.array([[len(population)], [len(pool)]]), 2)
        parents, leaders = pool.take(slots, axis=0), pool.take(top[rng.integers(len(top), size=n)], axis=0)
        mutants = mutation.mutate(
            "current-to-best/1", parents, leaders, pool.take(donors, axis=0), F[:, None]
        )
        trials = np.where(crossover.binomial(rng, parents.shape, CR[:, None]), mutants, parents)
        return Proposals.of(
            self.repaired("midpoint", trials, parents), TRIAL, population.labels[slots], F, CR
        )

    def accepts(self, slots: Ints, trials: Proposals, fitness: Fitness) -> Bools:
        parents = self.population.fitness[slots]
        (better,) = ((fitness < parents) & (parents != selection.UNKNOWN)).nonzero()
        if len(better):
            gains = selection.gain(parents[better], fitness[better])
            self._beaten.append(self.population.points[slots[better]])
            self._successes.append(np.column_stack([trials.memo[better, 1:3], gains]))
        return fitness <= parents

    def end_generation(self) -> None:
        if self._successes:
            self._remember(*np.concatenate(self._successes).T)
        if (size := self._scheduled_size()) < len(self.population):
            self.population.shrink(size)
        self.archive = np.concatenate([self.archive, *self._beaten])
        capacity = round(self.settings.archive_rate * len(self.population))
        if len(self.archive) > capacity:
            self.archive = self.archive.take(self.rng.permutation(len(self.archive))[:capacity], axis=0)
        self._beaten, self._successes = [], []

    def set_budget(self, budget: int | None) -> None:
        super().set_budget(budget)
        # The last few members have converged: fresh ones make a larger budget worth having.
        if (missing := self._scheduled_size() - len(self.population)) > 0:
            self.grow(missing)

    def _scheduled_size(self) -> int:
        return round(self._first_size + self.progress * (self.settings.min_pop_size - self._first_size))

    def _remember(self, F: Floats, CR: Floats, gains: Floats) -> None:
        # A gain over a failure or an infinite value has no size: count it as the largest that has.
        finite = np.isfinite(gains)
        weights = np.ones(len(gains))
        if finite.any():
            weights[finite] = gains[finite] / gains[finite].max()
        slot = self._next_memory
        self.memory_F[slot] = lehmer_mean(F, weights)
        terminal = self.memory_CR[slot] == _TERMINAL or not weights @ CR > 0
        self.memory_CR[slot] = _TERMINAL if terminal else lehmer_mean(CR, weights)
        self._next_memory = (slot + 1) % len(self.memory_F)


def lehmer_mean(values: Floats, weights: Floats) -> float:
    return float(weights @ values**2 / (weights @ values))
