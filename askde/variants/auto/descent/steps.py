"""The points at which a descent tries its model's advice."""

from typing import NamedTuple

from askde.arrays import Floats
from askde.variants.auto.box import Box
from askde.variants.auto.descent.local_model import LocalModel
from askde.variants.auto.descent.probes import whole_points
from askde.variants.auto.descent.wall import Wall
from askde.variants.auto.models.metric import Metric
from askde.variants.auto.models.trust_region import norm

EXTRA_STEP_FACTOR = 2.3


class Step(NamedTuple):
    """Where a step really ends, in one row; its straightened offset; and that offset's whitened length."""

    point: Floats
    offset: Floats
    length: float


class Steps(NamedTuple):
    box: Box
    model: LocalModel
    metric: Metric
    centre: Floats
    wall: Wall | None

    def main(self, radius: float) -> tuple[Step, Floats]:
        """To the model's minimiser within the radius. The constraints' multipliers come with it."""
        offset, multipliers = self.model.step(self.box, radius, self.wall)
        return self._land(offset), multipliers

    def extra(self, radius: float, main_length: float, turn: int) -> Step:
        """A line search around the main step: shorter and longer ones by turns, from turn 1."""
        factor, stretch = EXTRA_STEP_FACTOR ** ((turn + 1) // 2 * (-1) ** turn), 1.0
        if factor > 1 and main_length < 0.9 * radius:  # a wider radius would give the same step
            stretch = factor
        else:
            radius = main_length * factor
        return self._land(stretch * self.model.step(self.box, radius, self.wall)[0])

    def _land(self, offset: Floats) -> Step:
        model = self.model
        point = whole_points(
            self.box, self.metric, self.centre, model.origin + model.bend.curve(offset[None])
        )
        offset = model.bend.straighten(point[0, self.box.numeric] - model.origin)
        return Step(point, offset, norm(model.frame.whiten(offset)))
