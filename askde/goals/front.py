"""Several objectives: the answer is the set of results that no other beats.

The functions take one row a result, every column minimized, and NaN for a failed or infeasible result.
"""

import math
from typing import Any, NamedTuple

import numpy as np

from askde.arrays import Bools, Floats, Ints
from askde.goals.base import Goal
from askde.goals.value import is_real_gain
from askde.operators import dominance, selection
from askde.operators.dominance import Frame
from askde.results import Front
from askde.space import Space
from askde.told import Told
from askde.variants.base import Scores

LARGEST_FRONT = 5000
THINNED_FRONT = 4000
REAL_GAIN = 1e-3  # of the box between the front's best and worst values
REFERENCE = 1.1  # where a hypervolume ends, in the front's own frame
CHECKPOINTS = 100


def on_front(values: Floats) -> Bools:
    """Which results no other beats. Results that tie are all marked."""
    marks = np.asarray(~np.isnan(values).any(axis=1))
    marks[marks] = dominance.unbeaten(values[marks])
    return marks


def balanced(front: Floats) -> int:
    """The row whose worst objective is best, when each is scaled to its range on the front."""
    scaled = Frame.around(front).scaled(front)
    return int(np.lexsort((scaled.sum(axis=1), scaled.max(axis=1)))[0])


def hypervolume_curve(values: Floats) -> tuple[Ints, Floats]:
    """Some counts of results, the last of them all, and the hypervolume of the first so many.

    It is a share of the box from the final front's best values to a tenth of their range beyond its worst.
    """
    counts = np.unique(np.linspace(0, len(values), CHECKPOINTS + 1).round().astype(np.int64))[1:]
    scaled = np.maximum(Frame.around(values[on_front(values)]).scaled(values), 0)
    front, volumes = scaled[:0], []
    for new in np.split(scaled, counts)[:-1]:
        front = np.concatenate([front, new[(new < REFERENCE).all(axis=1)]])
        front = front[dominance.unbeaten(front)]
        volumes.append(dominance.hypervolume(front, REFERENCE))
    # An estimate may fall a little, which the volume itself cannot.
    return counts, np.minimum(np.maximum.accumulate(volumes) / REFERENCE ** values.shape[1], 1)


class Results(NamedTuple):
    objectives: Floats
    x: Floats
    ids: Ints
    constraints: Floats

    def take(self, rows: Ints | Bools) -> "Results":
        return Results._make(field[rows] for field in self)


class BestFront(Goal):
    """It keeps the unbeaten among the least violating results."""

    def __init__(self, space: Space, maximize: tuple[bool, ...]) -> None:
        self._space = space
        self._signs = np.where(maximize, -1.0, 1.0)
        self._kept: Results | None = None
        self._violation = self._violation_at_gain = math.inf
        self._added_volume = 0.0  # since the last real gain

    def take(self, x: Floats, told: Told, ids: Ints | None) -> Scores:
        objectives = self._signs * told.values
        fitness = selection.fitness(np.where(told.failed, np.nan, 0.0), told.constraints)
        gain, least = None, float(fitness.real.min())
        if least < self._violation:
            self._violation, self._kept = least, None
        if least == self._violation < math.inf:
            g = np.empty((len(x), 0)) if told.constraints is None else told.constraints
            rows = np.flatnonzero(fitness.real == least)
            gain = self._keep(Results(objectives, x, np.full(len(x), -1) if ids is None else ids, g), rows)
            if is_real_gain((self._violation_at_gain, 0), (least, 0)):
                self._violation_at_gain, gain = least, gain or int(rows[0])
        self.note_gain(gain, ids)
        return Scores(fitness, told.constraints, objectives)

    def answer(self) -> dict[str, Any]:
        if self._kept is None:
            return {"fun": np.full(len(self._signs), np.nan)}
        objectives, x, ids, g = self._kept
        row, feasible = balanced(objectives), self._violation == 0
        shown = self._kept.take(np.lexsort(objectives.T[::-1])[: len(x) * feasible])
        params = None if self._space.names is None else [self._space.params(each) or {} for each in shown.x]
        return {
            "x": x[row].copy(),
            "fun": self._signs * objectives[row],
            "feasible": feasible,
            "constraints": g[row].copy() if g.size else None,
            "id": None if ids[row] < 0 else int(ids[row]),
            "front": Front(
                shown.x,
                self._signs * shown.objectives,
                params,
                shown.ids,
                shown.constraints if g.size else None,
            ),
        }

    def _keep(self, new: Results, rows: Ints) -> int | None:
        """Merge these rows into the front. Returns the last that made a real gain in hypervolume."""
        old = self._kept or new.take(rows[:0])
        known = len(old.x)
        stays = dominance.unbeaten_after(old.objectives, new.objectives[rows])
        if not stays[known:].any():
            return None
        both = Results._make(map(np.concatenate, zip(old, new.take(rows), strict=True)))
        stays &= ~_repeats(both, known)
        gain = None
        if self._violation == 0 and not self.is_watched:  # volumes take time, so every newcomer counts
            gain = int(rows[stays[known:]].max(initial=0)) if stays[known:].any() else None
        elif self._violation == 0:
            scaled = Frame.around(both.objectives[stays | (np.arange(len(stays)) < known)]).scaled(
                both.objectives
            )
            for place in np.flatnonzero(stays[known:]):
                point, earlier = scaled[known + place], scaled[: known + place]
                self._added_volume += dominance.added_volume(point, earlier, REFERENCE)
                if self._added_volume > REAL_GAIN:
                    self._added_volume, gain = 0.0, int(rows[place])
        self._kept = both.take(stays)
        if len(self._kept.x) > LARGEST_FRONT:
            self._kept = self._kept.take(dominance.evenly_spread(self._kept.objectives, THINNED_FRONT))
        return gain


def _repeats(results: Results, known: int) -> Bools:
    """Which results, after the first `known`, have the point and the values of an earlier one."""
    repeats, first = np.zeros(len(results.x), dtype=bool), results.objectives[:, 0]
    suspects = np.flatnonzero(np.isin(first, first[known:]))
    if len(np.unique(first[suspects])) < len(suspects):
        keys = np.hstack([results.objectives[suspects], results.x[suspects]])
        repeats[np.delete(suspects, np.unique(keys, axis=0, return_index=True)[1])] = True
    return repeats
