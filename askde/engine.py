"""The seam between the optimizer and what is built on it: studies, `minimize` and the adapters."""

import copy
from types import SimpleNamespace
from typing import Any, Self

from askde.arrays import Floats, Ints
from askde.optimizer import DEOptimizer
from askde.problem import Problem
from askde.told import Form, Told
from askde.variants.base import Proposals


class Engine(DEOptimizer):
    """A `DEOptimizer` with the members that askde's own packages need, and that are not promised to users."""

    def __init__(self, problem: Problem) -> None:
        self._begin(problem)

    @property
    def problem(self) -> Problem:
        """As it was given. The limits that hold now are `budget`, `target` and `patience` here."""
        return self._problem

    @property
    def target(self) -> float | None:
        return self._target

    @target.setter
    def target(self, target: float | None) -> None:
        self._target = target

    @property
    def patience(self) -> int | None:
        return self._patience

    @patience.setter
    def patience(self, patience: int | None) -> None:
        self._patience, self._goal.is_watched = patience, patience is not None

    def renew_patience(self) -> None:
        self._goal.idle = 0

    @property
    def idle(self) -> int:
        """Results told since the last real gain."""
        return self._goal.idle

    @property
    def form(self) -> Form:
        """What the results so far look like, and the next ones must."""
        return self._form

    @form.setter
    def form(self, form: Form) -> None:
        self._form = form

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
        return self._asked == self.budget or not (self._admission.left or self._problem.noisy)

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

    def read_told(self, what: Any, values: Any, constraints: Any = None) -> tuple[Ints, Told]:
        """Check the arguments of `tell`, and change nothing. `tell` takes the pair that comes back."""
        entries = self._find(what)
        return entries.ids, self._read(what, entries.x, entries.ids, values, constraints)

    def read_added(self, x: Any, values: Any, constraints: Any = None) -> tuple[Floats, Told]:
        """The same for `add`."""
        points = self._problem.read_points("x", x)
        return points, self._read(x, points, None, values, constraints)

    def spend(self, n: int, failed: int = 0) -> None:
        """Count n evaluations as told, `failed` of them as failures, of which the search learns nothing."""
        self._asked, self._told, self._failed = self._asked + n, self._told + n, self._failed + failed
        self._search.spent += n

    def adopt(self, ids: Ints, x: Floats, kinds: Ints, next_id: int = 0) -> None:
        """Make recorded candidates pending. `ids` rise, from above every id so far; new ones from `next_id`.

        The variant did not propose them, so it takes their results as it takes added ones.
        """
        if len(ids):
            self._admission.remember(x)
            self._goal.resume(ids, x, kinds)
            self._hand_out(x.copy(), Proposals.of(self._problem.coordinates.encode(x), kinds), ids.copy())
        self._next_id = max(self._next_id, next_id)

    def reject(self, what: Any) -> None:
        """Take back candidates that will not be evaluated: they rank last, and cost no budget."""
        entries = self._find(what)
        self._pending.remove(entries.ids)
        self._asked -= len(entries.ids)
        self._withdraw(entries.proposals)

    def move(self, candidate_id: int, x: Floats) -> None:
        """Record that a pending candidate is evaluated at `x` instead. Tell it by its id afterwards."""
        moved = self._problem.read_points("x", x)
        self._pending.move(self.find(candidate_id), moved, self._problem.coordinates.encode(moved))
        if self._variant.avoids_repeats:
            self._admission.remember(moved)

    def view(self) -> Self:
        """A copy that can be told results and looked at, but not asked. It has no search, so it is cheap."""
        view, search = copy.copy(self), self._search
        stand_in: Any = SimpleNamespace(
            budget=search.budget,
            generation=search.generation,
            stop_reason=search.stop_reason,
            spent=0,
            tell=lambda *_: None,
            tell_repeats=lambda *_: None,
        )
        view._search, view._witness = stand_in, copy.deepcopy(self._witness)
        view._pending, view._goal = copy.deepcopy((self._pending, self._goal), {id(self._space): self._space})
        return view
