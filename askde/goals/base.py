"""What the optimizer asks of a goal."""

from abc import ABC, abstractmethod
from typing import Any, NamedTuple

from askde.arrays import Floats, Ints
from askde.told import Told
from askde.variants.base import Scores


class Standing(NamedTuple):
    """How a run stands when candidates are asked for."""

    asked: int
    next_id: int
    budget: int | None
    target: float | None
    is_used_up: bool  # the space has no new point left
    is_over: bool  # the run would be done, if the goal were settled


class Goal(ABC):
    """Ranks results for the search, and keeps the answer. Studies save it as they save a `Search`."""

    idle = 0  # results told since the last real gain, which `patience` goes by
    is_watched = False  # by a patience; if not, a goal need not measure its gains

    @abstractmethod
    def take(self, x: Floats, told: Told, ids: Ints | None) -> Scores:
        """Learn from results at `x`, in the user's units. Added ones have no ids."""

    @abstractmethod
    def answer(self) -> dict[str, Any]:
        """The fields of `Result` that it knows, with `x`, `fun` and `feasible` once there is a best.

        A `remark` among them is added to the message.
        """

    def reaches(self, target: float) -> bool:
        return False

    @property
    def is_settled(self) -> bool:
        """Whether the answer needs no further evaluation, should the search end now."""
        return True

    def plan(self, limit: int, standing: Standing) -> tuple[Floats | None, int]:
        """Up to `limit` points to repeat next; or else how many the search may propose."""
        return None, limit

    def resume(self, ids: Ints, x: Floats, kinds: Ints) -> None:  # noqa: B027
        """These candidates come from a record, and were not planned here."""

    def note_gain(self, row: int | None, ids: Ints | None) -> None:
        """`row` is the last of the new results that was a real gain. Added results try nobody's patience."""
        told = 0 if ids is None else len(ids)
        self.idle = self.idle + told if row is None else max(0, told - 1 - row)
