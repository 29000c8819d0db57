"""A fit: the best sum of squares, with its residuals and how well they determine the variables."""

from functools import partial
from typing import Any

import numpy as np

from askde.arrays import Floats, Ints
from askde.goals.covariance import covariance, leverage
from askde.goals.value import BestValue
from askde.operators.regression import affordable_points
from askde.space import Space
from askde.told import Told
from askde.variants.base import Scores


class BestFit(BestValue):
    """A run shows that it is a fit only when `Residuals` come, so until then this is `BestValue`.

    It keeps the latest results, and those that say most about the slopes at the best one.
    """

    def __init__(self, space: Space, maximize: bool) -> None:
        super().__init__(maximize)
        self._space = space
        self._residuals: Floats | None = None
        # Arrays that never change, so that every answer can share them.
        self._points: list[Floats] = []
        self._rows: list[Floats] = []

    def take(self, x: Floats, told: Told, ids: Ints | None) -> Scores:
        before = self.best
        scores = super().take(x, told, ids)
        if self.best is not before:
            row = None if told.residuals is None else told.residuals[scores.fitness.argmin()]
            self._residuals = None if row is None or np.isnan(row[0]) else row.copy()
        if told.residuals is None or self.sign < 0:
            return scores
        usable = np.flatnonzero((told.values < 1e200) & ~np.isnan(told.residuals[:, 0]))
        self._keep(x, told.residuals, usable[np.argsort(-told.values[usable], kind="stable")])
        return scores._replace(residuals=told.residuals)

    def answer(self) -> dict[str, Any]:
        answer = super().answer()
        if self.best is None or self._residuals is None:
            return answer
        if not answer["feasible"]:
            return answer | {"residuals": self._residuals.copy()}
        return answer | self.fit_at(self.best.x, self._residuals)

    def fit_at(self, x: Floats, residuals: Floats) -> dict[str, Any]:
        """The fields of `Result` for a fit that ends at `x`. The covariance waits until it is wanted."""
        estimate = partial(covariance, self._space, x, residuals, tuple(self._points), tuple(self._rows))
        is_modelled = self._rows and np.abs(residuals).max() < 1e100
        return {"residuals": residuals.copy(), "_covariance": estimate if is_modelled else None}

    def _keep(self, x: Floats, residuals: Floats, rows: Ints) -> None:
        dimension = int(np.count_nonzero(self._space.free & ~self._space.discrete))
        if not (capacity := affordable_points(max(90, 6 * dimension + 8), dimension, residuals.shape[1])):
            return
        for row in rows:
            self._points.append(x[row].copy())
            self._rows.append(residuals[row].copy())
            if len(self._rows) > capacity:
                self._thin(capacity * 3 // 4, latest=capacity // 4)

    def _thin(self, size: int, latest: int) -> None:
        assert self.best is not None
        worth = leverage(self._space, self.best.x, np.array(self._points))
        worth[-latest:] = np.inf  # they may be on the way to a better point
        kept = np.sort(np.argsort(-worth, kind="stable")[:size])
        self._points, self._rows = [self._points[row] for row in kept], [self._rows[row] for row in kept]
