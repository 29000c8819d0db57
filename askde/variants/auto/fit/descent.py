"""Local search: trust-region steps on the residuals' models, and probes only where those are blind."""

import math

import numpy as np

from askde.arrays import Bools, Floats
from askde.operators.regression import USUAL_SHAPE
from askde.variants.auto.box import Box
from askde.variants.auto.descent.merit import Merit
from askde.variants.auto.descent.wall import Wall, find_wall
from askde.variants.auto.fit.archive import Archive
from askde.variants.auto.fit.model import FitModel
from askde.variants.auto.fit.probes import Probes
from askde.variants.auto.history import Samples, usable
from askde.variants.auto.models.metric import Metric
from askde.variants.auto.models.trust_region import norm
from askde.variants.base import MODEL, PROBE, Proposals

FIRST_RADIUS = 0.14  # for each variable, in widths of the box
SMALLEST_RADIUS = 1e-13
POOR, GOOD = 0.1, 0.6  # a step's gain, as a share of what was promised
SHRINK, GROW = 0.72, 2.3
BLIND = 0.85  # with more doubt than this about a slope, a probe comes before any step
STEP_GAP = 0.25  # a step differs from the candidates that are out by this share of its length
CATCH_UP = 7.0  # it gives up this many times its recent or promised gain above the best
BEFORE, PROMISE, LENGTH, RADIUS = range(4)  # a step's memo


