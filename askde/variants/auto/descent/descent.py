"""Local search, in whichever gear suits the ground."""

import math

import numpy as np

from askde.arrays import Floats
from askde.operators import selection
from askde.variants.auto.descent.close.gear import CloseGear
from askde.variants.auto.descent.gear import Gear
from askde.variants.auto.descent.merit import Merit
from askde.variants.auto.descent.progress import Progress
from askde.variants.auto.descent.restart import Restart
from askde.variants.auto.descent.wide.gear import WideGear
from askde.variants.auto.history import Samples
from askde.variants.auto.models.metric import Metric
from askde.variants.auto.models.trust_region import norm
from askde.variants.auto.run import Findings, Run, Searcher, is_faint
from askde.variants.base import INITIAL, Proposals

# A restart gives up this many spreads from the best point, or when the best lies further below it than
# these multiples of its recent gain, or of what its model promises.
SAME_BASIN = 2.5
CATCH_UP = 15
PROMISE = 5
BACK = 0.1  # a hop has come back within this share of its distance
FAR_DRIFT = 0.06  # short differences that carry it this far follow more than a ripple
FIRST_FITS = 8
# These count evaluations for each variable.
PATIENCE = 10
CONSTRAINED_WIDE = 20  # a model of the constraints that has not led to their corner by then will only crawl
HEAD_START = 40  # the most that a descent from the best counts of the work before it


