"""The results that a search for a front remembers."""

import numpy as np

from askde.arrays import Bools, Floats, Ints
from askde.operators import dominance
from askde.operators.dominance import Frame
from askde.variants.auto.front.gain import REFERENCE, gains

CAPACITY = 2500
KEPT, FRONT_KEPT = 2200, 1700  # when it is full
PENALTY = 1e6  # a value that lies this many times higher than any other is no measurement
HUGE = 1e150  # squares of larger values would overflow


class Archive:
    """Points in the box's units, and their outputs: k objectives, then the constraints. NaN is unknown."""

    def __init__(self, dimension: int, k: int) -> None:
        self.k = k
        self.points = np.empty((0, dimension))
        self.outputs = np.empty((0, k))
        self.front = np.empty(0, dtype=np.int64)  # rows, no two with the same values
        self.gains = np.empty(0)  # the volume that each result added, as far as that is still news

    def __len__(self) -> int:
        return len(self.points)

    @property
    def front_values(self) -> Floats:
        return self.outputs[self.front, : self.k]

    def informative(self) -> Bools:
        """The results that are whole, or that at least show how far they are from feasible."""
        is_whole = ~np.isnan(self.outputs).any(axis=1)
        return np.asarray(is_whole | (self.outputs[:, self.k :] > 0).any(axis=1))

    def append(self, points: Floats, objectives: Floats, constraints: Floats | None) -> Floats:
        """Returns the volume that each result adds to the front."""
        known, k, before = len(self), self.k, self.front_values
        if constraints is not None and self.outputs.shape[1] == k:
            self.outputs = np.full((known, k + constraints.shape[1]), np.nan)  # all have failed so far
        new = np.full((len(points), self.outputs.shape[1]), np.nan)
        new[:, :k] = np.where(np.abs(objectives) < HUGE, objectives, np.nan)
        if constraints is not None:
            new[:, k:] = np.where(
                constraints == -np.inf, -1.0, np.where(constraints < HUGE, constraints, np.nan)
            )
        self.points, self.outputs = np.concatenate([self.points, points]), np.concatenate([self.outputs, new])
        first = 0 if self._forget_penalties() else known
        self._extend_front(self.front[self.front < first], first)
        added, entered = np.zeros(len(points)), self.front[self.front >= known]
        if len(entered) and len(before):
            frame = self.frame()
            volumes = gains(frame.scaled(self.outputs[entered, :k]), frame.scaled(before), REFERENCE)
            added[entered - known] = np.clip(volumes, 0, 1)
        self.gains = np.append(self.gains, added)
        if len(self) > CAPACITY:
            self._shrink()
        return added

    def frame(self) -> Frame:
        """That of the front, unless it is still too small to show how far the objectives range."""
        values = self.front_values
        if len(values) <= 2 * self.k:
            recent = self.outputs[-100:, : self.k]
            recent = np.concatenate([recent[~np.isnan(recent).any(axis=1)], values])
            values = np.vstack([values, 0.7 * values.min(axis=0) + 0.3 * np.median(recent, axis=0)])
        return Frame.around(values)

    def least_violating(self) -> int:
        """Each constraint counts by its usual size, so that its unit does not matter."""
        g = self.outputs[:, self.k :]
        sizes = np.sort(np.where(np.isnan(g), np.inf, np.abs(g)), axis=0)
        usual = sizes[np.count_nonzero(sizes < np.inf, axis=0) // 2, np.arange(g.shape[1])]
        totals = (np.maximum(g, 0) / np.where(usual > 0, usual, 1)).sum(axis=1)
        return int(np.where(totals > 0, totals, np.inf).argmin())

    def _extend_front(self, front: Ints, first: int) -> None:
        new, k = self.outputs[first:], self.k
        rows = first + np.flatnonzero(~np.isnan(new[:, :k]).any(axis=1) & (new[:, k:] <= 0).all(axis=1))
        stays = dominance.unbeaten_after(self.outputs[front, :k], self.outputs[rows, :k])
        self.front = np.append(front, rows)[stays]
        if len(np.unique(self.outputs[self.front, 0])) < len(self.front):
            self.front = self.front[np.sort(np.unique(self.front_values, axis=0, return_index=True)[1])]

    def _forget_penalties(self) -> bool:
        """A value such as 1e20 would ruin a model, so it counts as unknown."""
        values = self.outputs
        lowest, highest = np.fmin.reduce(values), np.fmax.reduce(values)
        rest = np.fmax.reduce(np.where(values < highest, values, np.nan))
        penalized = (rest > lowest) & (highest - lowest > PENALTY * (rest - lowest))
        if penalized.any():
            values[penalized & (values == highest)] = np.nan
        return bool(penalized.any())

    def _shrink(self) -> None:
        """Keep an even share of the front, and the latest of the rest."""
        front = self.front[dominance.evenly_spread(self.front_values, FRONT_KEPT)]
        others = np.setdiff1d(np.arange(len(self)), self.front)[len(front) - KEPT :]
        rows = np.union1d(front, others if len(front) else np.append(others, self.least_violating()))
        self.points, self.outputs, self.gains = self.points[rows], self.outputs[rows], self.gains[rows]
        self.front = rows.searchsorted(front)
