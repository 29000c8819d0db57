"""The seam between the optimizer and what is built on it: studies, `minimize` and the adapters."""

import copy
from types import SimpleNamespace
from typing import Any, Self

from askde.arrays import Floats, Ints
from askde.optimizer import DEOptimizer
from askde.problem import Problem


class Engine(DEOptimizer):
    """A `DEOptimizer` with the members that askde's own packages need, and that are not promised to users."""

    def __init__(self, problem: Problem) -> None:
        self._begin(problem)

    @property
    def problem(self) -> Problem:
        """As it was given. This object's own `budget` and `target` are the limits that hold now."""
        return self._problem

    @property
    def target(self) -> float | None:
        return self._target

    @target.setter
    def target(self, target: float | None) -> None:
        self._target = target

    @property
    def next_id(self) -> int:
        return self._next_id

    @property
    def asked(self) -> int:
        """How much of the budget is handed out."""
        return self._asked

    @property
    def is_exhausted(self) -> bool:
        """Whether `ask` would give nothing."""
        return self._asked == self.budget or (self._seen is not None and not self._seen.left)

    @property
    def search_progress(self) -> tuple[int, str | None]:
        """The generations completed, and the variant's own reason to stop."""
        return int(self._search.generation), self._search.stop_reason

    @search_progress.setter
    def search_progress(self, progress: tuple[int, str | None]) -> None:
        self._search.generation, self._search.stop_reason = progress

    def checked_budget(self, budget: int | None) -> int | None:
        """Raises what setting `budget` would, and changes nothing."""
        return self._checked_budget(budget)

    def find(self, what: Any) -> Ints:
        """The ids that `what` names. Raises ValueError unless each is pending."""
        return self._find(what).ids

    def adopt(self, ids: Ints, x: Floats, kinds: Ints, next_id: int = 0) -> None:
        """Make recorded candidates pending. `ids` rise, from above every id so far; new ones from `next_id`.

        The variant did not propose them, so it takes their results as it takes added ones.
        """
        self._adopt(ids, x, kinds)
        self._next_id = max(self._next_id, next_id)

    def reject(self, what: Any) -> None:
        """Take back candidates that will not be evaluated: they rank last, and cost no budget."""
        self._reject(what)

    def move(self, candidate_id: int, x: Floats) -> None:
        """Record that a pending candidate is evaluated at `x` instead. Tell it by its id afterwards."""
        self._move(candidate_id, x)

    def view(self) -> Self:
        """A copy that can be told results and looked at, but not asked. It has no search, so it is cheap."""
        view, search = copy.copy(self), self._search
        stand_in: Any = SimpleNamespace(
            budget=search.budget,
            generation=search.generation,
            stop_reason=search.stop_reason,
            tell=lambda *_: None,
        )
        view._search = stand_in
        view._pending, view._goal = copy.deepcopy((self._pending, self._goal), {id(self._space): self._space})
        return view
