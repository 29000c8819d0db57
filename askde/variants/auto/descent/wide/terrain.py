"""What a descent has learnt about the ground, which stays when the points that showed it have gone."""

import numpy as np

from askde.arrays import Floats
from askde.variants.auto.descent.wide.bend import Bend
from askde.variants.auto.models.metric import Metric

FLATTEST = 0.27  # lower curvatures count as this share of the mean


class Terrain:
    """Each model starts from this, and corrects it a little."""

    def __init__(self, origin: Floats, metric: Metric, can_bend: bool) -> None:
        self.metric = metric
        self.bend = Bend.straight(len(origin))
        self.can_bend = can_bend
        self.remainder = 1.0  # the weight of the terms beyond the quadratic
        self.warp_index = 0
        self._origin = origin

    def move_to(self, origin: Floats) -> None:
        if self.can_bend:
            self.bend, self.metric = self.bend.carried(self.metric, origin - self._origin)
        self._origin = origin

    def stretch(self, directions: Floats, curvatures: Floats, rate: float) -> bool:
        """Move the power `rate` of a Hessian into the metric, unless that would make it singular."""
        logs = np.log(np.maximum(curvatures, FLATTEST * np.abs(curvatures).mean()))
        metric = self.metric.stretched(directions, np.exp(-rate / 2 * (logs - logs.mean())))
        if is_regular := bool(np.abs(metric.axes).max() * np.abs(metric.inverse).max() < 1e9):
            self.metric = metric
        return is_regular
