"""Every variant as a pymoo algorithm: `AskDE`, and one class a variant in `ALGORITHMS`."""

# ruff: noqa: E402
import dataclasses
import inspect
import math
import numbers
import time
from typing import Any

import numpy as np

from askde.extras import require

require("pymoo", "pymoo")

from pymoo.core.algorithm import Algorithm
from pymoo.core.individual import Individual
from pymoo.core.initialization import Initialization
from pymoo.core.population import Population
from pymoo.util.display.single import SingleObjectiveOutput

from askde import checks
from askde.adapters._generations import budget_of_generations, least_generation
from askde.adapters._names import host_name
from askde.adapters._pymoo_limits import read_limits
from askde.adapters._pymoo_problem import Variables, read_results
from askde.arrays import Floats
from askde.operators import selection
from askde.optimizer import DEOptimizer
from askde.variants import VARIANTS, Variant, resolve

__all__ = ["ALGORITHMS", "AskDE"]

_PYMOO_KEYWORDS = [name for name in inspect.signature(Algorithm).parameters if name != "kwargs"]
_ID = "askde_id"


class AskDE(Algorithm):
    """An askde variant as a single-objective pymoo algorithm.

    Parameters
    ----------
    variant : str or settings object
        A name in `askde.VARIANTS`, or an object from `askde.variants`.
    sampling : Sampling, array or Population, optional
        The points to start from. Individuals that are already evaluated cost no evaluation.
    **keywords
        Settings of the variant, such as ``pop_size=20``, and the keywords of every pymoo algorithm.

    Examples
    --------
    >>> from pymoo.optimize import minimize
    >>> from pymoo.problems import get_problem
    >>> result = minimize(get_problem("sphere", n_var=2), AskDE("de", pop_size=20), ("n_eval", 990), seed=1)
    >>> result.X.round(2), result.algorithm.evaluator.n_eval
    (array([0.5, 0.5]), 990)
    """

    def __init__(self, variant: str | Variant = "auto", *, sampling: Any = None, **keywords: Any) -> None:
        variant = resolve(variant)
        fields = [field.name for field in dataclasses.fields(variant)]
        for keyword in keywords:
            checks.one_of("keyword", keyword, [*fields, "sampling", *_PYMOO_KEYWORDS])
        if not (sampling is None or callable(sampling) or isinstance(sampling, np.ndarray)):
            raise checks.bad_input("sampling", "a Sampling, an array or a Population", sampling)
        settings = {name: keywords.pop(name) for name in fields if name in keywords}
        super().__init__(**{"output": SingleObjectiveOutput(), **keywords})
        self.variant = dataclasses.replace(variant, **settings)
        self.sampling = sampling

    def next(self) -> None:
        """Run one generation, starting with any points that were asked for and never told."""
        generation = self.n_gen if self.is_initialized else 1
        while True:
            untold = self.problem is not None and len(self._core.pending)
            infills = self._individuals(self._core.pending) if untold else self.infill()
            self.evaluator.eval(self.problem, infills, algorithm=self)
            self.advance(infills=infills)
            if self.n_gen != generation:
                return

    def advance(self, infills: Any = None, **kwargs: Any) -> Any:
        """Take evaluated individuals: any that were asked for, in any order, and any others."""
        if isinstance(infills, Individual):
            infills = Population.create(infills)
        if not isinstance(infills, Population) or not (len(infills) or self.is_initialized):
            raise checks.bad_input("infills", "a Population of evaluated individuals", infills)
        if self.start_time is None:  # told before the first ask
            self._initialize()
        if len(infills):
            self._tell(infills)
        self._told += len(infills)
        self._in_generation += len(infills)
        # Results that came through another Evaluator count too, or n_eval would never end the run.
        self.evaluator.n_eval = max(self.evaluator.n_eval, min(self._told, self._asked))
        return super().advance(infills=infills, **kwargs)

    def _setup(self, problem: Any, **kwargs: Any) -> None:
        if problem.n_obj != 1:
            expected = "1, since askde optimizes one objective (for several, use pymoo's NSGA2 or the like)"
            raise checks.bad_input("problem.n_obj", expected, problem.n_obj)
        self._variables = Variables(problem)
        self._least_generation = least_generation(self.variant, self._variables.dimension)
        self._pop_size = self._least_generation
        self._asked = self._told = self._in_generation = self._last_size = 0
        self._fittest, self._fitness = Population.empty(), np.empty(0, dtype=complex)
        self._planned = self._plan_budget(self.evaluator.n_eval)
        given = isinstance(self.seed, numbers.Integral)
        seed = int(self.seed if given else self.random_state.integers(2**63))

        def start(x0: Floats | None) -> DEOptimizer:
            return DEOptimizer(self._variables.space, self.variant, budget=self._planned, seed=seed, x0=x0)

        if self.sampling is None:
            self._core: DEOptimizer = start(None)
            return
        size = len(start(None).ask())
        sample = Initialization(self.sampling).do(problem, size, random_state=self.random_state)
        x = self._variables.from_pymoo("sampling", sample)
        evaluated = np.array([np.size(individual.F) > 0 for individual in sample], dtype=bool)
        self._core = start(x[~evaluated])
        if evaluated.any():
            self._tell(sample[evaluated])

    def _plan_budget(self, spent_elsewhere: int) -> int | None:
        limits = read_limits(self.termination)
        budget = limits.evaluations - spent_elsewhere
        if self.variant.needs_budget and math.isfinite(limits.generations):
            generations = max(1, math.ceil(limits.generations))
            budget = min(budget, budget_of_generations(self.variant, self._variables.dimension, generations))
        if math.isfinite(budget):
            return max(1, math.ceil(budget))
        if self.variant.needs_budget:
            raise ValueError(
                f"termination: expected a limit on evaluations or generations, since the schedule of "
                f"{type(self.variant).__name__} follows the budget, got {type(self.termination).__name__}. "
                "Pass ('n_eval', N) or ('n_gen', N), alone or beside other criteria in a "
                "TerminationCollection."
            )
        return None

    def _follow_termination(self) -> None:
        """Keep the budget in step: to resume a run, users replace its termination."""
        core, asked, n_eval = self._core, self._asked, self.evaluator.n_eval
        planned = self._plan_budget(max(0, n_eval - asked))
        if planned != self._planned:
            self._planned = planned
            core.budget = None if planned is None else max(planned, asked)
        left = read_limits(self.termination).evaluations - max(asked, n_eval)
        if core.budget == asked and left > 0:  # the budget was an estimate, from a number of generations
            core.budget = asked + math.ceil(min(left, self._last_size))

    def _initialize_infill(self) -> Any:
        return self._infill()

    def _infill(self) -> Any:
        self._follow_termination()
        batch = self._core.ask()
        self._asked += len(batch)
        self._last_size = max(1, len(batch))
        # With nothing new to hand out, the run can only end through the points that are still out.
        return self._individuals(batch if len(batch) else self._core.pending)

    def _individuals(self, batch: Any) -> Any:
        individuals = Population.new(X=self._variables.to_pymoo(batch.x), **{_ID: batch.ids.tolist()})
        individuals.set(n_gen=self.n_iter, n_iter=self.n_iter)
        return individuals

    def _tell(self, infills: Any) -> None:
        core = self._core
        x = self._variables.from_pymoo("infills", infills)
        values, constraints = read_results(self.problem, infills)
        ids = self._claim(infills, x)
        asked = ids >= 0
        for take, what, rows in ((core.tell, ids, asked), (core.add, x, ~asked)):
            if rows.any():
                take(what[rows], values[rows], None if constraints is None else constraints[rows])
        self._keep_fittest(infills, values, constraints)

    def _claim(self, infills: Any, x: Floats) -> Any:
        """Each individual's pending id, or -1. Users may repair individuals, or rebuild them from X."""
        pending = self._core.pending
        out = dict(zip(pending.ids.tolist(), pending.x.tolist(), strict=True))
        ids = np.full(len(x), -1)
        for row, (individual, point) in enumerate(zip(infills, x.tolist(), strict=True)):
            key = individual.data.pop(_ID, None)  # it would mean another point in the next run
            if key not in out:
                key = next((key for key, asked in out.items() if asked == point), None)
            if key is not None:
                ids[row] = key
                if out.pop(key) != point:
                    self._core._move(key, x[row])
        return ids

    def _keep_fittest(self, infills: Any, values: Floats, constraints: Floats | None) -> None:
        if constraints is not None:
            values = np.where(np.isnan(constraints).any(axis=1), np.nan, values)
        for individual in infills[np.isnan(values)]:
            individual.CV = np.array([np.inf])  # or pymoo would take a failure for a feasible result
        self._pop_size = max(self._pop_size, len(infills))
        fitness = np.concatenate([self._fitness, selection.fitness(values, constraints)])
        order = np.argsort(fitness, kind="stable")[: self._pop_size]
        order = order[: max(1, np.count_nonzero(fitness[order] < selection.FAILED))]
        self._fittest, self._fitness = Population.merge(self._fittest, infills)[order], fitness[order]

    def _initialize_advance(self, infills: Any = None, **kwargs: Any) -> None:
        self._advance(infills)
        self._in_generation = 0

    def _advance(self, infills: Any = None, **kwargs: Any) -> bool:
        """Whether this ends a generation, so that pymoo checks its termination and calls back."""
        self._set_optimum()
        self._follow_termination()
        limits = read_limits(self.termination)
        if self._core.done and (self.evaluator.n_eval < limits.evaluations or not len(infills)):
            self.termination.terminate()  # the variant's own rule, or a finite space that is used up
        ends = (
            self._in_generation >= self._least_generation
            or not len(infills)
            or self._core.done
            or self.termination.force_termination
            or time.time() - self.start_time >= limits.seconds
        )
        if ends:
            self._in_generation = 0
        return ends

    def _set_optimum(self) -> None:
        self.pop, self.opt = self._fittest.copy(), self._fittest[:1].copy()


def _named_class(name: str) -> type[AskDE]:
    def __init__(self: AskDE, **keywords: Any) -> None:
        AskDE.__init__(self, name, **keywords)

    members = {"__init__": __init__, "__module__": __name__, "__doc__": f'``AskDE("{name}", **keywords)``.'}
    return type(host_name(name), (AskDE,), members)


ALGORITHMS: dict[str, type[AskDE]] = {name: _named_class(name) for name in VARIANTS}
globals().update({algorithm.__name__: algorithm for algorithm in ALGORITHMS.values()})  # pickle looks here
