"""The first points, which also show whether the variables interact."""

import numpy as np

from askde.arrays import Floats
from askde.variants.auto.box import Box
from askde.variants.base import INITIAL, Proposals

INNERMOST = 0.2  # the least share of its offset from the middle that a point keeps
_QUARTETS = 2
_TOLERANCE = 0.01


class Start:
    """Random points, the first of them in quartets: a pair, and the two crossovers of that pair.

    Each of those is uniform in the box, but if the objective is a sum of one term for each variable, both
    halves of a quartet have the same total. The other points are drawn in toward the middle by chance
    amounts: bounds are usually set around a guess, and uniform points in many variables all lie far from it.
    """

    def __init__(self, box: Box, rng: np.random.Generator, size: int) -> None:
        points = box.latin_hypercube(rng, size)
        reals = ~box.discrete  # an integer's ends stay as likely as its middle
        inner, middle = points[4 * _QUARTETS :, reals], (box.lower + 0.5)[reals]
        points[4 * _QUARTETS :, reals] = middle + (inner - middle) * rng.uniform(
            INNERMOST, 1, (len(inner), 1)
        )
        self._points = box.snap(points)
        quartets = min(_QUARTETS, size // 4) if box.dimension > 1 else 0
        for a, b, c, d in self._points[: 4 * quartets].reshape(quartets, 4, box.dimension):
            swapped = a != b
            if (differing := np.count_nonzero(swapped)) > 1:  # or the crossovers would repeat the pair
                swapped[swapped] = rng.permutation(differing) % 2 == 0
                c[:], d[:] = np.where(swapped, a, b), np.where(swapped, b, a)
        self._values = np.full(4 * quartets, np.nan)
        self._handed_out = 0
        self.untold = 4 * quartets

    @property
    def left(self) -> int:
        return len(self._points) - self._handed_out

    def propose(self, n: int) -> Proposals:
        rows = np.arange(self._handed_out, self._handed_out + min(n, self.left))
        self._handed_out += len(rows)
        return Proposals.of(self._points[rows], INITIAL, rows)

    def tell(self, values: Floats, memo: Floats) -> None:
        rows = memo[:, 0].astype(int)
        tested = (rows >= 0) & (rows < len(self._values))
        self._values[rows[tested]] = values[tested]
        self.untold -= int(np.count_nonzero(tested))

    def looks_additive(self) -> bool:
        """Whether the quartets that are complete say so."""
        quartets = self._values.reshape(-1, 4)
        quartets = quartets[np.isfinite(quartets).all(axis=1)]
        mismatch = np.abs(quartets @ [1, 1, -1, -1])
        changes = np.abs(quartets[:, 2:] - quartets[:, :1]).min(axis=1)
        return bool(len(quartets) and (mismatch < _TOLERANCE * changes).all())
