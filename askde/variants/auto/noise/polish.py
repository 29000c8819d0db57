"""Response-surface steps: probes so wide that the ground shows through the noise, and a regression on all."""

import math

import numpy as np

from askde.arrays import Floats
from askde.operators.noise.draws import SAFETY, Draws
from askde.operators.noise.surface import Surface, shape_of
from askde.variants.auto.box import Box
from askde.variants.auto.history import Samples, likely_to_fail, no_samples, usable
from askde.variants.auto.models.metric import Metric
from askde.variants.auto.models.trust_region import solve_step
from askde.variants.base import MODEL, PROBE, Proposals

RISE = 1.0  # of a probe above the bottom, in deviations of the noise for each variable
LEAST_RISE = 1.5  # in deviations, however badly a quadratic fits
RATE = 0.2  # the power of the curvatures that one fit moves into the probes' shape
MOST_CHANGE = 1.5  # of an axis in one fit
STEP = 0.7  # in probe lengths
WIDEST = 0.6  # of the box
LEAST_ROOM = 0.15  # of the box: how far probes may reach from a centre that is near a bound
MISFIT = 1.0


class Polish:
    """The probes lie on an ellipsoid around the centre, in opposite pairs. No single result moves it."""

    def __init__(self, box: Box, draws: Draws, start: int, noise: Floats) -> None:
        self.centre = draws.points[start].copy()
        self.levels: list[float] = []  # the estimates at the latest centres
        self._dimension = dimension = len(box.numeric)
        self.batch_size = 2 * max(2, math.ceil(dimension / 2)) + 1
        self._rise = max(LEAST_RISE, RISE * dimension)
        self._fresh, self._latest = 0, no_samples(box.dimension)  # with the failures, which the draws lack
        self._queue = np.empty((0, dimension))
        self._step_is_due = False
        # The points that led here lie in the shape of the ground, at whatever scale.
        around = draws.points[max(0, start - 8 * dimension) : start + 6 * dimension]
        axes = shape_of((around - self.centre)[:, box.numeric])
        distances = draws.sites(self.centre, np.linalg.inv(axes).astype(float))[1]
        higher = draws.outputs[:, 0] > draws.outputs[start, 0] + (self._rise + 3) * noise[0]
        reach = np.sort(distances[higher & (distances > 0) & (distances < np.inf)])[:dimension]
        self.metric = self._fitting(box, axes * (reach[-1] if len(reach) else 1e9))
        for _ in range(3):
            self._learn(box, draws, noise)

    def note(self, results: Samples) -> None:
        self._fresh += len(results.points)
        latest = self._latest.join(results)
        self._latest = latest.take(np.arange(len(latest.points))[-6 * self.batch_size :])

    def propose(self, box: Box, draws: Draws, noise: Floats, rng: np.random.Generator, n: int) -> Proposals:
        if self._fresh >= self.batch_size:
            self._learn(box, draws, noise)
        if self._step_is_due:
            self._step_is_due = False
            if not draws.at(step := box.snap(self.centre[None])).any():
                return Proposals.of(step, MODEL)
        if not len(self._queue):
            directions = np.linalg.qr(rng.standard_normal((self._dimension, self._dimension)))[0]
            directions *= rng.uniform(0.75, 1.2, (self._dimension, 1))
            self._queue = np.stack([directions, -directions], axis=1).reshape(-1, self._dimension)
        offsets, self._queue = self._queue[:n], self._queue[n:]
        probes = np.tile(self.centre, (len(offsets), 1))
        probes[:, box.numeric] += self.metric.colour(offsets)
        return Proposals.of(box.snap(probes), PROBE)

    def _learn(self, box: Box, draws: Draws, noise: Floats) -> None:
        good, self._fresh = usable(self._latest), 0
        is_failing = np.count_nonzero(~good[-2 * self.batch_size :]) > 1.2 * self.batch_size
        columns = draws.tightest(
            np.argsort(draws.sites(self.centre, self.metric.inverse)[1])[: 4 * self.batch_size]
        )
        surfaces = draws.surfaces(self.centre, self.metric.inverse, noise, columns)
        value = surfaces[0]
        deviation = min(value.scatter, 1.5 * noise[0]) if noise[0] else value.scatter
        missed = math.hypot(value.misfit, math.sqrt(max(0, value.scatter**2 - deviation**2)))
        self._rise *= 0.85 if missed > MISFIT * deviation or is_failing else 1.1
        self._rise = max(LEAST_RISE, min(self._rise, RISE * self._dimension))
        wanted = 2 * self._rise * deviation
        step, multipliers = self._step(box, surfaces, noise[columns], value.hessian, wanted)
        hessian = value.hessian + sum(
            m * limit.hessian for m, limit in zip(multipliers, surfaces[1:], strict=True)
        )
        if multipliers.any():
            step, _ = self._step(box, surfaces, noise[columns], hessian, wanted)
        for _ in range(3):
            end = self.centre[None].copy()
            end[:, box.numeric] += self.metric.colour(step)
            step *= 0.3 if likely_to_fail(end, self._latest.points, good)[0] else 1
        level, after = value.predict(np.stack([0 * step, step]))[0]
        self.levels = [*self.levels[-15:], float(level)]
        self.centre[box.numeric] += self.metric.colour(step)
        self.centre = np.clip(self.centre, box.least, box.most)
        self._step_is_due = True
        # Far from the bottom, the probes may rise by as much as a step gains.
        wanted = max(wanted, 2 * (level - after) * (missed < 0.3 * (level - after)))
        curvatures, directions = np.linalg.eigh(hessian)
        factors = np.clip((np.maximum(curvatures / wanted, 0.2)) ** -RATE, 1 / MOST_CHANGE, MOST_CHANGE)
        if missed > wanted / 2 or is_failing:
            factors = np.minimum(factors, 1) * 0.85
        self.metric = self._fitting(box, self.metric.stretched(directions, factors).axes)

    def _step(
        self, box: Box, surfaces: list[Surface], noise: Floats, hessian: Floats, wanted: float
    ) -> tuple[Floats, Floats]:
        """It aims so far inside each constraint that a point there is probably feasible."""
        curvatures, directions = np.linalg.eigh(hessian)
        curvatures, axes = np.maximum(curvatures, 0.3 * wanted), self.metric.axes @ directions
        slopes = np.array([surface.gradient for surface in surfaces]) @ directions
        here, step = self.centre[box.numeric], np.zeros(self._dimension)
        rows = np.vstack([slopes[1:], axes, -axes])
        for _ in range(3 if len(surfaces) > 1 else 1):
            forecasts = [surface.predict((directions @ step)[None]) for surface in surfaces[1:]]
            excess = np.array([mean[0] + (SAFETY + 1) * math.sqrt(doubt[0]) for mean, doubt in forecasts])
            room = box.most[box.numeric] - here, here - box.least[box.numeric]
            limits = np.concatenate([slopes[1:] @ step - excess, *room])
            step, multipliers = solve_step(slopes[0], curvatures, STEP, rows, limits)
        return directions @ step, multipliers[: len(surfaces) - 1]

    def _fitting(self, box: Box, axes: Floats) -> Metric:
        """These axes, no wider than the box allows, and wide enough to reach an integer's neighbours."""
        cells = np.where(box.discrete, 0.6 * math.sqrt(self._dimension) / box.widths, 1e-12)[box.numeric]
        directions, lengths, turn = np.linalg.svd(axes)
        axes = (directions * np.clip(lengths, 1e-13, WIDEST)) @ turn
        # A pair that a bound cuts short is lopsided, and the ground is often steepest there.
        room = np.minimum(self.centre - box.least, box.most - self.centre)[box.numeric]
        for row, most in enumerate(np.maximum(room, LEAST_ROOM)):
            if (reach := np.linalg.norm(axes[row])) > most:
                axes -= (1 - most / reach) * np.outer(axes @ axes[row], axes[row]) / reach**2
        lacking = np.sqrt(np.maximum(cells**2 - (axes**2).sum(axis=1), 0))
        if lacking.any():
            axes = np.linalg.cholesky(axes @ axes.T + np.diag(lacking**2 + 1e-15 * (axes**2).sum(axis=1)))
        return Metric(axes, np.linalg.inv(axes))
