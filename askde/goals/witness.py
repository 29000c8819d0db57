"""Notices that one point gave different values."""

import hashlib
import math

from askde.arrays import Floats


class Witness:
    """The values of some recent points: of a run's first results, and of added ones."""

    SIZE = 1000

    def __init__(self) -> None:
        self._values: dict[bytes, float] = {}

    def contradiction(self, x: Floats, values: Floats) -> tuple[float, float] | None:
        """Two values that one point gave, if these results show any. It changes nothing."""
        new: dict[bytes, float] = {}
        for key, value in _pairs(x, values):
            earlier = new.setdefault(key, self._values.get(key, value))
            if not math.isclose(earlier, value):
                return earlier, value
        return None

    def note(self, x: Floats, values: Floats) -> None:
        self._values.update(_pairs(x[-self.SIZE :], values[-self.SIZE :]))
        while len(self._values) > self.SIZE:
            del self._values[next(iter(self._values))]


def _pairs(x: Floats, values: Floats) -> list[tuple[bytes, float]]:
    # A digest keeps the memory small in many variables; `hash` would differ between processes.
    return [
        (hashlib.blake2b(point.tobytes(), digest_size=8).digest(), value)
        for point, value in zip(x, values.tolist(), strict=True)
        if not math.isnan(value)
    ]
