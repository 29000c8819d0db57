"""Whether a descent still gets anywhere."""

import math

import numpy as np

from askde.arrays import Floats
from askde.variants.auto.descent.merit import Merit

LONGEST_LOOK = 100  # in marks


class Progress:
    """The centre's outputs at every mark, which is D results. Merits are not kept, since penalties change."""

    def __init__(self, dimension: int, outputs: Floats) -> None:
        self._dimension = dimension
        self._marks = outputs.copy()
        self._told = 0

    def note(self, results: int, outputs: Floats) -> None:
        marks = (self._told + results) // self._dimension - self._told // self._dimension
        self._told += results
        if marks:
            self._marks = np.concatenate([self._marks, outputs.repeat(marks, axis=0)])[
                -2 * LONGEST_LOOK - 1 :
            ]

    def gain(self, merit: Merit, outputs: Floats, marks: int, delay: int) -> float:
        """How far `outputs` lie below those of some `marks` ago, and of more if `delay` results are out."""
        marks = min(marks, LONGEST_LOOK) + min(LONGEST_LOOK, 3 * delay // self._dimension)
        if len(self._marks) <= marks:
            return math.inf
        then, now = merit.of(np.stack([self._marks[-1 - marks], outputs[0]]))
        return float(then - now)