class FitDescent:
    """It waits for no particular result, and is through when a model that is not blind promises less than
    `tolerance` times the sum of squares.
    """

    def __init__(self, box: Box, centre: Samples, tolerance: float) -> None:
        dimension = self._dimension = len(box.numeric)
        self.centre, self.tolerance = centre, tolerance
        self.model: FitModel | None = None
        self._metric, self._shape = Metric.identity(dimension), USUAL_SHAPE.copy()
        self._radius = FIRST_RADIUS * math.sqrt(dimension)
        self._merit = Merit(centre.outputs.shape[1] - 1)
        self._cells = (box.discrete / box.widths)[box.numeric]
        self._wall: Wall | None = None
        self._trail = centre.outputs[:0]  # the centre's outputs after each of the latest results
        self._fresh = 0
        self._is_suspect = False  # the last step was poor
        self._probed = self._failures = self._neighbours = 0  # each in a row

    @property
    def _level(self) -> float:
        return float(self._merit.of(self.centre.outputs)[0])

    def resume(self, centre: Samples, tolerance: float) -> None:
        self.centre, self.tolerance, self._trail, self._probed = centre, tolerance, self._trail[:0], 0

    def propose(
        self, box: Box, archive: Archive, out: Floats, rival: float, rng: np.random.Generator, n: int
    ) -> Proposals | None:
        """Up to n candidates besides those that are `out`, or None if it is through or trails `rival`."""
        if (
            self._radius < SMALLEST_RADIUS
            or self._gain(4 * self._dimension + 8 + 4 * len(out)) <= self._stall
        ):
            return None
        good = usable(archive.samples)
        for _ in range(max(1, min(REFITS, self._fresh // 2))):
            model = self.model = self._fit(box, archive, good)
        self._fresh = 0
        known, workers = archive.samples.points[good], n + len(out)
        # A variable on a grid stays put once its cells are much wider than the radius.
        free = self._cells * np.linalg.norm(self._metric.inverse, axis=0) <= 2 * self._radius
        probes = Probes(box, self._metric, self.centre.points, free, self._radius)
        steps: list[Proposals] = []
        if model is None or (self._is_blind(model) and self._probed < self._dimension):
            probes = probes._replace(free=np.ones_like(free))
            if model is not None and workers > BLIND_STEP * self._dimension:
                steps = self._fresh_steps(model, self._step(model, free, self._radius), free, out, 1)
        else:
            step = self._step(model, free, self._radius)
            promise, length = step.memo[0, [PROMISE, LENGTH]]
            least = 0 if self.centre.fitness[0].real else self.tolerance * self._level
            if not (promise > least and length > SMALLEST_RADIUS):
                if not len(out):
                    self._radius = min(self._radius, max(2 * length, 0.3 * self._radius))
                probes = probes._replace(radius=self._radius)
                if self._probed >= self._dimension or not probes.are_needed(known):
                    return self._neighbour(model, archive)
            elif workers > 1 or not (self._is_suspect and probes.are_needed(known)):
                recent = self._gain(self._dimension + 2 + 2 * len(out))
                if CATCH_UP * max(promise, recent) < self._level - rival:
                    return None
                steps = self._fresh_steps(model, step, free, out, n)
                middle = self.centre.points + LEAD * (step.points - self.centre.points)
                probes = probes._replace(middle=box.snap(middle), radius=CROWD * length)
        if n := n - len(steps):
            self._probed, self._is_suspect = self._probed + n, False
            known = np.concatenate([known, out, *(step.points for step in steps)])
            probes = probes if probes.free.any() else probes._replace(free=~probes.free)
            points = probes.draw(rng, n, known, archive.samples.points[~good], model, self._wall)
            steps.append(Proposals.of(points, PROBE))
        return Proposals.join(steps)

    def tell(self, samples: Samples, memo: Floats) -> None:
        """`samples` have NaN outputs where they have no residuals."""
        merits = np.where(samples.finite(), self._merit.of(samples.outputs), np.inf)
        for row in np.argsort(merits, kind="stable"):
            if self._merit.is_weighed:
                is_better = merits[row] < self._level
            else:
                is_better = merits[row] < math.inf and samples.fitness[row] < self.centre.fitness[0]
            if memo[row, LENGTH] > 0:
                self._judge(merits[row], memo[row], bool(is_better))
            if is_better:
                self.centre = samples.take([int(row)])
        self._fresh += len(merits)
        marks = self.centre.outputs.repeat(len(merits), axis=0)
        self._trail = np.concatenate([self._trail, marks])[-(20 * self._dimension + 150) :]

    @property
    def _stall(self) -> float:
        return 10 * self.tolerance * self._level

    def _gain(self, results: int) -> float:
        if len(self._trail) <= results:
            return math.inf
        return float(self._merit.of(self._trail[-results - 1, None])[0]) - self._level

    def _judge(self, merit: float, memo: Floats, is_better: bool) -> None:
        before, promise, length, radius = memo[:4]
        if not is_better and self._level < before - 0.1 * promise:
            return  # another result has overtaken it
        self._failures = self._failures + 1 if merit == math.inf else 0
        ratio, self._probed = (before - merit) / promise, 0
        self._is_suspect = ratio < POOR and self._failures != 1
        if self._failures == 1:  # it may be chance, so try nearly the same again
            self._radius = min(self._radius, 0.85 * length)
        elif ratio < POOR:
            self._radius = min(self._radius, SHRINK * min(radius, max(1.4 * length, 0.3 * radius)))
        elif is_better:
            longest = math.sqrt(self._dimension)
            self._radius = min(max(0.7 * radius, length * (GROW if ratio > GOOD else 1)), longest)

    def _fit(self, box: Box, archive: Archive, good: Bools) -> FitModel | None:
        if self.model is not None and not self._is_blind(self.model):
            self._metric, self._shape = self.model.next_metric(), self.model.regression.likelier_shape()
        self._wall, origin = None, self.centre.points[0, box.numeric]
        if not good.all():
            wall = find_wall(self._metric.whiten(archive.samples.points[:, box.numeric] - origin), good)
            if wall is not None:
                normal = wall.normal @ self._metric.inverse
                self._wall = Wall(normal, normal @ origin + wall.limit)
        try:
            return FitModel(box, archive, self.centre, self._metric, self._shape)
        except np.linalg.LinAlgError:
            return None

    def _is_blind(self, model: FitModel) -> bool:
        return bool(np.linalg.eigvalsh(model.regression.doubt)[-1] > BLIND)

    def _step(self, model: FitModel, free: Bools, radius: float, start: Floats | None = None) -> Proposals:
        """To the model's minimiser. The other variables make up for the rounding of integers."""
        integers = model.box.discrete[model.box.numeric]
        start = np.zeros(self._dimension) if start is None else start
        point = model.point(model.minimize(start, free, radius, self._merit, self._wall))
        if (free & integers).any():
            point = model.point(
                model.minimize(model.whiten(point)[0], ~integers, radius, self._merit, self._wall)
            )
        offset = model.whiten(point)
        promise = self._level - self._merit.of(model.forecast(offset))[0]
        return Proposals.of(point, MODEL, self._level, promise, norm(offset[0]), radius)

    def _fresh_steps(
        self, model: FitModel, main: Proposals, free: Bools, out: Floats, n: int
    ) -> list[Proposals]:
        """The main step, and a longer and a shorter one for spare workers, unless such points are out."""
        steps: list[Proposals] = []
        workers = n + len(out)
        for factor in (None, *(LONG, SHORT, LONG**2, SHORT**2)[: workers // EXTRA_EVERY]):
            if len(steps) == n:
                break
            step = main if factor is None else self._step(model, free, factor * main.memo[0, LENGTH])
            others = model.whiten(np.concatenate([out, *(step.points for step in steps)]))
            gaps = np.linalg.norm(others - model.whiten(step.points), axis=1)
            if step.memo[0, PROMISE] > 0 and not (gaps < STEP_GAP * step.memo[0, LENGTH]).any():
                steps.append(step)
        return steps

    def _neighbour(self, model: FitModel, archive: Archive) -> Proposals | None:
        """At the bottom, the most promising step to the next value of an integer."""
        box, integers = model.box, model.box.discrete[model.box.numeric]
        if self._neighbours >= 4 * np.count_nonzero(integers):
            return None
        moves = np.eye(box.dimension)[box.numeric[integers]] / box.widths
        starts = model.whiten(box.snap(self.centre.points + np.concatenate([moves, -moves])))
        steps = [self._step(model, ~integers, 3 * norm(start), start) for start in starts if start.any()]
        steps = [step for step in steps if not (archive.samples.points == step.points).all(axis=1).any()]
        best = max(steps, key=lambda step: step.memo[0, PROMISE], default=None)
        if best is None or not best.memo[0, PROMISE] > self.tolerance * self._level:
            return None
        self._neighbours += 1
        return best


LEAD = 0.7
CROWD = 0.25
BLIND_STEP = 1
LONG = 2.5
SHORT = 0.5
REFITS = 3
EXTRA_EVERY = 2
