"""Every variant as a pymoo algorithm: `AskDE`, and one class a variant in `ALGORITHMS`."""

# ruff: noqa: E402
import dataclasses
import inspect
import math
import time
from numbers import Integral
from typing import Any

import numpy as np

from askde.extras import require

require("pymoo", "pymoo")

from pymoo.constraints.adaptive import AdaptiveConstraintHandling
from pymoo.core.algorithm import Algorithm
from pymoo.core.individual import Individual
from pymoo.core.initialization import Initialization
from pymoo.core.population import Population
from pymoo.core.repair import NoRepair, Repair
from pymoo.util.display.multi import MultiObjectiveOutput
from pymoo.util.display.single import SingleObjectiveOutput

from askde import checks
from askde.adapters._generations import budget_of_generations, least_generation
from askde.adapters._names import host_name
from askde.adapters._pymoo_limits import read_limits
from askde.adapters._pymoo_population import Survivors, estimated
from askde.adapters._pymoo_problem import Variables, read_results
from askde.arrays import Floats
from askde.engine import Engine
from askde.problem import Problem
from askde.variants import VARIANTS, Variant, resolve

__all__ = ["ALGORITHMS", "AskDE"]

_PYMOO_KEYWORDS = [name for name in inspect.signature(Algorithm).parameters if name != "kwargs"]
_ID = "askde_id"


