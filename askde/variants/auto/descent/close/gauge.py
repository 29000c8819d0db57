"""Whether the ground is smooth up close, and how exact its values are."""

import numpy as np

from askde.arrays import Floats

RUNGS = np.logspace(-9, -2, 8)  # in widths of the box
FIRST_RUNGS = 3
TOLERANCE = 0.03


class Gauge:
    """Ever longer probes in one direction, until one lies on the parabola through the next two."""

    def __init__(self, direction: Floats) -> None:
        self.direction = direction
        self._rises = np.full(len(RUNGS), np.nan)
        self._is_told = np.zeros(len(RUNGS), dtype=bool)
        self._handed_out = 0

    @property
    def batch_size(self) -> int:
        return FIRST_RUNGS if not self._handed_out else max(1, len(RUNGS) - self._handed_out)

    @property
    def is_complete(self) -> bool:
        return bool(self._is_told.all())

    def next_rungs(self, n: int) -> list[int]:
        """Up to n. Once all are out, those that are awaited come again."""
        rungs = list(range(self._handed_out, len(RUNGS))) or np.flatnonzero(~self._is_told).tolist()
        self._handed_out += len(rungs[:n])
        return rungs[:n]

    def record(self, rung: int, rise: float) -> None:
        self._rises[rung], self._is_told[rung] = rise, True

    def reading(self) -> tuple[float, float] | None:
        """The shortest length at which the ground is smooth, and the error of a value."""
        slopes = self._rises / RUNGS
        expected = slopes[1:-1] + (slopes[1:-1] - slopes[2:]) * (RUNGS[0] / RUNGS[1])
        errors = np.abs(slopes[:-2] - expected)
        (smooth,) = np.nonzero(errors < TOLERANCE * np.abs(slopes[:-2]))
        return (float(RUNGS[smooth[0]]), float((errors * RUNGS[:-2])[smooth[0]])) if len(smooth) else None
