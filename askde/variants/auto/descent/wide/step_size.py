"""How far a descent's probes and steps go."""

import math

FIRST_SPREAD = 0.15  # of the box's diagonal
FIRST_RADIUS = 0.06  # the same; a descent that starts with closer probes steps further than they lie
SMALLEST_SPREAD = 1e-12
NARROW = 2e-3  # of the first spread
# The spread heads for this many step lengths; fewer when many candidates are out, since their
# number then makes up for their shortness.
SPREAD_PER_STEP = 1.4
CROWDED_SPREAD_PER_STEP = 1.0  # results return a few at a time
BATCHED_SPREAD_PER_STEP = 0.55  # or all at once
# The most that the spread's logarithm changes in D evaluations.
GROWTH = 0.88
SHRINKAGE = 0.39
TIE_GROWTH = 1.5
# The trust radius, in spreads.
LEAST_REACH = 1.4
MOST_REACH = 14.0
GOOD_RATIO = 0.22  # a step that gains this share of its promise lets the radius grow


class StepSize:
    """The spread of the probes, which changes slowly, and the trust radius, which follows each step."""

    def __init__(self, dimension: int, spread: float) -> None:
        self.spread = self._first_spread = self._last_move = spread
        self.success_rate = 0.5
        self._reach = min(max(1.0, FIRST_RADIUS * math.sqrt(dimension) / spread), 3.0)
        self._widest = math.sqrt(dimension) / 3

    @property
    def radius(self) -> float:
        return self.spread * self._reach

    @property
    def has_narrowed(self) -> bool:
        """Rough ground shows before this. Steps that fail later are those near the tip of a cone."""
        return min(self.spread, self._last_move) < NARROW * self._first_spread

    def judge(self, ratio: float, length: float, weight: float, per_step: float) -> None:
        """Learn from a step of `length` spreads that gained `ratio` times what the model promised.

        `weight` is the share of D evaluations that the step speaks for.
        """
        if ratio > GOOD_RATIO:
            self._reach = max(self._reach, min(2 * length, 2 * self._reach, MOST_REACH))
        elif ratio < 0 and weight:
            self._reach = max(LEAST_REACH, 0.6 * min(length, self._reach))
        if ratio > 0:
            self._last_move = length * self.spread
        trend = math.log(per_step * length + 1e-9) if ratio > 0 else -1
        self._scale(weight * (GROWTH * min(trend, 1) if trend > 0 else SHRINKAGE * max(trend, -1)))
        self.success_rate += 0.1 * weight * ((ratio > 0) - self.success_rate)

    def note_ties(self, share: float) -> None:
        """Probes that the objective cannot tell from the centre are too short."""
        self._scale(min(1, TIE_GROWTH * share))

    def reach_for(self, spread: float, may_shrink: bool) -> None:
        self._scale(math.log(min(max(spread / self.spread, 2 / 3 if may_shrink else 1), 2)))

    def _scale(self, logarithm: float) -> None:
        self.spread = min(max(self.spread * math.exp(logarithm), SMALLEST_SPREAD), self._widest)
