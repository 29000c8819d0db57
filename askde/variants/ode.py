"""Opposition-based DE with a variable jumping rate (Rahnamayan, Tizhoosh and Salama 2007)."""

from dataclasses import dataclass

from askde import checks
from askde.arrays import Floats
from askde.operators import opposition
from askde.variants.base import Search, Setup
from askde.variants.de import DE, DESearch


@dataclass(frozen=True)
class ODE(DE):
    """DE that starts with opposition, and may jump to its opposite population after a generation.

    It has the settings of `DE`, and these.

    Parameters
    ----------
    schedule : {"constant", "falling", "rising"}
        How the chance of a jump changes over the budget. The paper calls the last two TVJR1 and TVJR2.
    jumping_rate : float
        The constant rate.
    min_jumping_rate, max_jumping_rate : float
        The ends of a falling or rising rate.

    Examples
    --------
    >>> ODE(schedule="falling", max_jumping_rate=0.5).needs_budget
    True
    """

    schedule: str = "constant"
    jumping_rate: float = 0.3
    min_jumping_rate: float = 0.0
    max_jumping_rate: float = 0.6

    def __post_init__(self) -> None:
        super().__post_init__()
        checks.one_of("schedule", self.schedule, ("constant", "falling", "rising"))
        least = checks.number("min_jumping_rate", self.min_jumping_rate, 0, 1)
        self._set(
            jumping_rate=checks.number("jumping_rate", self.jumping_rate, 0, 1),
            min_jumping_rate=least,
            max_jumping_rate=checks.number("max_jumping_rate", self.max_jumping_rate, least, 1),
        )

    @property
    def needs_budget(self) -> bool:
        return self.schedule != "constant"

    def _start(self, setup: Setup) -> Search:
        return ODESearch(self, setup, opposite_start=True)


class ODESearch(DESearch):
    settings: ODE

    def jumping_rate(self) -> float:
        settings = self.settings
        if settings.schedule == "constant":
            return settings.jumping_rate
        share = self.progress if settings.schedule == "rising" else 1 - self.progress
        return settings.min_jumping_rate + share * (settings.max_jumping_rate - settings.min_jumping_rate)

    def end_generation(self) -> None:
        super().end_generation()
        self.jump_due |= self.rng.random() < self.jumping_rate()

    def opposite_population(self) -> Floats:
        return opposition.opposite_in_own_range(self.population.points)
