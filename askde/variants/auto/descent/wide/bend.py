"""Coordinates that follow a curved valley."""

from typing import NamedTuple

import numpy as np

from askde.arrays import Floats
from askde.variants.auto.models.metric import Metric
from askde.variants.auto.models.trust_region import norm

BEND_RATE = 0.36  # the share of a model's correction that one fit takes over
BEND_LEAK = 0.02  # and the share of the old sag that it forgets


class Bend(NamedTuple):
    """The valley through the origin is the parabola ``t * heading + t**2 * sag``, with `sag` across it.

    A straight step soon climbs the side of such a valley, and a quadratic describes little of its length.
    """

    heading: Floats
    sag: Floats

    @classmethod
    def straight(cls, dimension: int) -> "Bend":
        return cls(np.full(dimension, dimension**-0.5), np.zeros(dimension))

    def straighten(self, offsets: Floats) -> Floats:
        return offsets - self._sags(offsets)

    def curve(self, offsets: Floats) -> Floats:
        return offsets + self._sags(offsets)

    def carried(self, metric: Metric, move: Floats) -> tuple["Bend", Metric]:
        """The valley and the metric as they are after the origin's `move`, which turns them both."""
        turn = 2 * (move @ self.heading) * self.sag
        metric = Metric(
            metric.axes + np.outer(turn, self.heading @ metric.axes),
            metric.inverse - np.outer(metric.inverse @ turn, self.heading),
        )
        tangent = self.heading + turn
        tangent /= norm(tangent)
        heading = metric.axes @ (tangent @ metric.axes)  # a power iteration, towards the longest axis
        heading /= norm(heading)
        return Bend(heading, _across(self.sag, heading) * (heading @ tangent) ** 2), metric

    def corrected(self, missing_sag: Floats) -> "Bend":
        return Bend(self.heading, _across((1 - BEND_LEAK) * self.sag + BEND_RATE * missing_sag, self.heading))

    def _sags(self, offsets: Floats) -> Floats:
        return np.multiply.outer((offsets @ self.heading) ** 2, self.sag)


def _across(vector: Floats, heading: Floats) -> Floats:
    return vector - (vector @ heading) * heading
