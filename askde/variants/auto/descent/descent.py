"""Local search: trust-region steps on a model, among probes that keep the model true."""

import math

import numpy as np

from askde.arrays import Bools, Floats
from askde.operators import selection
from askde.variants.auto.box import Box
from askde.variants.auto.descent import step_size
from askde.variants.auto.descent.hops import Hop
from askde.variants.auto.descent.local_model import LocalModel
from askde.variants.auto.descent.merit import Merit
from askde.variants.auto.descent.probes import Probes, whole_points
from askde.variants.auto.descent.progress import Progress
from askde.variants.auto.descent.step_size import FIRST_SPREAD, SMALLEST_SPREAD, StepSize
from askde.variants.auto.descent.steps import Step, Steps
from askde.variants.auto.descent.terrain import Terrain
from askde.variants.auto.descent.wall import Wall, find_wall
from askde.variants.auto.history import LARGEST_MODEL, History, Samples, model_size, usable
from askde.variants.auto.models import rounding
from askde.variants.auto.models.metric import Metric
from askde.variants.auto.models.trust_region import norm
from askde.variants.base import FOREIGN, INITIAL, MODEL, PROBE, Proposals

BATCH_PER_DIMENSION = 0.3
METRIC_RATE = 0.165  # the power of the Hessian that one fit moves into the metric
CROWDED_METRIC_RATE = 0.23  # the same, for each of two fits after many results at once
MODEL_SURPLUS = 1.35  # points beyond a quadratic's, for the higher terms
PROBE_LEAD = 0.68  # probes lie around this share of the step
EXTRA_STEP_EVERY = 12  # candidates from one fit
STEP_GAP = 0.2  # while many candidates are out, a step must differ from the last by this share of its length
RESTART_SPREAD = 0.6 * FIRST_SPREAD
HOP_SPREAD = 0.3  # of the hop's distance
# A restart gives up this many spreads from the best point, or when the best lies further below it than
# these multiples of its recent gain, or of what its model promises.
SAME_BASIN = 2.5
CATCH_UP = 15
PROMISE = 5
# These count evaluations for each variable.
HOP_SCOUTS = 0.4
REWEIGH_EVERY = 1.5
BEND_AFTER = 16
PATIENCE = 10


