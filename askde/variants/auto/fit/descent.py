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
from askde.variants.auto.fit.probes import draw_probes, sparsest_direction
from askde.variants.auto.history import Samples, usable
from askde.variants.auto.models.metric import Metric
from askde.variants.auto.models.trust_region import norm
from askde.variants.base import MODEL, PROBE, Proposals

FIRST_RADIUS = 0.14  # for each variable, in widths of the box
SMALLEST_RADIUS = 1e-13
POOR, GOOD = 0.1, 0.7  # a step's gain, as a share of what was promised
SHRINK, GROW = 0.62, 2.3
BLIND = 0.7  # with more doubt than this about a slope, a probe comes before any step
SPARSE = 0.04  # with less than this many points' worth in a direction, a probe follows a poor step
PROBE_DISTANCE = 0.4  # in radii
EXTRA_RADII = 2.5, 0.4  # of the steps that spare workers get
STEP_GAP = 0.25  # a step differs from the candidates that are out by this share of its length
CATCH_UP = 4.0  # it gives up this many times its recent or promised gain above the best
BEFORE, PROMISE, LENGTH, RADIUS = range(4)  # a step's memo


class FitDescent:
    """It waits for no particular result, and is through when a model that is not blind promises less than
    `tolerance` times the sum of squares.
    """

    def __init__(self, box: Box, centre: Samples, tolerance: float, reach: float = 1.0) -> None:
        dimension = self._dimension = len(box.numeric)
        self.centre, self.tolerance = centre, tolerance
        self.model: FitModel | None = None
        self._metric, self._shape = Metric.identity(dimension), USUAL_SHAPE.copy()
        self._radius = reach * FIRST_RADIUS * math.sqrt(dimension)
        self._merit = Merit(centre.outputs.shape[1] - 1)
        self._wall: Wall | None = None
        self._trail = centre.outputs[:0]  # the centre's outputs after each of the latest results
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
        model = self.model = self._fit(box, archive, good)
        metric, middle = self._metric, self.centre.points
        cells = np.linalg.norm(metric.inverse, axis=0) / box.widths[box.numeric]
        integers = box.discrete[box.numeric]
        free = ~integers | (cells <= 2 * self._radius)
        steps: list[Proposals] = []
        if model is None or (self._is_blind(model) and self._probed < self._dimension):
            free = np.ones_like(free)
        else:
            step = self._step(model, free, self._radius)
            promise, length = step.memo[0, [PROMISE, LENGTH]]
            is_flat = not promise > self.tolerance * self._level or length < SMALLEST_RADIUS
            is_flat &= not (self.centre.fitness[0].real and promise > 0 and length > SMALLEST_RADIUS)
            if is_flat and not len(out):
                self._radius = min(self._radius, max(2 * length, 0.3 * self._radius))
            needs_probe = (
                self._probed < (self._dimension if is_flat else self._is_suspect)
                and free.any()
                and sparsest_direction(model.regression.sites @ model.subspace(free), self._radius)[0]
                < SPARSE
            )
            if not needs_probe and is_flat:
                return self._neighbour(model, archive)
            recent = self._gain(self._dimension + 2 + 2 * len(out))
            if not needs_probe and CATCH_UP * max(promise, recent) < self._level - rival:
                return None
            if not is_flat and (n > 1 or len(out) or not needs_probe):
                steps, middle = self._fresh_steps(model, step, free, out, n), step.points
                middle = self.centre.points + LEAD * (middle - self.centre.points)
        if n := n - len(steps):
            self._probed, self._is_suspect = self._probed + n, False
            known = np.concatenate([archive.samples.points[good], out, *(step.points for step in steps)])
            failed = archive.samples.points[~good]
            probes = draw_probes(
                box,
                metric,
                model,
                middle,
                free,
                self._radius,
                PROBE_DISTANCE,
                known,
                failed,
                self._wall,
                rng,
                n,
            )
            steps.append(Proposals.of(probes, PROBE))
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
        for factor in (None, *EXTRA_RADII[: workers // EXTRA_EVERY]):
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


LEAD = 0.8
EXTRA_EVERY = 3
