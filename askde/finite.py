"""Keeps a space of Integers and Choices from handing out a point twice."""

import itertools
import operator

import numpy as np

from askde.arrays import Floats
from askde.variants.base import Domain

# In a space larger than this and than the budget, only this many latest points are remembered.
_MEMORY = 50_000
_NEIGHBOURS = 32


class SeenPoints:
    """The grid points handed out or added so far."""

    def __init__(self, domain: Domain, size: int, rng: np.random.Generator) -> None:
        self.size = size
        self._low = domain.lower + 0.5
        self._counts = np.rint(domain.upper - domain.lower).astype(np.int64)
        self._unordered = domain.unordered
        self._rng = rng
        self._seen: dict[int, None] = {}  # by position in the grid; a dict keeps their order
        self._unseen: list[int] = []  # shuffled, and listed only once most points are seen
        self._strides = list(itertools.accumulate(self._counts.tolist()[:-1], operator.mul, initial=1))

    @property
    def left(self) -> int:
        return self.size - len(self._seen)

    def remember(self, points: Floats) -> None:
        self._seen.update(dict.fromkeys(self._positions(points)))

    def forget_oldest(self, budget: int | None) -> None:
        """Bound the memory, unless the run could use the space up."""
        if len(self._seen) > _MEMORY and self.size > max(_MEMORY, budget or 0):
            self._seen = dict.fromkeys(list(self._seen)[_MEMORY // 2 :])
            self._unseen = []

    def claim(self, points: Floats) -> Floats:
        """Mark `points` as seen, moving each one that was seen before to an unseen one near it."""
        points = points.copy()
        for row, position in enumerate(self._positions(points)):
            if position in self._seen:
                position = self._unseen_near(points[row])
                points[row] = self._low + [
                    position // stride % count
                    for stride, count in zip(self._strides, self._counts.tolist(), strict=True)
                ]
            self._seen[position] = None
        return points

    def _positions(self, points: Floats) -> list[int]:
        steps = np.clip(np.rint(points) - self._low, 0, self._counts - 1).astype(np.int64)
        # Python's integers take over where 64 bits cannot number the grid.
        strides = np.array(self._strides, dtype=np.int64 if self.size < 2**63 else object)
        positions: list[int] = (steps @ strides).tolist()
        return positions

    def _unseen_near(self, point: Floats) -> int:
        rng, shape = self._rng, (_NEIGHBOURS, len(point))
        widest = max(len(point), int(self._counts.max()))
        for reach in (2**doubling for doubling in range(widest.bit_length() + 1)):
            moves = rng.random(shape) < (reach - 1) / len(point)
            moves[np.arange(_NEIGHBOURS), rng.integers(len(point), size=_NEIGHBOURS)] = True
            longest = np.where(self._unordered, self._counts, np.minimum(self._counts, reach))
            steps = rng.integers(1, longest + 1, size=shape) * rng.choice([-1, 1], size=shape)
            moved = np.rint(point) + moves * steps
            wrapped = self._low + (moved - self._low) % self._counts  # options have no ends
            for position in self._positions(np.where(self._unordered, wrapped, moved)):
                if position not in self._seen:
                    return position
        return self._any_unseen()

    def _any_unseen(self) -> int:
        while 2 * self.left > self.size:
            (position,) = self._positions(self._low + self._rng.integers(self._counts)[None])
            if position not in self._seen:
                return position
        if not self._unseen:
            self._unseen = [i for i in self._rng.permutation(self.size).tolist() if i not in self._seen]
        while self._unseen[-1] in self._seen:
            self._unseen.pop()
        return self._unseen[-1]