class Descent(Searcher):
    """Wide probes while their steps succeed, and then short differences if the ground is smooth up close.

    `close` says whether short differences have shown their worth in this run, and is None before they have
    had a chance. If so they come first, and if not, last. Wide probes finish what they cannot.
    """

    def __init__(self, run: Run, start: Samples, metric: Metric, spread: float, close: bool | None) -> None:
        merit = Merit(start.outputs.shape[1] - 1)
        head_start = min(run.spent, HEAD_START * len(run.box.numeric))
        self._wide = WideGear(run.box, start, merit, metric, spread, 0, head_start)
        self._wide.is_patient = close is False
        self._close: CloseGear | None = None
        self._wants_close, self._close_went_far = bool(close), False
        self._close_after = 0 if not run.box.discrete.all() else math.inf
        self._progress = Progress(len(run.box.numeric), start.outputs)
        self._restart: Restart | None = None
        self._record, self._is_rough = start, False
        self._wide_metric: Metric | None = None

    @classmethod
    def afresh(cls, run: Run, restart: Restart, close: bool) -> "Descent":
        """A descent from the best of the restart's scouts, which ignores what came before it."""
        outputs = np.zeros_like(run.best.outputs)
        outputs[0, 0] = np.inf
        start = Samples(run.best.points.copy(), np.full(1, selection.UNKNOWN), outputs)
        descent = cls(run, start, restart.metric, restart.spread, close)
        descent._restart = restart
        descent._wide.forget(run.history.count)
        return descent

    def learn_metric_first(self) -> None:
        """From the results at hand, before the first step."""
        self._wide.first_fits = FIRST_FITS

    @property
    def _gear(self) -> Gear:
        return self._close or self._wide

    @property
    def batch_size(self) -> int:
        return self._gear.batch_size

    def propose(self, run: Run, rng: np.random.Generator, n: int) -> Proposals:
        if self._restart and (self._restart.left > 0 or self._wide.level == math.inf):
            return Proposals.of(self._restart.scouts(run, rng, n), INITIAL)
        return self._gear.propose(run, rng, n)

    def tell(self, run: Run, samples: Samples, memo: Floats) -> None:
        self._gear.tell(run, samples, memo, run.out.of(self.source))
        fitness = np.where(samples.finite() & ~is_faint(memo), samples.fitness, selection.UNKNOWN)
        if fitness.min() < self._record.fitness[0]:
            self._record = samples.take([int(fitness.argmin())])
        self.told += len(memo)
        self._progress.note(len(memo), self._gear.centre.outputs)
        self._shift(run)

    def is_finished(self, run: Run) -> bool:
        is_lost = not self._close and self._wide.is_lost and run.remaining >= 20 * run.box.dimension
        return self._gear.has_converged or is_lost or self._has_stalled(run) or self._is_hopeless(run)

    def findings(self) -> Findings:
        gear = self._gear
        lately, longer = (
            self._progress.gain(gear.merit, gear.centre.outputs, n * PATIENCE, 0) for n in (2, 4)
        )
        return Findings(
            self._record,
            is_rough=self._is_rough,
            is_slow=lately > 0.1 * longer,  # on the way to a minimum, gains fall off faster
            is_smooth_up_close=self._close_went_far,
        )

    def metric(self, run: Run) -> Metric:
        """As wide probes saw it: at a kink, the one from short differences is far too thin."""
        return self._wide_metric or self._wide.metric

    def _shift(self, run: Run) -> None:
        wide, close = self._wide, self._close
        if close is None:
            is_ready = wide.level < math.inf and not (self._restart and self._restart.left > 0)
            is_overdue = len(wide.merit.penalties) and self.told > CONSTRAINED_WIDE * len(run.box.numeric)
            is_due = self._wants_close or wide.is_failing or is_overdue
            if is_ready and is_due and self.told >= self._close_after:
                self._close = CloseGear(run.box, wide.centre, wide.merit.copy(), wide.metric, wide.spread)
                self._wants_close, self.source = False, run.new_source()
                self._is_rough |= wide.is_failing
                self._progress = Progress(len(run.box.numeric), wide.centre.outputs)
            return
        self._close_went_far |= close.drift > FAR_DRIFT
        if close.is_failing or (
            close.has_converged and (not close.is_exact or run.box.discrete[run.box.numeric].any())
        ):
            self._close, self._close_after, self.source = None, 2 * self.told, run.new_source()
            if close.has_moved:
                self._wide_metric = self.metric(run)
                self._wide = wide.successor(run, close, self.told)

    def _gain(self, run: Run, marks: int) -> float:
        gear = self._gear
        return self._progress.gain(
            gear.merit, gear.centre.outputs, marks, gear.delay(run.out.of(self.source))
        )

    def _has_stalled(self, run: Run) -> bool:
        level, dimension, floor = self._gear.level, len(run.box.numeric), self._wide.floor
        if level == math.inf:  # a restart whose first points are still out, or have all failed
            return self.told >= max(8, dimension)
        patience = max(PATIENCE, 40 // dimension)
        if floor.is_reached:
            if not floor.allows_restart(run.remaining):
                return False
            patience = max(PATIENCE, round(floor.patience / dimension))
        return self._gain(run, patience) <= 1e-14 * abs(level)

    def _is_hopeless(self, run: Run) -> bool:
        """Whether it is too slow ever to catch up with the best, or would only find that point again."""
        box, best, gear, dimension = run.box, run.best, self._gear, len(run.box.numeric)
        gap = gear.level - float(best.outputs[0, 0])
        record = self._record.fitness[0]
        if record.real or record <= best.fitness[0] or not 0 < gap < math.inf:
            return False
        marks = max(3, 15 // dimension)
        lately = self._gain(run, marks)
        if self._close:
            if self._restart and (hop := self._restart.hop) and hop.came_back(box, gear.centre.points, BACK):
                return True
            longer = self._gain(run, 2 * marks)  # gains that still grow say nothing of what is to come
            return 2 * lately <= longer and CATCH_UP * longer < gap
        if CATCH_UP * lately < gap:
            return True
        if not self._restart or (self._restart.rival != best.points).any() or self.told <= 3 * dimension:
            return False
        offset = (gear.centre.points - best.points)[0]
        is_near = norm(gear.metric.whiten(offset[box.numeric])) < SAME_BASIN * gear.spread
        if is_near and not offset[box.choices].any():
            return True
        return PROMISE * max(gear.promise, self._gain(run, 1)) < gap
