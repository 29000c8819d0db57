"""The points at which a descent tries its model's advice."""

from typing import NamedTuple

from askde.arrays import Floats
from askde.variants.auto.box import Box
from askde.variants.auto.descent.wall import Wall
from askde.variants.auto.descent.wide import step_size
from askde.variants.auto.descent.wide.local_model import LocalModel
from askde.variants.auto.descent.wide.probes import whole_points
from askde.variants.auto.models.metric import Metric
from askde.variants.auto.models.trust_region import norm

EXTRA_STEP_FACTOR = 2.3


class Step(NamedTuple):
    """Where a step really ends, in one row; its straightened offset; and that offset's whitened length."""

    point: Floats
    offset: Floats
    length: float


class StepMemo(NamedTuple):
    before: float  # the merit
    change: float  # that the model predicts
    length: float  # in spreads
    weight: float


class Pace:
    """How results arrive, between one fit and the next."""

    def __init__(self, batch_size: int) -> None:
        self.batch_size = self.fresh = batch_size  # results since the last fit
        self.fitted_on = 0  # results between the last two
        self.made = 0  # candidates since the last fit

    def is_crowd(self, candidates: int) -> bool:
        return candidates >= 3 * self.batch_size

    def spread_per_step(self, out: int, arriving: int) -> float:
        if not self.is_crowd(max(out, self.fresh)):
            return step_size.SPREAD_PER_STEP
        if not self.is_crowd(max(arriving, self.fitted_on)):
            return step_size.CROWDED_SPREAD_PER_STEP
        return step_size.BATCHED_SPREAD_PER_STEP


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
