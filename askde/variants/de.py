"""Classic Differential Evolution (Storn and Price 1997)."""

from dataclasses import dataclass

import numpy as np

from askde import checks
from askde.arrays import Ints
from askde.operators import mutation
from askde.operators.crossover import CROSSOVERS
from askde.operators.repair import REPAIRS
from askde.variants.base import TRIAL, Proposals, Search, Setup, Variant
from askde.variants.generational import GenerationalSearch
from askde.variants.stagnation import Stagnation

STRATEGIES = tuple(f"{name}/{crossover}" for name in mutation.DONORS for crossover in CROSSOVERS)


@dataclass(frozen=True)
class DE(Variant):
    """Classic DE.

    Parameters
    ----------
    strategy : str
        "rand/1", "best/1", "current-to-best/1", "best/2" or "rand/2", followed by "/bin" or "/exp".
    pop_size : int
    F : float
        The scale of a difference vector.
    CR : float
        The crossover rate.
    repair : {"redraw", "midpoint", "clip", "reflect", "mixed"}
        What becomes of a coordinate outside the bounds.
    updating : {"deferred", "immediate"}
        Whether a generation is bred at once, or each trial when it is asked for. They differ only
        when a generation is asked for in pieces.
    patience : int, optional
        Stop when the best value gains less than `epsilon` in a period of this many generations.
    epsilon : float

    Examples
    --------
    >>> from askde import DEOptimizer
    >>> len(DEOptimizer([(0, 1)] * 3, DE(strategy="best/1/exp", pop_size=20)).ask())
    20
    """

    strategy: str = "rand/1/bin"
    pop_size: int = 100
    F: float = 0.5
    CR: float = 0.9
    repair: str = "redraw"
    updating: str = "deferred"
    patience: int | None = None
    epsilon: float = 1e-4

    def __post_init__(self) -> None:
        strategy = checks.one_of("strategy", self.strategy, STRATEGIES)
        least = mutation.DONORS[strategy.rpartition("/")[0]] + 1
        checks.one_of("repair", self.repair, REPAIRS)
        checks.one_of("updating", self.updating, ("deferred", "immediate"))
        self._set(
            pop_size=checks.count("pop_size", self.pop_size, least, f" for the strategy {strategy}"),
            F=checks.number("F", self.F, 0, 2),
            CR=checks.number("CR", self.CR, 0, 1),
            patience=None if self.patience is None else checks.count("patience", self.patience),
            epsilon=checks.number("epsilon", self.epsilon, 0),
        )

    def _start(self, setup: Setup) -> Search:
        return DESearch(self, setup)


class DESearch(GenerationalSearch):
    def __init__(self, settings: DE, setup: Setup, opposite_start: bool = False) -> None:
        immediate = settings.updating == "immediate"
        super().__init__(setup, settings.pop_size, opposite_start=opposite_start, immediate=immediate)
        self.settings = settings
        self._stagnation = Stagnation(settings.patience, settings.epsilon)

    def breed(self, slots: Ints) -> Proposals:
        settings, points = self.settings, self.population.points
        name, _, crossover = settings.strategy.rpartition("/")
        parents = points.take(slots, axis=0)
        donors = mutation.draw_donors(self.rng, slots, len(points), mutation.DONORS[name])
        best = points[self.population.fitness.argmin()]
        mutants = mutation.mutate(name, parents, best, points.take(donors, axis=0), settings.F)
        trials = np.where(CROSSOVERS[crossover](self.rng, parents.shape, settings.CR), mutants, parents)
        return Proposals.of(self.repaired(settings.repair, trials, parents), TRIAL, slots)

    def end_generation(self) -> None:
        stagnation = self._stagnation
        if stagnation.period_ends(self.generation) and stagnation.stalled(self.population.fitness):
            self.stop_reason = stagnation.message
