"""A linear change of coordinates, in which the objective should look like a sphere."""

import math
from typing import NamedTuple

import numpy as np

from askde.arrays import Floats


class Metric(NamedTuple):
    """An offset in the box is ``axes @ u``, where u is the whitened offset."""

    axes: Floats
    inverse: Floats

    @classmethod
    def identity(cls, dimension: int) -> "Metric":
        return cls(np.eye(dimension), np.eye(dimension))

    @classmethod
    def of_scatter(cls, offsets: Floats) -> "Metric":
        """The shape that the offsets' directions show, whatever their lengths (Tyler 1987).

        Its axes are 1 long in the root mean square. Too few offsets give the identity.
        """
        count, dimension = offsets.shape
        metric = cls.identity(dimension)
        for _ in range(20 if count > 3 * dimension else 0):
            directions = metric.whiten(offsets)
            directions /= np.linalg.norm(directions, axis=1, keepdims=True)
            shares, axes = np.linalg.eigh(directions.T @ directions / count)
            metric = metric.stretched(axes, np.sqrt(shares + 0.3 / dimension))
        return metric.scaled(math.sqrt(dimension) / float(np.linalg.norm(metric.axes)))

    def whiten(self, offsets: Floats) -> Floats:
        return offsets @ self.inverse.T

    def colour(self, whitened: Floats) -> Floats:
        return whitened @ self.axes.T

    def stretched(self, directions: Floats, factors: Floats) -> "Metric":
        """Longer by `factors` along the orthonormal columns of `directions`, which become its axes."""
        return Metric(self.axes @ (directions * factors), (directions / factors).T @ self.inverse)

    def scaled(self, factor: float) -> "Metric":
        return Metric(self.axes * factor, self.inverse / factor)
