"""The objective that every optimizer is given: it counts, scores and cuts off."""

import math
from typing import Any

import numpy as np

from askde.benchmarks.peers.conditions import Distortion
from askde.benchmarks.peers.problems import Problem


class Finished(BaseException):
    """Ends a run from inside its objective. It is no Exception, so that a peer does not swallow it."""


class Meter:
    """Evaluates one point a call, and raises `Finished` once the budget or the last target is reached."""

    def __init__(self, problem: Problem, budget: int, distortion: Distortion | None = None) -> None:
        self.problem = problem
        self.budget = budget
        self.distortion = distortion = distortion or Distortion()
        self.lower, self.upper = problem.lower, problem.upper
        if distortion.scale is not None:
            self.lower = (problem.lower + distortion.shift) * distortion.scale
            self.upper = (problem.upper + distortion.shift) * distortion.scale
        self.evaluations = 0
        self.failures = 0
        self.error = math.inf  # of the best feasible point
        self.hits: list[int] = []  # the evaluation at which each target was reached
        self.spacings: list[float] = []  # filled by parallel runs
        self._targets = problem.targets.tolist()

    def __call__(self, x: Any) -> Any:
        if self._finished():
            raise Finished
        self.evaluations += 1
        result = self._evaluate(self._inside(x))
        if self._finished():
            raise Finished
        return result

    def box(self) -> tuple[np.ndarray, np.ndarray]:
        """Bounds for an optimizer that knows only reals, with an equal share for each whole number."""
        margin = 0.5 * (np.arange(len(self.lower)) < self.problem.n_discrete)
        return self.lower - margin, self.upper + margin

    def _finished(self) -> bool:
        return self.evaluations >= self.budget or len(self.hits) == len(self._targets)

    def _inside(self, x: Any) -> np.ndarray:
        problem, distortion = self.problem, self.distortion
        if distortion.scale is not None:
            x = x / distortion.scale - distortion.shift
        x = np.minimum(np.maximum(x, problem.lower), problem.upper)
        if problem.n_discrete:
            x[: problem.n_discrete] = np.rint(x[: problem.n_discrete])
        return x

    def _evaluate(self, x: np.ndarray) -> Any:
        distortion = self.distortion
        if distortion.fails and distortion.fails(x):
            self.failures += 1
            return distortion.failure
        result = self.problem.function(x)
        if self.problem.n_constraints:
            if np.all(result[1] <= 0):
                self._score(result[0])
            return result
        self._score(result)
        return distortion.report(result) if distortion.report else result

    def _score(self, value: float) -> None:
        error = value - self.problem.minimum
        if error < self.error:
            self.error = error
            while len(self.hits) < len(self._targets) and error <= self._targets[len(self.hits)]:
                self.hits.append(self.evaluations)
