"""Local search: trust-region steps on a model, among probes that keep the model true."""

import math

import numpy as np

from askde.arrays import Bools, Floats
from askde.operators import selection
from askde.variants.auto import step_size
from askde.variants.auto.box import Box
from askde.variants.auto.history import History, Samples, usable
from askde.variants.auto.local_model import LocalModel
from askde.variants.auto.merit import Merit
from askde.variants.auto.metric import Metric
from askde.variants.auto.probes import Probes, whole_points
from askde.variants.auto.step_size import FIRST_SPREAD, SMALLEST_SPREAD, StepSize
from askde.variants.auto.trust_region import norm
from askde.variants.auto.wall import Wall, find_wall
from askde.variants.base import FOREIGN, INITIAL, MODEL, PROBE, Proposals

BATCH_PER_DIMENSION = 0.3
METRIC_RATE = 0.14  # the power of the Hessian that one fit moves into the metric
CROWDED_METRIC_RATE = 0.25  # the same, for each of two fits after many results at once
FLATTEST = 0.18  # lower curvatures count as this share of the mean
PROBE_LEAD = 0.73  # probes lie around this share of the step
EXTRA_STEP_EVERY = 12  # candidates from one fit
EXTRA_STEP_FACTOR = 2.3
RESTART_SPREAD = 0.6 * FIRST_SPREAD
# These count evaluations for each variable.
REWEIGH_EVERY = 1.5
PATIENCE = 10


