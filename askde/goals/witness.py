"""Notices that one point gave different values."""

import itertools
import math

import numpy as np

from askde.arrays import Floats


class Witness:
    """The values of some recent points."""

    SIZE = 1000

    def __init__(self) -> None:
        self._values: dict[int, float] = {}

    def contradiction(self, x: Floats, values: Floats) -> tuple[float, float] | None:
        """Two values that one point gave, if these results show any. It changes nothing."""
        keys, numbers = _keyed(x, values)
        if len(set(keys)) < len(keys) or not self._values.keys().isdisjoint(keys):
            new: dict[int, float] = {}
            for key, value in zip(keys, numbers, strict=True):
                if not math.isclose(earlier := new.setdefault(key, self._values.get(key, value)), value):
                    return earlier, value
        return None

    def note(self, x: Floats, values: Floats) -> None:
        self._values.update(zip(*_keyed(x, values), strict=True))
        if len(self._values) > 1.1 * self.SIZE:
            self._values = dict(itertools.islice(self._values.items(), len(self._values) - self.SIZE, None))


def _keyed(x: Floats, values: Floats) -> tuple[list[int], list[float]]:
    """The results that did not fail, each with a hash of its point's bits."""
    real = ~np.isnan(values)
    bits = np.ascontiguousarray(x[real]).view(np.uint64)
    weights = np.cumprod(np.full(x.shape[1], 0x9E3779B97F4A7C15, dtype=np.uint64))
    return ((bits ^ (bits >> np.uint64(32))) @ weights).tolist(), values[real].tolist()
