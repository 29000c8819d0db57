"""Trust-region steps on a model, among probes that keep the model true."""

import math
from typing import NamedTuple

import numpy as np

from askde.arrays import Floats
from askde.variants.auto.box import Box
from askde.variants.auto.descent.gear import Gear
from askde.variants.auto.descent.merit import Merit
from askde.variants.auto.descent.wide.local_model import LocalModel
from askde.variants.auto.descent.wide.pace import Pace
from askde.variants.auto.descent.wide.probes import whole_points
from askde.variants.auto.descent.wide.step_size import SMALLEST_SPREAD, SPREAD_PER_STEP, StepSize
from askde.variants.auto.descent.wide.survey import Survey
from askde.variants.auto.descent.wide.terrain import Terrain
from askde.variants.auto.history import LARGEST_MODEL, Samples, model_size, usable
from askde.variants.auto.models import rounding
from askde.variants.auto.models.metric import Metric
from askde.variants.auto.models.trust_region import norm
from askde.variants.auto.run import SOURCE, Run
from askde.variants.base import MODEL, PROBE, Proposals

BATCH_PER_DIMENSION = 0.3
METRIC_RATE = 0.165  # the power of the Hessian that one fit moves into the metric
CROWDED_METRIC_RATE = 0.23  # the same, for each of two fits after many results at once
MODEL_SURPLUS = 1.35  # points beyond a quadratic's, for the higher terms
FAILING, LOST = 0.33, 0.21  # shares of the steps that succeed
FEW_VARIABLES = 12  # up to here a whole quadratic costs so little that it is worth waiting for
LEARNING = 10  # it is also worth waiting for once the metric's axes differ by this factor


class StepMemo(NamedTuple):
    before: float  # the merit
    change: float  # that the model predicts
    length: float  # in spreads
    weight: float


