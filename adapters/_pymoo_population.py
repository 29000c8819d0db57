"""The individuals that pymoo's callbacks, terminations and results see."""

from typing import Any

import numpy as np
from pymoo.core.population import Population

from askde.arrays import Floats
from askde.goals.front import LARGEST_FRONT, THINNED_FRONT
from askde.operators import dominance, selection


class Survivors:
    """The best `size` individuals of the run, best first, and with several objectives the whole front."""

    def __init__(self, size: int, n_objectives: int) -> None:
        self.size = size
        self._individuals = Population.empty()
        self._violations, self._values = np.empty(0), np.empty((0, n_objectives))
        self._ranks = np.empty(0, dtype=int)

    def take(self, infills: Any, values: Floats, constraints: Floats | None) -> None:
        failed = np.isnan(values if constraints is None else np.hstack([values, constraints])).any(axis=1)
        for individual in infills[failed]:
            individual.CV = np.array([np.inf])  # or pymoo would take a failure for a feasible result
        self.size = max(self.size, len(infills))
        new = selection.fitness(np.where(failed, np.nan, 0.0), constraints).real
        violations, values = np.concatenate([self._violations, new]), np.concatenate([self._values, values])
        order, ranks = np.lexsort((values[:, 0], violations)), np.arange(len(values))
        n = min(self.size, max(1, int(np.count_nonzero(violations < np.inf))))
        if values.shape[1] > 1 and (feasible := np.count_nonzero(violations == 0)):
            fronts = dominance.ranks(values[order[:feasible]])
            order[:feasible], ranks[:feasible] = order[np.argsort(fronts, kind="stable")], np.sort(fronts)
            n = max(n, int(np.count_nonzero(fronts == 0)))
        overflows = n > max(self.size, LARGEST_FRONT)
        rows = dominance.evenly_spread(values[order[:n]], THINNED_FRONT) if overflows else np.arange(n)
        kept, self._ranks = order[rows], ranks[rows]
        self._individuals = Population.merge(self._individuals, infills)[kept]
        self._violations, self._values = violations[kept], values[kept]

    def pop_and_opt(self, estimate: Any = None) -> tuple[Any, Any]:
        """An `estimate` of the best point takes the place of the luckiest draw."""
        pop = self._individuals.copy()
        if estimate is not None:
            pop[0] = estimate
        for individual, rank in zip(pop, self._ranks.tolist(), strict=True):
            individual.set("rank", rank)
        return pop, pop[self._ranks == 0]


def estimated(problem: Any, X: Any, result: Any) -> Any:
    """A noisy run's answer, as an individual. It is the inverse of `read_results`."""
    (individual,) = Population.new(X=X, F=[[result.fun]], fun_error=[result.fun_error])
    if result.constraints is not None:
        G, H, _ = np.split(result.constraints, np.cumsum([problem.n_ieq_constr, problem.n_eq_constr]))
        config = individual.config
        individual.G, individual.H = G + config["cv_ieq"]["eps"], H + config["cv_eq"]["eps"]
    if not result.feasible:  # its mean may meet the limits, and still not surely enough
        individual.CV = np.maximum(individual.CV, np.finfo(float).tiny)
    return individual
