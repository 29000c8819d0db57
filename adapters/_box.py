"""Gives variables with an infinite bound the finite box that a variant needs."""

import numpy as np

from askde.arrays import Bools, Floats
from askde.variables import Integer, Real

_RADIUS = 3.0  # in scales; nevergrad too takes a range to be 3 sigma on either side
_REACH = 1e7  # in scales; rounding leaves no point between this and the edge of the box


class Box:
    """Maps between a host's numbers and the coordinates of the search.

    A variable with two finite bounds is searched as it is. Any other has a coordinate w with |w| < r,
    where r is three times its scale, and is worth ``start + w / sqrt(1 - (w / r) ** 2)``. That is smooth,
    close to linear near the start, and reaches far while only 4% of uniform points lie beyond 10 scales.
    """

    def __init__(self, low: Floats, high: Floats, start: Floats, scale: Floats, integer: Bools) -> None:
        self._open = ~(np.isfinite(low) & np.isfinite(high))
        self._start, self._radius = start[self._open], _RADIUS * scale[self._open]
        self._integer = integer
        self._low = np.where(np.isfinite(low), low, start - _REACH * scale)
        self._high = np.where(np.isfinite(high), high, start + _REACH * scale)
        self._low = np.where(integer, np.ceil(self._low), self._low)
        self._high = np.where(integer, np.floor(self._high), self._high)

    def variables(self) -> list[Real | Integer]:
        bounds = zip(self.to_search(self._low).tolist(), self.to_search(self._high).tolist(), strict=True)
        kinds = (Integer if whole else Real for whole in self._integer & ~self._open)
        return [kind(*pair) for kind, pair in zip(kinds, bounds, strict=True)]

    def to_host(self, x: Floats) -> Floats:
        """One point of the search as the host's numbers, exactly inside their bounds."""
        values, w = x.copy(), x[self._open]
        values[self._open] = self._start + w / np.sqrt(1 - (w / self._radius) ** 2)
        return self._nearest(values)

    def to_search(self, values: Floats) -> Floats:
        """The point of the search that is nearest to the host's numbers."""
        x = self._nearest(values)
        x[self._open] = self._squeezed(x)
        # Rounding may not keep the order of numbers that lie next to a bound.
        x[self._open] = np.clip(x[self._open], self._squeezed(self._low), self._squeezed(self._high))
        return x

    def _squeezed(self, values: Floats) -> Floats:
        offset = np.clip((values[self._open] - self._start) / self._radius, -_REACH, _REACH)
        return self._radius * offset / np.hypot(1, offset)

    def _nearest(self, values: Floats) -> Floats:
        return np.clip(np.where(self._integer, np.rint(values) + 0.0, values), self._low, self._high)