class WideGear(Gear):
    """A quasi-Newton method that waits for no particular result.

    Probes lie about as far apart as a step is long, so that rounding and ripples do not mislead them.
    Its models ignore the first `skipped` results of the run.
    """

    def __init__(
        self,
        box: Box,
        centre: Samples,
        merit: Merit,
        metric: Metric,
        spread: float,
        skipped: int,
        head_start: int,
    ) -> None:
        super().__init__(centre, merit)
        dimension = len(box.numeric)
        # A bend would curve the linear constraints, and the grid of the integers.
        can_bend = dimension > 1 and not len(merit.penalties) and not box.discrete[box.numeric].any()
        self.floor = rounding.Floor(head_start)
        self.is_patient = False  # then it fails only when it is lost
        self.first_fits = 0  # how often to fit its first model, if more often than the others
        self._survey = Survey(Terrain(centre.points[0, box.numeric], metric, can_bend))
        self._size = StepSize(dimension, spread)
        self._pace = Pace(max(2, round(BATCH_PER_DIMENSION * dimension)))
        self._lead = np.zeros(dimension)  # the step from the last fit
        self._skipped, self._told = skipped, 0

    @property
    def batch_size(self) -> int:
        return self._pace.batch_size

    @property
    def metric(self) -> Metric:
        return self._survey.terrain.metric

    @property
    def spread(self) -> float:
        return self._size.spread

    @property
    def is_lost(self) -> bool:
        return self._size.success_rate < LOST and not self._size.has_narrowed

    def delay(self, out: int) -> int:
        return max(out, self._pace.fresh - self.batch_size)

    def forget(self, results: int) -> None:
        self._skipped, self.floor = results, rounding.Floor(0)

    def successor(self, run: Run, other: Gear, told: int) -> "WideGear":
        """One that goes on from where another gear has come to."""
        spread = min(self.spread, max(other.spread, 1e-8))
        return WideGear(run.box, other.centre, other.merit, other.metric, spread, self._skipped, told)

    def propose(self, run: Run, rng: np.random.Generator, n: int) -> Proposals:
        box, centre, on_floor = run.box, self.centre, self.floor.is_reached
        known = _with_choices_of(centre, box, run.history.latest())  # failures count whoever met them
        good = usable(known)
        parts = []
        if self._pace.fresh >= (len(box.numeric) if on_floor else self.batch_size):
            self._survey.find_wall(box, centre, known, good)
            recent = _with_choices_of(centre, box, run.history.latest(run.history.count - self._skipped))
            self._fit(box, recent if good.all() else recent.take(usable(recent)))
            if self._survey.model is not None:
                parts = self._step(box, self._survey.model)
        if n := n - len(parts):
            lead, spread = self._lead, self._size.spread
            probes = self._survey.probes(box, rng, n, centre, known, good, lead=lead, spread=spread)
            parts.append(Proposals.of(probes, PROBE))
        return Proposals.join(parts)

    def tell(self, run: Run, samples: Samples, memo: Floats, out: int) -> None:
        merits = self._merits(samples)
        present, ties = self.level, 0
        per_step = self._pace.spread_per_step(out, len(merits))
        for merit, step in zip(merits, map(StepMemo._make, memo[:, :SOURCE]), strict=True):
            if step.length < 0:  # a probe, or a point from elsewhere
                ties += int(merit == present)
                continue
            ratio = (merit - step.before) / step.change if step.change < 0 else -1
            # A failed evaluation may be chance, so it says less about the step.
            self._size.judge(ratio, step.length, step.weight / (3 if merit == math.inf else 1), per_step)
        if present < math.inf and not self.floor.is_reached:
            self._size.note_ties(ties / len(run.box.numeric))
        row = int(merits.argmin())
        is_better = (
            merits[row] <= present if self.merit.is_weighed else samples.fitness[row] < self.centre.fitness[0]
        )
        if is_better and merits[row] < math.inf:
            self.centre = samples.take([row])
        self._pace.fresh += len(merits)
        self._told += len(merits)
        waiting = max(out, self._pace.fresh)
        # Short differences keep few workers busy, and are no faster at the tip of a cone.
        is_crowd = waiting > len(run.box.numeric) and self._pace.is_crowd(waiting)
        is_patient = self.is_patient or len(run.box.numeric) <= FEW_VARIABLES
        self.is_failing = self._size.success_rate < FAILING and not self.floor.is_reached
        if self.is_failing and self._size.success_rate >= LOST:
            is_patient |= is_crowd or self._size.has_narrowed
            self.is_failing = not (is_patient or np.linalg.cond(self.metric.axes) > LEARNING)

    def _fit(self, box: Box, data: Samples) -> None:
        pace, survey, floor, told = self._pace, self._survey, self.floor, self._told
        rates = [CROWDED_METRIC_RATE] * 2 if pace.is_crowd(pace.fresh) else [METRIC_RATE]
        rates, self.first_fits = [CROWDED_METRIC_RATE] * self.first_fits or rates, 0
        pace.fitted_on, pace.fresh = pace.fresh, 0
        self._lead = np.zeros(len(box.numeric))
        size, multipliers = model_size(len(box.numeric), MODEL_SURPLUS), self.merit.multipliers
        if floor.is_reached:
            size, rates = max(size, min(floor.results(told) + size // 2, LARGEST_MODEL)), rates[:1]
        survey.fit(
            box, self.centre, data, multipliers, size=size, spread=self._size.spread, rates=rates, told=told
        )
        if (model := survey.model) and model.quantum and model.mean_curvature > 0:
            self._size.reach_for(
                rounding.telling_spread(model.quantum, model.mean_curvature), floor.is_reached
            )

    def _step(self, box: Box, model: LocalModel) -> list[Proposals]:
        """To the model's minimiser within the radius. Nothing, if it goes nowhere."""
        radius, dimension = self._size.radius, len(box.numeric)
        offset, multipliers = model.step(box, radius, self._survey.wall)
        end = model.origin + model.bend.curve(offset[None])
        point = whole_points(box, self.metric, self.centre.points, end)  # rounded, and within the bounds
        self._lead = offset = model.bend.straighten(point[0, box.numeric] - model.origin)
        length = norm(model.frame.whiten(offset))
        self.merit.weigh(multipliers, model.slopes)
        change = model.change(offset, self.merit.penalties)
        self.promise = abs(change)
        self.floor.note(self.promise, model.rounding, self._told)
        weight = 0.0 if self.floor.is_reached else math.tanh(self._pace.fitted_on / dimension)
        if self._told > 3 * dimension:
            negligible = self.promise <= 1e-14 * abs(self.level) or length < SMALLEST_SPREAD
            negligible &= length < 0.1 * radius
            self.has_converged = bool(
                (negligible and not model.rounding) or self._size.spread <= SMALLEST_SPREAD
            )
        if not offset.any():
            self._size.judge(-1, 0, weight, SPREAD_PER_STEP)
            return []
        return [Proposals.of(point, MODEL, *StepMemo(self.level, change, length / self._size.spread, weight))]


def _with_choices_of(centre: Samples, box: Box, samples: Samples) -> Samples:
    if not len(box.choices):
        return samples
    return samples.take((samples.points == centre.points)[:, box.choices].all(axis=1))
