"""A quasi-Newton method on short differences: gradients, a step, a search along it, and again."""

import math

import numpy as np

from askde.arrays import Floats
from askde.variants.auto.box import Box
from askde.variants.auto.descent.close.curvature import Curvature
from askde.variants.auto.descent.close.differences import Differences
from askde.variants.auto.descent.close.gauge import RUNGS, Gauge
from askde.variants.auto.descent.close.ray import Ray
from askde.variants.auto.descent.gear import Gear
from askde.variants.auto.descent.merit import Merit
from askde.variants.auto.history import Samples
from askde.variants.auto.models.metric import Metric
from askde.variants.auto.models.trust_region import norm, uncrossed
from askde.variants.auto.run import FAINT, SOURCE, Run
from askde.variants.base import FOREIGN, MODEL, PROBE, Proposals

DIFFERENCE = 10.0  # a probe's length in the metric, over the root of a value's error
LONGEST_STEP = 0.5  # of the box's diagonal
MARGIN = 1e-4  # a step aims inside a constraint by this share of its length
ON_BOUND = 1e-10
FLOAT_ERROR = 1e-15
DRIFT_MEMORY = 0.8


class CloseGear(Gear):
    """It moves the continuous variables only, and has a point for every worker, if only a second opinion.

    A memo holds the task's number, so that a late result is known as such, and a rung, direction or length.
    """

    def __init__(self, box: Box, centre: Samples, merit: Merit, metric: Metric, spread: float) -> None:
        super().__init__(centre, merit)
        self._inner = np.flatnonzero(~box.discrete[box.numeric])
        self._columns = box.numeric[self._inner]
        self._least, self._most = box.least[self._columns], box.most[self._columns]
        self._size = len(box.numeric)
        self._curvature = Curvature(np.asarray(np.linalg.qr(metric.axes[self._inner].T, mode="r")).T)
        self._first_length = spread
        self._task: Gauge | Differences | Ray | None = None
        self._tasks = 0
        self.has_moved = False
        self._resolution = self._noise = 0.0
        self._gradients: Floats | None = None
        self._step = self._sag = self._move = self._drift = np.zeros(len(self._columns))
        self._tried: dict[float, Samples] = {}

    @property
    def batch_size(self) -> int:
        match self._task:
            case Differences():
                return self._task.awaited
            case Gauge():
                return self._task.batch_size
        return 3 if self._task is None else 1

    @property
    def drift(self) -> float:
        """How far its last few steps have carried it."""
        return norm(self._drift)

    @property
    def is_exact(self) -> bool:
        return self._resolution == RUNGS[0]

    @property
    def metric(self) -> Metric:
        axes = np.eye(self._size)
        axes[np.ix_(self._inner, self._inner)] = self._curvature.axes / self._scale
        return Metric(axes, np.linalg.inv(axes).astype(float))

    @property
    def spread(self) -> float:
        return norm(np.linalg.solve(self._curvature.axes, self._move).astype(float)) * self._scale

    @property
    def _scale(self) -> float:
        return math.exp(np.linalg.slogdet(self._curvature.axes)[1] / len(self._columns))

    @property
    def _origin(self) -> Floats:
        return self.centre.points[0, self._columns]

    def propose(self, run: Run, rng: np.random.Generator, n: int) -> Proposals:
        if self._task is None:
            inward = np.sign((self._least + self._most) / 2 - self._origin + 1e-300)
            self._begin(Gauge(inward * rng.uniform(0.5, 1.5, len(inward)) / math.sqrt(len(inward))))
        match self._task:
            case Gauge():
                rungs = self._task.next_rungs(n)
                lengths = RUNGS[rungs] * (1 + 1e-4 * rng.random(len(rungs)))
                return self._proposals(np.outer(lengths, self._task.direction), PROBE, rungs)
            case Differences():
                rows, offsets = self._task.next_probes(n)
                return self._proposals(offsets, PROBE, rows)
        assert self._task is not None
        # Spare workers try other lengths.
        lengths = self._task.advise()[0] * 2 ** rng.uniform(-3, 1.5, n)
        if (advised := self._task.advise()[0]) not in self._tried:
            lengths[0], self._tried[advised] = advised, self.centre
        offsets = np.outer(lengths, self._step) + np.outer(lengths**2, self._sag)
        return self._proposals(offsets, MODEL, lengths.tolist())

    def tell(self, run: Run, samples: Samples, memo: Floats, out: int) -> None:
        task, rises = self._task, self._merits(samples) - self.level
        for row, (number, which) in enumerate(memo[:, :2].tolist()):
            if number != self._tasks:
                continue
            match task:
                case Gauge():
                    task.record(int(which), float((samples.outputs[row] - self.centre.outputs[0])[0]))
                case Differences():
                    move = samples.points[row, self._columns] - self._origin
                    task.record(int(which), move, samples.outputs[row] - self.centre.outputs[0])
                case Ray():
                    task.rises[which], self._tried[which] = float(rises[row]), samples.take([row])
        rises[memo[:, SOURCE] != FOREIGN] = 0
        if self.merit.is_weighed and rises.min() < 0:
            self.centre, self._move = samples.take([int(rises.argmin())]), 0 * self._move
            self._task = None
        elif not (self.has_converged or self.is_failing):
            try:
                self._advance()
            except np.linalg.LinAlgError:
                self.is_failing = True

    def _begin(self, task: Gauge | Differences | Ray) -> None:
        self._task, self._tasks, self._tried = task, self._tasks + 1, {}

    def _advance(self) -> None:
        match task := self._task:
            case Gauge() if reading := task.reading():
                self._resolution, self._noise = reading
                self._differentiate()
            case Gauge():
                self.is_failing = task.is_complete
            case Differences() if not task.awaited:
                self._aim(task.gradients())
            case Ray() if not self._corrects(task):
                length, stop = task.advise()
                if self.merit.multipliers.any() and task.best:  # the merit has kinks of its own
                    length, stop = task.best, True
                if stop and length:
                    self._move = self._tried[length].points[0, self._columns] - self._origin
                    self._drift = DRIFT_MEMORY * self._drift + self._move
                    self.centre, self.has_moved = self._tried[length], True
                    self._differentiate()
                elif stop:
                    self._stop(at_bottom=self.promise < 1e3 * self._error)

    def _stop(self, at_bottom: bool) -> None:
        self.has_converged = at_bottom and not self.centre.fitness[0].real
        self.is_failing = not self.has_converged

    def _corrects(self, ray: Ray) -> bool:
        """Curve the ray, if the constraints' curvature spoilt the whole step (Fletcher 1982)."""
        whole = self._tried.get(1.0, self.centre)
        if self._sag.any() or whole is self.centre or ray.best or not self.merit.multipliers.any():
            return False
        assert self._gradients is not None
        sag = self._solve(whole.outputs[0, 1:] - self._gradients[1:] @ self._step)[0] - self._step
        if not 0 < norm(sag) < norm(self._step):
            return False
        self._sag = sag
        self._begin(Ray(-2 * self.promise, 1.0, self._error))
        return True

    @property
    def _error(self) -> float:
        """Of a merit: as gauged, but no less than floating point's."""
        sizes = np.abs(self.centre.outputs[0])
        if self._gradients is not None:
            sizes = sizes + np.abs(self._gradients) @ np.abs(self._origin)
        gauged = 0.0 if self.is_exact else self._noise
        return max(gauged, FLOAT_ERROR * float(sizes[0] + sizes[1:] @ self.merit.multipliers))

    def _differentiate(self) -> None:
        origin, longest = self._origin, 100 * self._resolution
        up, down = self._most - origin, origin - self._least
        directions, lengths = self._curvature.principal(np.minimum(up, down) > longest)
        if self._gradients is None:
            lengths = np.full(len(origin), 10 * self._resolution)
        else:
            lengths = np.clip(DIFFERENCE * math.sqrt(self._error) * lengths, 1e-3 * self._resolution, longest)
        offsets = directions * lengths[:, None]
        offsets[(offsets > up).any(axis=1)] *= -1
        self._begin(Differences(offsets, self.centre.outputs.shape[1]))

    def _aim(self, gradients: Floats) -> None:
        before, self._gradients, curvature = self._gradients, gradients, self._curvature
        if before is None:
            curvature.axes *= math.sqrt(self._first_length / (norm(gradients[0] @ curvature.axes) or 1.0))
        elif self._move.any():
            change = np.append(1, self.merit.multipliers) @ (gradients - before)
            stays = (self._move == 0) & ((self._origin <= self._least) | (self._origin >= self._most))
            curvature.learn(self._move, np.where(stays, 0, change), bool(self.merit.multipliers.any()))
        constraints = self.centre.outputs[0, 1:]
        self._step, multipliers = self._solve(constraints)
        self._sag = 0 * self._step
        self.merit.weigh(multipliers, np.linalg.norm(gradients @ curvature.axes, axis=1))
        ends = self.centre.outputs + gradients @ self._step
        self.promise = float(self.merit.penalties @ (np.maximum(constraints, 0) - np.maximum(ends[0, 1:], 0)))
        self.promise = (self.promise - float(gradients[0] @ self._step)) / 2
        if not self.promise > self._error:
            self._stop(at_bottom=self.promise > -1e3 * self._error or norm(self._step) < 1e-5)
        longest = LONGEST_STEP * math.sqrt(len(self._step)) / (norm(self._step) or 1.0)
        self._begin(Ray(-2 * self.promise, longest, self._error))

    def _solve(self, constraints: Floats) -> tuple[Floats, Floats]:
        assert self._gradients is not None
        room = self._least - self._origin, self._most - self._origin
        step, multipliers = self._curvature.step(self._gradients, constraints, *room)
        if multipliers.any():  # aim just inside, so as to land feasible
            margins = (MARGIN * min(norm(step), 1e-2) + 1e-13) * np.linalg.norm(self._gradients[1:], axis=1)
            inside = -uncrossed(self._gradients[1:], -constraints - margins)
            return self._curvature.step(self._gradients, inside, *room)
        return step, multipliers

    def _proposals(self, offsets: Floats, kind: int, which: list[int] | list[float]) -> Proposals:
        ends, points = self._origin + offsets, self.centre.points.repeat(len(offsets), axis=0)
        slack = ON_BOUND * (kind == MODEL)
        ends = np.where(ends < self._least + slack, self._least, ends)
        points[:, self._columns] = np.where(ends > self._most - slack, self._most, ends)
        return Proposals.of(points, kind, self._tasks, which, FOREIGN, FAINT if kind == PROBE else FOREIGN)
