"""A fit: the best sum of squares, with its residuals."""

from typing import Any

import numpy as np

from askde.arrays import Floats, Ints
from askde.goals.value import BestValue
from askde.space import Space
from askde.told import Told
from askde.variants.base import Scores


class BestFit(BestValue):
    """A run shows that it is a fit only when `Residuals` come, so until then this is `BestValue`."""

    def __init__(self, space: Space, maximize: bool) -> None:
        super().__init__(maximize)
        self._space = space
        self._residuals: Floats | None = None

    def take(self, x: Floats, told: Told, ids: Ints | None) -> Scores:
        before = self.best
        scores = super().take(x, told, ids)
        if self.best is not before:
            row = None if told.residuals is None else told.residuals[scores.fitness.argmin()]
            self._residuals = None if row is None or np.isnan(row[0]) else row.copy()
        if told.residuals is None or self.sign < 0:
            return scores
        return scores._replace(residuals=told.residuals)

    def answer(self) -> dict[str, Any]:
        return super().answer() | ({} if self._residuals is None else {"residuals": self._residuals.copy()})
