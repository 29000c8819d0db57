"""The ask/tell protocol: ids, the budget, pending candidates, failures, the best so far, stopping."""

import math
import sys
from typing import Any

import numpy as np

from askde import checks
from askde.arrays import Floats, Ints
from askde.batch import Batch
from askde.finite import SeenPoints
from askde.goals import BestValue, Goal
from askde.operators import selection
from askde.pending import Entries, Pending
from askde.problem import Problem
from askde.results import Result
from askde.told import Told, read_ids, read_results
from askde.variants import Variant
from askde.variants.base import Proposals, Scores, Setup


class DEOptimizer:
    """Differential Evolution that hands out candidates and takes their results back.

    Parameters
    ----------
    space : sequence, Bounds or dict
        A sequence of ``(low, high)``, an object with `lb` and `ub`, or a dict of names to
        ``(low, high)``, `Real`, `Integer` or `Choice`.
    variant : str or settings object
        A name in `askde.VARIANTS`, or an object from `askde.variants`.
    budget : int, optional
        The most candidates to hand out.
    seed : int, optional
        One seed and one order of tells give one run.
    x0 : array or dict, or several of them, optional
        Points to hand out first.
    target : float, optional
        The run is done once a feasible result is at least this good.
    maximize : bool

    Examples
    --------
    >>> opt = DEOptimizer([(-5, 5)] * 2, budget=300, seed=0)
    >>> while not opt.done:
    ...     batch = opt.ask()
    ...     opt.tell(batch, [(x[0] - 1) ** 2 + (x[1] + 2) ** 2 for x in batch.x])
    >>> opt.result.x.round(1)
    array([ 1., -2.])
    """

    def __init__(
        self,
        space: Any,
        variant: str | Variant = "auto",
        *,
        budget: int | None = None,
        seed: int | None = None,
        x0: Any = None,
        target: float | None = None,
        maximize: bool = False,
    ) -> None:
        self._begin(
            Problem.checked(space, variant, budget=budget, seed=seed, x0=x0, target=target, maximize=maximize)
        )

    def _begin(self, problem: Problem) -> None:
        self._problem, self._space, self._variant = problem, problem.space, problem.variant
        self._target, self._x0 = problem.target, problem.x0
        self._goal: Goal = BestValue(problem.maximize)
        self._next_id = self._asked = self._told = self._failed = 0
        self._n_constraints: int | None = None
        budget = self._checked_budget(problem.budget)
        seeds = np.random.SeedSequence(problem.seed)
        search_rng, grid_rng = map(np.random.default_rng, seeds.spawn(2))
        domain, size = self._space.domain, self._space.size
        self._search = self._variant._start(Setup(domain, search_rng, budget, self._space.encode(self._x0)))
        self._pending = Pending(self._space.dimension, domain.dimension)
        self._seen = None if size is None else SeenPoints(domain, size, grid_rng)

    def ask(self, n: int | None = None) -> Batch:
        """Hand out candidates. It never blocks, however many are still out.

        Parameters
        ----------
        n : int, optional
            How many. By default, what is left of the variant's natural batch. The batch is smaller,
            or empty, only when the budget or a finite space runs out.
        """
        wanted = sys.maxsize if n is None else checks.count("n", n, least=0)
        if self._search.budget is not None:
            wanted = min(wanted, self._search.budget - self._asked)
        if self._seen is not None:
            self._seen.forget_oldest(self._search.budget)
            wanted = min(wanted, self._seen.left)
        if wanted <= 0:
            return self.pending[:0]
        parts = [self._search.propose(wanted, natural=n is None)]
        while n is not None and (wanted := wanted - len(parts[-1].points)):
            parts.append(self._search.propose(wanted, natural=False))
        proposals = Proposals.join(parts)
        if self._seen is not None:
            proposals = proposals._replace(points=self._seen.claim(proposals.points))
        x = self._space.decode(proposals.points)
        if self._next_id < len(self._x0) and self._seen is None:
            exact = self._x0[self._next_id :][: len(x)]  # exp(log(x0)) may differ in its last digit
            x[: len(exact)] = exact
        ids = np.arange(self._next_id, self._next_id + len(x), dtype=np.int64)
        return self._hand_out(Entries(ids, x, proposals))

    def tell(self, what: Any, values: Any, constraints: Any = None) -> None:
        """Take results back: any pending candidates, in any order, at any time.

        Parameters
        ----------
        what : Batch, Candidate, id, or a list of Candidates or ids
        values : one for each candidate
            A number, or None or NaN for a failure; or a tuple ``(value, constraints)``.
        constraints : array of shape (n, m), optional
            A candidate is feasible when all of its row is at most 0.

        Raises
        ------
        ValueError
            For an unknown id, a second tell or a wrong shape. Nothing changes then.
        """
        entries = self._find(what)
        told = read_results(values, constraints, len(entries.ids), self._n_constraints)
        if len(entries.ids):
            self._pending.remove(entries.ids)
            self._told += len(entries.ids)
            self._failed += int(np.count_nonzero(np.isnan(told.values)))
            self._search.spent = self._told
            self._search.tell(entries.proposals, self._score(entries.x, told, entries.ids))

    def add(self, x: Any, values: Any, constraints: Any = None) -> None:
        """Take results that were not asked for, such as an earlier run's. They cost no budget.

        Parameters
        ----------
        x : array of shape (D,) or (n, D), or a dict or a list of dicts
            Points inside the bounds.
        values, constraints
            As for `tell`.
        """
        x = self._space.read("x", x)
        told = read_results(values, constraints, len(x), self._n_constraints)
        if len(x):
            points = self._space.encode(x)
            if self._seen is not None:
                self._seen.remember(points)
            self._search.tell(Proposals.of(points), self._score(x, told, None))

    @property
    def pending(self) -> Batch:
        """The candidates that are out and untold."""
        entries = self._pending.all()
        return Batch(entries.ids, entries.x, entries.proposals.kinds, self._space)

    @property
    def budget(self) -> int | None:
        """The most candidates to hand out. Raise it to go on, after the variant's own stop too."""
        return self._search.budget

    @budget.setter
    def budget(self, budget: int | None) -> None:
        self._search.set_budget(self._checked_budget(budget))

    @property
    def done(self) -> bool:
        """Whether the budget is told, the target is reached, the space is used up or the variant stops."""
        return self._stop_reason() is not None

    @property
    def result(self) -> Result:
        """The best point so far, and how the run stands."""
        answer: dict[str, Any] = {"x": None, "fun": math.nan, "feasible": False} | self._goal.answer()
        message = self._stop_reason() or "The run is not finished."
        if answer["x"] is None:
            message += " Every evaluation failed." if self._told else " There is no result yet."
        elif not answer["feasible"]:
            message += " No feasible point was found; x is the least violating one."
        return Result(
            **answer,
            nfev=self._told,
            nit=self._search.generation,
            success=answer["feasible"],
            message=message,
            params=None if answer["x"] is None else self._space.params(answer["x"]),
            n_failed=self._failed,
        )

    def __repr__(self) -> str:
        return f"DEOptimizer({self._variant!r}, budget={self.budget}, nfev={self._told})"

    def _checked_budget(self, budget: int | None) -> int | None:
        if budget is not None:
            why = ", the candidates already handed out" if self._asked else ""
            return checks.count("budget", budget, max(1, self._asked), why)
        if self._variant.needs_budget:
            expected = f"a number of evaluations, since the schedule of {self._variant!r} follows the budget"
            raise checks.bad_input("budget", expected, budget)
        return None

    def _stop_reason(self) -> str | None:
        if self._target is not None and self._goal.reaches(self._target):
            return "The target is reached."
        if self._search.budget is not None and self._told >= self._search.budget:
            return "The budget is spent."
        if self._seen is not None and not self._seen.left and not self._pending:
            return "Every point of the space is evaluated."
        return self._search.stop_reason

    def _hand_out(self, entries: Entries) -> Batch:
        self._pending.append(entries)
        self._next_id = int(entries.ids[-1]) + 1
        self._asked += len(entries.ids)
        return Batch(entries.ids, entries.x, entries.proposals.kinds, self._space)

    def _find(self, what: Any) -> Entries:
        ids, x = read_ids(what)
        entries = self._pending.find(ids, self._next_id)
        if x is not None and x is not entries.x and not np.array_equal(x, entries.x):
            raise ValueError("what: expected candidates of this run, got other points under the same ids")
        return entries

    def _score(self, x: Floats, told: Told, ids: Ints | None) -> Scores:
        if self._n_constraints is None and not np.isnan(told.values).all():
            self._n_constraints = 0 if told.constraints is None else told.constraints.shape[1]
        return self._goal.take(x, told, ids)

    # For studies and adapters.

    def _adopt(self, ids: Ints, x: Floats, kinds: Ints) -> None:
        """Make recorded candidates pending. `ids` rise, from above every id so far.

        The variant did not propose them, so it takes their results as it takes added ones.
        """
        if len(ids):
            points = self._space.encode(x)
            if self._seen is not None:
                self._seen.remember(points)
            self._search.drop_start_points(len(ids))
            self._hand_out(Entries(ids.copy(), x.copy(), Proposals.of(points, kinds)))

    def _reject(self, what: Any) -> None:
        """Take back candidates that will not be evaluated: they rank last, and cost no budget."""
        entries = self._find(what)
        if n := len(entries.ids):
            self._pending.remove(entries.ids)
            self._asked -= n
            self._search.tell(entries.proposals, Scores(selection.fitness(np.full(n, np.nan), None), None))

    def _move(self, candidate_id: int, x: Floats) -> None:
        """Record that a pending candidate is evaluated at `x` instead. Tell it by its id afterwards."""
        moved = self._space.read("x", x)
        self._pending.move(self._find(candidate_id).ids, moved, self._space.encode(moved))