class Descent:
    """A quasi-Newton method that waits for no particular result.

    Probes lie about as far apart as a step is long, so that rounding and ripples do not mislead them.
    The curvature that the model finds moves into the metric bit by bit, and stays when the points go.
    A step's memo holds the merit before it, the predicted change, its length in spreads, and its weight.
    """

    def __init__(self, box: Box, start: Samples, metric: Metric, spread: float) -> None:
        dimension = self._dimension = len(box.numeric)
        self.centre = start
        self.metric = metric
        self.size = StepSize(dimension, spread)
        self.batch_size = max(2, round(BATCH_PER_DIMENSION * dimension))
        self.told = 0
        self.converged = False
        self._merit = Merit(start.outputs.shape[1] - 1)
        self._probes = Probes(dimension)
        self._model: LocalModel | None = None
        self._wall: Wall | None = None
        self._remainder, self._reweigh_at = 1.0, 0.0
        self._first_usable = self._scouts = self._out = 0
        self._fresh = self.batch_size  # results since the last fit
        self._fitted_on = 0  # results between the last two
        self._made = 0  # candidates since the last fit
        self._lead = np.zeros(dimension)  # the first step since then
        self._trail = start.outputs.copy()  # the centre's outputs after every D results

    @classmethod
    def from_nowhere(cls, box: Box, like: Samples, history: History) -> "Descent":
        """A descent from the best of a few random points, which ignores what came before it."""
        dimension, outputs = len(box.numeric), np.zeros_like(like.outputs)
        outputs[0, 0] = np.inf
        start = Samples(like.points.copy(), np.full(1, selection.UNKNOWN), outputs)
        descent = cls(box, start, Metric.identity(dimension), RESTART_SPREAD * math.sqrt(dimension))
        descent._first_usable, descent._scouts = history.count, max(2, dimension)
        return descent

    def propose(self, box: Box, history: History, rng: np.random.Generator, n: int) -> Proposals:
        self._out += n
        if self._scouts > 0 or not self.centre.finite()[0]:
            self._scouts -= n
            return Proposals.of(box.snap(box.latin_hypercube(rng, n)), INITIAL)
        recent = history.latest(history.count - self._first_usable)
        if len(box.choices):
            recent = recent.take((recent.points == self.centre.points)[:, box.choices].all(axis=1))
        good = usable(recent)
        if self._fresh >= self.batch_size:
            self._find_wall(box, recent, good)
            self._fit(box, recent if good.all() else recent.take(good))
        origin, parts = self.centre.points[0, box.numeric], []
        if (model := self._model) is not None:
            origin, every = model.origin, max(EXTRA_STEP_EVERY, 2 * self.batch_size)
            turns = [made // every for made in range(self._made, self._made + n) if made % every == 0]
            parts = [step for turn in turns if (step := self._step(box, model, turn)) is not None]
        self._made += n
        if len(parts) < n:
            middle, sphere = origin + PROBE_LEAD * self._lead, self.metric.scaled(self.size.spread)
            probes = self._probes.draw(
                box, rng, n - len(parts), middle, sphere, recent.points, good, self._wall
            )
            parts.append(Proposals.of(whole_points(box, self.metric, self.centre.points, probes), PROBE))
        return Proposals.join(parts)

    def tell(self, samples: Samples, memo: Floats) -> None:
        merits = np.where(samples.finite(), self._merit.of(samples.outputs), np.inf)
        present, is_step = self._merit.of(self.centre.outputs)[0], memo[:, 2] >= 0
        per_step = self._spread_per_step(len(merits))
        for merit, (before, change, length, weight, _) in zip(merits[is_step], memo[is_step], strict=True):
            ratio = (merit - before) / change if change < 0 else -1
            # A failed evaluation may be chance, so it says less about the step.
            self.size.judge(ratio, length, weight / 3 if merit == math.inf else weight, per_step)
        if present < math.inf:
            self.size.note_ties(np.count_nonzero(merits[~is_step] == present) / self._dimension)
        row = int(merits.argmin())
        is_better = (
            merits[row] <= present
            if self._merit.is_weighed
            else samples.fitness[row] < self.centre.fitness[0]
        )
        if is_better and merits[row] < math.inf:
            self.centre = samples.take([row])
        self._fresh += len(merits)
        self._out -= int(np.count_nonzero(memo[:, -1] != FOREIGN))
        marks = (self.told + len(merits)) // self._dimension - self.told // self._dimension
        self.told += len(merits)
        if marks:
            self._trail = np.concatenate([self._trail, self.centre.outputs.repeat(marks, axis=0)])[-200:]

    def is_finished(self, best: Samples) -> bool:
        """Whether it has converged, has stalled, or is too slow ever to catch up with `best`."""
        merits = self._merit.of(np.concatenate([self._trail[:-1], self.centre.outputs]))
        now, lag = merits[-1], min(100, 3 * max(self._out, self._fresh - self.batch_size) // self._dimension)

        def gain(marks: int) -> float:
            return float(merits[-1 - marks - lag] - now) if len(merits) > marks + lag else math.inf

        stalled = gain(max(PATIENCE, 40 // self._dimension)) <= 1e-14 * abs(now)
        gap = now - best.outputs[0, 0] if best.fitness[0].real == 0 else 0
        return bool(
            self.converged or stalled or max(0, 10 * gain(max(3, 15 // self._dimension))) < gap < math.inf
        )

    def _spread_per_step(self, arriving: int) -> float:
        many = 3 * self.batch_size
        if max(self._out, self._fresh) < many:
            return step_size.SPREAD_PER_STEP
        if max(arriving, self._fitted_on) < many:
            return step_size.CROWDED_SPREAD_PER_STEP
        return step_size.BATCHED_SPREAD_PER_STEP

    def _find_wall(self, box: Box, recent: Samples, good: Bools) -> None:
        self._wall = None
        if not good.all():
            centre = self.centre.points[0, box.numeric]
            wall = find_wall(self.metric.whiten(recent.points[:, box.numeric] - centre), good)
            if wall is not None:
                normal = wall.normal @ self.metric.inverse
                self._wall = Wall(normal, normal @ centre + wall.limit)

    def _fit(self, box: Box, data: Samples) -> None:
        rates = [CROWDED_METRIC_RATE] * 2 if self._fresh >= 3 * self.batch_size else [METRIC_RATE]
        self._fitted_on = self._fresh
        self._fresh = self._made = 0
        self._lead = np.zeros(self._dimension)
        try:
            for rate in rates:
                if reweigh := self.told >= self._reweigh_at:
                    self._reweigh_at = self.told + REWEIGH_EVERY * self._dimension
                multipliers = self._merit.multipliers
                model = LocalModel(box, self.centre, data, self.metric, multipliers, self._remainder, reweigh)
                self._remainder = model.remainder
                self._learn_metric(model, rate)
        except np.linalg.LinAlgError:  # no data yet, or none of any use: probes alone go on
            self._model = None
            return
        self._model = model
        if model.quantum and (curvature := np.abs(model.curvatures).mean()) > 0:
            self.size.reach_for(
                math.sqrt(2 * model.quantum / curvature)
            )  # where the rounding lets values differ

    def _learn_metric(self, model: LocalModel, rate: float) -> None:
        if model.is_curved:
            logs = np.log(np.maximum(model.curvatures, FLATTEST * np.abs(model.curvatures).mean()))
            metric = self.metric.stretched(model.directions, np.exp(-rate / 2 * (logs - logs.mean())))
            if np.abs(metric.axes).max() * np.abs(metric.inverse).max() < 1e9:
                self.metric = metric
                self._probes.turn(model.directions)

    def _step(self, box: Box, model: LocalModel, turn: int) -> Proposals | None:
        """The model's step on turn 0, then shorter and longer ones by turns. None if it goes nowhere."""
        radius, stretch = self.size.radius, 1.0
        if turn:
            factor = EXTRA_STEP_FACTOR ** ((turn + 1) // 2 * (-1) ** turn)
            length = norm(model.frame.whiten(self._lead))
            radius, stretch = (
                (radius, factor) if factor > 1 and length < 0.9 * radius else (length * factor, 1)
            )
            if radius == 0:
                return None
        step, multipliers = model.step(box, radius, self._wall)
        point = whole_points(box, self.metric, self.centre.points, model.origin + stretch * step[None])
        offset = point[0, box.numeric] - model.origin
        if not turn:
            self._lead = offset
            self._merit.weigh(multipliers, model.slopes)
        before, change = self._merit.of(self.centre.outputs)[0], model.change(offset, self._merit.penalties)
        length, weight = (
            norm(model.frame.whiten(offset)),
            0.0 if turn else math.tanh(self._fitted_on / self._dimension),
        )
        if not turn and self.told > 3 * self._dimension:
            negligible = (
                abs(change) <= 1e-14 * abs(before) and length < 0.1 * radius and model.quantum <= 0.01
            )
            self.converged = bool(negligible or self.size.spread <= SMALLEST_SPREAD)
        if not offset.any():
            self.size.judge(-1, 0, weight, step_size.SPREAD_PER_STEP)
            return None
        return Proposals.of(point, MODEL, before, change, length / self.size.spread, weight)
