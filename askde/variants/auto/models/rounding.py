"""What a descent does once the objective's printed digits no longer show its gains."""

import numpy as np

from askde.arrays import Floats

# In rounding steps: the gain below which a descent is on the floor, and the rise at which it then probes.
FLOOR_GAIN = 3
FLOOR_RISE = 4.0
# As shares of the results that it took to reach the floor: its patience there, and what a restart needs.
FLOOR_PATIENCE = 0.6
RESTART_COST = 1.5


class Floor:
    """Where no result can judge a step any more, so that a descent averages ever more probes instead."""

    def __init__(self, head_start: int) -> None:
        self._head_start = head_start  # the results that other searches spent on the way down
        self.is_reached = False
        self._first_at = self._since = 0

    @property
    def patience(self) -> float:
        return FLOOR_PATIENCE * self._first_at

    def note(self, promise: float, step: float, told: int) -> None:
        was_reached, self.is_reached = self.is_reached, promise < FLOOR_GAIN * step
        if self.is_reached and not was_reached:
            self._first_at, self._since = self._first_at or told + self._head_start, told

    def results(self, told: int) -> int:
        return told - self._since

    def allows_restart(self, remaining: int) -> bool:
        return remaining >= RESTART_COST * self._first_at


def rounding_step(values: Floats, level: float) -> float:
    """The step between `values`, if ties with `level` or among them show that they are rounded, or else 0."""
    gaps = np.diff(np.sort(values[np.isfinite(values)]))
    steps = gaps[gaps > 0]
    has_ties = len(gaps) - len(steps) > 2 or np.count_nonzero(values == level) > 2
    if not has_ties or not len(steps) or steps.min() <= 1e-13 * abs(level):  # that is floating point's own
        return 0.0
    return float(steps.min())


def telling_spread(step: float, curvature: float) -> float:
    """How far from the bottom of a bowl a probe must lie, to be told apart from it."""
    return float(np.sqrt(2 * FLOOR_RISE * step / curvature))
