"""Local search: trust-region steps on a model, among probes that keep the model true."""

import math

import numpy as np

from askde.arrays import Floats
from askde.operators import selection
from askde.variants.auto.box import Box
from askde.variants.auto.descent.merit import Merit
from askde.variants.auto.descent.progress import Progress
from askde.variants.auto.descent.restart import Restart
from askde.variants.auto.descent.step_size import SMALLEST_SPREAD, SPREAD_PER_STEP, StepSize
from askde.variants.auto.descent.steps import Pace, Step, StepMemo, Steps, Stride
from askde.variants.auto.descent.survey import Survey
from askde.variants.auto.descent.terrain import Terrain
from askde.variants.auto.history import LARGEST_MODEL, Samples, model_size, usable
from askde.variants.auto.models import rounding
from askde.variants.auto.models.metric import Metric
from askde.variants.auto.models.trust_region import norm
from askde.variants.auto.run import SOURCE, Findings, Run, Searcher
from askde.variants.base import INITIAL, MODEL, PROBE, Proposals

BATCH_PER_DIMENSION = 0.3
METRIC_RATE = 0.165  # the power of the Hessian that one fit moves into the metric
CROWDED_METRIC_RATE = 0.23  # the same, for each of two fits after many results at once
MODEL_SURPLUS = 1.35  # points beyond a quadratic's, for the higher terms
EXTRA_STEP_EVERY = 12  # candidates from one fit
STEP_GAP = 0.2  # while many candidates are out, a step must differ from the last by this share of its length
# A restart gives up this many spreads from the best point, or when the best lies further below it than
# these multiples of its recent gain, or of what its model promises.
SAME_BASIN = 2.5
CATCH_UP = 15
PROMISE = 5
PATIENCE = 10  # evaluations for each variable
# A descent whose steps succeed less often than this is on rough ground, or only crawls.
ROUGH, CRAWLING = 0.21, 0.55
SMOOTH = 0.42  # and one that reaches the bottom with more than this was on smooth ground


