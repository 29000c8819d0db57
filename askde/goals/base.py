"""What the optimizer asks of a goal."""

from abc import ABC, abstractmethod
from typing import Any

from askde.arrays import Floats, Ints
from askde.told import Told
from askde.variants.base import Scores


class Goal(ABC):
    """Ranks results for the search, and keeps the answer. Studies save it as they save a `Search`."""

    idle = 0  # results told since the last real gain, which `patience` goes by
    is_watched = False  # by a patience; if not, a goal need not measure its gains

    @abstractmethod
    def take(self, x: Floats, told: Told, ids: Ints | None) -> Scores:
        """Learn from results at `x`, in the user's units. Added ones have no ids."""

    @abstractmethod
    def answer(self) -> dict[str, Any]:
        """The fields of `Result` that it knows, with `x`, `fun` and `feasible` once there is a best."""

    def reaches(self, target: float) -> bool:
        return False

    def note_gain(self, row: int | None, ids: Ints | None) -> None:
        """`row` is the last of the new results that was a real gain. Added results try nobody's patience."""
        told = 0 if ids is None else len(ids)
        self.idle = self.idle + told if row is None else max(0, told - 1 - row)
