"""A test problem as pymoo sees it. Importing this module imports pymoo."""

from typing import Any

import numpy as np
from pymoo.core.problem import Problem as Base

from .catalog import Array


class PymooProblem(Base):
    def __init__(self, problem: Any) -> None:
        super().__init__(n_var=problem.dimension, n_obj=1, xl=problem.lower, xu=problem.upper, vtype=float)
        self.problem = problem

    def name(self) -> str:
        return self.problem.name

    def _evaluate(self, x: Array, out: dict[str, Any], *args: Any, **kwargs: Any) -> None:
        out["F"] = self.problem(x)

    def _calc_pareto_front(self, *args: Any, **kwargs: Any) -> Array:
        return np.array([[self.problem.minimum]])

    def _calc_pareto_set(self, *args: Any, **kwargs: Any) -> Array | None:
        return self.problem.minimizer
