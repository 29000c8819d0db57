"""Which kind of fresh search has earned the next turn."""

import numpy as np

RESTART, HOP, POPULATION = range(3)
TURNS = 25, 40, 60  # the evaluations for each variable that a kind counts as having spent at first
MEMORY = 0.5  # the share of its records that a kind keeps when another sets one
ROUGH_BONUS = 2.0  # in records


class Claims:
    """Each kind's rate of records: its turns that have lately beaten the best, over what it has spent."""

    def __init__(self, dimension: int) -> None:
        self._spent = np.multiply(TURNS, float(dimension))
        self._records = np.zeros(len(TURNS))

    def settle(self, kind: int, spent: int, is_record: bool) -> None:
        self._spent[kind] += spent
        if is_record:
            self._credit(kind, 1)

    def note_ripples(self) -> None:
        """There may be a bowl beneath them, which only a population would find."""
        self._credit(POPULATION, ROUGH_BONUS)

    def _credit(self, kind: int, records: float) -> None:
        self._records *= MEMORY
        self._records[kind] += records

    def strongest(self, allowed: list[int]) -> int:
        return allowed[int(((1 + self._records) / self._spent)[allowed].argmax())]
