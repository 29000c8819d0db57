"""The points handed out or added so far, and where to look for a new one."""

import itertools
import operator
import sys
import zlib
from abc import ABC, abstractmethod
from collections.abc import Iterator

import numpy as np

from askde.arrays import Floats
from askde.space import Space

LATEST = 25_000  # at least so many points are remembered
_NEIGHBOURS = 32


class Seen(ABC):
    """A key is a number that stands for a point."""

    has_forgotten = False
    left = sys.maxsize

    @abstractmethod
    def keys(self, x: Floats) -> list[int]: ...

    @abstractmethod
    def __contains__(self, key: int) -> bool: ...

    @abstractmethod
    def add(self, key: int) -> None: ...

    @abstractmethod
    def neighbours(self, aim: Floats, rng: np.random.Generator) -> Iterator[Floats]:
        """Sets of points around `aim`, which is in search coordinates, each further out than the last."""

    def any_unseen(self, rng: np.random.Generator) -> Floats | None:
        return None

    def forget_oldest(self, budget: int | None) -> None:  # noqa: B027
        """Bound the memory, if it does not bound itself."""


class RecentPoints(Seen):
    """Of a space with a continuous variable. Two points that share a checksum cost only a needless move."""

    def __init__(self, space: Space) -> None:
        self._space = space
        self._ring = np.zeros(LATEST, dtype=np.uint32)
        self._count = 0

    def keys(self, x: Floats) -> list[int]:
        return [zlib.crc32(point.tobytes()) for point in x + 0.0]

    def __contains__(self, key: int) -> bool:
        return bool((self._ring[: self._count] == key).any())

    def add(self, key: int) -> None:
        self._ring[self._count % LATEST] = key
        self._count += 1
        self.has_forgotten = self._count > LATEST

    def neighbours(self, aim: Floats, rng: np.random.Generator) -> Iterator[Floats]:
        domain = self._space.domain
        widths = np.where(domain.unordered, 0, domain.upper - domain.lower)
        for reach in (10 ** rng.uniform(-5, -1), 0.3):
            moves = reach * widths * rng.standard_normal((_NEIGHBOURS // 4, len(widths)))
            yield self._space.decode(aim + moves)


class GridPoints(Seen):
    """Of a finite space. A key is a position in its grid."""

    def __init__(self, space: Space, size: int) -> None:
        self._space, self._size, grid = space, size, space.grid
        self._low = grid.lower + 0.5
        self._counts = np.rint(grid.upper - grid.lower).astype(np.int64)
        self._unordered = grid.unordered
        self._seen: dict[int, None] = {}  # a dict keeps their order
        self._unseen: list[int] = []  # shuffled, and listed only once most points are seen
        self._strides = list(itertools.accumulate(self._counts.tolist()[:-1], operator.mul, initial=1))
        self.left = size

    def keys(self, x: Floats) -> list[int]:
        steps = (self._space.to_grid(x) - self._low).astype(np.int64)
        # Python's integers take over where 64 bits cannot number the grid.
        strides = np.array(self._strides, dtype=np.int64 if self._size < 2**63 else object)
        positions: list[int] = (steps @ strides).tolist()
        return positions

    def __contains__(self, key: int) -> bool:
        return key in self._seen

    def add(self, key: int) -> None:
        self._seen[key] = None
        self.left = self._size - len(self._seen)

    def forget_oldest(self, budget: int | None) -> None:
        """Unless the run could use the space up."""
        if len(self._seen) > 2 * LATEST and self._size > max(2 * LATEST, budget or 0):
            self._seen, self._unseen = dict.fromkeys(list(self._seen)[LATEST:]), []
            self.left, self.has_forgotten = self._size - len(self._seen), True

    def neighbours(self, aim: Floats, rng: np.random.Generator) -> Iterator[Floats]:
        space = self._space
        cell = space.to_grid(space.decode(aim[None]))[0] if space.has_uneven_grid else np.rint(aim)
        shape, widest = (_NEIGHBOURS, len(cell)), max(len(cell), int(self._counts.max()))
        for reach in (2**doubling for doubling in range(widest.bit_length() + 1)):
            moves = rng.random(shape) < (reach - 1) / len(cell)
            moves[np.arange(_NEIGHBOURS), rng.integers(len(cell), size=_NEIGHBOURS)] = True
            longest = np.where(self._unordered, self._counts, np.minimum(self._counts, reach))
            steps = rng.integers(1, longest + 1, size=shape) * rng.choice([-1, 1], size=shape)
            moved = cell + moves * steps
            wrapped = self._low + (moved - self._low) % self._counts  # options have no ends
            yield self._space.from_grid(np.where(self._unordered, wrapped, moved))

    def any_unseen(self, rng: np.random.Generator) -> Floats:
        while 2 * self.left > self._size:
            x = self._space.from_grid(self._low + rng.integers(self._counts)[None])
            if self.keys(x)[0] not in self._seen:
                return np.asarray(x[0])
        if not self._unseen:
            self._unseen = [i for i in rng.permutation(self._size).tolist() if i not in self._seen]
        while self._unseen[-1] in self._seen:
            self._unseen.pop()
        places = zip(self._strides, self._counts.tolist(), strict=True)
        steps = [self._unseen[-1] // stride % count for stride, count in places]
        return np.asarray(self._space.from_grid((self._low + steps)[None])[0])
