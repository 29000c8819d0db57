"""The first points of a descent that begins afresh."""

import math

import numpy as np

from askde.arrays import Floats
from askde.variants.auto.descent.hops import Hop
from askde.variants.auto.descent.wide.step_size import FIRST_SPREAD
from askde.variants.auto.models.metric import Metric
from askde.variants.auto.run import Run

RESTART_SPREAD = 0.6 * FIRST_SPREAD
HOP_SPREAD = 0.3  # of the hop's distance
HOP_SCOUTS = 0.4  # for each variable


class Restart:
    """A few random points, or landings of a `hop`. `rival` is the best point when it began."""

    def __init__(self, run: Run, hop: Hop | None) -> None:
        dimension = len(run.box.numeric)
        self.hop, self.rival = hop, run.best.points.copy()
        self.metric = hop.metric if hop else Metric.identity(dimension)
        self.spread = HOP_SPREAD * hop.distance if hop else RESTART_SPREAD * math.sqrt(dimension)
        self.left = math.ceil(HOP_SCOUTS * dimension) if hop else max(2, dimension)

    def scouts(self, run: Run, rng: np.random.Generator, n: int) -> Floats:
        self.left -= n
        return self.hop.landings(run.box, rng, n) if self.hop else run.random_points(rng, n)