class Descent(Searcher):
    """A quasi-Newton method that waits for no particular result.

    Probes lie about as far apart as a step is long, so that rounding and ripples do not mislead them.
    """

    def __init__(self, box: Box, start: Samples, metric: Metric, spread: float, head_start: int = 0) -> None:
        dimension, constraints = len(box.numeric), start.outputs.shape[1] - 1
        # A bend would curve the linear constraints, and the grid of the integers.
        can_bend = dimension > 1 and not constraints and not box.discrete[box.numeric].any()
        self._centre = start
        self._survey = Survey(Terrain(start.points[0, box.numeric], metric, can_bend))
        self._size = StepSize(dimension, spread)
        self._stride = Stride(dimension)
        self._pace = Pace(max(2, round(BATCH_PER_DIMENSION * dimension)))
        self._merit = Merit(constraints)
        self._progress = Progress(dimension, start.outputs)
        self._floor = rounding.Floor(head_start)
        self._converged = False
        self._restart: Restart | None = None
        self._first_usable = 0

    @classmethod
    def afresh(cls, run: Run, restart: Restart) -> "Descent":
        """A descent from the best of the restart's scouts, which ignores what came before it."""
        outputs = np.zeros_like(run.best.outputs)
        outputs[0, 0] = np.inf
        start = Samples(run.best.points.copy(), np.full(1, selection.UNKNOWN), outputs)
        descent = cls(run.box, start, restart.metric, restart.spread)
        descent._restart, descent._first_usable = restart, run.history.count
        return descent

    @property
    def batch_size(self) -> int:
        return self._pace.batch_size

    @property
    def _level(self) -> float:
        return float(self._merit.of(self._centre.outputs)[0])

    def propose(self, run: Run, rng: np.random.Generator, n: int) -> Proposals:
        box, centre, on_floor = run.box, self._centre, self._floor.is_reached
        if self._restart and (self._restart.left > 0 or not centre.finite()[0]):
            return Proposals.of(self._restart.scouts(box, rng, n), INITIAL)
        recent = run.history.latest(run.history.count - self._first_usable)
        if len(box.choices):
            recent = recent.take((recent.points == centre.points)[:, box.choices].all(axis=1))
        good = usable(recent)
        if self._pace.fresh >= (len(box.numeric) if on_floor else self.batch_size):
            self._survey.find_wall(box, centre, recent, good)
            self._fit(box, recent if good.all() else recent.take(good))
        parts = self._steps(box, n, run.out.of(self.source) + n)
        if n := n - len(parts):
            lead, spread, dither = self._stride.lead, self._size.spread, self._floor.is_reached
            probes = self._survey.probes(
                box, rng, n, centre, recent, good, lead=lead, spread=spread, dither=dither
            )
            parts.append(Proposals.of(probes, PROBE))
        return Proposals.join(parts)

    def tell(self, run: Run, samples: Samples, memo: Floats) -> None:
        merits = np.where(samples.finite(), self._merit.of(samples.outputs), np.inf)
        present, ties = self._level, 0
        per_step = self._pace.spread_per_step(run.out.of(self.source), len(merits))
        for merit, step in zip(merits, map(StepMemo._make, memo[:, :SOURCE]), strict=True):
            if step.length < 0:  # a probe, or a point from elsewhere
                ties += int(merit == present)
                continue
            ratio = (merit - step.before) / step.change if step.change < 0 else -1
            # A failed evaluation may be chance, so it says less about the step.
            self._size.judge(ratio, step.length, step.weight / (3 if merit == math.inf else 1), per_step)
        if present < math.inf and not self._floor.is_reached:
            self._size.note_ties(ties / len(run.box.numeric))
        row = int(merits.argmin())
        is_better = (
            merits[row] <= present
            if self._merit.is_weighed
            else samples.fitness[row] < self._centre.fitness[0]
        )
        if is_better and merits[row] < math.inf:
            self._centre = samples.take([row])
        self._pace.fresh += len(merits)
        self.told += len(merits)
        self._progress.note(len(merits), self._centre.outputs)

    def is_finished(self, run: Run) -> bool:
        return self._converged or self._has_stalled(run) or self._is_hopeless(run)

    def findings(self) -> Findings:
        rate = self._size.success_rate
        return Findings(
            self._centre,
            is_rough=rate < ROUGH and not self._size.has_narrowed,
            is_slow=rate < CRAWLING,
            is_smooth=(self._converged or self._floor.is_reached) and rate > SMOOTH,
        )

    def metric(self, box: Box) -> Metric:
        return self._survey.terrain.metric

    def _gain(self, run: Run, marks: int) -> float:
        delay = max(run.out.of(self.source), self._pace.fresh - self.batch_size)
        return self._progress.gain(self._merit, self._centre.outputs, marks, delay)

    def _has_stalled(self, run: Run) -> bool:
        level, dimension = self._level, len(run.box.numeric)
        if level == math.inf:  # a restart whose first points are still out, or have all failed
            return self.told >= max(8, dimension)
        patience = max(PATIENCE, 40 // dimension)
        if self._floor.is_reached:
            if not self._floor.allows_restart(run.remaining):
                return False
            patience = max(PATIENCE, round(self._floor.patience / dimension))
        return self._gain(run, patience) <= 1e-14 * abs(level)

    def _is_hopeless(self, run: Run) -> bool:
        """Whether it is too slow ever to catch up with the best, or would only find that point again."""
        box, best, dimension = run.box, run.best, len(run.box.numeric)
        gap = self._level - float(best.outputs[0, 0])
        if best.fitness[0].real or not 0 < gap < math.inf:
            return False
        if CATCH_UP * self._gain(run, max(3, 15 // dimension)) < gap:
            return True
        if not self._restart or (self._restart.rival != best.points).any() or self.told <= 3 * dimension:
            return False
        offset = (self._centre.points - best.points)[0]
        is_near = norm(self.metric(box).whiten(offset[box.numeric])) < SAME_BASIN * self._size.spread
        if is_near and not offset[box.choices].any():
            return True
        return PROMISE * max(self._stride.promise, self._gain(run, 1)) < gap

    def _fit(self, box: Box, data: Samples) -> None:
        pace, survey, floor, told = self._pace, self._survey, self._floor, self.told
        rates = [CROWDED_METRIC_RATE] * 2 if pace.is_crowd(pace.fresh) else [METRIC_RATE]
        pace.fitted_on, pace.fresh, pace.made = pace.fresh, 0, 0
        self._stride.lead = np.zeros(len(box.numeric))
        size, multipliers = model_size(len(box.numeric), MODEL_SURPLUS), self._merit.multipliers
        if floor.is_reached:
            size, rates = max(size, min(floor.results(told) + size // 2, LARGEST_MODEL)), rates[:1]
        survey.fit(
            box, self._centre, data, multipliers, size=size, spread=self._size.spread, rates=rates, told=told
        )
        if (model := survey.model) and model.quantum and model.mean_curvature > 0:
            self._size.reach_for(
                rounding.telling_spread(model.quantum, model.mean_curvature), floor.is_reached
            )

    def _steps(self, box: Box, n: int, out: int) -> list[Proposals]:
        """The steps that are due among the next n candidates."""
        made, every = range(self._pace.made, self._pace.made + n), max(EXTRA_STEP_EVERY, 2 * self.batch_size)
        self._pace.made += n
        if (model := self._survey.model) is None:
            return []
        steps = Steps(box, model, self.metric(box), self._centre.points, self._survey.wall)
        parts = self._main_step(steps, out) if 0 in made else []
        turns = [k // every for k in made if k and k % every == 0]
        if turns and not self._floor.is_reached and (length := norm(model.frame.whiten(self._stride.lead))):
            parts += [
                self._proposal(step, model.change(step.offset, self._merit.penalties), weight=0)
                for step in (steps.extra(self._size.radius, length, turn) for turn in turns)
                if step.offset.any()
            ]
        return parts

    def _main_step(self, steps: Steps, out: int) -> list[Proposals]:
        """Nothing, if it goes nowhere or where the last one went."""
        model, radius, stride, dimension = (
            steps.model,
            self._size.radius,
            self._stride,
            len(steps.box.numeric),
        )
        step, multipliers = steps.main(radius)
        self._merit.weigh(multipliers, model.slopes)
        change = model.change(step.offset, self._merit.penalties)
        stride.lead, stride.promise = step.offset, abs(change)
        self._floor.note(stride.promise, model.rounding, self.told)
        weight = 0.0 if self._floor.is_reached else math.tanh(self._pace.fitted_on / dimension)
        if self.told > 3 * dimension:
            negligible = stride.promise <= 1e-14 * abs(self._level) and step.length < 0.1 * radius
            self._converged = bool(
                (negligible and not model.rounding) or self._size.spread <= SMALLEST_SPREAD
            )
        if not step.offset.any():
            self._size.judge(-1, 0, weight, SPREAD_PER_STEP)
            return []
        end = step.point[0, steps.box.numeric]
        if (
            self._pace.is_crowd(out)
            and norm(steps.metric.whiten(end - stride.last_end)) < STEP_GAP * step.length
        ):
            return []
        stride.last_end = end
        return [self._proposal(step, change, weight)]

    def _proposal(self, step: Step, change: float, weight: float) -> Proposals:
        memo = StepMemo(self._level, change, step.length / self._size.spread, weight)
        return Proposals.of(step.point, MODEL, *memo)
