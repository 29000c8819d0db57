"""Basin hopping: restarts near the best point, which find the better basin next door."""

import math
from typing import NamedTuple

import numpy as np

from askde.arrays import Floats
from askde.variants.auto.box import Box
from askde.variants.auto.descent.wide.probes import whole_points
from askde.variants.auto.models.metric import Metric
from askde.variants.auto.models.trust_region import norm

FIRST_DISTANCE = 0.065  # in widths of the box, for up to ten variables
RETURN_SHARE = 0.25  # the distance adapts so that this share of the hops ends where it began
MOST_REDRAWN = 3  # a sparse hop draws up to so many variables anew, and leaves the others
HOP_RATE = 0.6
_DISTANCES = 1e-6, 0.4


class Hop(NamedTuple):
    origin: Floats  # a whole point, in one row
    metric: Metric
    distance: float
    is_sparse: bool = False

    def landings(self, box: Box, rng: np.random.Generator, n: int) -> Floats:
        if self.is_sparse:
            size = len(box.numeric)
            chosen = rng.random((n, size)).argsort(axis=1) < rng.integers(1, MOST_REDRAWN + 1, (n, 1))
            landings = self.origin.repeat(n, axis=0)
            landings[:, box.numeric] = np.where(
                chosen, box.latin_hypercube(rng, n)[:, box.numeric], landings[:, box.numeric]
            )
            return box.snap(landings)
        offsets = rng.standard_normal((n, len(box.numeric)))
        offsets *= self.distance / np.linalg.norm(offsets, axis=1, keepdims=True)
        numeric = self.origin[:, box.numeric] + self.metric.colour(offsets)
        return whole_points(box, self.metric, self.origin, numeric)

    def came_back(self, box: Box, end: Floats, share: float = 0.4) -> bool:
        return norm(self.metric.whiten((end - self.origin)[0, box.numeric])) < share * self.distance


class Hops:
    """How far hops go. `metric` is that of the best point's basin."""

    def __init__(self, dimension: int) -> None:
        self.metric = Metric.identity(dimension)
        self._distance = FIRST_DISTANCE * math.sqrt(max(1, dimension / 10))

    def plan(self, best: Floats, is_sparse: bool) -> Hop:
        return Hop(best, self.metric, self._distance, is_sparse)

    def judge(self, came_back: bool) -> None:
        distance = self._distance * math.exp(HOP_RATE * (came_back - RETURN_SHARE))
        self._distance = min(max(distance, _DISTANCES[0]), _DISTANCES[1])
