"""The search box in units of its own widths, so that no variable's unit matters."""

import numpy as np

from askde.arrays import Floats
from askde.variants.base import Domain


class Box:
    """Coordinates divided by their widths. They are not shifted, which would cost digits near zero."""

    def __init__(self, domain: Domain) -> None:
        self.widths = domain.upper - domain.lower
        self.lower = domain.lower / self.widths
        self.upper = domain.upper / self.widths
        self.discrete = domain.discrete.copy()
        self.numeric = np.flatnonzero(~domain.unordered)
        self.choices = np.flatnonzero(domain.unordered)
        # The extreme values that a coordinate can take: a whole number lies half a cell inside.
        self.least = (domain.lower + 0.5 * domain.discrete) / self.widths
        self.most = (domain.upper - 0.5 * domain.discrete) / self.widths

    @property
    def dimension(self) -> int:
        return len(self.widths)

    def snap(self, points: Floats) -> Floats:
        """The points that would really be evaluated: inside the box, and on the grid where there is one."""
        if self.discrete.any():
            points = np.where(self.discrete, np.rint(points * self.widths) / self.widths, points)
        return np.minimum(np.maximum(points, self.least), self.most)

    def latin_hypercube(self, rng: np.random.Generator, n: int) -> Floats:
        strata = np.argsort(rng.random((n, self.dimension)), axis=0)
        return self.lower + (strata + rng.random(strata.shape)) / n

    def choice_offsets(self, points: Floats, origin: Floats) -> Floats:
        """A column for each option in use, which is 0 at `origin`: all options lie equally far apart."""
        columns = [np.empty((len(points), 0))]
        for axis in self.choices:
            options = np.unique(points[:, axis])
            columns.append((points[:, axis, None] == options) - 1.0 * (origin[axis] == options))
        return np.hstack(columns)
