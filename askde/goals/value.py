"""One exact value: the answer is the best point ever told."""

import math
from typing import Any, NamedTuple

from askde.arrays import Floats, Ints
from askde.goals.base import Goal
from askde.operators import selection
from askde.told import Told
from askde.variants.base import Scores

REAL_GAIN = 1e-6  # as a share of the value or the violation at the last real gain


class Best(NamedTuple):
    violation: float
    value: float  # as minimized
    x: Floats
    constraints: Floats | None
    id: int | None


class BestValue(Goal):
    def __init__(self, maximize: bool) -> None:
        self.sign = -1.0 if maximize else 1.0
        self.best: Best | None = None
        self._last_gain = math.inf, math.inf

    def take(self, x: Floats, told: Told, ids: Ints | None) -> Scores:
        fitness = selection.fitness(self.sign * told.values, told.constraints)
        row = int(fitness.argmin())
        fittest = fitness.item(row)
        violation, value = fittest.real, fittest.imag
        gained = False
        if violation < math.inf and (self.best is None or (violation, value) < self.best[:2]):
            g = None if told.constraints is None else told.constraints[row].copy()
            self.best = Best(violation, value, x[row].copy(), g, None if ids is None else int(ids[row]))
            if gained := is_real_gain(self._last_gain, (violation, value)):
                self._last_gain = violation, value
                if len(fitness) > 1 and math.isfinite(value):  # the first result that was as good brought it
                    row = int((fitness <= complex(violation, value + REAL_GAIN * abs(value))).argmax())
        self.note_gain(row if gained else None, ids)
        return Scores(fitness, told.constraints)

    def answer(self) -> dict[str, Any]:
        if (best := self.best) is None:
            return {}
        return {
            "x": best.x.copy(),
            "fun": self.sign * best.value,
            "feasible": best.violation == 0,
            "constraints": None if best.constraints is None else best.constraints.copy(),
            "id": best.id,
        }

    def reaches(self, target: float) -> bool:
        return self.best is not None and self.best.violation == 0 and self.best.value <= self.sign * target


def is_real_gain(before: tuple[float, float], after: tuple[float, float]) -> bool:
    """Whether a (violation, value to minimize) is better than another by more than its last digits."""
    old, new = (before[1], after[1]) if before[0] == after[0] else (before[0], after[0])
    return new < old and (math.isinf(old) or old - new > REAL_GAIN * abs(old))