class AskDE(Algorithm):
    """An askde variant as a pymoo algorithm. For several objectives, it must be "auto" or "gde3".

    Parameters
    ----------
    variant : str or settings object
        A name in `askde.VARIANTS`, or an object from `askde.variants`.
    sampling : Sampling, array or Population, optional
        The points to start from. Individuals that the evaluator would skip cost no evaluation.
    noisy : bool
        As for `DEOptimizer`. The optimum's F is then an estimate, and its "fun_error" the standard error.
    **keywords
        Settings of the variant, such as ``pop_size=20``, and the keywords of every pymoo algorithm.
        `repair` may be a pymoo operator.

    Examples
    --------
    >>> from pymoo.optimize import minimize
    >>> from pymoo.problems import get_problem
    >>> result = minimize(get_problem("sphere", n_var=2), AskDE("de", pop_size=20), ("n_eval", 990), seed=1)
    >>> result.X.round(2), result.algorithm.evaluator.n_eval
    (array([0.5, 0.5]), 990)
    """

    def __init__(
        self, variant: str | Variant = "auto", *, sampling: Any = None, noisy: bool = False, **keywords: Any
    ) -> None:
        variant = resolve(variant)
        fields = [field.name for field in dataclasses.fields(variant)]
        repair = keywords.pop("repair") if isinstance(keywords.get("repair"), Repair) else NoRepair()
        if "repair" in keywords and "repair" not in fields:
            expected = f"a pymoo Repair, since {variant!r} has no setting of that name"
            raise checks.bad_input("repair", expected, keywords["repair"])
        for keyword in keywords:
            checks.one_of("keyword", keyword, [*fields, "sampling", "noisy", *_PYMOO_KEYWORDS])
        if not (sampling is None or callable(sampling) or isinstance(sampling, np.ndarray)):
            raise checks.bad_input("sampling", "a Sampling, an array or a Population", sampling)
        settings = {name: keywords.pop(name) for name in fields if name in keywords}
        super().__init__(**keywords)
        self._offspring: Any = Population.empty()  # of the generation that is under way
        self._has_own_output = "output" in keywords
        self.variant = dataclasses.replace(variant, **settings)
        self.sampling, self.repair, self.noisy = sampling, repair, checks.flag("noisy", noisy)
        self.pop_size = self.n_offsprings = getattr(self.variant, "pop_size", None)

    def setup(self, problem: Any, *args: Any, **kwargs: Any) -> "AskDE":
        """The work is done here, since pymoo's wrappers replace `_setup`, and do not call ours."""
        if isinstance(self, AdaptiveConstraintHandling):
            raise ValueError(
                f"{type(self).__name__} cannot wrap AskDE, which ranks by its own rule: feasible first, then "
                "less violation. Pass AskDE itself, or wrap the problem, as ConstraintsAsPenalty does."
            )
        if not (self._has_own_output or vars(self)["output"]):
            self.output = MultiObjectiveOutput() if problem.n_obj > 1 else SingleObjectiveOutput()
        super().setup(problem, *args, **kwargs)
        self._start_search(problem)
        return self

    def next(self) -> None:
        """Run one generation, starting with any points that were asked for and never told."""
        generation = self.n_gen or 1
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
        self._initialize()  # it may be told before the first ask
        if len(infills):
            self._tell(infills)
        self._told += len(infills)
        self._offspring = self.off = Population.merge(self._offspring, infills)
        # Results that came through another Evaluator count too, or n_eval would never end the run.
        self.evaluator.n_eval = max(self.evaluator.n_eval, min(self._told, self._asked))
        if not self._ends_generation(infills):
            self._set_optimum()
            return self.opt
        # pymoo now checks its termination, calls back and saves history, with the whole generation as `off`.
        offspring, self._offspring = self._offspring, Population.empty()
        self.pop_size, self.n_offsprings = self._survivors.size, len(offspring)
        return super().advance(infills=offspring, **kwargs)

    def _start_search(self, problem: Any) -> None:
        self._variables = Variables(problem)
        self._least_generation = least_generation(self.variant, self._variables.dimension)
        self._asked = self._told = self._last_size = 0
        self._survivors = Survivors(self._least_generation, problem.n_obj)
        self._planned = self._plan_budget(self.evaluator.n_eval)
        given = isinstance(self.seed, Integral)
        seed = int(self.seed if given else self.random_state.integers(2**63))

        def start(x0: Floats | None) -> Engine:
            settings = {"budget": self._planned, "n_objectives": problem.n_obj, "noisy": self.noisy}
            return Engine(Problem.checked(self._variables.space, self.variant, seed=seed, x0=x0, **settings))

        if self.sampling is None:
            self._core: Engine = start(None)
            return
        size = len(start(None).ask())
        sample = Initialization(self.sampling).do(problem, size, random_state=self.random_state)
        x = self._variables.from_pymoo("sampling", sample)
        # As the evaluator decides: an individual may still hold the values of another problem.
        wanted, skips = set(self.evaluator.evaluate_values_of), self.evaluator.skip_already_evaluated
        evaluated = np.array([skips and wanted <= each.evaluated for each in sample], dtype=bool)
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

    def _initialize(self) -> None:
        if self.start_time is None:  # pymoo calls it for each batch of the first generation
            super()._initialize()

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
        if len(batch):
            self.repair(self.problem, individuals, random_state=self.random_state)
        return individuals

    def _tell(self, infills: Any) -> None:
        core = self._core
        x = self._variables.from_pymoo("infills", infills)
        values, constraints = read_results(self.problem, infills)
        ids = self._claim(infills, x)
        asked = ids >= 0
        numbers = values if values.shape[1] > 1 else values[:, 0]
        for take, what, rows in ((core.tell, ids, asked), (core.add, x, ~asked)):
            if rows.any():
                take(what[rows], numbers[rows], None if constraints is None else constraints[rows])
        self._survivors.take(infills, values, constraints)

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
                    self._core.move(key, x[row])
        return ids

    def _ends_generation(self, infills: Any) -> bool:
        self._follow_termination()
        limits = read_limits(self.termination)
        if self._core.done and (self.evaluator.n_eval < limits.evaluations or not len(infills)):
            self.termination.terminate()  # the variant's own rule, or a finite space that is used up
        return bool(
            len(self._offspring) >= self._least_generation
            or not len(infills)
            or self._core.done
            or self.termination.force_termination
            or time.time() - self.start_time >= limits.seconds
        )

    def _set_optimum(self) -> None:
        estimate = None
        if self.noisy and (result := self._core.result).x is not None:
            estimate = estimated(self.problem, self._variables.to_pymoo(result.x[None]), result)
        self.pop, self.opt = self._survivors.pop_and_opt(estimate)


def _named_class(name: str) -> type[AskDE]:
    def __init__(self: AskDE, **keywords: Any) -> None:
        AskDE.__init__(self, name, **keywords)

    members = {"__init__": __init__, "__module__": __name__, "__doc__": f'``AskDE("{name}", **keywords)``.'}
    return type(host_name(name), (AskDE,), members)


ALGORITHMS: dict[str, type[AskDE]] = {name: _named_class(name) for name in VARIANTS}
globals().update({algorithm.__name__: algorithm for algorithm in ALGORITHMS.values()})  # pickle looks here
