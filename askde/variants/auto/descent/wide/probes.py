"""The points that keep a descent's model true."""

import math

import numpy as np

from askde.arrays import Bools, Floats
from askde.variants.auto.box import Box
from askde.variants.auto.descent.wall import Wall
from askde.variants.auto.history import likely_to_fail
from askde.variants.auto.models.metric import Metric

_OPTIONS = 8


class Probes:
    """Points on a sphere of the metric, in directions that are orthogonal D at a time."""

    def __init__(self, dimension: int) -> None:
        self._directions = np.empty((0, dimension))

    def turn(self, directions: Floats) -> None:
        """Follow the metric to new axes."""
        self._directions = self._directions @ directions

    def draw(
        self,
        box: Box,
        rng: np.random.Generator,
        n: int,
        middle: Floats,
        sphere: Metric,
        known: Floats,
        good: Bools,
        wall: Wall | None,
    ) -> Floats:
        """The numeric coordinates of n probes. `good` marks the `known` points with a usable result."""
        dimension = len(middle)
        while len(self._directions) < n:
            basis = np.linalg.qr(rng.standard_normal((dimension, dimension)))[0].T
            self._directions = np.concatenate([self._directions, basis * rng.choice([-1, 1], (dimension, 1))])
        directions, self._directions = self._directions[:n], self._directions[n:].copy()
        least, most = box.least[box.numeric], box.most[box.numeric]
        points = middle + sphere.colour(directions)
        if good.all() and ((points >= least) & (points <= most)).all():
            return points
        # Of several directions, take one that is likely to work and that the bounds bend the least.
        others = rng.standard_normal((_OPTIONS - 2, n, dimension)) / math.sqrt(dimension)
        points = middle + sphere.colour(np.concatenate([directions, -directions, *others]))
        inside = np.clip(points, least, most)
        costs = np.linalg.norm(sphere.whiten(points - inside), axis=1)
        if wall is not None:
            costs += 10 * (inside @ wall.normal > wall.limit)
        if not good.all():
            sites = sphere.whiten(known[:, box.numeric] - middle)
            costs += 10 * likely_to_fail(sphere.whiten(inside - middle), sites, good)
        return inside[costs.reshape(_OPTIONS, n).argmin(axis=0) * n + np.arange(n)]


def whole_points(box: Box, metric: Metric, centre: Floats, numeric: Floats) -> Floats:
    """Points with the centre's choices. The other variables make up for the rounding of integers."""
    points = centre.repeat(len(numeric), axis=0)
    points[:, box.numeric] = numeric
    integers = box.discrete[box.numeric]
    if integers.any() and not integers.all():
        rounding = (box.snap(points) - points)[:, box.numeric[integers]]
        points[:, box.numeric] += metric.colour(rounding @ np.linalg.pinv(metric.axes[integers]).T)
    return box.snap(points)
