"""A linear change of coordinates, in which the objective should look like a sphere."""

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

    def whiten(self, offsets: Floats) -> Floats:
        return offsets @ self.inverse.T

    def colour(self, whitened: Floats) -> Floats:
        return whitened @ self.axes.T

    def stretched(self, directions: Floats, factors: Floats) -> "Metric":
        """Longer by `factors` along the orthonormal columns of `directions`, which become its axes."""
        return Metric(self.axes @ (directions * factors), (directions / factors).T @ self.inverse)

    def scaled(self, factor: float) -> "Metric":
        return Metric(self.axes * factor, self.inverse / factor)
