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
from askde.variants.auto.fit.steps import Step, Steps
from askde.variants.auto.history import Samples, usable
from askde.variants.auto.models.metric import Metric
from askde.variants.base import MODEL, PROBE, Proposals

FIRST_RADIUS = 0.14  # for each variable, in widths of the box
SMALLEST_RADIUS = 1e-13
POOR, GOOD = 0.1, 0.6  # a step's gain, as a share of what was promised
SHRINK, GROW = 0.72, 2.3
BLIND = 0.85  # with more doubt than this about a slope, a probe comes before any step
LEAD, CROWD = 0.7, 0.1  # spare workers probe around this share of the step, in a radius of this share
REFITS = 3  # at most, after many results at once: each moves the metric and the kernel's shape
CATCH_UP = 7.0  # it gives up this many times its recent or promised gain above its rival


class FitDescent:
    """It waits for no particular result. It is through when a well sampled model promises less than
    `tolerance` times the sum of squares, or when it has long gained hardly more.
    """

    def __init__(self, box: Box, centre: Samples, tolerance: float) -> None:
        dimension = self._dimension = len(box.numeric)
        self.centre, self.tolerance = centre, tolerance
        self.model: FitModel | None = None
        self._metric, self._shape = Metric.identity(dimension), USUAL_SHAPE.copy()
        self._radius = FIRST_RADIUS * math.sqrt(dimension)
        self._merit = Merit(centre.outputs.shape[1] - 1)
        self._cells = (box.discrete / box.widths)[box.numeric]
        self._trail = centre.outputs[:0]  # the centre's outputs after each of the latest results
        self._fresh = 0  # results since the last fit
        self._is_suspect = False  # the last step was poor
        self._stays_blind = False  # probes could not help it, as under a rule that is an equation
        self._probed = self._failures = 0  # since the last step; of steps in a row
        self._doors = 0  # steps to neighbouring cells

    @property
    def is_blind(self) -> bool:
        if self.model is None:
            return True
        return not self._stays_blind and np.linalg.eigvalsh(self.model.regression.doubt)[-1] > BLIND

    def resume(self, centre: Samples, tolerance: float) -> None:
        self.centre, self.tolerance, self._trail, self._probed = centre, tolerance, self._trail[:0], 0

    def propose(
        self, box: Box, archive: Archive, out: Floats, rival: float, rng: np.random.Generator, n: int
    ) -> Proposals | None:
        """Up to n candidates besides those that are `out`, or None if it is through or trails `rival`."""
        least_gain = self.tolerance * self._level
        if (
            self._radius < SMALLEST_RADIUS
            or self._gain(4 * (self._dimension + 2 + len(out))) <= 10 * least_gain
        ):
            return None
        good = usable(archive.samples)
        known, wall = archive.samples.points[good], self._find_wall(box, archive.samples, good)
        self._fit(box, archive)
        # A variable on a grid stays put once its cells are much wider than the radius.
        free = self._cells * np.linalg.norm(self._metric.inverse, axis=0) <= 2 * self._radius
        probes, chosen = Probes(box, self._metric, self.centre.points, free, self._radius), []
        if self.model is None or self.is_blind:
            probes = probes._replace(free=np.ones_like(free))
            self._stays_blind = self._probed - len(out) >= 2 * self._dimension
        else:
            steps = Steps(self.model, self._merit, wall, free)
            step = steps.within(self._radius)
            if step.length < SMALLEST_RADIUS or not step.promise > least_gain * (
                not self.centre.fitness[0].real
            ):
                if not len(out):  # look closer before calling it the bottom
                    self._radius = min(self._radius, max(2 * step.length, 0.3 * self._radius))
                probes = probes._replace(radius=self._radius)
                if self._probed - len(out) >= self._dimension or not probes.are_needed(known):
                    return self._next_door(steps, np.concatenate([archive.samples.points, out]), least_gain)
            elif n + len(out) > 1 or not (self._is_suspect and probes.are_needed(known)):
                if (
                    CATCH_UP * max(step.promise, self._gain(self._dimension + 2 + 2 * len(out)))
                    < self._level - rival
                ):
                    return None
                chosen = steps.around(step, out, n)
                middle = box.snap(self.centre.points + LEAD * (step.point - self.centre.points))
                probes = probes._replace(middle=middle, radius=CROWD * step.length)
        parts = [Proposals.of(step.point, MODEL, *step[1:]) for step in chosen]
        if n := n - len(parts):
            self._probed, self._is_suspect = self._probed + n, False
            known = np.concatenate([known, out, *(step.point for step in chosen)])
            points = probes.draw(rng, n, known, archive.samples.points[~good], self.model, wall)
            parts.append(Proposals.of(points, PROBE))
        return Proposals.join(parts)

    def tell(self, samples: Samples, memo: Floats) -> None:
        """`samples` have NaN outputs where they have no residuals."""
        merits = np.where(samples.finite(), self._merit.of(samples.outputs), np.inf)
        for row in np.argsort(merits, kind="stable").tolist():
            if self._merit.is_weighed:
                is_better = merits[row] < self._level
            else:
                is_better = merits[row] < math.inf and samples.fitness[row] < self.centre.fitness[0]
            if (step := Step(samples.points[row], *memo[row, :4])).length > 0:
                self._judge(step, merits[row], is_better)
            if is_better:
                self.centre = samples.take([row])
        self._fresh += len(merits)
        marks = self.centre.outputs.repeat(len(merits), axis=0)
        self._trail = np.concatenate([self._trail, marks])[-(20 * self._dimension + 100) :]

    def note_move(self, box: Box, asked: Floats, got: Floats) -> None:
        """Learn of a grid that the box does not show, from variables that were rounded back."""
        is_back = (got == self.centre.points[0]) & (np.abs(asked - got) > 1e-9) & ~box.discrete
        self._cells = np.maximum(self._cells, 2 * (np.abs(asked - got) * is_back)[box.numeric])

    @property
    def _level(self) -> float:
        return float(self._merit.of(self.centre.outputs)[0])

    def _gain(self, results: int) -> float:
        if len(self._trail) <= results:
            return math.inf
        return float(self._merit.of(self._trail[-results - 1, None])[0]) - self._level

    def _judge(self, step: Step, merit: float, is_better: bool) -> None:
        if not is_better and self._level < step.before - POOR * step.promise:
            return  # another result has overtaken it
        self._failures = self._failures + 1 if merit == math.inf else 0
        ratio, self._probed = (step.before - merit) / step.promise, 0
        self._is_suspect = ratio < POOR and self._failures != 1
        if self._failures == 1:  # it may be chance, so try nearly the same again
            self._radius = min(self._radius, 0.85 * step.length)
        elif ratio < POOR:
            tried = min(step.radius, max(1.4 * step.length, 0.3 * step.radius))
            self._radius = min(self._radius, SHRINK * tried)
        elif is_better:
            wanted = max(0.7 * step.radius, step.length * (GROW if ratio > GOOD else 1))
            self._radius = min(wanted, math.sqrt(self._dimension))

    def _fit(self, box: Box, archive: Archive) -> None:
        if self._fresh or self.model is None or (self.model.centre.points != self.centre.points).any():
            for _ in range(min(REFITS, max(1, self._fresh // 2))):
                try:
                    if self.model is not None and not self.is_blind:
                        self._metric = self.model.next_metric()
                        self._shape = self.model.regression.likelier_shape()
                    self.model = FitModel(box, archive, self.centre, self._metric, self._shape)
                except np.linalg.LinAlgError:
                    self.model = None
        self._fresh = 0

    def _find_wall(self, box: Box, samples: Samples, good: Bools) -> Wall | None:
        origin, metric = self.centre.points[0, box.numeric], self._metric
        if (
            good.all()
            or (wall := find_wall(metric.whiten(samples.points[:, box.numeric] - origin), good)) is None
        ):
            return None
        normal = wall.normal @ metric.inverse
        return Wall(normal, normal @ origin + wall.limit)

    def _next_door(self, steps: Steps, known: Floats, least_gain: float) -> Proposals | None:
        """At the bottom of one cell of a grid, try the next."""
        if self._doors >= 4 * np.count_nonzero(self._cells):
            return None
        if (step := steps.next_door(self._cells, known)) is None or not step.promise > least_gain:
            return None
        self._doors += 1
        return Proposals.of(step.point, MODEL, *step[1:])
