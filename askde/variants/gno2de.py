"""GNO2DE (Ao and Chi 2012)."""

from dataclasses import dataclass

import numpy as np

from askde import checks
from askde.arrays import Ints
from askde.operators import crossover, mutation
from askde.operators.repair import REPAIRS
from askde.variants.base import TRIAL, Proposals, Scores, Search, Setup, Variant
from askde.variants.generational import GenerationalSearch


@dataclass(frozen=True)
class GNO2DE(Variant):
    """Two mutations, a falling crossover rate, and the opposite population after every generation.

    It mirrors in the bounds, which favours an optimum at the centre of the box.

    Parameters
    ----------
    pop_size : int
    F : float
    b : float
        The shape of the crossover rate's fall.
    rand_probability : float
        The chance of rand/1; the other mutation is current-to-best/1. GNO2DE-A has 1, GNO2DE-B 0.
    opposition : bool
        False gives GNODE.
    generations : int, optional
        The paper's T, after which the run stops. By default, as many as the budget pays for.
    repair : {"redraw", "midpoint", "clip", "reflect", "mixed"}

    Examples
    --------
    >>> GNO2DE(F=0.6, generations=5000).needs_budget
    False
    """

    pop_size: int = 100
    F: float = 0.5
    b: float = 3.0
    rand_probability: float = 0.5
    opposition: bool = True
    generations: int | None = None
    repair: str = "mixed"

    def __post_init__(self) -> None:
        checks.one_of("repair", self.repair, REPAIRS)
        self._set(
            pop_size=checks.count("pop_size", self.pop_size, 4, " for rand/1"),
            F=checks.number("F", self.F, 0, 2),
            b=checks.number("b", self.b, 0),
            rand_probability=checks.number("rand_probability", self.rand_probability, 0, 1),
            opposition=checks.flag("opposition", self.opposition),
            generations=None if self.generations is None else checks.count("generations", self.generations),
        )

    @property
    def needs_budget(self) -> bool:
        return self.generations is None

    def _start(self, setup: Setup) -> Search:
        return GNO2DESearch(self, setup)


class GNO2DESearch(GenerationalSearch):
    def __init__(self, settings: GNO2DE, setup: Setup) -> None:
        super().__init__(setup, settings.pop_size, opposite_start=settings.opposition, strict=True)  # eq. 10
        self.settings = settings
        self._finished = False

    def breed(self, slots: Ints) -> Proposals:
        settings, rng, points = self.settings, self.rng, self.population.points
        parents, best = points.take(slots, axis=0), points[self.population.fitness.argmin()]
        donors = points.take(mutation.draw_donors(rng, slots, len(points), 3), axis=0)
        choice, r = rng.random((2, len(slots), 1))
        mutants = np.where(  # eq. 13
            choice < settings.rand_probability,
            mutation.mutate("rand/1", parents, best, donors, settings.F),
            mutation.mutate("current-to-best/1", parents, best, donors[1:], settings.F),
        )
        elapsed = (self.generation + 1) / settings.generations if settings.generations else self.progress
        CR = r * (1 - min(elapsed, 1) ** settings.b)  # eq. 12
        trials = np.where(crossover.binomial(rng, parents.shape, CR), mutants, parents)
        return Proposals.of(self.repaired(settings.repair, trials, parents), TRIAL, slots)

    def end_generation(self) -> None:
        self.jump_due = self.settings.opposition

    def tell(self, proposals: Proposals, scores: Scores) -> None:
        super().tell(proposals, scores)
        settings = self.settings
        if settings.generations and not self._finished and self.generation >= settings.generations:
            # The last generation's opposite population belongs to it.
            self._finished = not settings.opposition or (not self.jump_due and not self.opposites_out)
            if self._finished:
                self.stop_reason = f"The last of {settings.generations} generations is complete."