class Descent:
    """A quasi-Newton method that waits for no particular result.

    Probes lie about as far apart as a step is long, so that rounding and ripples do not mislead them.
    A step's memo holds the merit before it, the predicted change, its length in spreads, and its weight.
    """

    def __init__(self, box: Box, start: Samples, metric: Metric, spread: float, head_start: int = 0) -> None:
        dimension = self._dimension = len(box.numeric)
        constraints = start.outputs.shape[1] - 1
        self.centre = start
        self.size = StepSize(dimension, spread)
        self.batch_size = max(2, round(BATCH_PER_DIMENSION * dimension))
        self.converged = False
        self.floor = rounding.Floor(head_start)
        self.hop: Hop | None = None
        # A bend would curve the linear constraints, and the grid of the integers.
        can_bend = dimension > 1 and not constraints and not box.discrete[box.numeric].any()
        self._terrain = Terrain(start.points[0, box.numeric], metric, can_bend)
        self._merit = Merit(constraints)
        self._progress = Progress(dimension, start.outputs)
        self._probes = Probes(dimension)
        self._model: LocalModel | None = None
        self._wall: Wall | None = None
        self._reweigh_at = 0.0
        self._first_usable = self._scouts = self._out = 0
        self._fresh = self.batch_size  # results since the last fit
        self._fitted_on = 0  # results between the last two
        self._made = 0  # candidates since the last fit
        self._lead = np.zeros(dimension)  # the first step since then
        self._last_step = np.full(dimension, np.inf)
        self._promise = math.inf  # the last step's predicted gain
        self._rival: Floats | None = None  # the best point, when a restart began

    @classmethod
    def restart(cls, box: Box, best: Samples, history: History, hop: Hop | None) -> "Descent":
        """A descent from the best of a few random points or landings, which ignores what came before it."""
        dimension, outputs = len(box.numeric), np.zeros_like(best.outputs)
        outputs[0, 0] = np.inf
        start = Samples(best.points.copy(), np.full(1, selection.UNKNOWN), outputs)
        if hop is None:
            descent = cls(box, start, Metric.identity(dimension), RESTART_SPREAD * math.sqrt(dimension))
            descent._scouts = max(2, dimension)
        else:
            descent = cls(box, start, hop.metric, HOP_SPREAD * hop.distance)
            descent.hop, descent._scouts = hop, math.ceil(HOP_SCOUTS * dimension)
        descent._first_usable, descent._rival = history.count, best.points.copy()
        return descent

    @property
    def metric(self) -> Metric:
        return self._terrain.metric

    @property
    def told(self) -> int:
        return self._progress.told

    @property
    def _level(self) -> float:
        return float(self._merit.of(self.centre.outputs)[0])

    def propose(self, box: Box, history: History, rng: np.random.Generator, n: int) -> Proposals:
        self._out += n
        if self._scouts > 0 or not self.centre.finite()[0]:
            self._scouts -= n
            if self.hop is not None:
                return Proposals.of(self.hop.landings(box, rng, n), INITIAL)
            return Proposals.of(box.snap(box.latin_hypercube(rng, n)), INITIAL)
        recent = history.latest(history.count - self._first_usable)
        if len(box.choices):
            recent = recent.take((recent.points == self.centre.points)[:, box.choices].all(axis=1))
        good = usable(recent)
        if self._fresh >= (self._dimension if self.floor.is_reached else self.batch_size):
            self._find_wall(box, recent, good)
            self._fit(box, recent if good.all() else recent.take(good))
        parts = self._steps(box, n)
        if len(parts) < n:
            parts.append(self._draw_probes(box, rng, n - len(parts), recent, good))
        return Proposals.join(parts)

    def tell(self, samples: Samples, memo: Floats) -> None:
        merits = np.where(samples.finite(), self._merit.of(samples.outputs), np.inf)
        present, is_step = self._level, memo[:, 2] >= 0
        per_step = self._spread_per_step(len(merits))
        for merit, (before, change, length, weight, _) in zip(merits[is_step], memo[is_step], strict=True):
            ratio = (merit - before) / change if change < 0 else -1
            # A failed evaluation may be chance, so it says less about the step.
            self.size.judge(ratio, length, weight / 3 if merit == math.inf else weight, per_step)
        if present < math.inf and not self.floor.is_reached:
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
        self._progress.note(len(merits), self.centre.outputs)

    def is_finished(self, box: Box, best: Samples, remaining: int) -> bool:
        return self.converged or self._has_stalled(remaining) or self._is_hopeless(box, best)

    def _gain(self, marks: int) -> float:
        delay = max(self._out, self._fresh - self.batch_size)
        return self._progress.gain(self._merit, self.centre.outputs, marks, delay)

    def _has_stalled(self, remaining: int) -> bool:
        level = self._level
        if level == math.inf:  # a restart whose first points are still out, or have all failed
            return self.told >= max(8, self._dimension)
        patience = max(PATIENCE, 40 // self._dimension)
        if self.floor.is_reached:
            if not self.floor.allows_restart(remaining):
                return False
            patience = max(PATIENCE, round(self.floor.patience / self._dimension))
        return self._gain(patience) <= 1e-14 * abs(level)

    def _is_hopeless(self, box: Box, best: Samples) -> bool:
        """Whether it is too slow ever to catch up with `best`, or would only find that point again."""
        gap = self._level - float(best.outputs[0, 0])
        if best.fitness[0].real or not 0 < gap < math.inf:
            return False
        if CATCH_UP * self._gain(max(3, 15 // self._dimension)) < gap:
            return True
        if self._rival is None or (self._rival != best.points).any() or self.told <= 3 * self._dimension:
            return False
        offset = (self.centre.points - best.points)[0]
        is_near = norm(self.metric.whiten(offset[box.numeric])) < SAME_BASIN * self.size.spread
        if is_near and not offset[box.choices].any():
            return True
        return PROMISE * max(self._promise, self._gain(1)) < gap

    def _is_crowd(self, candidates: int) -> bool:
        return candidates >= 3 * self.batch_size

    def _spread_per_step(self, arriving: int) -> float:
        if not self._is_crowd(max(self._out, self._fresh)):
            return step_size.SPREAD_PER_STEP
        if not self._is_crowd(max(arriving, self._fitted_on)):
            return step_size.CROWDED_SPREAD_PER_STEP
        return step_size.BATCHED_SPREAD_PER_STEP

    def _find_wall(self, box: Box, recent: Samples, good: Bools) -> None:
        self._wall = None
        if not good.all():
            centre, metric = self.centre.points[0, box.numeric], self.metric
            wall = find_wall(metric.whiten(recent.points[:, box.numeric] - centre), good)
            if wall is not None:
                normal = wall.normal @ metric.inverse
                self._wall = Wall(normal, normal @ centre + wall.limit)

    def _fit(self, box: Box, data: Samples) -> None:
        rates = [CROWDED_METRIC_RATE] * 2 if self._is_crowd(self._fresh) else [METRIC_RATE]
        self._fitted_on = self._fresh
        self._fresh = self._made = 0
        self._lead = np.zeros(self._dimension)
        size = model_size(self._dimension, MODEL_SURPLUS)
        if self.floor.is_reached:
            size, rates = max(size, min(self.floor.results(self.told) + size // 2, LARGEST_MODEL)), rates[:1]
        self._terrain.move_to(self.centre.points[0, box.numeric])
        try:
            for rate in rates:
                model = self._learn(box, data, size, rate)
        except np.linalg.LinAlgError:  # no data yet, or none of any use: probes alone go on
            self._model = None
            return
        self._model = model
        if model.quantum and model.mean_curvature > 0:
            self.size.reach_for(
                rounding.telling_spread(model.quantum, model.mean_curvature), self.floor.is_reached
            )

    def _learn(self, box: Box, data: Samples, size: int, rate: float) -> LocalModel:
        terrain, multipliers = self._terrain, self._merit.multipliers
        if reweigh := self.told >= self._reweigh_at:
            self._reweigh_at = self.told + REWEIGH_EVERY * self._dimension
        model = LocalModel(
            box, self.centre, data, terrain, multipliers, size=size, spread=self.size.spread, reweigh=reweigh
        )
        terrain.remainder, terrain.warp_index = model.remainder, model.warp_index
        if model.is_curved:
            if terrain.stretch(model.directions, model.curvatures, rate):
                self._probes.turn(model.directions)
            if self.told > BEND_AFTER * self._dimension:
                terrain.bend = terrain.bend.corrected(model.missing_sag)
        return model

    def _draw_probes(
        self, box: Box, rng: np.random.Generator, n: int, recent: Samples, good: Bools
    ) -> Proposals:
        model, metric = self._model, self.metric
        origin = self.centre.points[0, box.numeric] if model is None else model.origin
        middle, sphere = origin + PROBE_LEAD * self._lead, metric.scaled(self.size.spread)
        probes = self._probes.draw(box, rng, n, middle, sphere, recent.points, good, self._wall)
        if self.floor.is_reached:
            probes = middle + rounding.dithered(rng, probes - middle)
        if model is not None and model.bend.sag.any():
            probes = origin + model.bend.curve(probes - origin)
        return Proposals.of(whole_points(box, metric, self.centre.points, probes), PROBE)

    def _steps(self, box: Box, n: int) -> list[Proposals]:
        """The steps that are due among the next n candidates."""
        made, every = range(self._made, self._made + n), max(EXTRA_STEP_EVERY, 2 * self.batch_size)
        self._made += n
        if self._model is None:
            return []
        steps = Steps(box, self._model, self.metric, self.centre.points, self._wall)
        parts = self._main_step(steps) if 0 in made else []
        turns = [k // every for k in made if k and k % every == 0]
        if turns and not self.floor.is_reached:
            parts += self._extra_steps(steps, turns)
        return parts

    def _extra_steps(self, steps: Steps, turns: list[int]) -> list[Proposals]:
        main_length = norm(steps.model.frame.whiten(self._lead))
        if not main_length:
            return []
        extras = (steps.extra(self.size.radius, main_length, turn) for turn in turns)
        return [
            self._proposal(step, steps.model.change(step.offset, self._merit.penalties), weight=0)
            for step in extras
            if step.offset.any()
        ]

    def _main_step(self, steps: Steps) -> list[Proposals]:
        """Nothing, if it goes nowhere or where the last one went."""
        model, radius = steps.model, self.size.radius
        step, multipliers = steps.main(radius)
        self._merit.weigh(multipliers, model.slopes)
        change = model.change(step.offset, self._merit.penalties)
        self._lead, self._promise = step.offset, abs(change)
        self.floor.note(self._promise, model.rounding, self.told)
        weight = 0.0 if self.floor.is_reached else math.tanh(self._fitted_on / self._dimension)
        if self.told > 3 * self._dimension:
            negligible = self._promise <= 1e-14 * abs(self._level) and step.length < 0.1 * radius
            self.converged = bool((negligible and not model.rounding) or self.size.spread <= SMALLEST_SPREAD)
        if not step.offset.any():
            self.size.judge(-1, 0, weight, step_size.SPREAD_PER_STEP)
            return []
        end = step.point[0, steps.box.numeric]
        if (
            self._is_crowd(self._out)
            and norm(self.metric.whiten(end - self._last_step)) < STEP_GAP * step.length
        ):
            return []
        self._last_step = end
        return [self._proposal(step, change, weight)]

    def _proposal(self, step: Step, change: float, weight: float) -> Proposals:
        return Proposals.of(step.point, MODEL, self._level, change, step.length / self.size.spread, weight)
