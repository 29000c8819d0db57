"""Grouped multi-strategy DE (Piotrowski and Napiórkowski 2010)."""

import itertools
from dataclasses import dataclass

import numpy as np

from askde import checks
from askde.arrays import Bools, Fitness, Ints
from askde.operators import mutation, selection
from askde.variants.base import Proposals, Search, Setup
from askde.variants.ms import MS, MSSearch


@dataclass(frozen=True)
class GMS(MS):
    """MS in groups. The last draws donors from everyone; the others only when they are opened.

    It has the settings of `MS`, and these. `patience` is also the period in which groups open.

    Parameters
    ----------
    groups : int
    max_frozen : int, optional
        The paper's NFI: the most members that are frozen at once. By default, a tenth of the population.
    trapped_share : float
        A group is trapped when its gain in a period is below this share of all groups' gains.

    Examples
    --------
    >>> GMS(pop_size=300, patience=200).groups
    4
    """

    groups: int = 4
    max_frozen: int | None = None
    trapped_share: float = 0.01

    def __post_init__(self) -> None:
        groups = checks.count("groups", self.groups, 2)
        if self.pop_size is not None:
            checks.count("pop_size", self.pop_size, 4 * groups, f" for rand/1 in each of {groups} groups")
        super().__post_init__()
        if self.max_frozen is not None:
            self._set(max_frozen=checks.count("max_frozen", self.max_frozen, 0))
        self._set(groups=groups, trapped_share=checks.number("trapped_share", self.trapped_share, 0, 1))

    def _start(self, setup: Setup) -> Search:
        return GMSSearch(self, setup, self.pop_size or max(10 * setup.domain.dimension, 4 * self.groups))


class GMSSearch(MSSearch):
    settings: GMS

    def __init__(self, settings: GMS, setup: Setup, pop_size: int) -> None:
        super().__init__(settings, setup, pop_size)
        self._edges = np.arange(settings.groups + 1) * pop_size // settings.groups
        self._group_of = np.repeat(np.arange(settings.groups), np.diff(self._edges))
        self._max_frozen = pop_size // 10 if settings.max_frozen is None else settings.max_frozen
        self.open = np.arange(settings.groups) == settings.groups - 1  # the paper's LG
        self.frozen: list[int] = []  # slots, the longest frozen first
        self._active = np.ones(pop_size, dtype=bool)
        self._last_chance = False  # the paper's StopFlag
        self._earlier_bests: Fitness | None = None

    def breeders(self) -> Ints:
        if self.generation == 0:
            self._earlier_bests = self.population.fitness[self._group_bests()]
        return np.flatnonzero(self._active)

    def generation_size(self) -> int:
        return len(self.population) - len(self.frozen)

    def draw_donors(self, slots: Ints) -> Ints:
        groups = self._group_of[slots]
        is_open = self.open[groups]
        start = np.where(is_open, 0, self._edges[groups])
        end = np.where(is_open, len(self.population), self._edges[groups + 1])
        return start + mutation.draw_donors(self.rng, slots - start, end - start, 3)

    def accepts(self, slots: Ints, trials: Proposals, fitness: Fitness) -> Bools:
        # A late trial must not replace a parent that was frozen meanwhile.
        return super().accepts(slots, trials, fitness) & self._active[slots]

    def end_period(self, stalled: bool) -> None:
        leaders = self._group_bests()
        bests = self.population.fitness[leaders]
        gains = selection.gain(bests if self._earlier_bests is None else self._earlier_bests, bests)
        self._earlier_bests = bests
        self.open[:-1] = False
        with np.errstate(over="ignore", invalid="ignore"):
            trapped = np.flatnonzero(gains[:-1] < self.settings.trapped_share * gains.sum())  # eqs. 4 and 5
        if len(trapped):
            self.open[trapped[0]] = True
            self._freeze(int(leaders[trapped[0]]))
        spread = selection.gain(bests.max(keepdims=True), bests.min(keepdims=True))[0]
        scattered = bool(spread > self.settings.epsilon)  # eq. 7
        self._last_chance = stalled and scattered and not self._last_chance
        if self._last_chance:
            self.open[:] = True
        else:
            super().end_period(stalled)

    def _group_bests(self) -> Ints:
        fitness = self.population.fitness
        return np.array(
            [start + fitness[start:end].argmin() for start, end in itertools.pairwise(self._edges)]
        )

    def _freeze(self, slot: int) -> None:
        if self._active[slot]:
            self._active[slot] = False
            self.frozen.append(slot)
        if len(self.frozen) > self._max_frozen:
            self._active[self.frozen.pop(0)] = True
