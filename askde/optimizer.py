"""The ask/tell protocol: ids, the budget, pending candidates, failures, the best so far, stopping."""

import math
import sys
import warnings
from collections.abc import Sequence
from typing import Any

import numpy as np

from askde import checks
from askde.admission import Admission
from askde.arrays import Floats, Ints
from askde.batch import Batch
from askde.goals.base import Standing
from askde.goals.witness import Witness
from askde.operators import selection
from askde.pending import Entries, Pending
from askde.problem import Problem
from askde.results import Result
from askde.told import Form, Told, matched, read_ids, read_results
from askde.variants import Variant
from askde.variants.base import REPEAT, Proposals, Scores, Setup, start_search

_FLAG_AS_CONSTRAINT = (
    "A constraint came as True or False. True counts as 1, which is violated, and False as met. "
    "Give a number that is at most 0 where the limit holds, such as stress - limit."
)
_NOISE = (
    "One point gave different values, {:.10g} and {:.10g}. If the objective is noisy, set noisy=True; "
    "without it, the result is the luckiest draw."
)
_ERROR_AS_CONSTRAINT = (
    " The second number of a pair is a constraint, which is met at or below 0. If it is a standard error, "
    "return the mean alone, and set noisy=True. If it is a second objective, set n_objectives=2."
)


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
        Points to hand out first. A variable that a dict leaves out starts in the middle of its range.
    target : float, optional
        The run is done once a feasible result is at least this good.
    maximize : bool, or one for each objective
    n_objectives : int
        With several, a value is that many numbers, and `result.front` has the trade-off.
    noisy : bool
        The same point gives other values. The result is then an estimate, with its standard error.
    require : list of formulas and functions, optional
        Rules such as ``"inner + 2 <= outer"``. No point that breaks one is handed out.
    patience : int, optional
        The run is done after this many results with no real gain.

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
        maximize: bool | Sequence[bool] = False,
        n_objectives: int = 1,
        noisy: bool = False,
        require: Any = None,
        patience: int | None = None,
    ) -> None:
        self._begin(
            Problem.checked(
                space,
                variant,
                budget=budget,
                seed=seed,
                x0=x0,
                target=target,
                maximize=maximize,
                n_objectives=n_objectives,
                noisy=noisy,
                require=require,
                patience=patience,
            )
        )

    def _begin(self, problem: Problem) -> None:
        self._problem, self._space, self._variant = problem, problem.space, problem.variant
        self._target, self._patience, self._starts = problem.target, problem.patience, problem.x0
        if self._variant.avoids_repeats:
            self._starts = self._starts[np.sort(np.unique(self._starts, axis=0, return_index=True)[1])]
        self._goal, self._form = problem.new_goal(), Form(problem.n_objectives)
        self._goal.is_watched = problem.patience is not None
        self._witness = None if problem.noisy or problem.n_objectives > 1 else Witness()
        self._next_id = self._asked = self._told = self._failed = 0
        budget = self._checked_budget(problem.budget)
        seeds = np.random.SeedSequence(problem.seed)
        search_rng, admission_rng = map(np.random.default_rng, seeds.spawn(2))
        domain, starts = problem.coordinates.domain, problem.coordinates.encode(self._starts)
        setup = Setup(domain, search_rng, budget, starts, problem.n_objectives, problem.noisy)
        self._search = start_search(self._variant, setup)
        self._pending = Pending(self._space.dimension, domain.dimension)
        self._admission = Admission(problem, admission_rng)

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
        self._admission.forget_oldest(self._search.budget)
        parts: list[tuple[Floats, Proposals]] = []
        ahead = 0
        while ahead < wanted and (part := self._next_part(wanted - ahead, ahead, natural=n is None)):
            ahead += len(part[0])
            if not parts and (n is None or ahead == wanted):
                return self._hand_out(*part)
            parts.append(part)
        if not parts:
            return self.pending[:0]
        x, proposals = zip(*parts, strict=True)
        return self._hand_out(np.concatenate(x), Proposals.join(proposals))

    def tell(self, what: Any, values: Any, constraints: Any = None) -> None:
        """Take results back: any pending candidates, in any order, at any time.

        Parameters
        ----------
        what : Batch, Candidate, id, or a list of Candidates or ids
        values : one for each candidate
            A number, or None or NaN for a failure; or a tuple ``(value, constraints)``. With several
            objectives a value is a row of numbers.
        constraints : array of shape (n, m), optional
            A candidate is feasible when all of its row is at most 0.

        Raises
        ------
        ValueError
            For an unknown id, a second tell or a wrong shape. Nothing changes then.
        """
        entries = self._find(what)
        told = self._read(what, entries.x, entries.ids, values, constraints)
        if len(entries.ids):
            self._pending.remove(entries.ids)
            self._told += len(entries.ids)
            self._failed += int(np.count_nonzero(told.failed))
            self._teach(entries.proposals, self._score(entries.x, told, entries.ids))

    def add(self, x: Any, values: Any, constraints: Any = None) -> None:
        """Take results that were not asked for, such as an earlier run's. They cost no budget.

        Parameters
        ----------
        x : array of shape (D,) or (n, D), a dict or a list of dicts, or a table
            Points inside the bounds.
        values, constraints
            As for `tell`.
        """
        given, x = x, self._problem.read_points("x", x)
        told = self._read(given, x, None, values, constraints)
        if len(x):
            self._admission.remember(x)
            self._search.tell(Proposals.of(self._problem.coordinates.encode(x)), self._score(x, told, None))

    @property
    def pending(self) -> Batch:
        """The candidates that are out and untold."""
        return self._batch(self._pending.all())

    @property
    def budget(self) -> int | None:
        """The most candidates to hand out. Raise it to go on, after the variant's own stop too."""
        return self._search.budget

    @budget.setter
    def budget(self, budget: int | None) -> None:
        self._search.set_budget(self._checked_budget(budget))

    @property
    def done(self) -> bool:
        """Whether the budget is told, the target is reached, or the space, patience or variant is through."""
        return self._stop_reason() is not None

    @property
    def result(self) -> Result:
        """The best point so far, and how the run stands."""
        answer: dict[str, Any] = {"x": None, "fun": math.nan, "feasible": False} | self._goal.answer()
        message = self._stop_reason() or "The run is not finished."
        if remark := answer.pop("remark", None):
            message += f" {remark}"
        if answer["x"] is None:
            message += " Every evaluation failed." if self._told else " There is no result yet."
        elif not answer["feasible"]:
            message += " No feasible point was found; x is the least violating one."
            if self._form.habits.bare_pairs:
                message += _ERROR_AS_CONSTRAINT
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
        return self._search_stop_reason() if self._goal.is_settled else None

    def _search_stop_reason(self) -> str | None:
        may_repeat = self._problem.noisy and self.budget is not None and self._failed < self._told
        if not self._admission.left and not self._pending and not may_repeat:
            return "Every point of the space is evaluated."
        if self._patience is not None and self._goal.idle >= self._patience:
            return f"Patience ran out: the last {self._goal.idle:,} results brought no real gain."
        return self._search.stop_reason

    def _next_part(self, wanted: int, ahead: int, natural: bool) -> tuple[Floats, Proposals] | None:
        """The goal's repeats or the search's points, to follow the `ahead` that this batch has already."""
        if self._problem.noisy:
            is_over = self._search_stop_reason() is not None
            counts = self._asked + ahead, self._next_id + ahead
            standing = Standing(*counts, self.budget, self._target, not self._admission.left, is_over)
            repeats, wanted = self._goal.plan(wanted, standing)
            if repeats is not None:
                return repeats, Proposals.of(self._problem.coordinates.encode(repeats), REPEAT)
        if not (wanted := min(wanted, self._admission.left)):
            return None
        return self._admitted(self._search.propose(wanted, natural))

    def _admitted(self, proposals: Proposals) -> tuple[Floats, Proposals]:
        """The points that will be evaluated, in the user's units and as the search will learn of them."""
        proposed = self._problem.coordinates.decode(proposals.points)
        if len(starts := self._starts):  # exp(log(x0)) may differ in its last digit
            proposed[: len(starts)], self._starts = starts[: len(proposed)], starts[len(proposed) :]
        try:
            x = self._admission.admit(proposed, proposals, lambda: self._pending.all().x)
        except BaseException:  # from a function among the rules
            self._withdraw(proposals)
            raise
        if x is proposed and not self._space.has_uneven_grid:
            return x, proposals
        self._withdraw(proposals.take(slice(len(x), None)))
        proposals = proposals.take(slice(len(x)))
        moved = (x != proposed[: len(x)]).any(axis=1, keepdims=True) | self._space.has_uneven_grid
        return x, proposals._replace(
            points=np.where(moved, self._problem.coordinates.encode(x), proposals.points)
        )

    def _teach(self, proposals: Proposals, scores: Scores) -> None:
        """Repeats go apart, so that a paper's algorithm runs as it does without them."""
        if self._problem.noisy and (is_repeat := proposals.kinds == REPEAT).any():
            self._search.tell_repeats(proposals.points[is_repeat], scores.take(is_repeat))
            proposals, scores = proposals.take(~is_repeat), scores.take(~is_repeat)
        if len(proposals.points):
            self._search.spent += len(proposals.points)
            self._search.tell(proposals, scores)

    def _withdraw(self, proposals: Proposals) -> None:
        """The search waits for a result of all that it proposed, so these count as failures for it."""
        proposals = proposals.take(proposals.kinds != REPEAT)
        if n := len(proposals.points):
            self._search.tell(proposals, Scores(selection.fitness(np.full(n, np.nan), None), None))

    def _hand_out(self, x: Floats, proposals: Proposals, ids: Ints | None = None) -> Batch:
        if ids is None:
            ids = np.arange(self._next_id, self._next_id + len(x), dtype=np.int64)
        self._pending.append(entries := Entries(ids, x, proposals))
        self._next_id = int(ids[-1]) + 1
        self._asked += len(ids)
        return self._batch(entries)

    def _batch(self, entries: Entries) -> Batch:
        return Batch(entries.ids, entries.x, entries.proposals.kinds, self._space, self._form.n_objectives)

    def _find(self, what: Any) -> Entries:
        ids, x = read_ids(what)
        entries = self._pending.find(ids, self._next_id)
        if x is not None and x is not entries.x and not np.array_equal(x, entries.x):
            raise ValueError("what: expected candidates of this run, got other points under the same ids")
        return entries

    def _read(self, named: Any, x: Floats, ids: Ints | None, values: Any, constraints: Any) -> Told:
        """Check the results at `x`, which the user `named` so. It warns, but changes nothing."""
        if type(values) is Told:
            return values
        values = matched("values", values, named, ids)
        constraints = matched("constraints", constraints, named, ids)
        told, before = read_results(values, constraints, len(x), self._form), self._form.habits
        habits = told.habits or before
        if habits.flags and not before.flags:
            warnings.warn(_FLAG_AS_CONSTRAINT, stacklevel=3)
        witness = self._witness_for(ids)
        if witness and not habits.noise and (pair := witness.contradiction(x, told.values)):
            warnings.warn(_NOISE.format(*pair), stacklevel=3)
            return told._replace(habits=habits._replace(noise=True))
        return told

    def _witness_for(self, ids: Ints | None) -> Witness | None:
        """Looking at every result would slow the plain variants, whose long runs are for cheap objectives."""
        is_cheap = ids is None or self._told <= 100 or self._variant.avoids_repeats
        return self._witness if is_cheap else None

    def _score(self, x: Floats, told: Told, ids: Ints | None) -> Scores:
        self._form = self._form.after(told)
        if witness := self._witness_for(ids):
            witness.note(x, told.values)
        scores = self._goal.take(x, told, ids)
        if (
            (region := self._problem.region) is None
            or not self._variant.models_constraints
            or (told.failed.all() and scores.constraints is None)  # their number may not be known yet
        ):
            return scores
        limits = np.where(told.failed[:, None], np.nan, region.limits(x))
        limits = limits if scores.constraints is None else np.hstack([scores.constraints, limits])
        return scores._replace(constraints=limits) if limits.size else scores
