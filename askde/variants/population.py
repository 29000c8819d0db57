"""A population whose members can be found again by a result that arrives late."""

import numpy as np

from askde.arrays import Fitness, Floats, Ints
from askde.operators import selection


class Population:
    """Points and their fitness, in slots.

    A slot keeps its label when other slots go, and a trial names its parent by that label.
    """

    def __init__(self, points: Floats) -> None:
        self.points = points
        self.fitness = np.full(len(points), selection.UNKNOWN)
        self.labels = np.arange(len(points), dtype=np.int64)
        self._next_label = len(points)

    def __len__(self) -> int:
        return len(self.points)

    @property
    def vacant(self) -> Ints:
        """The slots that have no result yet."""
        return np.flatnonzero(self.fitness == selection.UNKNOWN)

    def find(self, labels: Floats) -> Ints:
        """The slot of each label, or -1 if it has none."""
        if self._next_label == len(self.points):
            return labels.astype(np.int64)
        slots = np.minimum(np.searchsorted(self.labels, labels), len(self) - 1)
        return np.where(self.labels[slots] == labels, slots, -1)

    def place(self, slots: Ints, points: Floats, fitness: Fitness) -> None:
        self.points[slots] = points
        self.fitness[slots] = fitness

    def merge(self, points: Floats, fitness: Fitness) -> None:
        """Keep the fittest of members and newcomers together."""
        slots, rows = selection.fittest_of_both(self.fitness, fitness)
        self.place(slots, points[rows], fitness[rows])

    def shrink(self, size: int) -> None:
        """Drop the worst."""
        kept = np.sort(np.argsort(self.fitness, kind="stable")[:size])
        self.points, self.fitness, self.labels = self.points[kept], self.fitness[kept], self.labels[kept]

    def grow(self, points: Floats) -> None:
        """Add slots that wait for the results of `points`."""
        self.points = np.concatenate([self.points, points])
        self.fitness = np.concatenate([self.fitness, np.full(len(points), selection.UNKNOWN)])
        self.labels = np.concatenate([self.labels, self._next_label + np.arange(len(points))])
        self._next_label += len(points)
