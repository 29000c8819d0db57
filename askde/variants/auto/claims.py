"""Which kind of fresh search has earned the next turn."""

from collections import deque

import numpy as np

RESTART, HOP, REDRAW, POPULATION = range(4)
SHARES = 2, 1, 1, 2  # of the evaluations, when all kinds do equally well
TURNS = 25, 20, 25, 60  # the evaluations for each variable that a kind counts as having spent at first
MEMORY = 0.5  # the share of its records that a kind keeps when another sets one
ROUGH_BONUS = 2.0  # in records
LEAD_BONUS = 20.0  # the factor between a kind whose turns all end lowest and one whose turns all end highest


class Claims:
    """What each kind has lately achieved, over what it has spent.

    Records count, but they are rare. So it also counts how often its last turns ended below the others'.
    """

    def __init__(self, dimension: int) -> None:
        self._spent = np.multiply(TURNS, float(dimension))
        self._records = np.zeros(len(TURNS))
        self._ends: list[deque[complex]] = [deque(maxlen=6) for _ in TURNS]

    def settle(self, kind: int, spent: int, end: complex, is_record: bool) -> None:
        self._spent[kind] += spent
        self._ends[kind].append(end)
        if is_record:
            self._credit(kind, 1)

    def note_ripples(self) -> None:
        """There may be a bowl beneath them, which only a population would find."""
        self._credit(POPULATION, ROUGH_BONUS)

    def strongest(self, allowed: list[int]) -> int:
        claims = SHARES * (1 + self._records) / self._spent
        return max(allowed, key=lambda kind: claims[kind] * LEAD_BONUS ** self._lead(kind))

    def _credit(self, kind: int, records: float) -> None:
        self._records *= MEMORY
        self._records[kind] += records

    def _lead(self, kind: int) -> float:
        others = np.array([end for other, ends in enumerate(self._ends) if other != kind for end in ends])
        wins = [float(np.mean(others > end)) for end in self._ends[kind] if len(others)]
        return (0.5 + sum(wins)) / (1 + len(wins))
