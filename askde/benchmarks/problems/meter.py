"""The objective that every optimizer is given: it counts, scores and cuts off."""

import math
from typing import Any

import numpy as np

from askde.benchmarks.problems.conditions import PLAIN, Condition, Distortion
from askde.benchmarks.problems.task import Problem


class Finished(BaseException):
    """Ends a run from inside its objective. It is no Exception, so that a peer does not swallow it."""


class Meter:
    """Evaluates one point a call, and raises `Finished` at a call past the budget or the last target."""

    def __init__(self, problem: Problem, budget: int, condition: Condition = PLAIN, rng: Any = None) -> None:
        self.problem, self.budget, self.condition = problem, budget, condition
        self.distortion = condition.distort(problem, rng) if condition.distort else Distortion()
        self.lower, self.upper = self._as_seen(problem.lower), self._as_seen(problem.upper)
        self.x0 = None if problem.x0 is None else self._as_seen(problem.x0)
        self.evaluations = 0
        self.failures = 0
        self.best = math.inf  # the true value of the best feasible point
        self.hits: list[int] = []  # the evaluation at which each target was reached
        self.log: list[tuple[np.ndarray, Any]] = []  # points and their true results, if there is a judge
        self.answer: Any = None  # for the judge: a search leaves here what it would report
        self.spacings: list[float] = []  # filled by parallel runs

    def __call__(self, x: Any) -> Any:
        if self.evaluations >= self.budget or 0 < len(self.hits) == len(self.problem.targets):
            raise Finished
        self.evaluations += 1
        problem, distortion, x = self.problem, self.distortion, self._inside(x)
        if distortion.fails and distortion.fails(x):
            self.failures += 1
            return distortion.failure
        result = problem.function(x)
        if problem.judge:
            self.log.append((x, result))
        value, constraints = result if problem.n_constraints else (result, None)
        if (
            problem.n_objectives == 1
            and value < self.best
            and (constraints is None or np.all(constraints <= 0))
        ):
            self.best = float(value)
            reached = np.count_nonzero(self.error <= problem.targets)
            self.hits += [self.evaluations] * (reached - len(self.hits))
        return distortion.report(result) if distortion.report else result

    @property
    def error(self) -> float:
        return self.best - self.problem.minimum

    def box(self) -> tuple[np.ndarray, np.ndarray]:
        """Bounds for an optimizer that knows only reals, with an equal share for each whole number."""
        margin = 0.5 * (np.arange(len(self.lower)) < self.problem.n_discrete)
        return self.lower - margin, self.upper + margin

    def _as_seen(self, x: np.ndarray) -> np.ndarray:
        return x if self.distortion.scale is None else (x + self.distortion.shift) * self.distortion.scale

    def _inside(self, x: Any) -> np.ndarray:
        problem, distortion = self.problem, self.distortion
        if distortion.scale is not None:
            x = x / distortion.scale - distortion.shift
        x = np.minimum(np.maximum(x, problem.lower), problem.upper)
        if problem.n_discrete:
            x[: problem.n_discrete] = np.rint(x[: problem.n_discrete])
        return x
