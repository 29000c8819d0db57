"""What the optimizer asks of a goal."""

from abc import ABC, abstractmethod
from typing import Any

from askde.arrays import Floats, Ints
from askde.told import Told
from askde.variants.base import Scores


class Goal(ABC):
    """Ranks results for the search, and keeps the answer. Studies save it as they save a `Search`."""

    @abstractmethod
    def take(self, x: Floats, told: Told, ids: Ints | None) -> Scores:
        """Learn from results at `x`, in the user's units. Added ones have no ids."""

    @abstractmethod
    def answer(self) -> dict[str, Any]:
        """The fields of `Result` that it knows, with `x`, `fun` and `feasible`; none while all has failed."""

    def reaches(self, target: float) -> bool:
        return False
