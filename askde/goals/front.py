"""Several objectives: the answer is the set of results that no other beats."""

from typing import Any

import numpy as np

from askde.arrays import Floats, Ints
from askde.goals.base import Goal
from askde.operators import selection
from askde.results import Front
from askde.space import Space
from askde.told import Told
from askde.variants.base import Scores


class BestFront(Goal):
    """It keeps the unbeaten among the least violating results."""

    def __init__(self, space: Space, maximize: tuple[bool, ...]) -> None:
        self._space = space
        self._signs = np.where(maximize, -1.0, 1.0)
        self._kept: tuple[Any, ...] | None = None  # violations, objectives, x, ids, constraints

    def take(self, x: Floats, told: Told, ids: Ints | None) -> Scores:
        import moocore

        objectives, real = self._signs * told.values, ~told.failed
        fitness = selection.fitness(np.where(real, 0.0, np.nan), told.constraints)
        g = np.empty((len(x), 0)) if told.constraints is None else told.constraints
        rows = [
            a[real] for a in (fitness.real, objectives, x, np.full(len(x), -1) if ids is None else ids, g)
        ]
        gained = False
        if real.any():
            if self._kept is not None:
                rows = [np.concatenate(pair) for pair in zip(self._kept, rows, strict=True)]
            least = np.flatnonzero(rows[0] == rows[0].min())
            kept = least[moocore.is_nondominated(rows[1][least])]
            gained = kept.max() >= len(rows[0]) - real.sum()
            self._kept = tuple(a[kept] for a in rows)
        self.note_gain(len(x) - 1 if gained else None, ids)
        return Scores(fitness, told.constraints, objectives)

    def answer(self) -> dict[str, Any]:
        if self._kept is None:
            return {"fun": np.full(len(self._signs), np.nan)}
        violations, objectives, x, ids, g = self._kept
        row = int(objectives.argsort(axis=0).argsort(axis=0).max(axis=1).argmin())
        fun, rows = self._signs * objectives, violations == 0
        params = None if self._space.names is None else [self._space.params(each) or {} for each in x[rows]]
        return {
            "x": x[row].copy(),
            "fun": fun[row],
            "feasible": bool(rows[row]),
            "constraints": g[row].copy() if g.size else None,
            "id": None if ids[row] < 0 else int(ids[row]),
            "front": Front(x[rows], fun[rows], params, ids[rows], g[rows] if g.size else None),
        }
