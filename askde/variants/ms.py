"""Multi-strategy DE (Mishra 2006), as Piotrowski and Napiórkowski (2010) give it."""

import math
from dataclasses import dataclass

import numpy as np

from askde import checks
from askde.arrays import Ints
from askde.operators import crossover, mutation
from askde.operators.repair import REPAIRS
from askde.variants.base import TRIAL, Proposals, Search, Setup, Variant
from askde.variants.generational import GenerationalSearch
from askde.variants.stagnation import Stagnation


@dataclass(frozen=True)
class MS(Variant):
    """Each trial uses one of three strategies: rand/1/bin, rand/1/exp, or either-or.

    Parameters
    ----------
    pop_size : int, optional
        By default, ten for each variable.
    F, CR : float
    strategy_probabilities : three floats that add up to 1
    patience : int or None
        The paper's PNI. The run stops when the best value gains less than `epsilon` in a period of
        this many generations. None never stops.
    epsilon : float
    repair : {"redraw", "midpoint", "clip", "reflect", "mixed"}
    either_or : {"coordinate", "vector"}
        Whether the third strategy chooses anew for each coordinate, as the paper prints it, or once
        for the whole trial, as Price, Storn and Lampinen (2005) do.

    Examples
    --------
    >>> from askde import DEOptimizer
    >>> len(DEOptimizer([(0, 1)] * 3, MS()).ask())
    30
    """

    pop_size: int | None = None
    F: float = 0.5
    CR: float = 0.5
    strategy_probabilities: tuple[float, float, float] = (1 / 3, 1 / 3, 1 / 3)
    patience: int | None = 500
    epsilon: float = 1e-4
    repair: str = "redraw"
    either_or: str = "coordinate"

    def __post_init__(self) -> None:
        checks.one_of("repair", self.repair, REPAIRS)
        checks.one_of("either_or", self.either_or, ("coordinate", "vector"))
        name, given = "strategy_probabilities", self.strategy_probabilities
        is_list = isinstance(given, list | tuple | np.ndarray)
        shares = tuple(checks.number(name, share, 0, 1) for share in given) if is_list else ()
        if len(shares) != 3 or not math.isclose(sum(shares), 1):
            raise checks.bad_input(name, "three numbers that add up to 1", given)
        if self.pop_size is not None:
            self._set(pop_size=checks.count("pop_size", self.pop_size, 4, " for rand/1"))
        self._set(
            F=checks.number("F", self.F, 0, 2),
            CR=checks.number("CR", self.CR, 0, 1),
            strategy_probabilities=shares,
            patience=None if self.patience is None else checks.count("patience", self.patience),
            epsilon=checks.number("epsilon", self.epsilon, 0),
        )

    def _start(self, setup: Setup) -> Search:
        return MSSearch(self, setup, self.pop_size or 10 * setup.domain.dimension)


class MSSearch(GenerationalSearch):
    def __init__(self, settings: MS, setup: Setup, pop_size: int) -> None:
        super().__init__(setup, pop_size, immediate=True)
        self.settings = settings
        self.stagnation = Stagnation(settings.patience, settings.epsilon)

    def draw_donors(self, slots: Ints) -> Ints:
        return mutation.draw_donors(self.rng, slots, len(self.population), 3)

    def breed(self, slots: Ints) -> Proposals:
        settings, rng, points = self.settings, self.rng, self.population.points
        parents, donors = points.take(slots, axis=0), points.take(self.draw_donors(slots), axis=0)
        mutants = mutation.mutate("rand/1", parents, parents, donors, settings.F)
        first, second, _ = settings.strategy_probabilities
        choice = rng.random(len(slots))
        (binomial,) = (choice < first).nonzero()
        (exponential,) = ((choice >= first) & (choice < first + second)).nonzero()
        (either_or,) = (choice >= first + second).nonzero()
        dimension, CR = parents.shape[1], settings.CR
        from_mutant, rest = np.empty(parents.shape, dtype=bool), parents.copy()
        if len(binomial):  # figure 1
            from_mutant[binomial] = crossover.binomial(rng, (len(binomial), dimension), CR)
        if len(exponential):  # figure 2
            from_mutant[exponential] = crossover.exponential(rng, (len(exponential), dimension), CR)
        if len(either_or):  # figure 3
            draws = dimension if settings.either_or == "coordinate" else 1
            from_mutant[either_or] = rng.random((len(either_or), draws)) < CR
            b, c = donors[1:].take(either_or, axis=1)
            factor = rng.standard_normal((len(either_or), 1))
            rest[either_or] = mutation.recombine(parents.take(either_or, axis=0), b, c, factor)
        trials = np.where(from_mutant, mutants, rest)
        return Proposals.of(self.repaired(settings.repair, trials, parents), TRIAL, slots)

    def end_generation(self) -> None:
        if self.stagnation.period_ends(self.generation):
            self.end_period(self.stagnation.stalled(self.population.fitness))

    def end_period(self, stalled: bool) -> None:
        if stalled:
            self.stop_reason = self.stagnation.message
